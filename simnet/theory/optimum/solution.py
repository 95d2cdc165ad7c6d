"""Solves a problem in ever larger boxes, until cutting off the queues no longer moves the value."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from simnet.common.arrays import Floats, Ints
from simnet.common.notices import notify
from simnet.theory.optimum.chain import Chain
from simnet.theory.optimum.fluid import Fluid, fluid_of
from simnet.theory.optimum.iteration import equilibrium, iterates
from simnet.theory.optimum.problem import MOST_STATES, Problem, check_count, refusal

_MOST_WORK = 4e11
"""About ten minutes."""
_MOST_ENTRIES = 50_000_000
_CHEAP = 3000
"""With fewer states, a hundred times the accuracy costs next to nothing."""
_SLOW = 1_000_000
_MOST_ROUNDS = 2000
_MUCH, _LITTLE = 1.5, 1.15


@dataclass(frozen=True)
class Solution:
    low: float
    high: float
    """The bracket on the least mean cost in the box."""
    cut_off: float
    """An estimate of how far that is from the cost with endless queues."""
    top: Ints
    """The longest backlogs in the box."""
    usual: Ints
    """Each queue is this long or shorter at 999 in 1000 decisions."""
    choices: list[np.ndarray]
    """For each event with several options, the one that each backlog takes. The last queue runs fastest."""

    @property
    def value(self) -> float:
        return (self.low + self.high) / 2


def check_size(problem: Problem) -> None:
    """By the second box, without which the first could not be judged."""
    if fluid := fluid_of(problem):
        top = _grown(problem, fluid.first_top, np.zeros(problem.n, bool))
        check_count(states_in(problem, top))
        if not _fits(problem, top):
            cause = f"its {states_in(problem, top):,} states or more have too many arrivals and options"
            raise refusal(cause, "Use fewer queues, fewer rates or a lower load.")


def states_in(problem: Problem, top: Ints) -> int:
    return math.prod(int(level) + 1 for level in top) * problem.sights


def solve(problem: Problem, tolerance: float) -> Solution | None:
    """None if no policy keeps the queues stable. The result may fall short of `tolerance`, and says so."""
    if (fluid := fluid_of(problem)) is None:
        return None
    top, spare, last = fluid.first_top, _MOST_WORK, None
    values = law = np.zeros(0)
    while True:
        if states_in(problem, top) > _SLOW:
            notify(f"solving the optimal policy on {states_in(problem, top):,} states.")
        chain = Chain(problem, fluid, top)
        aim = tolerance / 100 if chain.size * chain.blocks < _CHEAP else tolerance
        if last is None:
            values = chain.states(chain.cost) * chain.emptying.ravel() / 2
            law = np.zeros((chain.blocks, *chain.shape))
            law.reshape(chain.blocks, -1)[:, 0] = 1 / chain.blocks
        else:
            values = _extended(values, chain.shape)
            law = np.pad(law, [(0, 0), *((0, more) for more in top - last.top)])
        floor = 1e-9 * max(problem.costs)
        for rounds, found in enumerate(iterates(chain, chain.vector(values, 1.0))):
            spare -= found.work
            is_closed = found.high - found.low <= max(aim * found.high / 10, floor)
            if is_closed or spare < 0 or rounds > _MOST_ROUNDS:
                break
        if not is_closed and last:
            return last
        values = chain.states(found.values).reshape(chain.blocks, *chain.shape)
        law, edges, usual = _whereabouts(chain, fluid, found.choices, law, aim * found.high, rounds)
        value, is_cut = (found.low + found.high) / 2, np.isinf(problem.room).any()
        moved = abs(value - last.value) if last else math.inf if is_cut else 0.0
        choices = [c[:-1] for c, e in zip(found.choices, problem.events, strict=True) if len(e.options) > 1]
        low, high = (bound if bound > floor else 0.0 for bound in (found.low, found.high))
        last = Solution(low, high, max(moved, edges.sum()), top, usual, choices)
        if last.cut_off <= max(aim * value, floor) or not is_closed:
            return last
        boxes = (_grown(problem, top, edges > limit) for limit in (aim * value / 2 / problem.n, math.inf))
        if (larger := next((box for box in boxes if _fits(problem, box)), None)) is None:
            return last
        top = larger
        del chain, found


def _grown(problem: Problem, top: Ints, is_tight: np.ndarray) -> Ints:
    longer = np.maximum(np.ceil(top * np.where(is_tight, _MUCH, _LITTLE)), top + 1 + is_tight)
    return np.where(np.isinf(problem.room), longer, top).astype(np.int64)


def _fits(problem: Problem, top: Ints) -> bool:
    states, blocks = states_in(problem, top), len(problem.transitions)
    options = {option.stages for event in problem.events for option in event.options}
    entries = sum(math.prod(len(stage.moves) + (not stage.trims) for stage in stages) for stages in options)
    entries += blocks * (blocks + sum(len(stage.moves) + 1 for stage in problem.arrivals))
    return states <= MOST_STATES and entries * states / problem.sights <= _MOST_ENTRIES


def _extended(values: Floats, shape: tuple[int, ...]) -> Floats:
    """Along parabolas, which is how the values of long queues grow."""
    for axis, length in enumerate(shape, 1):
        top = values.shape[axis] - 1
        if length > top + 1:
            gap = max(top // 3, 1)
            far, middle, near = (values.take([top - k * gap], axis) for k in range(3))
            ahead = np.arange(1, length - top).reshape(-1, *[1] * (len(shape) - axis)) / gap
            more = far + ahead * (far - middle) + ahead * (ahead + 1) / 2 * (far - 2 * middle + near)
            values = np.concatenate([values, more], axis)
    return values


def _whereabouts(
    chain: Chain, fluid: Fluid, choices: list[np.ndarray], start: Floats, small: float, rounds: int
) -> tuple[Floats, Floats, Ints]:
    """The equilibrium, what each queue's edge may do to the value, and how long each queue usually is.

    A policy may keep just short of the edge, so being there counts as if it were charged.
    """

    def at_decisions(law: Floats) -> Floats:
        law = chain.through([matrix.T for matrix in reversed(chain.before)], law)
        return chain.states(law).sum(axis=0).reshape(chain.shape)

    def edges(law: Floats) -> Floats:
        seen, found = at_decisions(law), np.zeros(len(chain.shape))
        for queue in np.flatnonzero(fluid.steps):
            depth = 1 + (0 if chain.before else int(fluid.stride[queue]))
            edge = (slice(None),) * queue + (slice(-depth, None),)
            found[queue] = abs((seen[edge] * chain.charge(int(queue))[edge]).sum()) * fluid.inflow[queue]
        return found

    history, most = deque[Floats](maxlen=4), iter(range(rounds + 4))

    def is_enough(law: Floats) -> bool:
        history.append(edges(law))
        is_steady = len(history) == 4 and np.allclose(history, history[-1], rtol=0.1, atol=small / 100)
        return is_steady or next(most, None) is None

    law = equilibrium(chain, choices, chain.vector(start, 0.0), is_enough)
    seen, axes = at_decisions(law), range(len(chain.shape))
    below = (seen.sum(axis=tuple(k for k in axes if k != queue)).cumsum() < 0.999 for queue in axes)
    usual = np.minimum([int(levels.sum()) for levels in below], chain.top)
    return chain.states(law).reshape(chain.blocks, *chain.shape), edges(law), usual
