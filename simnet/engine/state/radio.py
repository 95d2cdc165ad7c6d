"""Channels that have several carriers, that a rule hears of late, or on which transmissions fail."""

import numpy as np

from simnet.common.arrays import Floats, Ints
from simnet.config.schema import Config
from simnet.engine.records.primitives import frozen, rarely, window
from simnet.engine.records.random import subkey, uniform
from simnet.engine.records.record import extend, state
from simnet.engine.state.links import Blocks
from simnet.plugins.channel import Link

# Draws of a user's stream that no step reaches.
_ERRORS = 1 << 61
_BANDS = _ERRORS + 1


@state
class Radio(Blocks):
    """A band is the carriers that fade together. Each is a copy of the user's channel, with its own key.

    A channel can only be asked about later and later times. So under stale feedback a band has two
    memories, one for what the rule hears and one for what is true, which follow the same path apart.
    """

    carriers: int
    bands: int
    copies: int
    on_carrier: int
    on_band: int
    has_seats: bool
    band_of: Ints
    # Per group.
    delay: Ints
    error_rate: Floats
    joins_each: Ints
    """Where all users have one law, joining draws only a first fade, and each band needs its own. Elsewhere
    it draws the user's mean, which all its bands must share."""
    # Per queue.
    band_key: Ints
    failed_share: Floats
    # Gains are posted, so their past has to be kept.
    past_gain: Floats
    """A ring of `longest` slots for each queue, or where there are seats for each group."""
    longest: int
    changed_at: Ints
    """From this slot on, the group has had its present gains."""

    def adapt(self, config: Config) -> None:
        groups = list(config.queues.values())
        self.carriers, self.slot = config.server.carriers(), config.slot
        self.band_of = np.arange(self.carriers) // config.server.fading_together()
        self.bands = int(self.band_of[-1]) + 1
        self.delay = np.array([group.feedback_delay for group in groups])
        self.error_rate = np.array([group.error_rate for group in groups])
        self.joins_each = np.array([group.channel.law() is not None for group in groups])
        self.longest, self.changed_at = int(self.delay.max()), np.zeros(len(groups), np.int64)
        self.copies, self.has_seats, self.are_alike = 1 + (self.longest > 0), config.has_users, False

    def resize(self, n: int) -> None:
        extend(self, n, key=0, gain=0, mean_rate=0, failed_share=0)
        extend(self, n * self.bands, band_key=0)
        extend(self, n * self.bands * self.copies * self.memory_width, memory=0)

    def keep_gains(self, group: int, members: slice, slot: int) -> None:
        if self.delay[group] and slot > self.changed_at[group]:
            gains = self.group_gain if self.has_seats else self.gain
            rows = slice(group, group + 1) if self.has_seats else members
            if not len(self.past_gain):
                self.past_gain = np.zeros(len(gains) * self.longest)
            slots = np.arange(max(self.changed_at[group], slot - self.longest), slot)
            self.past_gain.reshape(-1, self.longest)[rows, slots % self.longest] = gains[rows, None]
            self.changed_at[group] = slot

    def join(self, queue: int, group: int, ordinal: int) -> None:
        """The first band has the key that the user would have on a single carrier."""
        key = self.key[queue] = subkey(self.group_key[group], ordinal)
        self.gain[queue], self.failed_share[queue] = self.group_gain[group], 0.0
        width, step = self.memory_width, self._heard_step(group)
        first = queue * self.bands * self.copies * width
        for band in range(self.bands):
            self.band_key[queue * self.bands + band] = subkey(key, _BANDS + band) if band else key
            own, joins = first + band * self.copies * width, band == 0 or self.joins_each[group] > 0
            for cell in range(width):
                self.memory[own + cell] = 0.0 if joins else self.memory[first + cell]
            if joins:
                mean = self.start(self.kind[group], self._band_link(queue, group, band, 0, step))
                if band == 0:
                    self.set_mean(queue, group, ordinal, mean)
            for cell in range(width, self.copies * width):
                self.memory[own + cell] = self.memory[own + cell - width]

    def listen(self, queue: int, group: int) -> None:
        """The slot is about to be given out, and this queue has work."""

    def tune(self, carrier: int) -> None:
        """From now on `rate` is that of this carrier."""
        self.on_carrier, self.on_band = carrier, self.band_of[carrier]

    def carrier(self) -> int:
        return self.on_carrier

    def carrier_count(self) -> int:
        return self.carriers

    def last_failed(self, queue: int) -> float:
        return self.failed_share[queue]

    def rate(self, queue: int, group: int) -> float:
        return self._heard_rate(queue, group, self.on_band)

    def rate_on(self, queue: int, group: int, carrier: int) -> float:
        return self._heard_rate(queue, group, self.band_of[carrier])

    def link_of(self, queue: int, group: int, step: int, time: float) -> Link:
        return self._band_link(queue, group, self.on_band, 0, max(step - self.delay[group], 0))

    def fade(self, queue: int, group: int) -> float:
        return self.draw(self.kind[group], self.link_of(queue, group, self.step, self.step_time))

    def gets_through(self, queue: int, group: int) -> bool:
        """Whether a transmission does, on the present carrier at the rate that the rule has heard."""
        if self.error_rate[group] > 0:
            draw = uniform(subkey(self.key[queue], _ERRORS), self.step * self.carriers + self.on_carrier)
            if draw < self.error_rate[group]:
                return False
        if self.delay[group] == 0:
            return True
        fade = self.draw(self.kind[group], self._band_link(queue, group, self.on_band, 1, self.step))
        return fade * self.gain[queue] >= self.rate(queue, group)

    def _heard_rate(self, queue: int, group: int, band: int) -> float:
        link = self._band_link(queue, group, band, 0, self._heard_step(group))
        return self.draw(self.kind[group], link) * self._heard_gain(queue, group)

    def _heard_gain(self, queue: int, group: int) -> float:
        step = self._heard_step(group)
        if rarely(step < self.changed_at[group]):
            return self.past_gain[(group if self.has_seats else queue) * self.longest + step % self.longest]
        return self.gain[queue]

    def _heard_step(self, group: int) -> int:
        """Until feedback from later slots has come, that of slot 0 stands."""
        return max(self.step - self.delay[group], 0)

    def _band_link(self, queue: int, group: int, band: int, copy: int, step: int) -> Link:
        own = queue * self.bands + band
        return Link(
            frozen(self.tables, self.table_start[group], self.table_length[group]),
            window(self.memory, (own * self.copies + copy) * self.memory_width, self.memory_width),
            self.band_key[own],
            self.shared_key,
            step,
            step * self.slot,
        )


@state
class AllHeard(Radio):
    """A priority rule scores every user on every carrier, and a user's fades cost less in one tight loop."""

    heard: Floats

    def resize(self, n: int) -> None:
        super().resize(n)
        extend(self, n * self.bands, heard=0)

    def listen(self, queue: int, group: int) -> None:
        step, gain = self._heard_step(group), self._heard_gain(queue, group)
        for band in range(self.bands):
            link = self._band_link(queue, group, band, 0, step)
            self.heard[queue * self.bands + band] = self.draw(self.kind[group], link) * gain

    def rate(self, queue: int, group: int) -> float:
        return self.heard[queue * self.bands + self.on_band]


def radio_for(config: Config) -> type[Radio]:
    return AllHeard if config.service_rule.declared.shape == "priority" else Radio
