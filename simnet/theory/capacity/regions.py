"""The capacity regions of slotted systems: the arrival rates, per slot, that some scheduler can carry."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from simnet.common.arrays import Floats, Ints
from simnet.common.memory import remembered_by_value
from simnet.config.schema import Config
from simnet.plugins.law import Law
from simnet.theory import shapes
from simnet.theory.capacity.search import Search, Undecided
from simnet.theory.flows.maxima import highest
from simnet.theory.lcq.model import law_for_rule

_MOST_ENTRIES = 5_000_000
_MOST_STATES = 4096
_MOST_FADING_PORTS = 4
_MOST_CLASSES = 64
_MOST_CLASSES_EXPLORED = 32
_MOST_QUEUES_UNMERGED = 8
_MOST_FOLLOWED = 6


@dataclass(frozen=True, eq=False)
class Facet:
    """The constraint normal·rates ≤ E[service]."""

    normal: Floats
    """Of length 1."""
    service: Law
    """The most of normal·s that a slot's service s can reach."""

    @classmethod
    def of(cls, prices: Floats, worth: Law) -> "Facet":
        length = float(np.linalg.norm(prices))
        return cls(prices / length, worth.scaled(1 / length))

    @property
    def key(self) -> bytes:
        """The same for one facet, however it was found."""
        return self.normal.round(7).tobytes()

    def distance(self, rates: Floats) -> float:
        return self.service.mean - float(self.normal @ rates)

    def load(self, rates: Floats) -> float:
        return float(shapes.utilisation(self.normal @ rates, self.service.mean))


class Region:
    def facet_toward(self, rates: Floats) -> Facet:
        """The facet that the rates reach if they are scaled up or down together."""
        raise NotImplementedError

    def facets_near(self, rates: Floats) -> list[Facet]:
        """Of rates inside the region, the nearest first."""
        raise NotImplementedError


def region_of(config: Config, in_use: Floats, as_rule_sees: bool = False) -> Region:
    """The region of the queues for which `in_use` is 1. Raises `Undecided`."""
    laws = []
    for name, group in config.queues.items():
        if (law := shapes.memoryless_law(group.channel)) is None:
            raise Undecided(f"the channels of '{name}' are not independent across slots and queues")
        law = law_for_rule(law, config) if as_rule_sees else law
        laws.append(law.scaled(config.server.speed() * config.slot))
    groups = shapes.per_queue(config, np.arange(len(laws)))
    means, server = np.array([law.mean for law in laws])[groups], config.server
    if (dead := np.flatnonzero((means == 0) & (in_use > 0))).size:
        return _Known([Facet(np.eye(1, config.n, dead[0])[0], Law.of([0], [1]))])
    if shapes.are_served_apart(config):
        _check_size(config.n**2)
        return _Known([Facet(row, laws[groups[k]]) for k, row in enumerate(np.diag(in_use)) if row[k]])
    is_one = server.is_shared or server.is_clocked
    if (is_one or server.crossbar_ports()) and all(len(law.values) == 1 for law in laws):
        # A queue needs rate / mean of the time of each port that it uses.
        times = np.divide(in_use, means, out=np.zeros(config.n), where=in_use > 0)
        ports = np.ones((1, config.n)) if is_one else port_members(server.crossbar_ports())
        # A port with one queue in use is no constraint, if that queue's other port has more.
        used = ports * in_use
        shared, sizes = used @ used.T, used.sum(axis=1)
        is_implied = ((shared == sizes[:, None]) & (sizes > sizes[:, None])).any(axis=1)
        return _Known(_distinct([Facet.of(row, Law.of([1], [1])) for row in ports[~is_implied] * times]))
    if is_one:
        return _OneAtATime(laws, groups, in_use)
    return _listed(config, laws, groups, in_use)


def port_members(ports: int) -> Floats:
    """A row for each input and then each output, with a 1 for each of its queues."""
    _check_size(2 * ports**3)
    return np.vstack([np.repeat(np.eye(ports), ports, axis=1), np.tile(np.eye(ports), ports)])


def _check_size(entries: float, most: float = _MOST_ENTRIES) -> None:
    if entries > most:
        raise Undecided("the capacity region is too large to work out")


def _sums(classes: Ints, amounts: Floats) -> Floats:
    return np.bincount(classes, amounts).astype(float)


def _distinct(facets: list[Facet]) -> list[Facet]:
    return list({facet.key: facet for facet in facets}.values())


@dataclass(frozen=True)
class _Known(Region):
    facets: list[Facet]

    def facet_toward(self, rates: Floats) -> Facet:
        return max(self.facets, key=lambda facet: facet.load(rates))

    def facets_near(self, rates: Floats) -> list[Facet]:
        return sorted(self.facets, key=lambda facet: facet.distance(rates))


class _Best(NamedTuple):
    """The use of a slot that is worth most at some prices."""

    service: Floats
    """Its mean, in all, for each class of queues."""
    worths: Floats
    probs: Floats


