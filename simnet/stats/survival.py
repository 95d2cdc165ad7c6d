"""The distribution of delay, from the replications' histograms pooled into one."""

from collections.abc import Sequence

import numpy as np

from simnet.common.arrays import Floats, Ints
from simnet.common.tallies import ALL, Tallies
from simnet.config.schema import Config
from simnet.stats.quantiles import _Histograms

_POINTS = 60
_FEWEST_BEYOND = 10


def delay_survival(
    config: Config, runs: Sequence[Tallies], group: str, observations: float
) -> list[tuple[float, float]]:
    """Pairs of a delay and P(delay > that), as far as enough of the `observations` lie beyond."""
    delays, amounts = _pooled(config, runs, group)
    if not len(delays):
        return []
    # Summed from the far end, so that small probabilities keep their digits.
    beyond = np.append(np.cumsum(amounts[:0:-1])[::-1], 0.0) / amounts.sum()
    is_kept = beyond * observations >= _FEWEST_BEYOND
    delays, beyond = delays[is_kept], beyond[is_kept]
    return [(float(delays[k]), float(beyond[k])) for k in _thinned(delays, beyond)]


def _pooled(config: Config, runs: Sequence[Tallies], group: str) -> tuple[Floats, Floats]:
    """The greatest delay of each bin that is in use, in order, and the amount in it."""
    packed = ["".join(run.delays.values()) if group == ALL else run.delays.get(group, "") for run in runs]
    pooled = _Histograms(packed, None if config.has_packets else config.slot)
    bins, which = np.unique(pooled._bins, return_inverse=True)
    edges = np.array([pooled._delays(int(one))[2] for one in bins])
    delays, merged = np.unique(edges, return_inverse=True)
    return delays, np.bincount(merged[which], pooled._amounts, len(delays)).astype(float)


def _thinned(delays: Floats, beyond: Floats) -> Ints:
    """Points evenly spread along the curve, whether its probability is drawn on a log scale or not."""
    if len(delays) <= _POINTS:
        return np.arange(len(delays))
    moves = [np.abs(np.diff(axis)) for axis in (delays, beyond, np.log(beyond))]
    along = np.append(0.0, np.cumsum(sum(move / (move.sum() or 1) for move in moves)))
    return np.unique(along.searchsorted(np.linspace(0, along[-1], _POINTS)))
