"""How LCQ and LCQ(d) move from an initial backlog, as the number of queues grows."""

import math
from collections import Counter
from collections.abc import Callable

import numpy as np

from simnet.common.arrays import Floats
from simnet.common.tallies import ALL
from simnet.config.schema import Config
from simnet.theory.forecast import Findings, Prediction, Withheld, prediction
from simnet.theory.lcq.drain import Tiers
from simnet.theory.lcq.model import PAPER, LikeQueues, like_queues

_MOST_CELLS = 5_000_000
_MOST_LEVELS = 2000
_MOST_TIERS = 64
_NEGLIGIBLE = 0.01
_LONG = 20
"""Packets. A shorter queue is empty before its noise averages out."""
_LARGE_D = 8
_TITLE = "The course from the initial backlog"
_SHARES = "v_k is the share of queues with k packets or more. "
_DRAIN = 'dot(v)_k = cases(lambda v_(k-1) - 1 & "at the top level", lambda (v_(k-1) - v_k) & "below it")'

Course = Callable[[Floats, float | None], Floats]


@prediction("lcq_transients", smooth=False)
def lcq_transients(config: Config) -> Findings:
    system = like_queues(config) if config.measure.every else None
    if system is None or system.n == 1 or system.is_multi_rate:
        return
    # In the paper's unit of time, the clock ticks n times.
    times = np.array(config.sample_times()) * system.ticks / system.n
    counts: Counter[float] = Counter()
    for group in config.queues.values():
        counts[group.initial] += group.count
    tiers = Tiers(system, *np.array(sorted(counts.items(), reverse=True), dtype=float).T)
    if system.d:
        yield _differential_equations(tiers, system.d, times)
    if not (tiers.initial[0] and system.buffer is None and system.is_stable):
        return
    if system.d and not _LARGE_D <= system.d <= system.n * system.q / 4:
        return
    few = int(np.sum(_missed(system, np.cumsum(tiers.counts)) > _NEGLIGIBLE))
    if len(counts) > _MOST_TIERS:
        yield Withheld(_TITLE, f"the queues start at more than {_MOST_TIERS} different lengths")
    elif _are_soon_level(tiers, few):
        yield _level_by_level(tiers, times)
    elif not system.d and tiers.initial[0] - np.append(tiers.initial, 0)[few] >= _LONG:
        yield _long_queues(config, tiers, few, times)
    else:
        longest = int(tiers.counts[:few].sum())
        reason = (
            f"it needs one of the longest queues to be found at every tick, and there are only {longest:,}"
        )
        yield Withheld("The drain, level by level", reason)


def _missed(system: LikeQueues, queues: Floats) -> Floats:
    """The chance that a tick finds none of so many queues: connected, and under LCQ(d) sampled too."""
    sampled = -math.expm1(-system.d / (system.n * system.q)) if system.d else 1
    return (1 - system.q * sampled) ** queues


def _are_soon_level(tiers: Tiers, few: int) -> bool:
    """Whether the first `few` tiers come down to the next in a negligible part of the whole drain."""
    if few == len(tiers.counts):
        return False
    above = np.cumsum(tiers.counts[:few] * (tiers.initial[:few] - tiers.initial[few]))
    ticks = above / (1 - _missed(tiers.system, np.cumsum(tiers.counts[:few])))
    return bool(ticks.max(initial=0) <= _NEGLIGIBLE * (tiers.counts @ tiers.initial))


def _too_many(levels: int, times: Floats) -> Withheld | None:
    if levels > _MOST_LEVELS or levels * len(times) > _MOST_CELLS:
        return Withheld(_TITLE, f"it would have to follow {levels:,} queue lengths at {len(times):,} times")
    return None


def _differential_equations(tiers: Tiers, d: int, times: Floats) -> Prediction | Withheld:
    system, longest = tiers.system, tiers.counts[:1]
    levels = int(tiers.initial[0]) + _headroom(system, float(times[-1]))
    # The equations take the d samples to be independent, but a queue that is not connected misses them all.
    found, supposed = 1 - _missed(system, longest)[0], 1 - (1 - longest[0] / system.n) ** d
    if tiers.initial[0] >= _LONG and found < (1 - 5 * _NEGLIGIBLE) * supposed:
        reason = (
            f"they would serve the longest queues at {supposed:.0%} of the ticks, and {found:.0%} find one"
        )
        return Withheld("The LCQ(d) differential equations", reason)
    if refusal := _too_many(levels, times):
        return refusal
    v = _solve_ode(tiers, d, levels, times)
    return Prediction(
        "LCQ(d) differential equations",
        "limit",
        over_time=_courses(system, v, v.sum(axis=0)),
        equation="dot(v)_k = lambda (v_(k-1) - v_k) - (1 - v_(k+1))^d + (1 - v_k)^d, quad v_0 = 1",
        assumptions=_SHARES + "d is fixed and n → ∞.",
        citation=f"{PAPER}, Theorem 3.1",
    )


