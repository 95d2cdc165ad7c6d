"""What a replication hands to the statistics, and the names under which theory predicts it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

ALL = "all"
MOST_USERS_LISTED = 64
"""A group with more queues has no `user_throughput`."""
RANKED = "_ranked_throughput"
"""In its place, the throughput of the user whose rank is `at`, for some or all ranks."""


class Key(NamedTuple):
    metric: str
    group: str = ALL
    at: float | None = None
    time: float | None = None
    """Set in a time series."""


@dataclass(frozen=True, slots=True)
class Tallies:
    """One replication. Each metric is a ratio, kept in two parts so that replications pool without bias.

    A metric whose name starts with an underscore serves a check, and is not reported as a result.
    """

    ratios: Mapping[Key, tuple[float, float]]
    overloaded: bool = False
    """The run was stopped to keep memory bounded, and holds what it measured until then."""
    delays: Mapping[str, str] = field(default_factory=dict)
    """Each group's histogram of delays, packed as text by `histogram.pack`."""
