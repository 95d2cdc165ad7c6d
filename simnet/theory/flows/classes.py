"""A config's groups as classes of wireless users, and the rates at which weight-based rules serve them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from simnet.common.arrays import Floats, Ints
from simnet.config.schema import Config, Group
from simnet.plugins.channel import Channel, Factors
from simnet.plugins.distribution import Distribution
from simnet.plugins.law import Law
from simnet.theory.flows.maxima import tie_break_rule

BORST = (
    "S. Borst, “User-level performance of channel-aware scheduling algorithms in wireless data networks” "
    "(2003)"
)
TIE = 1e-10
"""Scores this close, relatively, are equal."""
_MOST_CLASSES = 64
_CELLS_AT_ONCE = 1 << 20


@dataclass(frozen=True, eq=False)
class UserClass:
    name: str
    channel: Channel
    means: Law
    """Of the users' mean rates C, with the server's capacity."""
    fades: Law | None
    peak: float
    weight: float
    alpha: float | None
    """The rule's score is alpha × Y. None if the rule is not of that form."""
    permanent: int
    """Saturated users."""
    arrivals: float
    """Files per unit of time."""
    size: Distribution | None
    room: float

    @property
    def mean_size(self) -> float:
        return self.size.moment(1) if self.size else 0.0

    @property
    def slowness(self) -> float:
        """E[1/C]."""
        return float(self.means.probs @ (1 / self.means.values))

    @property
    def load(self) -> float:
        """ρ."""
        return self.arrivals * self.mean_size * self.slowness


def classes_of(config: Config) -> list[UserClass] | None:
    """None unless one server sends to one user in each slot, and the users' rates are C × Y × Z."""
    if config.has_packets or not config.server.is_shared or len(config.queues) > _MOST_CLASSES:
        return None
    if config.has_fluid and not all(group.saturated for group in config.queues.values()):
        return None
    found, commons = [], []
    for name, group in config.queues.items():
        factors, arrivals = group.channel.factors(), _files_per_time(group, config.slot)
        if factors is None or arrivals is None:
            return None
        found.append(_user_class(name, config, factors, arrivals))
        commons.append(factors.common or Law.of([1], [1]))
    # A factor that all share changes no choice, and with its mean of 1 no mean either.
    return found if all(common.same_as(commons[0]) for common in commons) else None


def _files_per_time(group: Group, slot: float) -> float | None:
    source = group.traffic
    if source is None or source.saturated:
        return 0.0
    size, work = source.job_size(), source.work_rates(group.count, slot)
    if size is None or work is None or (source.poisson_rate() is None and not source.has_poisson_sessions):
        return None
    return float(work.sum()) / size.moment(1)


def _user_class(name: str, config: Config, factors: Factors, arrivals: float) -> UserClass:
    group, speed = config.queues[name], config.server.speed()
    means = factors.means.scaled(speed)
    alpha = group.weight if config.scheduler.has_trait("best_relative_rate") else None
    if config.scheduler.has_trait("best_rate") and len(means.values) == 1:
        alpha = group.weight * means.mean
    return UserClass(
        name,
        group.channel,
        means,
        factors.fades,
        factors.peak * speed,
        group.weight,
        alpha,
        group.count if group.saturated else 0,
        arrivals,
        group.traffic.job_size() if group.traffic and arrivals else None,
        math.inf if group.buffer is None else group.buffer,
    )


def common_fades(classes: Sequence[UserClass]) -> Law | None:
    """The law of Y, if it is the same for every user."""
    first = classes[0].fades
    return first if first and all(c.fades and c.fades.same_as(first) for c in classes) else None


def are_equal(numbers: Sequence[float | None]) -> bool:
    return all(x is not None and math.isclose(x, numbers[0] or 0, rel_tol=TIE) for x in numbers)


