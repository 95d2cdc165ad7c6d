"""The distribution of delay, from the replications' histograms pooled into one."""

from collections.abc import Sequence

import numpy as np

from simnet.common.arrays import Floats, Ints
from simnet.common.tallies import Tallies
from simnet.config.schema import Config
from simnet.stats.quantiles import Histograms

_POINTS = 60
_FEWEST_BEYOND = 10


def delay_survival(
    config: Config, runs: Sequence[Tallies], group: str, observations: float
) -> list[tuple[float, float]]:
    """Pairs of a delay and P(delay > that), as far as enough of the `observations` lie beyond."""
    delays, amounts = Histograms(config, runs, group).pooled()
    if not len(delays):
        return []
    # Summed from the far end, so that small probabilities keep their digits.
    beyond = np.append(np.cumsum(amounts[:0:-1])[::-1], 0.0) / amounts.sum()
    is_kept = beyond * observations >= _FEWEST_BEYOND
    delays, beyond = delays[is_kept], beyond[is_kept]
    return [(float(delays[k]), float(beyond[k])) for k in _thinned(delays, beyond)]


def _thinned(delays: Floats, beyond: Floats) -> Ints:
    """Points evenly spread along the curve, whether its probability is drawn on a log scale or not."""
    if len(delays) <= _POINTS:
        return np.arange(len(delays))
    moves = [np.abs(np.diff(axis)) for axis in (delays, beyond, np.log(beyond))]
    along = np.append(0.0, np.cumsum(sum(move / (move.sum() or 1) for move in moves)))
    return np.unique(along.searchsorted(np.linspace(0, along[-1], _POINTS)))
