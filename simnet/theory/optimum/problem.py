"""A Markov decision problem on queues without end. Backlogs are whole numbers, and time passes in steps."""

import math
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from simnet.common.arrays import Floats
from simnet.errors import Invalid

MOST_STATES = 3_000_000
"""Backlogs times the states of the channels."""
LEAST_TOP = 4
"""No queue is cut off below this."""


class Move(NamedTuple):
    chance: float
    change: tuple[int, ...]
    """Of each backlog. None falls below 0."""
    source: int | None = None
    """If set, it happens to a job in service here, and the chance is that when all `seats` are taken."""
    seats: int = 1


class Stage(NamedTuple):
    """One of the moves happens, or with the chance that is left, none."""

    moves: tuple[Move, ...]
    trims: bool = False
    """What then exceeds a buffer is lost."""


class Option(NamedTuple):
    stages: tuple[Stage, ...]
    queue: int = -1
    """The answer of a router or selector that takes it."""
    service: tuple[float, ...] = ()
    """That of an allocator, for the queues of its server."""


class Event(NamedTuple):
    """Exactly one ends each step. Where it has several options, the policy picks one."""

    chance: float
    options: tuple[Option, ...]
    channels: int = 0
    """The state of the Markov channels in which it has that chance."""


@dataclass(frozen=True)
class Problem:
    costs: tuple[float, ...]
    """Of each queue, per unit of its backlog at the start of a step."""
    buffers: tuple[float, ...]
    room: tuple[float, ...]
    """The most that a queue holds within a step. Infinite without a buffer."""
    events: tuple[Event, ...]
    arrivals: tuple[Stage, ...] = ()
    """They come before the event."""
    transitions: tuple[tuple[float, ...], ...] = ((1.0,),)
    """Of all Markov channels together. They move before the event, too."""

    # How a rule tells the state and the event.
    unit: float = 1.0
    """The work that counts as a backlog of 1."""
    rates: tuple[tuple[float, ...], ...] = ()
    """Those that each queue's channel can have."""
    listings: tuple[tuple[float, ...], ...] = ((),)
    """The schedules of each state of the server."""
    first_events: tuple[int, ...] = ()
    """For each queue, its server's first event. The rest follow by listing, and then by each rate."""

    @property
    def n(self) -> int:
        return len(self.costs)

    @property
    def sights(self) -> int:
        """How many states of the channels and the server a rule can see."""
        return len(self.listings) * math.prod(map(len, self.rates))

    def drift(self, stages: tuple[Stage, ...]) -> Floats:
        """The mean change of long queues."""
        moves = (move for stage in stages for move in stage.moves)
        return sum((move.chance * np.array(move.change) for move in moves), np.zeros(self.n))

    def frequencies(self) -> Floats:
        """Of the events, in the long run."""
        count = len(self.transitions)
        balance = np.vstack([np.transpose(self.transitions) - np.eye(count), np.ones(count)])
        shares = np.linalg.lstsq(balance, np.eye(count + 1)[-1])[0].clip(0)
        return np.array([event.chance * shares[event.channels] for event in self.events])


def refusal(cause: str, hint: str = "", path: tuple[str, ...] = ("scheduler",)) -> Invalid:
    return Invalid(f"the optimal policy cannot be solved: {cause}", hint, path)


def check_count(states: int | Decimal) -> None:
    if states > MOST_STATES:
        shown = f"{int(states):,}" if states < 10**12 else f"{Decimal(states):.1e}"
        cause = f"this system has at least {shown} states, and the limit is {MOST_STATES:,}"
        raise refusal(cause, "Use fewer queues, a lower load or short buffers.")


def unit_vector(n: int, queue: int, amount: int = 1) -> tuple[int, ...]:
    return tuple(amount * (other == queue) for other in range(n))