def gain(fades: Law, users: Ints | Sequence[int]) -> Floats:
    """G(n), the mean of the largest of n fades."""
    reached = np.minimum(np.cumsum(fades.probs[::-1])[::-1], 1)
    with np.errstate(divide="ignore"):
        return -np.expm1(np.outer(users, np.log1p(-reached))) @ np.diff(fades.values, prepend=0)


def coarsened(user_class: UserClass, cells: int) -> UserClass:
    """With neighbouring fades merged, which keeps their mean."""
    fades = user_class.fades
    if fades is None or len(fades.values) <= cells:
        return user_class
    cell = np.arange(len(fades.values)) * cells // len(fades.values)
    probs = np.bincount(cell, fades.probs)
    return replace(user_class, fades=Law.of(np.bincount(cell, fades.probs * fades.values) / probs, probs))


class Contest:
    """Each user scores alpha × Y, the highest is served, and ties break at random among users.

    Only a score above `floor` can win. The floor stands for a class with users beyond counting.
    """

    def __init__(self, classes: Sequence[UserClass], floor: float = 0.0) -> None:
        laws = [(c.alpha, c.fades) for c in classes if c.alpha is not None and c.fades]
        assert len(laws) == len(classes)
        scores = np.sort(np.concatenate([alpha * law.values for alpha, law in laws]))
        scores = scores[np.append(True, scores[1:] > scores[:-1] * (1 + TIE))]
        # One row per class and one column per score: P(the score), and E[Y; the score].
        mass, worth = np.zeros((2, len(laws), len(scores)))
        for row, (alpha, law) in enumerate(laws):
            column = np.searchsorted(scores, alpha * law.values, side="right") - 1
            np.add.at(mass[row], column, law.probs)
            np.add.at(worth[row], column, law.probs * law.values)
        can_win = scores > floor * (1 + TIE)
        self._at_most_floor = mass[:, ~can_win].sum(axis=1)
        self._below = (np.cumsum(mass, axis=1) - mass)[:, can_win]
        self._mass, self._worth = mass[:, can_win], worth[:, can_win]

    def unclaimed(self, users: Ints) -> Floats:
        """For each row of users per class, the probability that no score is above the floor."""
        return np.prod(self._at_most_floor**users, axis=1)

    def service_rates(self, users: Ints) -> Floats:
        """G_k^α for each row of users per class: the mean fade that class k is served at, per slot."""
        rates = np.zeros(users.shape)
        is_shared = (self._mass > 0).sum(axis=0) > 1
        at_once = max(1, _CELLS_AT_ONCE // max(len(is_shared), 1))
        for first in range(0, len(users), at_once):
            rows = slice(first, first + at_once)
            rates[rows] = self._outright(users[rows], ~is_shared) + self._shared(users[rows], is_shared)
        return rates

    def _outright(self, users: Ints, columns: np.ndarray) -> Floats:
        """At scores that only one class has, that class wins whenever the score is the highest."""
        below, mass, worth = self._below[:, columns], self._mass[:, columns], self._worth[:, columns]
        is_highest = np.exp(users @ _log(below + mass)) - np.exp(users @ _log(below))
        return is_highest @ (worth / mass.sum(axis=0)).T

    def _shared(self, users: Ints, columns: np.ndarray) -> Floats:
        """Let each user draw a uniform t to break ties, and integrate over the winner's."""
        below, mass, worth = self._below[:, columns], self._mass[:, columns], self._worth[:, columns]
        rates, most = np.zeros(users.shape), int(users.sum(axis=1).max())
        if mass.size:
            # The integrand is a polynomial of degree below `most`, and nearly flat where ties are rare.
            nodes = min(most // 2 + 1, math.ceil(3 + 4 * math.sqrt(most * mass.max())), 1024)
            for t, weight in zip(*tie_break_rule(nodes), strict=True):
                beaten = np.maximum(below + t * mass, 1e-300)
                rates += weight * users * (np.exp(users @ np.log(beaten)) @ (worth / beaten).T)
        return rates


def _log(probs: Floats) -> Floats:
    return np.log(np.clip(probs, 1e-300, 1))
