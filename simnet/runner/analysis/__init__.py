"""Turns replications into estimates, warnings and verdicts."""
