"""The `measure:` section: metrics beyond the means that every run reports."""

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
    every: Positive | None = None
    """Record a time series with this spacing, from time 0."""
    probes: list[SerializeAsAny[Probe]] = []
    """Metrics that plugins define."""

    @property
    def length_limits(self) -> list[float]:
        return sorted({*self.tail, *self.max_tail})
