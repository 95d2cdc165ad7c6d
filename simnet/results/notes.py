"""The openings by which readers know a row's note or a point's warning.

Stored results hold these words, so changing one needs a migration.
"""

STOPPED = "the run was stopped early"
TOO_FEW = "too few jobs finished for an interval"
LEAVES_OUT = "leaves out"
NOT_JUDGED = "not judged"
AGAINST = "against"
"""Followed by the title of a prediction that is contradicted, though the row shows another."""

NO_STEADY_STATE = "There is no steady state"
STILL_GROWING = "The backlog was still growing when the run ended"
