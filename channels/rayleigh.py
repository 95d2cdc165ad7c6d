"""Rayleigh fading: an exponentially distributed SNR, mapped to a rate."""

import math
from collections.abc import Callable, Sequence
from functools import cache, cached_property
from typing import Self

import numpy as np
from pydantic import Field, SerializeAsAny, model_validator

import simnet

from . import doppler
from .rate_maps import Linear, Log, Stepped, Steps, from_db, tabulate
from .simple import cell_rate, cell_table, cells_and_pairs

_CELLS = 512
"""A continuous distribution of the mean SNR, or of the common factor, takes this many values."""
_MOST_DB = 100
_GUIDE_BITS = 8
_MOST_GUIDED_STEPS = 32

# A fade's exponential distribution on a grid: each cell's probability, and its mean.
_EDGES = 40 * np.linspace(0, 1, 2049) ** 3
_FADE_PROBS = -np.exp(-_EDGES[:-1]) * np.expm1(-np.diff(_EDGES))
_FADES = _EDGES[:-1] + 1 - np.diff(_EDGES) / np.expm1(np.diff(_EDGES))

# The table begins with a number and the bounds of its sections. Any Doppler filter lies before those.
COEFFICIENT, USERS, STEPS, COMMON, GUIDE = range(5)
_OWN_SNR_DRAW = 1 << 62
"""A number that no step reaches."""


def section(table: np.ndarray, name: int) -> np.ndarray:
    return table[int(table[name]) : int(table[name + 1])]


def lookup(steps: np.ndarray, x: float) -> float:
    """The value at x, given n thresholds and then n + 1 values. A search without a branch to mispredict."""
    count = len(steps) >> 1
    reached, candidates = 0, count + 1
    if count <= 16:
        for k in range(count):
            reached += x >= steps[k]
        return steps[count + reached]
    while candidates > 1:
        half = candidates >> 1
        reached += half * (x >= steps[reached + half - 1])
        candidates -= half
    return steps[count + reached]


def draw_own_snr(link: simnet.Link) -> float:
    """USERS has the steps from a uniform draw to a mean SNR, and then those to its mean rate."""
    users, draw = section(link.table, USERS), simnet.uniform(link.key, _OWN_SNR_DRAW)
    link.memory[0] = lookup(users[: len(users) >> 1], draw)
    return lookup(users[len(users) >> 1 :], draw)


def draw_own_guide(link: simnet.Link) -> float:
    """In place of its mean SNR, the user remembers where the cells for that SNR start."""
    users, draw = section(link.table, USERS), simnet.uniform(link.key, _OWN_SNR_DRAW)
    link.memory[0] = link.table[GUIDE] + lookup(users[: len(users) >> 1], draw)
    return lookup(users[len(users) >> 1 :], draw)


def guided_rate(link: simnet.Link) -> float:
    """A fresh fade through steps, with no logarithm: the draw's first bits mostly tell the rate."""
    start, bits = int(link.memory[0]), simnet.subkey(link.key, link.step)
    rate = link.table[start + (bits >> (53 - _GUIDE_BITS))]
    if rate >= 0:
        return rate
    pair = start + int(-rate)
    while bits * 2.0**-53 >= link.table[pair]:
        pair += 2
    return link.table[pair + 1]


def linear_rate(table: np.ndarray, snr: float) -> float:
    return table[COEFFICIENT] * snr


def log_rate(table: np.ndarray, snr: float) -> float:
    return table[COEFFICIENT] * math.log(1 + snr)


def stepped_rate(table: np.ndarray, snr: float) -> float:
    return lookup(section(table, STEPS), snr)


def common_factor(link: simnet.Link) -> float:
    table, key = section(link.table, COMMON), link.shared_key
    return cell_rate(simnet.Link(table, link.memory, key, key, link.step, link.now))


_OfLink = Callable[[simnet.Link], float]


@cache
def _fresh(rate_of: Callable[[np.ndarray, float], float]) -> _OfLink:
    def fresh_rate(link: simnet.Link) -> float:
        return rate_of(link.table, link.memory[0] * -math.log(1 - simnet.uniform(link.key, link.step)))

    return fresh_rate


