"""Channels whose rate is constant, or drawn anew from a short list at each decision."""

from typing import Self

import numpy as np
from pydantic import model_validator

import simnet


def constant_rate(link: simnet.Link) -> float:
    return link.table[0]


@simnet.register("constant")
class Constant(simnet.Channel):
    """Always the same rate."""

    rate: simnet.NonNegative = 1.0

    def fading(self, slot: float) -> simnet.Fading:
        return simnet.Fading(constant_rate, [self.rate])

    def law(self) -> simnet.Law:
        return simnet.Law.of([self.rate], [1])


def on_off_rate(link: simnet.Link) -> float:
    return link.table[1] * (simnet.uniform(link.key, link.step) < link.table[0])


@simnet.register("on_off")
class OnOff(simnet.Channel):
    """Connected with probability `p_on`, independently at each decision."""

    p_on: simnet.Probability
    rate: simnet.Positive = 1.0
    """While connected."""

    def fading(self, slot: float) -> simnet.Fading:
        return simnet.Fading(on_off_rate, [self.p_on, self.rate])

    def law(self) -> simnet.Law:
        return simnet.Law.of([0, self.rate], [1 - self.p_on, self.p_on])


CELL_BITS = 10
CELLS = 1 << CELL_BITS


def cell_table(values: np.ndarray | list[float], probs: np.ndarray | list[float]) -> np.ndarray:
    """For `cell_rate`: an entry per equally likely cell, then (cumulative probability, rate) pairs.

    A cell holds its rate. The few in which the rate changes hold minus the position of their first pair.
    """
    cumulative = np.cumsum(probs) / np.sum(probs)
    cumulative[-1] = np.inf
    return cells_and_pairs(values, cumulative, CELLS)


def cells_and_pairs(values: np.ndarray | list[float], cumulative: np.ndarray, count: int) -> np.ndarray:
    edges = np.arange(count + 1) / count
    first, last = (
        np.searchsorted(cumulative, edges[:-1], side="right"),
        np.searchsorted(cumulative, edges[1:]),
    )
    cells = np.where(first == last, np.asarray(values)[first], -count - 2 * first)
    return np.concatenate([cells, np.column_stack([cumulative, values]).ravel()])


def cell_rate(link: simnet.Link) -> float:
    """Inverts the distribution function, nearly always with a single look-up."""
    # One random number picks the cells of four steps.
    cell = simnet.subkey(link.key, link.step >> 2) >> (CELL_BITS * (link.step & 3)) & (CELLS - 1)
    rate = link.table[cell]
    if rate >= 0:
        return rate
    pair, draw = int(-rate), (cell + simnet.uniform(link.key, -1 - link.step)) / CELLS
    while draw >= link.table[pair]:
        pair += 2
    return link.table[pair + 1]


@simnet.block_of(cell_rate)
def cell_block(link: simnet.Link, rates: np.ndarray) -> None:
    """The random numbers come first, in a loop of their own that compiles to vector instructions."""
    fours, cells = len(rates) // 4, link.table
    for four in range(fours):
        rates[3 * fours + four] = simnet.subkey(link.key, (link.step >> 2) + four)
    # With the length known, no look-up needs a check.
    if len(cells) < CELLS:
        raise IndexError("the table is too short")
    for four in range(fours):
        bits = int(rates[3 * fours + four])
        for k in range(4):
            rates[4 * four + k] = cells[bits >> (CELL_BITS * k) & (CELLS - 1)]


@simnet.register("discrete")
class Discrete(simnet.Channel):
    """One of the rates, with these probabilities, independently at each decision."""

    values: list[simnet.NonNegative]
    probs: simnet.Probabilities

    @model_validator(mode="after")
    def _paired(self) -> Self:
        if len(self.values) != len(self.probs):
            raise simnet.Invalid(
                f"{len(self.values)} rates have {len(self.probs)} probabilities", path=("probs",)
            )
        return self

    def fading(self, slot: float) -> simnet.Fading:
        return simnet.Fading(cell_rate, cell_table(self.values, self.probs))

    def law(self) -> simnet.Law:
        return simnet.Law.of(self.values, self.probs)
