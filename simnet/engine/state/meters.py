"""Running sums from which every metric is read. They change only when the system does."""

from typing import Any

import numpy as np

from simnet.common.arrays import Floats, Ints
from simnet.common.histogram import BIN_SHIFT, BINS, FIRST_BIN, delay_unit
from simnet.config.schema import Config
from simnet.engine.records.primitives import float_bits, prefetch
from simnet.engine.records.record import State, state
from simnet.engine.state.clock import SAME_TIME, Clock

SUMS = (
    "arrived",
    "lost",
    "saw_full",
    "departed",
    "served",
    "expired",
    "begun",
    "slowdown",
    "slowed",
    "sent",
    "failed",
)
TIMES = ("delay", "wait", "expired_time")
"""The meters that are plain sums for each group, without a unit of time and with one."""


@state
class Gauges(State):
    """Piecewise-constant levels, and the area under each."""

    clock: Clock
    level: Floats
    since: Floats
    area: Floats

    def __init__(self, clock: Clock, count: int) -> None:
        super().__init__(clock=clock, level=np.zeros(count), since=np.zeros(count), area=np.zeros(count))

    def add(self, gauge: int, change: float, now: float) -> None:
        self.area[gauge] += self.level[gauge] * (now - self.since[gauge]) - change * self.clock.lag
        self.since[gauge] = now
        self.level[gauge] += change


@state
class Exceedances(State):
    """How many items of each row are above each limit. The last row counts all items."""

    limits: Floats
    rank: Ints
    """How many limits each item is above."""
    above: Gauges
    any_above: Gauges

    def __init__(self, clock: Clock, limits: list[float], items: int, rows: int) -> None:
        # Rounding errors must not carry a level that equals a limit over it.
        above = np.multiply(limits, 1 + 1e-9)
        cells = (rows + 1) * len(limits)
        super().__init__(
            limits=above, rank=np.zeros(items), above=Gauges(clock, cells), any_above=Gauges(clock, cells)
        )

    def move(self, item: int, row: int, level: float, now: float) -> None:
        width = len(self.limits)
        while True:
            rank = self.rank[item]
            if rank < width and level > self.limits[rank]:
                limit, change = rank, 1
            elif rank > 0 and level <= self.limits[rank - 1]:
                limit, change = rank - 1, -1
            else:
                return
            self.rank[item] = rank + change
            self._cross(row * width + limit, change, now)
            self._cross(len(self.above.level) - width + limit, change, now)

    def _cross(self, cell: int, change: float, now: float) -> None:
        self.above.add(cell, change, now)
        if (self.above.level[cell] > 0) != (self.any_above.level[cell] > 0):
            self.any_above.add(cell, change, now)


@state
class Bands(State):
    """Per group, sums split by where a value falls among the limits."""

    limits: Floats
    sums: Floats

    def __init__(self, limits: Any, groups: int) -> None:
        super().__init__(limits=np.multiply(limits, 1 + 1e-9), sums=np.zeros(groups * (len(limits) + 1)))

    def add(self, group: int, value: float, amount: float) -> None:
        band = 0
        while band < len(self.limits) and value > self.limits[band]:
            band += 1
        self.sums[group * (len(self.limits) + 1) + band] += amount


