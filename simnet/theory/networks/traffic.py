"""The traffic equations: what comes to each group, and with which sizes."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from simnet.common.arrays import Floats
from simnet.config import routes
from simnet.config.schema import Config, Group
from simnet.plugins.distribution import Distribution
from simnet.plugins.source import Source
from simnet.theory import shapes
from simnet.theory.capacity.search import Undecided

FEATURES = ("network", "pool", "job_rule", "two_rules", "expiry", "carriers", "errors")
"""All that leave the traffic equations as they are."""


@dataclass(frozen=True, eq=False)
class Flow:
    """By group, per unit of time, or in a closed network per round. In slots a job is a unit of work."""

    config: Config
    shares: Floats
    """From the row's group to the column's."""
    outside: list[Floats]
    """Each queue's own arrivals."""
    routed: Floats
    """The top-level traffic."""
    laws: list[Distribution]
    entering: Floats
    """By group and law of size, the jobs that come from outside."""
    mix: Floats
    """The same for all jobs."""

    @cached_property
    def number(self) -> dict[str, int]:
        return {name: k for k, name in enumerate(self.config.queues)}

    @cached_property
    def jobs(self) -> Floats:
        return self.mix.sum(axis=1)

    @cached_property
    def work(self) -> Floats:
        return self.moments(1)

    @property
    def work_in(self) -> Floats:
        return _weighted(self.entering, self.laws, 1)

    def moments(self, order: int) -> Floats:
        """The rate of jobs times the moment of their size."""
        return _weighted(self.mix, self.laws, order)

    def laws_at(self, name: str) -> list[Distribution]:
        return [self.laws[k] for k in np.flatnonzero(self.mix[self.number[name]])]

    def feeders(self, name: str) -> list[str]:
        names = list(self.config.queues)
        return [names[k] for k in np.flatnonzero(self.shares[:, self.number[name]] * self.jobs)]

    @cached_property
    def kept(self) -> list[tuple[str, str]]:
        """The hops over which a job carries a random size, which makes its visits depend on each other."""
        hops = ((at, to) for to, g in self.config.queues.items() if not g.size for at in self.feeders(to))
        laws = ((hop, self.laws_at(hop[0])) for hop in hops)
        return [hop for hop, own in laws if len(own) > 1 or not is_fixed(own[0])]

    def work_by_queue(self) -> Floats:
        """What does not come to a queue of its own is spread evenly over its group."""
        own_work = self.work_in * (1 - shapes.utilisation(self.routed, self.entering.sum(axis=1)))
        return np.concatenate(
            [
                (total - mine) / len(own) + (own * mine / own.sum() if mine else 0 * own)
                for total, mine, own in zip(self.work, own_work, self.outside, strict=True)
            ]
        )


def is_fixed(law: Distribution) -> bool:
    return law.is_constant() and len(law.law(2).values) == 1


def has_density(law: Distribution) -> bool:
    return type(law).law is Distribution.law and not law.is_constant()


def _weighted(mix: Floats, laws: list[Distribution], order: int) -> Floats:
    moments = np.array([law.moment(order) for law in laws])
    return (mix * np.where(mix > 0, moments, 0)).sum(axis=1)


def can_lose(group: Group) -> bool:
    return group.buffer is not None or shapes.can_expire(group)


def open_flow(config: Config, only_kept: bool = False, only_from: list[str] | None = None) -> Flow:
    """If no job were lost. `only_kept` leaves out all traffic that is unknown, or once it could be lost.

    Raises `Undecided`.
    """
    names, laws = list(config.queues), _Laws()
    outside = [np.zeros(group.count) for group in config.queues.values()]
    routed, entries = np.zeros(len(names)), []
    is_open = np.array([not (only_kept and can_lose(group)) for group in config.queues.values()])
    number = {name: k for k, name in enumerate(names)}
    for fed, source, is_own in _feeds(config):
        k = number[fed[0]]
        if not is_open[k] or (only_from is not None and fed[0] not in only_from):
            continue
        rates = source.work_rates(len(outside[k]) if is_own else 1, config.slot)
        law = source.job_size() if config.has_packets else laws.unit
        if len(fed) > 1 or source.saturated or rates is None or law is None or not np.isfinite(rates).all():
            if only_kept:
                continue
            raise Undecided(f"the rate of the traffic of '{fed[0]}' is not known")
        if is_own:
            outside[k] = rates / law.moment(1)
        else:
            routed[k] = rates[0] / law.moment(1)
        entries.append((k, laws.number(law), rates.sum() / law.moment(1)))
    shares = _shares(config) * is_open
    live = _among(config, routes.reached(config, routes.entries(config)))
    fresh = laws.fresh(config)
    entering = np.zeros((len(names), len(laws.known)))
    for k, column, rate in entries:
        entering[k, column] += rate
    jobs = _solve(shares, live, entering.sum(axis=1))
    mix = _mix(shares, live, entering, fresh, jobs @ shares)
    return Flow(config, shares, outside, routed, laws.known, entering, mix)


