"""Percentiles of the users' throughputs, pooled over replications.

The users of one replication compete, so they are not independent. Intervals count replications.
"""

from collections.abc import Iterator

import numpy as np

from simnet.common.arrays import Floats
from simnet.common.tallies import ALL, RANKED, Key
from simnet.config.schema import Config
from simnet.stats.intervals import Estimate, Sample, t_quantile
from simnet.stats.quantiles import Quantile

PERCENTILES = {"user_throughput_p5": 0.05, "user_throughput_p50": 0.5, "user_throughput_p95": 0.95}
_MOST_RESTORED = 10_000


def user_percentiles(config: Config, sample: Sample) -> dict[Key, Quantile]:
    """For each group whose users' throughputs were measured, and for all of those together."""
    groups = {name: [users] for name, users in _throughputs(config, sample)}
    if groups:
        groups[ALL] = [users for (users,) in groups.values()]
    found: dict[Key, Quantile] = {}
    for name, members in groups.items():
        values = np.hstack([throughputs for throughputs, _ in members])
        weights = np.concatenate([np.full(own.shape[1], count / own.shape[1]) for own, count in members])
        pooled = _Pooled(values, weights / weights.sum())
        found |= {
            Key(metric, name): pooled.quantile(p, config.run.confidence) for metric, p in PERCENTILES.items()
        }
    return found


def _throughputs(config: Config, sample: Sample) -> Iterator[tuple[str, tuple[Floats, int]]]:
    """A row for each replication that measured any time, and how many users its columns stand for."""
    keys: dict[str, list[Key]] = {}
    for key in sample.columns:
        if key.metric in ("user_throughput", RANKED):
            keys.setdefault(key.group, []).append(key)
    for name, own in keys.items():
        parts, count = np.stack([sample.parts(key) for key in own], axis=1), config.queues[name].count
        parts = parts[parts[:, 0, 1] > 0]
        values = parts[:, :, 0] / parts[:, :, 1]
        if len(values) and len(own) < count:
            ranks, restored = np.array([key.at for key in own], float), min(count, _MOST_RESTORED)
            wanted = (np.arange(restored) + 0.5) * count / restored - 0.5
            values = np.array([np.interp(wanted, ranks, row) for row in values])
        if len(values):
            yield name, (values, count)


class _Pooled:
    def __init__(self, values: Floats, weights: Floats) -> None:
        """The weights are those of the columns, and sum to 1."""
        self._values, self._weights, order = values, weights, np.argsort(values, axis=None)
        self._sorted = values.ravel()[order]
        self._below = np.cumsum(weights[order % len(weights)]) / len(values)

    def quantile(self, p: float, confidence: float) -> Quantile:
        """Woodruff's interval: that of the share of users up to the quantile, mapped back."""
        count, value = len(self._values), sum(self._around(p)) / 2
        # Too few users may all lie on one side of it.
        if count < 2 or max(p, 1 - p) ** self._values.size > (1 - confidence) / 2:
            return Quantile(value, None, count)
        # Where many users have the very same throughput, either side of it may be the one that varies.
        shares = np.array([self._values <= value, self._values < value]) @ self._weights
        share = Estimate(p, float(shares.std(axis=1, ddof=1).max()) / count**0.5, count)
        least, most = share.interval(confidence, is_probability=True) or (p, p)
        reach = t_quantile(confidence, count - 1)
        low, high = self._around(least)[0], self._around(most)[1]
        return Quantile(value, max(value - low, high - value) / reach, count, bounds=(low, high))

    def _around(self, p: float) -> list[float]:
        """The quantile twice, or if exactly this share of the users lies below a gap, the ends of the gap."""
        places = self._below.searchsorted([p - 1e-9, p + 1e-9])
        return self._sorted[np.minimum(places, len(self._sorted) - 1)].tolist()
