"""Work that is put off, so that it is done once however often it is asked for."""

from simnet.common.arrays import Ints
from simnet.engine.records.record import State, extend, state


@state
class Pending(State):
    """A stack of numbers below n, each at most once."""

    entries: Ints
    is_listed: Ints
    count: int

    def __init__(self, n: int) -> None:
        extend(self, n, entries=0, is_listed=0)

    def add(self, entry: int) -> None:
        if not self.is_listed[entry]:
            self.is_listed[entry], self.entries[self.count] = 1, entry
            self.count += 1

    def take(self) -> int:
        self.count -= 1
        self.is_listed[self.entries[self.count]] = 0
        return self.entries[self.count]
