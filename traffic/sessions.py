"""Users who fetch several files in turn, and think between them."""

from collections.abc import Generator
from typing import Any, Self

import numpy as np
from pydantic import SerializeAsAny, model_validator

import simnet


@simnet.register("sessions")
class Sessions(simnet.Source):
    """Poisson arrivals of sessions. Each asks for a file, waits for it, thinks, and asks for the next.

    A session goes on after a blocked file as if that had been sent (Borst, 2003, Remark 3.1).
    """

    models = ("flows",)
    has_poisson_sessions = True

    rate: simnet.NonNegative
    """Sessions per unit of time."""
    files: SerializeAsAny[simnet.Distribution]
    """In a session. A fraction is rounded up or down at random, which keeps the mean."""
    size: simnet.Size
    think: SerializeAsAny[simnet.Distribution]
    """The time from the end of one file to the request for the next."""

    @model_validator(mode="after")
    def _not_negative(self) -> Self:
        for name in ("files", "think"):
            if getattr(self, name).lowest() < 0:
                raise simnet.Invalid("this cannot be negative", path=(name,))
        return self

    def process(self, simulation: Any, group: str, feed: simnet.Feed) -> Generator[Any, Any, None]:
        gaps, seeds = feed.stream("gaps"), feed.stream("sessions")
        while self.rate > 0:
            yield simulation.env.timeout(gaps.exponential(1 / (self.rate * feed.count)))
            # With a generator of its own, a session is the same under every scheduler.
            own = np.random.default_rng(seeds.integers(1 << 63))
            simulation.env.process(self._session(simulation, group, own))

    def _session(self, simulation: Any, group: str, rng: np.random.Generator) -> Generator[Any, Any, None]:
        for number in range(int(self.files.sample(rng, 1)[0] + rng.random())):
            if number:
                yield simulation.env.timeout(float(self.think.sample(rng, 1)[0]))
            yield simulation.inject(group, float(self.size.sample(rng, 1)[0]))

    def job_size(self) -> simnet.Distribution:
        return self.size

    def work_rates(self, count: int, slot: float) -> np.ndarray:
        return np.full(count, self.rate * self.files.moment(1) * self.size.moment(1))
