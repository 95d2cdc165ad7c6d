"""A channel that a whole group has in common, which makes its servers correlated."""

from collections.abc import Callable, Iterator
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

import simnet

from .simple import constant_rate


@simnet.register("modulated")
class Modulated(simnet.Channel):
    """All queues of the group have the same rate, which follows a Markov chain in continuous time."""

    rates: Annotated[list[simnet.NonNegative], Field(min_length=2, max_length=200)]
    """The rate in each state."""
    switching: list[list[simnet.NonNegative]]
    """Row i, column j: jumps per unit of time from state i to state j. The diagonal is 0."""

    @model_validator(mode="after")
    def _is_an_irreducible_chain(self) -> Self:
        states = len(self.rates)
        if len(self.switching) != states or any(len(row) != states for row in self.switching):
            cause = f"{states} states need {states} rows of {states} switching rates"
            raise simnet.Invalid(cause, path=("switching",))
        if np.diagonal(self.switching).any():
            raise simnet.Invalid("a state does not jump to itself", "Put 0 on the diagonal.", ("switching",))
        reaches = (np.array(self.switching) > 0) | np.eye(states, dtype=bool)
        if not np.linalg.matrix_power(reaches, states).all():
            raise simnet.Invalid("every state must be reachable from every other", path=("switching",))
        return self

    def fading(self, slot: float) -> simnet.Fading:
        return simnet.Fading(constant_rate, [1.0])

    def changes(self, stream: Callable[[str], np.random.Generator]) -> Iterator[tuple[float, float]]:
        rng, cumulative = stream("states"), np.cumsum(self.switching, axis=1)
        time, state = 0.0, int(rng.choice(len(self.rates), p=self._stationary()))
        while True:
            yield time, self.rates[state]
            leaving = cumulative[state, -1]
            time += rng.standard_exponential() / leaving
            state = int(cumulative[state].searchsorted(rng.random() * leaving, side="right"))

    def law(self) -> simnet.Law:
        return simnet.Law.of(self.rates, self._stationary())

    def is_memoryless(self) -> bool:
        return False

    def fades(self) -> bool:
        return False

    def common_variance(self) -> float:
        """The limit of Var(∫ rate dt) / t, which heavy-traffic theory needs."""
        stationary = self._stationary()
        excess = np.array(self.rates) - stationary @ self.rates
        shift = stationary * np.max(
            self.switching
        )  # any multiple will do, and this one suits any unit of time
        return float(2 * (stationary * excess) @ np.linalg.solve(shift - self._generator(), excess))

    def _generator(self) -> np.ndarray:
        return np.array(self.switching) - np.diag(np.sum(self.switching, axis=1))

    def _stationary(self) -> np.ndarray:
        balance = self._generator().T
        balance[0] = 1
        law = np.linalg.solve(balance, np.eye(len(balance))[0]).clip(0)
        return law / law.sum()