@dataclass(frozen=True)
class Circuit:
    """A closed network: the groups that its jobs visit for ever, and the one at which a round begins."""

    start: str
    groups: list[str]
    population: float


def closed_flow(config: Config) -> tuple[Flow, list[Circuit]]:
    """The visits of one round of each closed network that has jobs. Raises `Undecided`."""
    members = {start: routes.reached(config, [start]) for start in routes.cycle_starts(config)}
    populations, stuck = dict.fromkeys(members, 0.0), set(routes.trapped(config))
    home = {name: start for start, own in members.items() for name in own}
    for name, group in config.queues.items():
        ahead = [name] if name in home else routes.reached(config, [name]) if group.initial else []
        if ends := {home[one] for one in ahead if one in home}:
            start = ends.pop()
            is_sized = name in home or config.has_fluid or any(config.queues[g].size for g in members[start])
            if ends or name not in stuck or not is_sized:
                raise Undecided(f"chance decides what becomes of the initial jobs of '{name}'")
            populations[start] += group.initial * group.count
    circuits = [
        Circuit(start, own, populations[start]) for start, own in members.items() if populations[start]
    ]
    shares, laws = _shares(config), _Laws()
    starts = _among(config, [circuit.start for circuit in circuits])
    live = _among(config, [name for circuit in circuits for name in circuit.groups])
    visits, fresh = _solve(shares * ~starts, live, starts.astype(float)), laws.fresh(config)
    # Where no size is ever drawn, every job has the size 1.
    for circuit in (one for one in circuits if not any(config.queues[name].size for name in one.groups)):
        fresh[_among(config, circuit.groups)] = laws.number(laws.unit)
    nothing = np.zeros((len(visits), len(laws.known)))
    mix = _mix(shares, live, nothing, fresh, visits)
    outside = [np.zeros(group.count) for group in config.queues.values()]
    return Flow(config, shares, outside, 0 * visits, laws.known, nothing, mix), circuits


def is_closed(config: Config) -> bool:
    return not config.sources() and bool(routes.trapped(config))


class _Laws:
    def __init__(self) -> None:
        self.known: list[Distribution] = []
        self.unit = Distribution.model_validate(1)

    def number(self, law: Distribution) -> int:
        if law not in self.known:
            self.known.append(law)
        return self.known.index(law)

    def fresh(self, config: Config) -> np.ndarray:
        """The law that each group draws anew, or -1."""
        return np.array([self.number(group.size) if group.size else -1 for group in config.queues.values()])


def _feeds(config: Config) -> list[tuple[list[str], Source, bool]]:
    """The groups that a source feeds, and whether it is a group's own."""
    own = [([name], group.traffic, True) for name, group in config.queues.items() if group.traffic]
    stations = config.stations().values() if config.traffic else ()
    return own + [(list(one.queues), one.traffic, False) for one in stations if one.traffic]


def _shares(config: Config) -> Floats:
    number = {name: k for k, name in enumerate(config.queues)}
    shares = np.zeros((len(number), len(number)))
    for row, group in zip(shares, config.queues.values(), strict=True):
        row[[number[target] for target in group.next]] = list(group.next.values())
    return shares


def _among(config: Config, names: list[str]) -> np.ndarray:
    return np.isin(list(config.queues), names)


def _solve(shares: Floats, live: np.ndarray, given: Floats) -> Floats:
    """x = given + sharesᵀ x among the live groups. Elimination without pivots keeps exact zeros."""
    from scipy.sparse import csc_array, identity
    from scipy.sparse.linalg import splu

    solved = np.zeros(given.shape)
    if count := int(live.sum()):
        system = csc_array(identity(count) - csc_array(shares[np.ix_(live, live)].T))
        solved[live] = splu(system, "NATURAL", diag_pivot_thresh=0).solve(given[live])
    return solved


def _mix(shares: Floats, live: np.ndarray, entering: Floats, fresh: np.ndarray, passed_on: Floats) -> Floats:
    given, draws = entering.copy(), np.flatnonzero(fresh >= 0)
    given[draws, fresh[draws]] += passed_on[draws]
    return _solve(shares * (fresh < 0), live, given)


def pace(config: Config) -> tuple[float, float] | None:
    """Roughly how many trips or rounds end in a unit of time, and how many visits. For planning a run."""
    try:
        if not is_closed(config):
            flow = open_flow(config)
            return float(flow.entering.sum()), float(flow.jobs.sum())
        flow, circuits = closed_flow(config)
    except Undecided:
        return None
    rounds = visits = 0.0
    for circuit in circuits:
        total, busy = 0.0, dict[str | None, float]()
        for name in circuit.groups:
            group, server, k = config.queues[name], config.server_of(name), flow.number[name]
            time = float(shapes.utilisation(flow.work[k], server.speed() * group.channel.mean_rate()))
            total += time
            busy[group.server] = busy.get(group.server, 0.0) + time / server.units(group.count)
        rate = 1 / max(total / circuit.population, *busy.values()) if total < math.inf else 0.0
        rounds += rate
        visits += rate * sum(flow.jobs[flow.number[name]] for name in circuit.groups)
    return rounds, visits
