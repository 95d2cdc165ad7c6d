"""Each queue's smoothed rate of service, for the rules that read it."""

import math

from simnet.common.arrays import Floats, Ints
from simnet.engine.state.links import Links
from simnet.engine.state.record import State, extend, state

# A user who is never served must not make a rule divide by zero.
_LEAST = 1e-200


@state
class Averages(State):
    """The base keeps none. The others bring an average up to date only when it is looked at."""

    links: Links
    keep: float
    start: float
    """A new user's average, as a multiple of its mean rate."""
    value: Floats
    step: Ints

    def resize(self, n: int) -> None:
        extend(self, n, value=0, step=0)

    def join(self, queue: int) -> None:
        self.value[queue] = max(self.start * self.links.mean_rate[queue], _LEAST)
        self.step[queue] = self.links.step

    def of(self, queue: int) -> float:
        return 0.0

    def credit(self, queue: int, rate: float) -> None:
        """The queue is served at this rate in the present step."""


class StepAverages(Averages):
    def of(self, queue: int) -> float:
        missed = self.links.step - self.step[queue]
        if missed > 0:
            decay = self.keep if missed == 1 else math.pow(self.keep, float(missed))
            self.value[queue] = max(self.value[queue] * decay, _LEAST)
            self.step[queue] = self.links.step
        return self.value[queue]

    def credit(self, queue: int, rate: float) -> None:
        self.value[queue] = max(self.keep * self.of(queue) + (1 - self.keep) * rate, _LEAST)
        self.step[queue] += 1
