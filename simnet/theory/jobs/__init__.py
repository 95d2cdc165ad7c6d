"""Whole jobs in continuous time: pools, rules that choose among jobs, and patience."""