@state
class Meters(State):
    """Amounts are packets (continuous), work (slotted) or users (flows); `served` is always work.

    In a network, a row after those of the groups counts whole trips.
    """

    clock: Clock
    arrived: Floats
    lost: Floats
    saw_full: Floats
    departed: Floats
    delay: Floats
    delay_histogram: Floats
    last_cell: int
    last_amount: float
    """It is added only at the next departure. With many groups its cell has to be fetched first."""
    per_delay_unit: float
    served: Floats
    served_by_queue: Floats
    booked_until: Floats
    """`busy` has each queue's time up to this, which may lie ahead."""
    occupancy: Gauges
    expired: Floats
    expired_time: Floats
    """That they spent in the system."""
    begun: Floats
    wait: Floats
    slowdown: Floats
    slowed: Floats
    sent: Floats
    """Transmissions, where they can fail."""
    failed: Floats
    busy: Gauges
    """The servers at work for each group. The last row is what is not yet put down to any."""
    # Only on request.
    lengths: Exceedances
    totals: Exceedances
    delay_bands: Bands
    size_bands: Bands
    size_band_delays: Bands
    age_bands: Bands
    wait_bands: Bands
    slowdown_bands: Bands
    slowdown_band_sums: Bands

    def __init__(self, config: Config, clock: Clock) -> None:
        measure, count = config.measure, len(config.queues)
        rows = count + config.is_network
        super().__init__(
            **dict.fromkeys(SUMS + TIMES, [0.0] * rows),
            clock=clock,
            per_delay_unit=1 / delay_unit(config.transmission_time()) if config.has_packets else 1.0,
            delay_histogram=np.zeros(rows * BINS),
            occupancy=Gauges(clock, count),
            lengths=Exceedances(clock, measure.length_limits, count if config.has_users else config.n, count),
            totals=Exceedances(clock, config.total_limits, count + 1, count + 1),
            delay_bands=Bands(np.divide(measure.delay_tail, config.time_unit), rows),
            size_bands=Bands(measure.delay_by_size, rows),
            size_band_delays=Bands(measure.delay_by_size, rows),
            busy=Gauges(clock, count + 1),
            wait_bands=Bands(measure.wait_tail, rows),
            slowdown_bands=Bands(measure.slowdown_by_size, rows),
            slowdown_band_sums=Bands(measure.slowdown_by_size, rows),
            age_bands=Bands(np.divide(measure.virtual_delay_tail, config.time_unit), rows),
        )

    def histogram(self) -> Floats:
        """A copy, with a row for each group. This runs in Python."""
        amounts = self.delay_histogram.copy()
        amounts[self.last_cell] += self.last_amount
        return amounts.reshape(-1, BINS)

    def change(self, queue: int, group: int, change: float, length: float, now: float) -> None:
        """The queue's length has changed, and is now `length`."""
        self.occupancy.add(group, change, now)
        self.follow_levels(queue, group, length, now)

    def depart(self, group: int, amount: float, delay: float, size: float) -> None:
        self.departed[group] += amount
        self.delay[group] += amount * delay
        cell = min(max((float_bits(delay * self.per_delay_unit) >> BIN_SHIFT) - FIRST_BIN, 0), BINS - 1)
        self.delay_histogram[self.last_cell] += self.last_amount
        self.last_cell, self.last_amount = group * BINS + cell, amount
        prefetch(self.delay_histogram, self.last_cell)
        self.follow_delays(group, amount, delay, size)

    def slow_down(self, group: int, delay: float, size: float, speed: float) -> None:
        """`speed` is the mean that the job would have had alone."""
        if size > 0:
            self.slowed[group] += 1.0
            self.slowdown[group] += delay * speed / size
            self.follow_slowdowns(group, delay * speed / size, size)

    def begin(self, group: int, wait: float) -> None:
        self.begun[group] += 1.0
        self.wait[group] += wait
        self.follow_waits(group, wait)

    def expire(self, group: int, amount: float, age: float) -> None:
        self.expired[group] += amount
        self.expired_time[group] += amount * age

    def serve(self, queue: int, group: int, work: float) -> None:
        self.served[group] += work
        self.served_by_queue[queue] += work

    def follow_levels(self, queue: int, group: int, length: float, now: float) -> None:
        pass

    def follow_delays(self, group: int, amount: float, delay: float, size: float) -> None:
        pass

    def follow_waits(self, group: int, wait: float) -> None:
        pass

    def follow_slowdowns(self, group: int, slowdown: float, size: float) -> None:
        pass


class _LevelTails(Meters):
    def follow_levels(self, queue: int, group: int, length: float, now: float) -> None:
        self.lengths.move(queue, group, length, now)
        if len(self.totals.limits):
            levels = self.occupancy.level
            total = 0.0
            for row in range(len(levels)):
                total += levels[row]
            self.totals.move(group, group, levels[group], now)
            self.totals.move(len(levels), len(levels), total, now)


class _DelayBands(Meters):
    def follow_delays(self, group: int, amount: float, delay: float, size: float) -> None:
        self.delay_bands.add(group, self.clock.at_least(delay), amount)
        if len(self.size_bands.limits):
            self.size_bands.add(group, size, amount)
            self.size_band_delays.add(group, size, amount * delay)

    def follow_waits(self, group: int, wait: float) -> None:
        # A start that was put off only to meet an arrival of the same instant is no wait.
        self.wait_bands.add(group, wait - self.clock.now * (SAME_TIME - 1), 1.0)

    def follow_slowdowns(self, group: int, slowdown: float, size: float) -> None:
        self.slowdown_bands.add(group, size, 1.0)
        self.slowdown_band_sums.add(group, size, slowdown)


class _AllTails(_LevelTails, _DelayBands):
    pass


def meters_for(config: Config, clock: Clock) -> Meters:
    """Those that measure no more than was asked for."""
    measure = config.measure
    has_bands = measure.delay_tail or measure.delay_by_size or measure.wait_tail or measure.slowdown_by_size
    if measure.tail or measure.max_tail or measure.occupancy_tail:
        return (_AllTails if has_bands else _LevelTails)(config, clock)
    return (_DelayBands if has_bands else Meters)(config, clock)
