"""The `measure:` section: metrics beyond the means that every run reports."""

import math
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field, SerializeAsAny

from simnet.plugins.observers import Probe
from simnet.plugins.spec import NonNegative, Positive, Spec

MAX_LEVELS = 1000


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


Levels = Annotated[
    list[NonNegative],
    Field(max_length=MAX_LEVELS),
    BeforeValidator(_listed),
    AfterValidator(lambda levels: sorted(set(levels))),
]


def levels_around(typical: float) -> list[float]:
    """Ten to a decade, from a thirtieth of a value to ten times as much."""
    middle = round(10 * math.log10(typical)) if 0 < typical < math.inf else 0
    return [float(f"{10 ** (step / 10):.2g}") for step in range(middle - 15, middle + 11)]


class Target(Spec):
    share: Annotated[float, Field(gt=0, le=1)] = 0.99
    """Of its jobs, that a user must get whole. In slots, a job is what a queue receives in one slot."""
    delay: NonNegative | None = None
    """And within this time. Default: before its group's `deadline`."""


class Measure(Spec):
    tail: Levels = []
    """P(one queue's length > at). In the flows model, P(the class has more than `at` users)."""
    occupancy_tail: Levels = []
    """P(the group's total > at)."""
    max_tail: Levels = []
    """P(any queue's length > at)."""
    delay_tail: Levels = []
    """P(delay > at)."""
    wait_tail: Levels = []
    """In continuous time, P(wait > at), of the jobs whose service begins."""
    virtual_delay_tail: Levels = []
    """In the slotted model, P(an arrival at the start of a slot would wait longer than `at` for service)."""
    delay_by_size: Levels = []
    """The mean delay of jobs no larger than `at`, and larger than the `at` before."""
    slowdown_by_size: Levels = []
    """Their mean slowdown, in the same bands."""
    per_user: bool = False
    """Each queue's throughput, and Jain's fairness index. Saturated groups always have them."""
    user_throughput_cdf: Levels = []
    """P(one user's throughput ≤ at). Saturated users who are dropped on `carriers` get levels by default."""
    target: Target | None = None
    """What each queue's user wants. The metric `satisfied` is the share of users who get it."""
    every: Positive | None = None
    """Record a time series with this spacing, from time 0."""
    probes: list[SerializeAsAny[Probe]] = []
    """Metrics that plugins define."""

    @property
    def length_limits(self) -> list[float]:
        return sorted({*self.tail, *self.max_tail})