def _level_by_level(tiers: Tiers, times: Floats) -> Prediction | Withheld:
    system, levels = tiers.system, int(tiers.initial[0]) + 1
    if refusal := _too_many(levels, times):
        return refusal
    v = tiers.levels(0, times, levels)
    mean, facts = v.sum(axis=0), {"empty at time": tiers.empty_time() * system.n / system.ticks}
    if not system.d:
        return Prediction(
            "LCQ drain, level by level",
            "limit",
            over_time=_courses(system, v, mean),
            equation=_DRAIN,
            assumptions=_SHARES
            + "λ < 1, n → ∞, and so many start at the top level that one is always connected.",
            citation=f"{PAPER}, Theorem 4.2",
            facts=facts,
        )
    below = np.vstack([np.ones(len(times)), v[:-1]])
    layer = np.minimum(-np.log1p(-system.load * below) / system.d, below) * (times > 0)
    return Prediction(
        "LCQ(d) drain with growing d",
        "limit",
        over_time=_courses(system, np.maximum(v, layer), np.maximum(mean, layer[0])),
        equation=_DRAIN + ', quad v_k approx -ln(1 - lambda v_(k-1)) / d "just above it"',
        assumptions=(
            _SHARES + "λ < 1, d → ∞ and d/n → 0. The levels drain as under LCQ. The one above the top holds "
            "just enough queues for the samples to find them as fast as they form."
        ),
        citation=f"{PAPER}, Section 5",
        facts=facts,
        rank=-1,
    )


def _long_queues(config: Config, tiers: Tiers, few: int, times: Floats) -> Prediction:
    system, lengths = tiers.system, tiers.lengths(times)
    total = tiers.counts @ lengths
    courses = {("occupancy", ALL): _fixed(total), ("queue_length", ALL): _fixed(total / system.n)}
    is_crowd = few < len(lengths) and _missed(system, tiers.counts[few:].sum()) <= _NEGLIGIBLE
    for name, group in config.queues.items():
        tier = tiers.initial.tolist().index(group.initial)
        own = lengths[tier]
        # Short queues are spread over several levels, and which of them is where is not followed.
        if is_crowd and tier < few:
            own = np.where((own > lengths[few]) | (own == 0), own, np.nan)
        if tier < few or len(lengths) == few + 1:
            courses["occupancy", name], courses["queue_length", name] = _fixed(group.count * own), _fixed(own)
    highest = lengths[few:].max(initial=0)
    levels = math.ceil(highest + 8 * math.sqrt(highest)) + 20
    if is_crowd and not _too_many(levels, times):
        v, rest = tiers.levels(few, times, levels), tiers.counts[few:].sum()
        courses["tail", ALL] = lambda times, at: (
            (rest * _level(v, at) + tiers.counts[:few] @ (lengths[:few] > (at or 0))) / system.n
        )
    return Prediction(
        "LCQ drain of a few long queues",
        "limit",
        over_time=courses,
        equation='dot(x) = lambda - n (1 - (1 - q)^m) / m, quad "the others share" n (1 - q)^m',
        assumptions=(
            "x is the length of the m longest queues, which start in proportion to n → ∞. One of them is "
            "served whenever one is connected, and the other queues have the ticks that are left. Queues "
            "whose lengths meet go on together."
        ),
        citation=f"{PAPER}, the remark after Corollary 4.1",
        facts={"empty at time": tiers.empty_time() * system.n / system.ticks},
    )


def _fixed(values: Floats) -> Course:
    return lambda times, at: values


def _level(v: Floats, at: float | None) -> Floats:
    return v[int(at or 0)] if (at or 0) < len(v) else np.zeros(v.shape[1])


def _courses(system: LikeQueues, v: Floats, mean: Floats) -> dict[tuple[str, str], Course]:
    """`v` has a row per level from 1 up, and a column per sample time."""
    return {
        ("queue_length", ALL): _fixed(mean),
        ("occupancy", ALL): _fixed(system.n * mean),
        ("tail", ALL): lambda times, at: _level(v, at),
    }


def _headroom(system: LikeQueues, end: float) -> int:
    """Levels above the initial backlog that a queue reaches with a probability below about 1e-12."""
    arrivals = system.load * end
    reach = arrivals + 8 * math.sqrt(arrivals) + 20
    if system.load < 1:
        reach = min(reach, math.log(1e-12 * (1 - system.load)) / math.log(system.load) + 1)
    return math.ceil(reach if system.buffer is None else min(reach, system.buffer + 1))


def _solve_ode(tiers: Tiers, d: int, levels: int, times: Floats) -> Floats:
    from scipy.integrate import odeint

    system, k = tiers.system, np.arange(1, levels + 1)
    admitted = system.load * (k <= (math.inf if system.buffer is None else system.buffer))

    def slope(v: Floats, time: float) -> Floats:
        padded = np.concatenate(([1.0], v, [0.0]))
        missed = np.abs(1 - padded) ** d
        return admitted * (padded[:-2] - v) - missed[2:] + missed[1:-1]

    start = tiers.counts @ (k <= tiers.initial[:, None]) / system.n
    band = min(1, levels - 1)
    return np.clip(odeint(slope, start, times, ml=band, mu=band, rtol=1e-9, atol=1e-13, mxstep=10**6).T, 0, 1)
