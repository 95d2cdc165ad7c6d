"""Each queue's smoothed rate of service, for the rules that read it."""

import math

from simnet.common.arrays import Floats, Ints
from simnet.config.schema import Config
from simnet.engine.jit.fingerprint import may_read
from simnet.engine.records.record import State, extend, state
from simnet.engine.state.clock import Clock
from simnet.engine.state.links import Links
from simnet.engine.state.node import Node
from simnet.plugins.rules import Scheduler

DEFAULT_WINDOW = 1000.0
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
        """The queue gets this rate in the present step. Over time, it is added to the rate from now on."""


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


@state
class TimeAverages(Averages):
    """Where a step is a packet, steps take unequal times, and a slow user's would count too little."""

    clock: Clock
    window: float
    rate: Floats
    since: Floats

    def resize(self, n: int) -> None:
        super().resize(n)
        extend(self, n, rate=0, since=0)

    def of(self, queue: int) -> float:
        kept = math.exp((self.since[queue] - self.clock.now) / self.window)
        return max(self.value[queue] * kept + self.rate[queue] * (1 - kept), _LEAST)

    def credit(self, queue: int, rate: float) -> None:
        self.value[queue] = self.of(queue)
        self.rate[queue], self.since[queue] = self.rate[queue] + rate, self.clock.now


def averages_for(config: Config, scheduler: Scheduler, node: Node, compiled: bool) -> Averages:
    rule, parameters = scheduler.declared, scheduler.parameters()
    if rule.shape != "priority" or (compiled and not may_read(rule.definition, "average")):
        return Averages(links=node.links)
    window, start = (
        max(float(parameters.get("window", DEFAULT_WINDOW)), 1.0),
        parameters.get("initial_average", 1.0),
    )
    if config.has_packets and not config.server.is_clocked:
        window *= config.transmission_time(longest=True)
        return TimeAverages(links=node.links, start=start, clock=node.clock, window=window)
    return StepAverages(links=node.links, start=start, keep=1 - 1 / window)
