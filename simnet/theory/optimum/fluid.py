"""What the mean drifts say before anything is solved: whether the queues can be emptied, and how fast."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from simnet.common.arrays import Floats, Ints
from simnet.theory.optimum.problem import LEAST_TOP, Problem

_SLOWEST = 1e-9
_FIRST_REACH = 4
"""The first box reaches this many times as far as each queue's own traffic would suggest."""


@dataclass(frozen=True)
class Fluid:
    steps: Floats
    """To get rid of one more unit in each queue while all others keep up. 0 for a queue with a buffer."""
    inflow: Floats
    """The most that a queue can get per step, on average."""
    stride: Ints
    """The most that it can lose in a step."""
    first_top: Ints
    """Where to cut off each queue at first."""


@lru_cache(maxsize=64)
def fluid_of(problem: Problem) -> Fluid | None:
    """None if no policy keeps the queues stable."""
    steps = np.zeros(problem.n)
    for queue in np.flatnonzero(np.isinf(problem.room)):
        if (speed := _fastest_drain(problem, int(queue))) < _SLOWEST:
            return None
        steps[queue] = 1 / speed
    inflow, spread, stride, seats = np.zeros((4, problem.n))
    sources = [(1.0, [problem.arrivals])]
    sources += zip(
        problem.frequencies(), ([o.stages for o in e.options] for e in problem.events), strict=True
    )
    for frequency, options in sources:
        gains = np.zeros((len(options), 2, problem.n))
        for gain, stages in zip(gains, options, strict=True):
            for move in (move for stage in stages for move in stage.moves):
                change = np.array(move.change)
                stride = np.maximum(stride, -change)
                if move.source is None:
                    gain += move.chance * change.clip(0) ** [[1], [2]]
                else:
                    gain[0] += move.chance * change.clip(0)
                    seats[move.source] = move.seats - 1
        inflow += frequency * gains[:, 0].max(axis=0)
        spread += frequency * gains[:, 1].mean(axis=0)
    reach = np.maximum(_FIRST_REACH * spread * steps, LEAST_TOP) + seats + stride - 1
    top = np.where(np.isinf(problem.room), np.ceil(reach), problem.room)
    return Fluid(steps, inflow, stride.astype(np.int64), top.clip(0, 2**60).astype(np.int64))


def _fastest_drain(problem: Problem, queue: int) -> float:
    """A linear program in how often each option is taken. A server may always rest."""
    from scipy.optimize import linprog

    endless, events = np.isinf(problem.room), problem.events
    drifts = [problem.drift(option.stages) for event in events for option in event.options]
    owners = np.array([number for number, event in enumerate(events) for _ in event.options])
    taken = np.column_stack([owners == np.arange(len(events))[:, None], np.zeros(len(events))])
    frequencies = problem.frequencies()
    serves = np.array(
        [any(m.source is not None for s in e.options[0].stages for m in s.moves) for e in events]
    )
    growth = np.column_stack([*drifts, np.eye(problem.n)[queue]])[endless]
    found = linprog(
        -np.eye(1, len(drifts) + 1, len(drifts))[0],
        np.vstack([growth, taken[serves]]),
        np.append(-problem.drift(problem.arrivals)[endless], frequencies[serves]),
        taken[~serves],
        frequencies[~serves],
        options={"primal_feasibility_tolerance": 1e-10},
    )
    return -float(found.fun) if found.success else -math.inf
