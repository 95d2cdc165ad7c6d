"""In the flows model, draws each user's fades for a block of slots at once."""

from simnet.common.arrays import Floats
from simnet.engine.records.primitives import lowest_bit, unsigned, window
from simnet.engine.records.record import extend, state
from simnet.engine.state.links import Blocks

BLOCK = 64
"""Where every user's fade is needed in every slot, this many are drawn together, which costs less."""
ROW = BLOCK + 8
"""Rows a power of two apart would compete for the same lines of the processor's cache."""


@state
class DrawnAhead(Blocks):
    ahead: Floats

    def resize(self, n: int) -> None:
        super().resize(n)
        extend(self, n * ROW, ahead=0)

    def fade(self, queue: int, group: int) -> float:
        return self.ahead[queue * ROW + (self.step & (BLOCK - 1))]

    def prepare(self, queue: int, group: int) -> None:
        for past in range(self.step & (BLOCK - 1)):
            self.ahead[queue * ROW + past] = 0.0
        for step in range(self.step, self.ahead_until):
            self.ahead[queue * ROW + (step & (BLOCK - 1))] = self._fade_at(queue, group, step)

    def prepare_block(self, queue: int, group: int) -> None:
        first, row, missing = self.step & -BLOCK, queue * ROW, unsigned(0)
        link = self.link_of(queue, group, first, first * self.slot)
        for slot in range(BLOCK):
            self.ahead[row + slot] = -1.0
        if not self.fill(self.kind[group], link, window(self.ahead, row, BLOCK)):
            for slot in range(BLOCK):
                self.ahead[row + slot] = self._fade_at(queue, group, first + slot)
            return
        for slot in range(BLOCK):
            missing |= unsigned(self.ahead[row + slot] < 0) << unsigned(slot)
        while missing:
            slot = lowest_bit(missing)
            self.ahead[row + slot] = self._fade_at(queue, group, first + slot)
            missing &= missing - unsigned(1)

    def _fade_at(self, queue: int, group: int, step: int) -> float:
        return self.draw(self.kind[group], self.link_of(queue, group, step, step * self.slot))
