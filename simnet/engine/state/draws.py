"""Values of distributions that a kernel needs as it goes, such as a job's patience."""

from collections.abc import Sequence

import numpy as np

from simnet.common.arrays import Floats, Ints
from simnet.engine.records.primitives import prefetch
from simnet.engine.records.record import State, state
from simnet.engine.streams import Streams
from simnet.errors import PluginError
from simnet.plugins.distribution import Distribution
from simnet.plugins.origin import place_of

_MOST_VALUES = 1 << 20


@state
class Draws(State):
    """A row for each group, which Python fills ahead. The k-th job of a group always gets the same value."""

    values: Floats
    cursor: Ints
    stop: Ints
    """Of the group's row. 0 if it has no distribution."""
    is_low: bool
    """A row is used up, and must be refilled before the next step."""

    def __init__(self, purpose: str, laws: Sequence[Distribution | None]) -> None:
        given = np.array([law is not None for law in laws])
        self.purpose, self.laws = purpose, {group: law for group, law in enumerate(laws) if law}
        self.width = int(np.clip(_MOST_VALUES // max(given.sum(), 1), 256, 4096))
        stop = np.cumsum(given) * given * self.width
        super().__init__(cursor=stop.copy(), stop=stop, values=np.zeros(stop.max()))

    def take(self, group: int, otherwise: float) -> float:
        if self.stop[group] == 0:
            return otherwise
        self.cursor[group] += 1
        prefetch(self.values, self.cursor[group] + 8)
        self.is_low |= self.cursor[group] == self.stop[group]
        return self.values[self.cursor[group] - 1]

    def seed(self, streams: Streams) -> None:
        self.generators = {group: streams.generator(self.purpose, group) for group in self.laws}
        self.refill()

    def refill(self) -> None:
        """All rows that are half used, so that many groups do not each stop the kernel."""
        for group in np.flatnonzero((self.stop > 0) & (2 * (self.stop - self.cursor) < self.width)).tolist():
            law, cursor, stop = self.laws[group], self.cursor[group], self.stop[group]
            fresh = law.sample(self.generators[group], int(self.width - (stop - cursor)))
            if not ((fresh >= 0) & (fresh < np.inf)).all():
                cause = f"the distribution '{law.type}' gave a {self.purpose} that is negative or not finite"
                raise PluginError(cause, *place_of(type(law)))
            self.values[stop - self.width : stop] = np.concatenate([self.values[cursor:stop], fresh])
            self.cursor[group] = stop - self.width
        self.is_low = False
