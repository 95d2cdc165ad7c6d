"""The Markov chain of the number of users in each class, under a weight-based rule."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from simnet.common.arrays import Floats, Ints
from simnet.theory.flows.classes import Contest, UserClass, coarsened

# By the number of classes with arrivals. The factors of the sparse matrix fill in with each dimension.
_MOST_STATES = {0: 1, 1: 1 << 16, 2: 12_000, 3: 5_000}
_FEWEST_STATES = 2_000
_CUT_OFF = 1e-6
"""The probability that may lie on an edge where the chain is cut."""
_FADE_CELLS = 512


@dataclass(frozen=True)
class Solution:
    users: Ints
    """A row for each state and a column for each class. Saturated users are counted."""
    probs: Floats
    rates: Floats
    """G_k^α in each state."""
    contest: Contest


def solve(classes: Sequence[UserClass], room: float = math.inf, floor: float = 0.0) -> Solution | None:
    """The equilibrium with exponential files and at most `room` users, unless it takes too many states."""
    contest = Contest([coarsened(c, _FADE_CELLS) for c in classes], floor)
    permanent = np.array([c.permanent for c in classes])
    room -= permanent.sum()
    limits = np.array([min(c.room, room) if c.arrivals else 0 for c in classes])
    most = _MOST_STATES.get(int(np.count_nonzero(limits)), _FEWEST_STATES)
    cuts = np.where(limits <= 32, limits, 12).astype(int)
    while (files := _states(cuts, room, most)) is not None:
        rates = contest.service_rates(files + permanent)
        probs = _balance(classes, files, rates)
        is_too_near = (probs @ (files == cuts) > _CUT_OFF) & (cuts < limits)
        if not is_too_near.any():
            return Solution(files + permanent, probs, rates, contest)
        cuts = np.minimum(np.where(is_too_near, 2 * cuts, cuts), limits).astype(int)
    return None


def _states(cuts: Ints, room: float, most: int) -> Ints | None:
    """In lexicographic order."""
    states = np.zeros((1, 0), dtype=np.int64)
    for cut in cuts:
        choices = np.minimum(cut, room - states.sum(axis=1)).astype(int) + 1
        if choices.sum() > most:
            return None
        last = np.arange(choices.sum()) - np.repeat(np.cumsum(choices) - choices, choices)
        states = np.column_stack([np.repeat(states, choices, axis=0), last])
    return states


def _balance(classes: Sequence[UserClass], files: Ints, rates: Floats) -> Floats:
    from scipy import sparse
    from scipy.sparse.linalg import spsolve

    count = len(files)
    if count == 1:
        return np.ones(1)
    number = {state: k for k, state in enumerate(map(tuple, files.tolist()))}
    generator = sparse.csr_array((count, count))
    for column, c in enumerate(classes):
        if len(upper := np.flatnonzero(files[:, column])):
            fewer = files[upper] - np.eye(len(classes), dtype=int)[column]
            lower = [number[tuple(state)] for state in fewer.tolist()]
            up, down = np.full(len(upper), c.arrivals), rates[upper, column] / (c.mean_size * c.slowness)
            generator += sparse.csr_array((up, (lower, upper)), shape=(count, count))
            generator += sparse.csr_array((down, (upper, lower)), shape=(count, count))
    leaving = generator.sum(axis=1)
    # Inverse iteration: a shift far below every rate makes the equilibrium swamp all else in one solve.
    shifted = sparse.diags_array(leaving + 1e-13 * leaving.max()) - generator.T
    probs = np.abs(spsolve(shifted.tocsc(), np.ones(count), permc_spec="MMD_AT_PLUS_A"))
    return probs / probs.sum()
