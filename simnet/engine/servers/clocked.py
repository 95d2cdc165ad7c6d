"""A server that sends one packet at each tick of a Poisson clock."""

import math

from simnet.config.schema import Config
from simnet.engine.policy import Policy
from simnet.engine.records.random import uniform
from simnet.engine.records.record import state
from simnet.engine.servers.contract import (
    Departures,
    EventService,
    Server,
)
from simnet.engine.state.queues import NONE
from simnet.engine.streams import Streams
from simnet.errors import Invalid
from simnet.plugins.part import register
from simnet.plugins.spec import Positive


@register("clocked")
class Clocked(Server):
    """A Poisson clock. At each tick channels are drawn anew, and one packet leaves the chosen queue.

    A queue whose channel rate is r, not 0 or 1, loses packets at r times the clock's rate while chosen.
    """

    layout = "clocked"
    chooses = True
    is_clocked = True
    shapes = ("priority", "selector")
    models = ("continuous",)
    example = {"rate": 1}

    rate: Positive
    """Ticks per unit of time."""

    def speed(self) -> float:
        return self.rate

    def check(self, config: Config) -> None:
        for size in filter(
            None, (*config.size_laws().values(), *(one.job_size() for one in config.sources()))
        ):
            if not (size.is_constant() and size.moment(1) == 1):
                hint = "Remove the traffic's 'size'."
                raise Invalid("a tick sends one packet, whatever its size", hint, ("server",))
        for name, group in config.queues.items():
            if not math.isfinite(group.channel.peak_rate()):
                cause = "a clocked server needs a channel with a highest rate"
                raise Invalid(cause, path=("queues", name, "channel"))

    def in_continuous_time(self, config: Config, policy: Policy) -> EventService:
        peak = max(1.0, *(group.channel.peak_rate() for group in config.queues.values()))
        return Ticks(node=policy.node, policy=policy, wake=math.inf, channels_peak=peak, peak=peak)


@state
class Ticks(EventService):
    """It ticks fast enough for the best channel rate, and thins its ticks for the others."""

    key: int
    channels_peak: float
    peak: float
    tick_rate: float

    def seed(self, streams: Streams) -> None:
        self.key = streams.key("clock")

    def amplify(self, factor: float) -> None:
        self.peak = self.channels_peak * max(1.0, factor)

    def complete(self, model: Departures) -> None:
        self.next_step()
        if self.node.queues.active_count:
            queue, rate = self.policy.choose()
            if queue != NONE:
                self.node.note_decision(queue, rate)
                self.policy.averages.credit(queue, rate)
                if rate >= self.peak or self._draw(1) * self.peak < rate:
                    model.depart(queue, self.node.queues.head[queue])
        self.wake = math.inf
        self.retime()

    def retime(self) -> None:
        now, rate = self.node.clock.now, self.node.capacity * self.peak
        if self.wake <= now or self.wake == math.inf:
            gap = -math.log(1 - self._draw(0))
        elif rate != self.tick_rate:
            gap = (self.wake - now) * self.tick_rate
        else:
            return
        if rate == 0:
            self.next_step()  # part of this gap has passed, so the clock restarts with a fresh one
        self.tick_rate = rate
        self.wake = now + gap / rate if rate > 0 else math.inf

    def _draw(self, purpose: int) -> float:
        return uniform(self.key, 2 * self.node.links.step + purpose)
