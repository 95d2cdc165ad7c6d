"""How LCQ and LCQ(d) move from an initial backlog, as the number of queues grows."""

import math
from collections.abc import Callable

import numpy as np
from scipy.special import gammainc

from simnet.common.arrays import Floats
from simnet.common.tallies import ALL
from simnet.config.schema import Config
from simnet.theory.forecast import Findings, Prediction, Withheld, prediction
from simnet.theory.lcq.model import PAPER, LikeQueues, like_queues

_MOST_CELLS = 5_000_000
_MOST_LEVELS = 2000
_TITLE = "The course from the initial backlog"

Course = Callable[[Floats, float | None], Floats]


@prediction("lcq_transients", smooth=False)
def lcq_transients(config: Config) -> Findings:
    system = like_queues(config) if config.measure.every else None
    if system is None or system.n == 1 or system.is_multi_rate:
        return
    # In the paper's unit of time, the clock ticks n times.
    times = np.array(config.sample_times()) * system.ticks / system.n
    shares = [(int(group.initial), group.count / system.n) for group in config.queues.values()]
    top = max(initial for initial, _ in shares)
    levels = top + (_headroom(system, float(times[-1])) if system.d else 1)
    if levels > _MOST_LEVELS or levels * len(times) > _MOST_CELLS:
        yield Withheld(_TITLE, f"it would have to follow {levels:,} queue lengths at {len(times):,} times")
    elif system.d:
        yield Prediction(
            "LCQ(d) differential equations",
            "limit",
            over_time=_courses(system, _solve_ode(system, system.d, shares, levels, times)),
            equation="dot(v)_k = lambda (v_(k-1) - v_k) - (1 - v_(k+1))^d + (1 - v_k)^d, quad v_0 = 1",
            assumptions="v_k is the share of queues with k packets or more; d is fixed and n → ∞.",
            citation=f"{PAPER}, Theorem 3.1",
        )
    elif top and system.load < 1 and system.buffer is None:
        backlog = math.fsum(initial * share for initial, share in shares)
        yield Prediction(
            "LCQ drain, level by level",
            "limit",
            over_time=_courses(system, _drain(system.load, shares, levels, times)),
            equation=(
                'dot(v)_k = cases(lambda v_(k-1) - 1 & "at the top level", '
                'lambda (v_(k-1) - v_k) & "below it")'
            ),
            assumptions="v_k is the share of queues with k packets or more; λ < 1 and n → ∞.",
            citation=f"{PAPER}, Theorem 4.2",
            facts={"empty at time": backlog / (1 - system.load) * system.n / system.ticks},
        )


def _courses(system: LikeQueues, v: Floats) -> dict[tuple[str, str], Course]:
    """`v` has a row per level from 1 up, and a column per sample time."""
    mean = v.sum(axis=0)
    return {
        ("queue_length", ALL): lambda times, at: mean,
        ("occupancy", ALL): lambda times, at: system.n * mean,
        ("tail", ALL): lambda times, at: v[int(at or 0)] if (at or 0) < len(v) else np.zeros(len(times)),
    }


def _headroom(system: LikeQueues, end: float) -> int:
    """Levels above the initial backlog that a queue reaches with a probability below about 1e-12."""
    arrivals = system.load * end
    reach = arrivals + 8 * math.sqrt(arrivals) + 20
    if system.load < 1:
        reach = min(reach, math.log(1e-12 * (1 - system.load)) / math.log(system.load) + 1)
    return math.ceil(reach if system.buffer is None else min(reach, system.buffer + 1))


def _solve_ode(
    system: LikeQueues, d: int, shares: list[tuple[int, float]], levels: int, times: Floats
) -> Floats:
    from scipy.integrate import odeint

    k = np.arange(1, levels + 1)
    admitted = system.load * (k <= (math.inf if system.buffer is None else system.buffer))

    def slope(v: Floats, time: float) -> Floats:
        padded = np.concatenate(([1.0], v, [0.0]))
        missed = np.abs(1 - padded) ** d
        return admitted * (padded[:-2] - v) - missed[2:] + missed[1:-1]

    start = np.sum([share * (k <= initial) for initial, share in shares], axis=0)
    band = min(1, levels - 1)
    return np.clip(odeint(slope, start, times, ml=band, mu=band, rtol=1e-9, atol=1e-13, mxstep=10**6).T, 0, 1)


def _drain(load: float, shares: list[tuple[int, float]], levels: int, times: Floats) -> Floats:
    """In closed form. The mean falls at rate 1 − λ, and is spent on the levels from the lowest up.

    Below the top level a queue only receives packets, so it holds its backlog plus a Poisson number.
    """
    k = np.arange(1, levels + 1)[:, None]
    unserved, mean = np.zeros((levels, len(times))), -(1 - load) * times
    for initial, share in shares:
        unserved += share * np.where(k <= initial, 1, gammainc(np.maximum(k - initial, 1), load * times))
        mean += share * initial
    return np.clip(mean - (np.cumsum(unserved, axis=0) - unserved), 0, unserved)
