"""What a plan asks to have run."""

from typing import NamedTuple


class Task(NamedTuple):
    """With the config, this fixes a replication's result."""

    replication: int
    warmup: float
    duration: float
    """Under `run.jobs`, the time after which a replication gives up. Pilots do not count jobs."""
    windows: int = 0
    """If above 0, a pilot run, which records its cost and its course in this many equal stretches."""
