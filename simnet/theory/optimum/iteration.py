"""Finds the best choices in a box, and where they keep the queues.

Whatever the values, the least mean cost lies between the smallest and the largest change that one step of
value iteration makes to them (Odoni, 1969). So they may be improved by any means between such steps.
"""

from collections.abc import Callable, Iterator
from functools import reduce
from operator import matmul
from typing import Any, NamedTuple

import numpy as np
import scipy  # which imports scipy.sparse only when it is used

from simnet.common.arrays import Floats
from simnet.theory.optimum.chain import Chain, Choices, Matrix

_DISCOUNT = 1 - 1e-10
"""It keeps a matrix regular, even under choices with which some states never reach others."""
_MOST_FACTORED = 600_000
_FACTORING_WORK = 1000
_SWEEPS = 60
_REMEMBERED = 8


class Iterate(NamedTuple):
    low: float
    high: float
    values: Floats
    choices: Choices
    work: float
    """Of the round, in entries of a matrix that were multiplied."""


def iterates(chain: Chain, values: Floats) -> Iterator[Iterate]:
    """Policy iteration where the box is flat enough to factor, and otherwise many sweeps for each policy."""
    mixer = _Mixer(len(values))
    while True:
        earlier, choices = chain.improve(values)
        change = chain.states(earlier - values)
        low, high, step = float(change.min()), float(change.max()), chain.under(choices)
        work = sum(matrix.nnz for matrix in step) * (_FACTORING_WORK if _is_flat(chain) else 2 * _SWEEPS)
        yield Iterate(low, high, values, choices, work)
        if _is_flat(chain):
            later = values + _factors(step).solve(chain.vector(change - change[0, 0], 0.0))
        else:
            # Half a step, lest a periodic chain swing for ever.
            later = (values + earlier) / 2
            for _ in range(_SWEEPS):
                later = chain.through(step, later)
                later += chain.cost
        later = chain.vector(chain.states(later) - later[0], 1.0)
        values = later if _is_flat(chain) else mixer.next(values, later)


def equilibrium(chain: Chain, choices: Choices, start: Floats, is_enough: Callable[[Floats], bool]) -> Floats:
    """The law of the state at the start of a step."""
    step = chain.under(choices)
    if _is_flat(chain):
        law = chain.states(_factors(step).solve(start, trans="T")).clip(0)
        return chain.vector(law / law.sum(), 0.0)
    forward, mixer, law = [matrix.T for matrix in reversed(step)], _Mixer(len(start)), start
    while True:
        later = (law + chain.through(forward, law)) / 2
        for _ in range(_SWEEPS):
            later = chain.through(forward, later)
        later = chain.vector(chain.states(later), 0.0)
        if is_enough(later):
            return later
        law = mixer.next(law, later)


def _is_flat(chain: Chain) -> bool:
    """Whether the factors stay sparse, as they do for two long queues."""
    states, longest = chain.size * chain.blocks, max(chain.shape)
    return states <= _MOST_FACTORED and states / longest <= max(2 * longest, 100)


def _factors(step: list[Matrix]) -> Any:
    matrix = scipy.sparse.eye_array(step[0].shape[0]) - _DISCOUNT * reduce(matmul, step)
    return scipy.sparse.linalg.splu(matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0.0)


class _Mixer:
    """Anderson's acceleration: the mixture of the last results whose changes cancel best.

    It calls no BLAS on long vectors, whose sums would depend on the number of threads.
    """

    def __init__(self, length: int) -> None:
        self._results, self._changes = np.zeros((2, _REMEMBERED, length))
        self._products, self._count, self._least = np.zeros((_REMEMBERED, _REMEMBERED)), 0, np.inf

    def next(self, given: Floats, result: Floats) -> Floats:
        change = result - given
        size = float(np.einsum("i,i", change, change))
        if size > 4 * self._least:  # the choices have changed, and the past misleads
            self._count, self._least = 0, size
        place, known = self._count % _REMEMBERED, min(self._count + 1, _REMEMBERED)
        self._count, self._least = self._count + 1, min(self._least, size)
        self._results[place], self._changes[place] = result, change
        own = np.einsum("ki,i->k", self._changes[:known], change)
        self._products[place, :known] = self._products[:known, place] = own
        if size == 0:
            return result
        products = self._products[:known, :known]
        weights = np.linalg.solve(products + 1e-10 * np.diag(products.diagonal()), np.ones(known))
        return np.einsum("k,ki->i", weights / weights.sum(), self._results[:known])