class _Searched(Region):
    """Queues that are alike can be merged into a class with one price, which keeps the search small."""

    def classes(self, rates: Floats, finely: bool) -> tuple[Ints, Callable[[Floats], _Best]]:
        """Each queue's class, and the best use of a slot as a function of the classes' prices."""
        raise NotImplementedError

    @remembered_by_value
    def facet_toward(self, rates: Floats) -> Facet:
        classes, best = self.classes(rates, finely=False)
        totals = _sums(classes, rates)
        prices = np.ones(1)
        if len(totals) > 1:
            prices = Search(lambda prices: best(prices).service, len(totals)).exit_facet(0 * totals, totals)
        return Facet.of(prices[classes], Law.of(*best(prices)[1:]))

    @remembered_by_value
    def facets_near(self, rates: Floats) -> list[Facet]:
        classes, best = self.classes(rates, finely=True)
        totals, (_, firsts) = _sums(classes, rates), np.unique(classes, return_index=True)
        _check_size(len(totals), _MOST_CLASSES_EXPLORED)
        search = Search(lambda prices: best(prices).service, len(totals))
        facets: list[Facet] = []
        followed, surrounded = set[bytes](), set[bytes]()
        found = [search.exit_facet(0 * totals, totals)]
        while found:
            facets += [Facet.of(prices[classes], Law.of(*best(prices)[1:])) for prices in found]
            facets = _Known(_distinct([f for f in facets if f.service.mean > 0])).facets_near(rates)
            # A ray along a facet's normal ends on that facet, or on one that is nearer.
            new = [facet for facet in facets[:_MOST_FOLLOWED] if facet.key not in followed]
            followed |= {facet.key for facet in new}
            found = [search.exit_facet(totals, _sums(classes, facet.normal)) for facet in new]
            if not found and (nearest := facets[0]).key not in surrounded:
                surrounded.add(nearest.key)
                found += search.facets_around(totals, nearest.normal[firsts], _sums(classes, nearest.normal))
        return [facet for facet in facets if search.is_proper(facet.normal[firsts])]


@dataclass(frozen=True)
class _Listed(_Searched):
    probs: Floats
    schedules: Floats
    """By state, schedule and queue."""

    def classes(self, rates: Floats, finely: bool) -> tuple[Ints, Callable[[Floats], _Best]]:
        return np.arange(len(rates)), self._best

    def _best(self, prices: Floats) -> _Best:
        chosen = self.schedules[np.arange(len(self.probs)), (self.schedules @ prices).argmax(axis=1)]
        return _Best(self.probs @ chosen, chosen @ prices, self.probs)


def _listed(config: Config, laws: list[Law], groups: Ints, in_use: Floats) -> _Listed:
    """Every combination of a listed state and of the queues' own channels is a state."""
    if ports := config.server.crossbar_ports():
        _check_size(ports, _MOST_FADING_PORTS)
        states = [(1.0, [np.ravel(order).tolist() for order in itertools.permutations(np.eye(ports))])]
    elif not (states := [(state.p, state.schedules) for state in config.server.listed_states()]):
        raise Undecided("the server does not say what it can serve in a slot")
    own = [laws[group] if used else Law.of([0], [1]) for group, used in zip(groups, in_use, strict=True)]
    _check_size(fades := math.prod(float(len(law.values)) for law in own), _MOST_STATES)
    longest = max(len(schedules) for _, schedules in states)
    _check_size(fades * len(states) * longest * config.n)
    listed = np.zeros((len(states), longest, config.n))
    for number, (_, schedules) in enumerate(states):
        listed[number, : len(schedules)] = schedules
    rates = np.array(list(itertools.product(*(law.values for law in own))))
    chances = np.array(list(itertools.product(*(law.probs for law in own)))).prod(axis=1)
    combined = (rates[:, None, None] * listed).reshape(-1, longest, config.n)
    return _Listed(np.outer(chances, [p for p, _ in states]).ravel(), combined)


@dataclass(frozen=True)
class _OneAtATime(_Searched):
    """One server, and a channel that fades independently for each queue."""

    laws: list[Law]
    groups: Ints
    in_use: Floats

    def classes(self, rates: Floats, finely: bool) -> tuple[Ints, Callable[[Floats], _Best]]:
        _, kinds = np.unique(rates, return_inverse=True)
        labels = 2 * (kinds * len(self.laws) + self.groups)
        if finely and len(rates) <= _MOST_QUEUES_UNMERGED:
            labels = np.arange(len(rates))
        elif finely:
            # Setting one queue of each class apart brings out the facets of that one, and of all the others.
            labels[np.unique(labels, return_index=True)[1]] += 1
        _, firsts, classes, counts = np.unique(labels, True, True, True)
        _check_size(len(firsts), _MOST_CLASSES)
        laws = [
            highest(self.laws[self.groups[first]].scaled(self.in_use[first]), count)
            for first, count in zip(firsts, counts, strict=True)
        ]
        _check_size(len(laws) * sum(len(law.values) for law in laws), _MOST_ENTRIES / 50)
        return classes, lambda prices: _best_of_classes(laws, prices)


def _best_of_classes(laws: list[Law], prices: Floats) -> _Best:
    """An outcome is served if every other class has drawn one that comes earlier in order of worth."""
    owner = np.repeat(np.arange(len(laws)), [len(law.values) for law in laws])
    rates, probs = np.concatenate([law.values for law in laws]), np.concatenate([law.probs for law in laws])
    order = np.argsort(prices[owner] * rates, kind="stable")
    owner, rates, probs = owner[order], rates[order], probs[order]
    owns = owner == np.arange(len(laws))[:, None]
    served = np.where(owns, probs, np.cumsum(owns * probs, axis=1)).prod(axis=0)
    return _Best(_sums(owner, served * rates), prices[owner] * rates, served)
