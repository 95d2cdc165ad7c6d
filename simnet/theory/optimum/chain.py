"""A problem with its queues cut off at a box, as sparse matrices.

Work that would leave the box vanishes, which alone would make the edge a good place to be. So it is charged
what it would have cost at most: the highest cost, for as long as the fluid model takes to empty the system.
"""

import math
from functools import reduce
from operator import matmul
from typing import Any

import numpy as np
import scipy  # which imports scipy.sparse only when it is used

from simnet.common.arrays import Floats, Ints
from simnet.theory.optimum.fluid import Fluid
from simnet.theory.optimum.problem import Problem, Stage

Matrix = Any
Choices = list[np.ndarray]
"""For each event, the option that each backlog takes."""
_TIE = 1e-13


class Chain:
    """A vector has a block for each state of the Markov channels.

    A block has an entry for each backlog, and a last one. In values that is 1, and the charges multiply it.
    """

    def __init__(self, problem: Problem, fluid: Fluid, top: Ints) -> None:
        self.problem, self.top, self.shape = problem, top, tuple((top + 1).tolist())
        self.size, self.blocks = math.prod(self.shape), len(problem.transitions)
        self.levels = np.ix_(*(np.arange(length, dtype=np.int32) for length in self.shape))
        self._steps, self._dearest = fluid.steps, max(problem.costs)
        self.cost = self.vector(self._weighted(np.array(problem.costs)), 0.0)
        self.emptying = self._weighted(fluid.steps)
        self.before = [self._in_blocks([self._matrix(stage)] * self.blocks) for stage in problem.arrivals]
        if self.blocks > 1:
            moving = scipy.sparse.kron(
                np.array(problem.transitions), scipy.sparse.eye_array(self.size + 1), format="csr"
            )
            self.before.append(moving)
        distinct = dict.fromkeys(option.stages for event in problem.events for option in event.options)
        self._options = [reduce(matmul, map(self._matrix, stages or [Stage(())])) for stages in distinct]
        numbers = {stages: number for number, stages in enumerate(distinct)}
        self._numbers = [[numbers[option.stages] for option in event.options] for event in problem.events]

    def vector(self, by_backlog: Floats, last: float) -> Floats:
        made = np.full((self.blocks, self.size + 1), last)
        made[:, :-1] = by_backlog.reshape(-1, self.size)
        return made.ravel()

    def states(self, vector: Floats) -> Floats:
        """A view without the last entries."""
        return vector.reshape(self.blocks, -1)[:, :-1]

    def charge(self, queue: int) -> Floats:
        """For each unit that vanishes from this queue."""
        return self._dearest * (self.emptying + self._steps[queue])

    def improve(self, values: Floats) -> tuple[Floats, Choices]:
        """The values a step earlier under the best choices, and those choices. A tie goes to the first."""
        later = values.reshape(self.blocks, -1)
        earlier, choices = np.zeros_like(later), [np.zeros(0)] * len(self._numbers)
        for block in range(self.blocks):
            outlook: dict[int, Floats] = {}
            for number, event in enumerate(self.problem.events):
                if event.channels == block:
                    own = self._numbers[number]
                    outlook |= {k: self._options[k] @ later[block] for k in own if k not in outlook}
                    best = reduce(np.minimum, (outlook[k] for k in own))
                    earlier[block] += event.chance * best
                    choices[number] = _first_best(best, [outlook[k] for k in own])
        return self.cost + self.through(self.before, earlier.ravel()), choices

    def under(self, choices: Choices) -> list[Matrix]:
        """The matrices whose product is a step."""
        blocks = []
        for block in range(self.blocks):
            chances: dict[int, Floats] = {}
            for event, own, chosen in zip(self.problem.events, self._numbers, choices, strict=True):
                for place, k in enumerate(own if event.channels == block else ()):
                    chances[k] = chances.get(k, 0.0) + event.chance * (chosen == place)
            blocks.append(sum(_scaled(self._options[k], rows) for k, rows in chances.items()))
        return [*self.before, self._in_blocks(blocks)]

    @staticmethod
    def through(matrices: list[Matrix], vector: Floats) -> Floats:
        return reduce(lambda values, matrix: matrix @ values, reversed(matrices), vector)

    def _weighted(self, weights: Floats) -> Floats:
        return sum((w * level for w, level in zip(weights, self.levels, strict=True)), np.zeros(self.shape))

    def _in_blocks(self, blocks: list[Matrix]) -> Matrix:
        return scipy.sparse.block_diag(blocks, format="csr") if len(blocks) > 1 else blocks[0]

    def _matrix(self, stage: Stage) -> Matrix:
        size, width, problem = self.size, len(stage.moves) + 2, self.problem
        ceiling = np.minimum(self.top, problem.buffers).astype(int) if stage.trims else self.top
        # A row: an entry for each move, one for staying, and the charge.
        columns, entries = np.full((size + 1, width), size, np.int32), np.zeros((size + 1, width))
        targets, chances = (array[:-1].reshape(*self.shape, width) for array in (columns, entries))
        for k, (chance, change, source, seats) in enumerate(stage.moves):
            chances[..., k] = chance * (1 if source is None else np.minimum(self.levels[source] / seats, 1))
            target: Any = 0
            for queue, level in enumerate(self.levels):
                moved = level + change[queue]
                target = target * self.shape[queue] + moved.clip(0, int(ceiling[queue]))
                if change[queue] > 0 and self._steps[queue]:
                    edge = (slice(None),) * queue + (slice(-change[queue], None),)
                    vanished = chances[(*edge, ..., k)] * (moved - self.top[queue])[edge]
                    chances[(*edge, ..., -1)] += vanished * self.charge(queue)[edge]
            targets[..., k] = target
        columns[:, -2] = np.arange(size + 1)
        entries[:, -2] = (1 - entries[:, :-2].sum(axis=1)).clip(0)
        starts = np.arange(0, columns.size + 1, width, dtype=np.int32)
        matrix = scipy.sparse.csr_array(
            (entries.ravel(), columns.ravel(), starts), shape=(size + 1, size + 1)
        )
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        return matrix.copy()


def _first_best(best: Floats, outlooks: list[Floats]) -> np.ndarray:
    chosen = np.zeros(len(best), np.min_scalar_type(len(outlooks)))
    if len(outlooks) > 1:
        limit, is_open = best + _TIE * np.abs(best), np.ones(len(best), bool)
        for outlook in outlooks[:-1]:
            is_open &= outlook > limit
            chosen += is_open
    return chosen


def _scaled(matrix: Matrix, rows: Floats) -> Matrix:
    entries = matrix.data * np.repeat(rows, np.diff(matrix.indptr))
    return scipy.sparse.csr_array((entries, matrix.indices, matrix.indptr), shape=matrix.shape)
