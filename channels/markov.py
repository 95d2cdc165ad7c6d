"""A channel that is a finite Markov chain, of which each user has a copy."""

import math
from typing import Self

import numpy as np
from pydantic import Field, model_validator

import simnet

# A user's memory: its state, when it leaves it, and how many draws it has used.
STATE, LEAVES, DRAWS = range(3)
# The table's header. A row follows for each state, and one to start from.
STATES, SLOT = range(2)
_HEADER = 2
# A row: the state's rate, how fast it is left, and the cumulative probabilities of the next state.
RATE, LEAVING, NEXT = range(3)


def row_of(link: simnet.Link, state: float) -> int:
    return _HEADER + int(state) * (NEXT + int(link.table[STATES]))


def clock(link: simnet.Link) -> float:
    """In slots if the chain moves once per slot. k × slot is in slot k, however it was rounded."""
    slot = link.table[SLOT]
    return math.floor(link.now / slot * (1 + 1e-14)) if slot > 0 else link.now


def jump(link: simnet.Link) -> None:
    table, memory = link.table, link.memory
    draws = int(memory[DRAWS])
    choices, draw = row_of(link, memory[STATE]) + NEXT, simnet.uniform(link.key, draws)
    state = 0
    while draw >= table[choices + state]:
        state += 1
    leaving = table[row_of(link, state) + LEAVING]
    stay = -math.log(1 - simnet.uniform(link.key, draws + 1)) / leaving if leaving > 0 else math.inf
    memory[LEAVES] += np.floor(stay) + 1 if table[SLOT] > 0 else stay
    memory[STATE], memory[DRAWS] = state, draws + 2


def start_stationary(link: simnet.Link) -> float:
    link.memory[STATE], link.memory[LEAVES] = link.table[STATES], clock(link)
    jump(link)
    return link.table[row_of(link, link.table[STATES]) + RATE]


def markov_rate(link: simnet.Link) -> float:
    now = clock(link)
    while link.memory[LEAVES] <= now:
        jump(link)
    return link.table[row_of(link, link.memory[STATE]) + RATE]


@simnet.register("markov")
class Markov(simnet.Channel):
    """A Markov chain with a rate for each state. Each user has its own, which starts in equilibrium."""

    values: list[simnet.NonNegative] = Field(min_length=1)
    """The rate in each state."""
    transitions: list[simnet.Probabilities] | None = None
    """Row i gives the probabilities of the state one slot after state i."""
    generator: list[list[float]] | None = None
    """In place of `transitions`, jumps per unit of time from state i to j. The diagonal is ignored."""

    @model_validator(mode="after")
    def _one_chain(self) -> Self:
        if (self.transitions is None) == (self.generator is None):
            hint = "For example: transitions: [[0.9, 0.1], [0.2, 0.8]]"
            raise simnet.Invalid("give either 'transitions' or 'generator'", hint)
        path, states = ("generator" if self.transitions is None else "transitions",), len(self.values)
        if [len(row) for row in self.transitions or self.generator or []] != [states] * states:
            raise simnet.Invalid(f"{states} values need {states} rows of {states} numbers", path=path)
        if (self._jumps() < 0).any():
            raise simnet.Invalid("only the diagonal may be negative", path=path)
        reaches = (self._jumps() > 0) | np.eye(states, dtype=bool)
        for _ in range(states.bit_length()):
            reaches = reaches @ reaches
        if not reaches.all(axis=0).any():
            hint = "Some state must be reachable from every other."
            raise simnet.Invalid("this chain has more than one equilibrium", hint, path)
        return self

    def fading(self, slot: float) -> simnet.Fading:
        jumps = self._jumps()
        leaving = jumps.sum(axis=1)
        cumulative = np.cumsum(np.vstack([jumps, self._equilibrium()]), axis=1)
        with np.errstate(divide="ignore", invalid="ignore"):
            cumulative /= cumulative[:, -1:]
            if self.transitions:
                # An exponential stay at this rate, rounded up, is geometric.
                leaving = -np.log1p(-np.minimum(leaving, 1))
        rows = np.column_stack([[*self.values, self.mean_rate()], [*leaving, 0], cumulative])
        header = [len(self.values), slot if self.transitions else 0]
        return simnet.Fading(markov_rate, np.append(header, rows), start_stationary, memory=3)

    def law(self) -> simnet.Law:
        return simnet.Law.of(self.values, self._equilibrium())

    def transition_law(self, slot: float) -> tuple[np.ndarray, np.ndarray]:
        from scipy.linalg import expm

        jumps = self._jumps()
        change = jumps - np.diag(jumps.sum(axis=1))
        matrix = change + np.eye(len(jumps)) if self.transitions else expm(change * slot)
        return np.array(self.values), matrix.clip(0)

    def factors(self) -> simnet.Factors | None:
        law = self.law()
        if law.mean == 0:
            return None
        return simnet.Factors(simnet.Law.of([law.mean], [1]), law.scaled(1 / law.mean), self.peak_rate())

    def is_memoryless(self) -> bool:
        # Equal rows do not count: in continuous time, two decisions within one slot see one state.
        return not self.fades()

    def _jumps(self) -> np.ndarray:
        jumps = np.array(self.transitions or self.generator, dtype=float)
        np.fill_diagonal(jumps, 0)
        return jumps

    def _equilibrium(self) -> np.ndarray:
        jumps = self._jumps()
        balance = (jumps - np.diag(jumps.sum(axis=1))).T
        balance[-1] = 1
        probs = np.linalg.solve(balance, np.eye(len(jumps))[-1])
        return np.where(probs > 1e-14, probs, 0)
