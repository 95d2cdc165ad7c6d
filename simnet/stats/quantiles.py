"""Quantiles of delay, from the replications' histograms pooled into one."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from simnet.common.arrays import Floats, Ints
from simnet.common.histogram import BIN_SHIFT, BINS, FIRST_BIN, delay_unit, unpack
from simnet.common.tallies import ALL, Key, Tallies
from simnet.config.schema import Config
from simnet.stats.intervals import Estimate, odds_interval, ratio_estimate, t_quantile

QUANTILES = {"delay_p50": 0.5, "delay_p95": 0.95, "delay_p99": 0.99}


@dataclass(frozen=True)
class Quantile(Estimate):
    """Its interval is at the level that it was made for, and includes the histogram's resolution."""

    bounds: tuple[float, float] | None = None

    def interval(self, confidence: float, is_probability: bool = False) -> tuple[float, float] | None:
        return self.bounds


def delay_quantiles(config: Config, runs: Sequence[Tallies], group: str) -> dict[Key, Quantile | None]:
    """None where no job finished."""
    pooled = Histograms(config, runs, group)
    return {Key(metric, group): pooled.quantile(p, config.run.confidence) for metric, p in QUANTILES.items()}


class Histograms:
    """The delays of a group, in each replication."""

    def __init__(self, config: Config, runs: Sequence[Tallies], group: str) -> None:
        packed = [run.delays.get(group, "".join(run.delays.values()) if group == ALL else "") for run in runs]
        entries = unpack("".join(packed))
        self._bins: Ints = entries["bin"].astype(np.int64)
        self._amounts = entries["amount"].astype(float)
        self._owners = np.repeat(np.arange(len(packed)), [len(text) // 8 for text in packed])
        self._below = np.cumsum(np.bincount(self._bins, self._amounts, BINS))
        self._count, self._is_whole = len(packed), not config.has_packets
        self._unit = config.slot if self._is_whole else delay_unit(config.transmission_time())

    def quantile(self, p: float, confidence: float) -> Quantile | None:
        """Woodruff's interval: that of P(delay ≤ the quantile), mapped back through the pooled histogram."""
        if not len(self._bins):
            return None
        found = self._bin(p)
        amounts = (self._amounts * (self._bins <= found), self._amounts)
        share = ratio_estimate(np.stack([np.bincount(self._owners, a, self._count) for a in amounts], axis=1))
        value = float(self._delays(found)[1])
        if share is None or (half := share.half_width(confidence)) is None:
            return Quantile(value, None, 1)
        least, most = odds_interval(p, half, half)
        low, high = float(self._delays(self._bin(least))[0]), float(self._delays(self._bin(most))[2])
        error = max(value - low, high - value) / t_quantile(confidence, share.replications - 1)
        return Quantile(value, error, share.replications, bounds=(low, high))

    def pooled(self) -> tuple[Floats, Floats]:
        """The greatest delay of each bin that is in use, in order, and the amount in it."""
        bins, which = np.unique(self._bins, return_inverse=True)
        delays, merged = np.unique(self._delays(bins)[2], return_inverse=True)
        return delays, np.bincount(merged[which], self._amounts, len(delays)).astype(float)

    def _bin(self, p: float) -> int:
        return int(self._below.searchsorted(max(p, 1e-12) * self._below[-1]))

    def _delays(self, bins: Ints | int) -> Floats:
        """The least, middle and greatest delay in a bin. Its edges are floats cut to their top bits."""
        low, high = (np.add.outer(FIRST_BIN + np.arange(2), bins) << BIN_SHIFT).view(np.float64)
        delays = low, (low + high) / 2, high
        if self._is_whole:
            delays = np.floor(low), np.floor(delays[1]), np.ceil(high) - 1
        return np.where(np.equal(bins, 0), 0.0, np.multiply(delays, self._unit))
