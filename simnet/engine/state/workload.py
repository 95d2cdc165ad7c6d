"""In continuous time, the work that is left in each queue, for the rules that ask."""

from simnet.common.arrays import Floats
from simnet.engine.records.record import State, extend, state
from simnet.engine.state.clock import Clock


@state
class Workload(State):
    """The base keeps nothing."""

    clock: Clock
    work: Floats
    speed: Floats
    since: Floats

    def resize(self, n: int) -> None:
        extend(self, n, work=0, speed=0, since=0)

    def of(self, queue: int) -> float:
        return max(self.work[queue] - self.speed[queue] * (self.clock.now - self.since[queue]), 0.0)

    def add(self, queue: int, work: float, speed: float) -> None:
        pass

    def set_speed(self, queue: int, speed: float) -> None:
        self.add(queue, 0.0, speed - self.speed[queue])

    def clear(self, queue: int) -> None:
        pass


class KeptWorkload(Workload):
    def add(self, queue: int, work: float, speed: float) -> None:
        self.work[queue], self.since[queue] = self.of(queue) + work, self.clock.now
        self.speed[queue] += speed

    def clear(self, queue: int) -> None:
        """Empty queues must tie, whatever was rounded."""
        self.work[queue] = self.speed[queue] = 0.0