@cache
def _with_common_factor(own_rate: _OfLink) -> _OfLink:
    """Cached, so that groups which differ only in their numbers share their code in the kernel."""

    def rayleigh_rate(link: simnet.Link) -> float:
        return own_rate(link) * common_factor(link)

    return rayleigh_rate


def _by_uniform_draw(probs: np.ndarray, values: np.ndarray) -> np.ndarray:
    return np.append(np.cumsum(probs)[:-1], values)


@simnet.register("rayleigh")
class Rayleigh(simnet.Channel):
    """An exponentially distributed SNR, independent across users, that is mapped to a rate."""

    snr_db: SerializeAsAny[simnet.Distribution] = Field(default=0, validate_default=True)  # type: ignore[assignment]
    """The mean SNR in dB. From a distribution, each user draws its own once."""
    rate_map: SerializeAsAny[simnet.RateMap] = Field(default="evdo", validate_default=True)  # type: ignore[assignment]
    doppler: simnet.Positive | None = None
    """The largest Doppler shift, in cycles per unit of time. Without it, each decision has a fresh fade."""
    common: SerializeAsAny[simnet.Distribution] | None = None
    """A factor with mean 1 on the rates of all users at once, drawn anew at each decision."""

    @model_validator(mode="after")
    def _plausible(self) -> Self:
        if abs(self._decibels.values).max() > _MOST_DB:
            cause = f"a mean SNR lies between -{_MOST_DB} and {_MOST_DB} dB"
            raise simnet.Invalid(cause, "Give decibels, not a ratio.", ("snr_db",))
        if self.common and (self.common.lowest() < 0 or not math.isclose(self.common.moment(1), 1)):
            hint = "For example {type: lognormal, sigma: 0.5}."
            raise simnet.Invalid("the common factor has mean 1 and is never negative", hint, ("common",))
        if not self._mean_rates().all():
            cause = f"at {self._decibels.values[self._mean_rates() == 0][0]:.3g} dB the rate is always 0"
            raise simnet.Invalid(cause, "Such a user could never be served.", ("snr_db",))
        return self

    def fading(self, slot: float) -> simnet.Fading:
        steps = self._steps
        if steps and self.is_memoryless():
            return simnet.Fading(cell_rate, cell_table(steps.rates, self._step_probs(steps)))
        if self._guide is not None:
            return simnet.Fading(guided_rate, self._table(slot), draw_own_guide, 1)
        rate_of = stepped_rate if steps else linear_rate if self._is_linear() else log_rate
        own_rate, memory = _fresh(rate_of), 1
        if self.doppler:
            to_rates = doppler.through_steps if self._few_steps() else doppler.one_by_one(rate_of)
            own_rate, memory = doppler.rate_function(to_rates), doppler.MEMORY
        rate = _with_common_factor(own_rate) if self.common else own_rate
        return simnet.Fading(rate, self._table(slot), draw_own_snr, memory)

    def law(self) -> simnet.Law | None:
        return self._own_law() if self._is_fixed() and not self.common else None

    def factors(self) -> simnet.Factors:
        fades = None
        if self._is_linear():
            fades = simnet.Law.of(_FADES, _FADE_PROBS)
        elif self._is_fixed():
            law = self._own_law()
            fades = law.scaled(1 / law.mean)
        means = simnet.Law.of(self._mean_rates(), self._decibels.probs)
        return simnet.Factors(means, fades, self._own_peak(), self._common_law())

    def is_memoryless(self) -> bool:
        return self._is_fixed() and not (self.doppler or self.common)

    def fades_afresh(self) -> bool:
        return not self.doppler

    def stand_in(self, channels: Sequence[simnet.Channel], shares: Sequence[float]) -> Self | None:
        """At the average of their mean SNRs in dB (Borst, 2003, Section VI)."""
        means = [
            c.snr_db.moment(1) for c in channels if isinstance(c, Rayleigh) and c.rate_map == self.rate_map
        ]
        if len(means) < len(channels):
            return None
        return self.model_validate({**self.parameters(), "snr_db": float(np.average(means, weights=shares))})

    def user_laws(self) -> tuple[np.ndarray, np.ndarray, np.ndarray] | None:
        """For theory, a row for each mean SNR: its probability, its rates and their probabilities."""
        if self.common:
            return None
        snr, steps = from_db(self._decibels.values)[:, None], self._steps
        if steps:
            probs = -np.diff(np.exp(-steps.thresholds / snr), prepend=1, append=0)
            return self._decibels.probs, np.broadcast_to(steps.rates, probs.shape), probs
        rates = self.rate_map.rates(snr * _FADES)
        return self._decibels.probs, rates, np.broadcast_to(_FADE_PROBS, rates.shape)

    def mean_rate(self) -> float:
        return float(self._mean_rates() @ self._decibels.probs)

    def peak_rate(self) -> float:
        common = self._common_law()
        return self._own_peak() * (float(common.values[-1]) if common else 1.0)

    @cached_property
    def _decibels(self) -> simnet.Law:
        return self.snr_db.law(_CELLS)

    @cached_property
    def _steps(self) -> Steps | None:
        """None for the two maps that the kernel computes itself."""
        if type(self.rate_map) in (Linear, Log):
            return None
        if isinstance(self.rate_map, Stepped):
            return self.rate_map.steps()
        # A fade is 70 dB below its mean with probability 1e-7, and never 16 dB above it.
        return tabulate(self.rate_map, self._decibels.values[0] - 70, self._decibels.values[-1] + 16)

    @cached_property
    def _guide(self) -> np.ndarray | None:
        """For each mean SNR, a row of the kind that `cell_table` makes."""
        steps = self._steps
        if not steps or len(steps.rates) > _MOST_GUIDED_STEPS or self.doppler or self.common:
            return None
        below = -np.expm1(-np.append(steps.thresholds, np.inf) / from_db(self._decibels.values)[:, None])
        below[:, -1] = np.inf
        return np.array([cells_and_pairs(steps.rates, row, 1 << _GUIDE_BITS) for row in below])

    def _is_fixed(self) -> bool:
        return len(self._decibels.values) == 1

    def _few_steps(self) -> Steps | None:
        return self._steps if self._steps and len(self._steps.rates) <= doppler.MOST_STEPS else None

    def _is_linear(self) -> bool:
        return type(self.rate_map) is Linear

    def _step_probs(self, steps: Steps) -> np.ndarray:
        return -np.diff(np.exp(-steps.thresholds / from_db(self._decibels.values)), prepend=1, append=0)

    def _own_law(self) -> simnet.Law:
        if self._steps:
            return simnet.Law.of(self._steps.rates, self._step_probs(self._steps))
        return simnet.Law.of(self.rate_map.rates(from_db(self._decibels.values) * _FADES), _FADE_PROBS)

    def _mean_rates(self) -> np.ndarray:
        """At each of the mean SNRs."""
        snr, steps = from_db(self._decibels.values)[:, None], self._steps
        if steps:
            return steps.rates[0] + np.exp(-steps.thresholds / snr) @ np.diff(steps.rates)
        if self._is_linear():
            return self.rate_map.rates(snr[:, 0])
        return self.rate_map.rates(snr * _FADES) @ _FADE_PROBS

    def _own_peak(self) -> float:
        far, farther = self.rate_map.rates(np.array([1e15, 1e30]))
        if self._steps is None or farther > far * (1 + 1e-6):
            return math.inf
        return float(max(self._steps.rates.max(), farther))

    def _common_law(self) -> simnet.Law | None:
        law = self.common.law(_CELLS) if self.common else None
        return law and law.scaled(1 / law.mean)

    def _table(self, slot: float) -> np.ndarray:
        users, steps, common = self._decibels, self._steps, self._common_law()
        guide = np.empty((0, 0)) if self._guide is None else self._guide
        own = guide.shape[1] * np.arange(len(guide)) if len(guide) else from_db(users.values)
        sections = [
            np.append(
                _by_uniform_draw(users.probs, own),
                _by_uniform_draw(users.probs, self._mean_rates()),
            ),
            np.append(steps.thresholds, steps.rates) if steps else np.empty(0),
            cell_table(common.values, common.probs) if common else np.empty(0),
            guide.ravel(),
        ]
        coefficient = 0.0 if steps else next(iter(self.rate_map.parameters().values()))
        filters = doppler.filter_table(self.doppler, slot, self._few_steps()) if self.doppler else np.empty(0)
        bounds = np.cumsum([doppler.TABLE_AT + len(filters), *map(len, sections)])
        return np.concatenate([[coefficient], bounds, filters, *sections])
