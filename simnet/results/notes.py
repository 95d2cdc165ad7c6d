"""The openings by which readers know a row's note or a point's warning.

Stored results hold these words, so changing one needs a migration.
"""

STOPPED = "the run was stopped early"
TOO_FEW = "too few jobs finished for an interval"
LEAVES_OUT = "leaves out"
NOT_JUDGED = "not judged"
AGAINST = "against"
"""Followed by the title of a prediction that is contradicted, though the row shows another."""
GROWING = "still growing when the run ended"
DEPENDS_ON_GROWTH = "depends on a backlog that was still growing"
WHILE_GROWING = "measured while a backlog was growing"
INFINITE = "the mean is infinite"
BY_RANK = "by rank within each replication"
CERTAIN = "nothing is random"
ALL_ALIKE = "every replication gave the same"

NO_STEADY_STATE = "There is no steady state"
STILL_GROWING = "The backlog was still growing when the run ended"
INFINITE_MEANS = "The mean occupancy and delay are infinite"
HEAVY_TAILED = "The traffic is too heavy-tailed for this run"
USERS_DRAWN = "The users are drawn anew in each replication"
