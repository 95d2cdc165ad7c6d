"""The metrics that look at single users."""

from collections.abc import Iterator

import numpy as np

from simnet.common.arrays import Floats
from simnet.common.tallies import ALL, MOST_USERS_LISTED, RANKED, Key
from simnet.config.schema import Config

_Ratios = Iterator[tuple[Key, tuple[float, float]]]
_MOST_RANKS = 401


def throughputs(config: Config, before: Floats, after: Floats, span: float) -> _Ratios:
    """For saturated users, or on request. In the flows model, they hold the first seats."""
    measure, is_flows, first, served = config.measure, config.has_users, 0, {}
    has_saturated = any(group.saturated for group in config.queues.values())
    wants_all = not is_flows and (measure.per_user or (measure.user_throughput_cdf and not has_saturated))
    for name, group in config.queues.items():
        members = slice(first, first + group.count)
        first += group.count if group.saturated or not is_flows else 0
        if group.saturated or wants_all:
            served[name] = work = after[members] - before[members]
            yield from _together(name, work, span, measure.user_throughput_cdf)
            yield from _singly(name, work, span)
    if served:
        yield from _together(ALL, np.concatenate(list(served.values())), span, measure.user_throughput_cdf)


def _together(name: str, work: Floats, span: float, levels: list[float]) -> _Ratios:
    yield Key("fairness", name), (float(work.sum() ** 2), float(len(work) * (work**2).sum()))
    for at in levels if span > 0 else ():
        below = np.count_nonzero(work <= at * span * (1 + 1e-9))
        yield Key("user_throughput_cdf", name, at), (float(below), float(len(work)))


def _singly(name: str, work: Floats, span: float) -> _Ratios:
    if len(work) <= MOST_USERS_LISTED:
        for user, own in enumerate(work.tolist()):
            yield Key("user_throughput", name, float(user)), (own, span)
    else:
        ranks = np.linspace(0, len(work) - 1, min(len(work), _MOST_RANKS)).round().astype(int)
        for rank, own in zip(ranks.tolist(), np.sort(work)[ranks].tolist(), strict=True):
            yield Key(RANKED, name, float(rank)), (own, span)


def satisfied(config: Config, met: Floats, decided: Floats) -> _Ratios:
    """A user counts if the fate of any of its jobs became known."""
    assert config.measure.target
    is_content = (decided > 0) & (met >= config.measure.target.share * decided * (1 - 1e-12))
    first, total = 0, np.zeros(2)
    for name, group in config.queues.items():
        members, first = slice(first, first + group.count), first + group.count
        if not group.saturated:
            total += (counts := (float(is_content[members].sum()), float((decided[members] > 0).sum())))
            yield Key("satisfied", name), counts
    yield Key("satisfied"), (float(total[0]), float(total[1]))
