"""The exact equilibrium of a few like queues at a clocked server, from their Markov chain."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import groupby
from typing import Any

import numpy as np

from simnet.common.arrays import Floats, Ints
from simnet.common.tallies import ALL
from simnet.config.schema import Config
from simnet.theory.flows.maxima import tie_break_rule
from simnet.theory.forecast import Findings, Prediction, Withheld, prediction
from simnet.theory.lcq.model import PAPER, LikeQueues, beyond, like_queues, shared_out

MOST_QUEUES = 20
MOST_STATES = 20_000
TOLERANCE = 1e-5
"""Of the mean total, relatively."""

_TITLE = "Markov chain of n queues"
_MOST_RATES = 16
_MOST_ROUNDS = 40

State = tuple[int, ...]
"""The queue lengths from the longest down. Like queues need no names, which saves a factor of up to n!."""


@dataclass(frozen=True)
class Equilibrium:
    lengths: Ints
    """A row per state."""
    probs: Floats
    outside: float
    """An estimate of the share of time that the whole chain spends in states that were left out."""


@prediction("lcq_chain", smooth=False)
def lcq_chain(config: Config) -> Findings:
    system = like_queues(config)
    if system is None or system.n > MOST_QUEUES or not system.is_stable or len(system.rates) > _MOST_RATES:
        return
    found = equilibrium(system)
    if found is None:
        yield Withheld(_TITLE, f"it needs more than {MOST_STATES:,} states")
        return

    def resolved(p: float) -> float:
        """A very small probability is one that the truncation has cut into."""
        return p if p >= 100 * found.outside else math.nan

    of_total, of_longest = (np.bincount(x, found.probs) for x in (found.lengths.sum(1), found.lengths[:, 0]))
    of_one = np.bincount(found.lengths.ravel(), found.probs.repeat(system.n)) / system.n
    total = float(np.arange(len(of_total)) @ of_total)
    loss = 0.0 if system.buffer is None else float(of_one[system.buffer :].sum())
    values = shared_out(config, system, total, lambda k: resolved(beyond(of_one)(k - 1)), loss)
    values["occupancy_tail", ALL] = lambda at: resolved(beyond(of_total)(at))
    values["max_tail", ALL] = lambda at: resolved(beyond(of_longest)(at))
    yield Prediction(
        _TITLE,
        "exact",
        {key: value for key, value in values.items() if key[0] != "loss" or resolved(loss) == loss},
        equation="pi G = 0, quad sum_x pi_x = 1",
        assumptions=(
            "n like queues with Poisson arrivals, independent channels and a clocked server. G is the "
            "generator of the sorted queue lengths, on a set of states that is enlarged until the moves "
            f"out of it can change the mean by no more than about {TOLERANCE:.3%}."
        ),
        citation=f"The model of {PAPER}, solved numerically",
        facts={"states": float(len(found.probs)), "probability left out": found.outside},
    )


@lru_cache(maxsize=32)
def equilibrium(system: LikeQueues) -> Equilibrium | None:
    """Solve, add the states that the solution would flow into, and solve again. None if that gets too big."""
    chain = _Chain(system)
    is_small = system.buffer is not None and math.comb(system.n + system.buffer, system.n) <= MOST_STATES / 4
    # A move that is left out shifts the total by one packet, which is forgotten in about total / slack ticks.
    slack = max(system.slack, 0 if system.buffer is None else 1 / (system.n * system.buffer + 1) ** 2)
    outflow, least = {(0,) * system.n: 1.0}, 0.0 if is_small else 1e-7
    previous = math.inf
    for _ in range(_MOST_ROUNDS):
        if not chain.grow(outflow, least):
            return None
        probs, lengths = chain.solve(), np.array(list(chain.numbers))
        outflow, totals = chain.outflow(probs), lengths.sum(axis=1)
        leak, allowed = math.fsum(outflow.values()), TOLERANCE * (totals @ probs) * slack / (totals.max() + 1)
        if leak <= allowed:
            return Equilibrium(lengths, probs, leak / slack)
        # Flows that are passed on underrate those of a long chain, so aim lower when progress is slow.
        least = min(least / (10 if leak > previous / 4 else 1), allowed / len(outflow) / 2)
        previous = leak
    return None


class _Chain:
    """A growing set of states. A move out of the set is left out, so the state stays as it is."""

    def __init__(self, system: LikeQueues) -> None:
        self._system = system
        self._reach = _reach(system)
        self.numbers: dict[State, int] = {}
        self._moves: list[tuple[int, int, float]] = []
        self._exits: list[tuple[int, State, float]] = []

    def grow(self, inflow: dict[State, float], least: float) -> bool:
        """Add the states that receive at least this flow, and pass the flow on from them."""
        while inflow:
            onward: dict[State, float] = defaultdict(float)
            for state, flow in inflow.items():
                if flow >= least and state not in self.numbers:
                    moves = self._add(state)
                    leaving = math.fsum(rate for _, rate in moves)
                    for target, rate in moves:
                        onward[target] += flow * rate / leaving
                if len(self.numbers) > MOST_STATES:
                    return False
            inflow = onward
        # Every state needs a way back to the empty one.
        for state in list(self.numbers):
            while state[0] and (state := _with_longest_served(state)) not in self.numbers:
                self._add(state)
        self._moves += [(k, self.numbers[to], rate) for k, to, rate in self._exits if to in self.numbers]
        self._exits = [move for move in self._exits if move[1] not in self.numbers]
        return True

    def solve(self) -> Floats:
        from scipy import sparse

        size = len(self.numbers)
        source, target, rate = np.array(self._moves).reshape(-1, 3).T
        flows = sparse.csr_matrix((rate, (target.astype(int), source.astype(int))), shape=(size, size))
        balance = sparse.diags(np.bincount(source.astype(int), rate, size)) - flows
        # Elimination fills the matrix in as the dimension grows; iteration is slow on a long, thin chain.
        probs = _by_iteration(balance) if self._system.n > 3 else None
        return _by_elimination(balance) if probs is None else probs

    def outflow(self, probs: Floats) -> dict[State, float]:
        flows: dict[State, float] = defaultdict(float)
        for number, target, rate in self._exits:
            flows[target] += float(probs[number]) * rate
        return flows

    def _add(self, state: State) -> list[tuple[State, float]]:
        number = self.numbers[state] = len(self.numbers)
        moves = [(target, rate) for target, rate in self._moves_from(state) if rate > 0]
        self._exits += [(number, target, rate) for target, rate in moves]
        return moves

    def _moves_from(self, state: State) -> Iterator[tuple[State, float]]:
        system, first = self._system, 0
        for length, equals in groupby(state):
            end = first + len(list(equals))
            if system.buffer is None or length < system.buffer:
                yield (
                    (*state[:first], length + 1, *state[first + 1 :]),
                    system.load * (end - first) / system.n,
                )
            if length:
                if system.is_multi_rate:
                    served = (end - first) * _max_weight_service(system, state, first)
                else:
                    served = self._reach[end] - self._reach[first]
                yield (*state[: end - 1], length - 1, *state[end:]), served
            first = end


def _by_iteration(balance: Any) -> Floats | None:
    """The balance equations, with the sum of the probabilities added to each."""
    from scipy.sparse.linalg import LinearOperator, bicgstab

    even = np.full(balance.shape[0], 1 / balance.shape[0])
    summed = LinearOperator(balance.shape, lambda probs: balance @ probs + even * probs.sum())
    probs = even
    for _ in range(10):  # the method can break down, and recovers when it is started again
        probs, _ = bicgstab(summed, even, probs, rtol=0, atol=1e-14, maxiter=500)
        if np.abs(summed @ probs - even).sum() < 1e-11:
            return np.maximum(probs, 0)
    return None


def _by_elimination(balance: Any) -> Floats:
    """Inverse iteration, which needs no state whose probability is known to be large."""
    from scipy import sparse
    from scipy.sparse.linalg import splu

    shifted = (balance + 1e-12 * sparse.eye(balance.shape[0])).tocsc()
    factors = splu(shifted, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    probs = np.ones(balance.shape[0])
    for _ in range(4):
        probs = factors.solve(probs)
        probs /= probs.sum()
    return probs


def _with_longest_served(state: State) -> State:
    return tuple(sorted((state[0] - 1, *state[1:]), reverse=True))


def _reach(system: LikeQueues) -> list[float]:
    """For each m, the probability that a tick goes to one of the m longest queues."""
    n, q, d = system.n, system.q, system.d
    if d is None:
        return [1 - (1 - q) ** m for m in range(n + 1)]

    def connected(among: int) -> list[tuple[int, float]]:
        return [(k, math.comb(among, k) * q**k * (1 - q) ** (among - k)) for k in range(among + 1)]

    # The d samples come from one connected set, so they are not independent as in the paper's (2).
    return [
        sum(p * r * (1 - (b / (a + b)) ** d) for a, p in connected(m)[1:] for b, r in connected(n - m))
        for m in range(n + 1)
    ]


def _max_weight_service(system: LikeQueues, state: State, queue: int) -> float:
    """One queue's departures per tick. It wins a tie among k others with probability ∫₀¹ xᵏ dx."""
    rates, probs = np.array(system.rates), np.array(system.probs)
    scores = np.outer(system.weight * np.array(state), rates)
    own, others = scores[queue, 1:, None, None], np.delete(scores, queue, axis=0)
    lower, equal = (others < own) @ probs, (others == own) @ probs
    x, weights = tie_break_rule(system.n // 2 + 1)
    wins = (lower[..., None] + equal[..., None] * x).prod(axis=1) @ weights
    return float(wins @ (probs * rates)[1:] / rates[-1])
