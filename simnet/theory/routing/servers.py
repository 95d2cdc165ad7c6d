"""A router in front of parallel servers: what theory needs to know of them, and their stability."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial

import numpy as np

from simnet.common.arrays import Floats
from simnet.common.tallies import ALL
from simnet.config.schema import Config, Group
from simnet.plugins.distribution import Distribution
from simnet.plugins.law import Law
from simnet.theory import shapes
from simnet.theory.forecast import Stability, stability
from simnet.theory.queues.load import (
    NOISE,
    groups_among,
    is_overloaded,
    overload_reason,
    service_varies,
    source_varies,
    undecided_reason,
)


@dataclass(frozen=True, eq=False)
class Farm:
    """Amounts are work per slot, or in continuous time per unit of time."""

    config: Config
    offered: float
    """The traffic that is routed."""
    laws: list[Law]
    """Of each group's channel, times the capacity."""
    state_probs: Floats
    schedules: Floats
    """What each state multiplies each server's rate by."""
    speeds: Floats
    """Each server's mean."""

    @property
    def load(self) -> float:
        return self.offered / self.speeds.sum()

    @property
    def spare(self) -> float:
        """ε."""
        return float(self.speeds.sum() - self.offered)

    @property
    def has_like_servers(self) -> bool:
        return bool(np.ptp(self.speeds) <= 1e-9 * self.speeds.max())

    @property
    def has_steady_channels(self) -> bool:
        return all(len(law.values) == 1 for law in self.laws)

    @property
    def sampling(self) -> Floats:
        """Each server's chance to be the first pick. A rule knows the channels' means, not the states."""
        by_rate = self.config.scheduler.trait_parameter("by_rate")
        weights = shapes.per_queue(self.config, [law.mean if by_rate else 1.0 for law in self.laws])
        return weights / weights.sum()

    @property
    def samples_by_speed(self) -> bool:
        return bool(np.allclose(self.sampling * self.speeds.sum(), self.speeds, rtol=shapes.MARGIN, atol=0))

    def blind_shares(self) -> Floats | None:
        """Each server's share of the traffic, if the router does not look at the queues."""
        rule, source = self.config.scheduler, self.config.traffic
        if rule.has_trait("cyclic_routing") and source:
            # Traffic with a period of its own may bring its heavy turns to one server.
            is_even = (
                source.slot_variances(1, self.config.slot) if self.config.has_fluid else source.job_size()
            )
            return None if is_even is None else self.sampling
        return self.sampling if rule.has_trait("random_routing") or rule.trait_parameter("d") == 1 else None

    def poisson_jobs(self) -> tuple[float, Distribution] | None:
        """In continuous time, the rate and the size of the jobs, if they arrive as a Poisson process."""
        source = self.config.traffic
        rate, size = (source.poisson_rate(), source.job_size()) if source else (None, None)
        return (rate, size) if rate and size and self.config.has_packets else None

    def markov_rates(self) -> tuple[float, Floats] | None:
        """The rates of arrival and of each server's departures, if the queue lengths are a Markov chain."""
        jobs = self.poisson_jobs()
        if jobs is None or not jobs[1].is_exponential() or not self.has_steady_channels:
            return None
        return jobs[0], self.speeds / jobs[1].moment(1)


def farm_of(config: Config) -> Farm | None:
    """None unless there is a router, and the mean rates of its traffic and of its servers are known."""
    rates = config.traffic.work_rates(1, config.slot) if config.traffic else None
    groups = list(config.queues.values())
    if rates is None or not 0 < rates[0] < math.inf:
        return None
    if config.has_packets and any(group.channel.fades() for group in groups):
        return None  # a job keeps the rate that it drew, so the mean rate is not the capacity
    unit = config.slot if config.has_fluid else 1.0
    laws = [
        law.scaled(config.server.speed() * unit)
        for group in groups
        if (law := shapes.long_run_law(group.channel))
    ]
    if len(laws) < len(groups):
        return None
    states = config.server.listed_states()
    probs = np.array([state.p for state in states] or [1.0])
    schedules = np.array([state.schedules[0] for state in states]) if states else np.ones((1, config.n))
    speeds = probs @ schedules * shapes.per_queue(config, [law.mean for law in laws])
    return Farm(config, float(rates[0]) * unit, laws, probs, schedules, speeds) if speeds.any() else None


def plain_farm(config: Config) -> Farm | None:
    """A farm with a load below 1, unlimited buffers, and no traffic but the router's."""
    farm = farm_of(config)
    is_plain = (
        farm and shapes.is_below_one(farm.load) and shapes.is_unlimited(config) and len(config.sources()) == 1
    )
    return farm if is_plain else None


@stability("load_balancing", holds_with=("job_rule",))
def load_balancing(config: Config) -> Stability | None:
    farm = farm_of(config)
    if farm is None or (side := shapes.work_rates(config)) is None:
        return None
    own = np.concatenate(list(side.values())) * (config.slot if config.has_fluid else 1.0)
    load = max((farm.offered + own.sum()) / farm.speeds.sum(), shapes.utilisation(own, farm.speeds).max())
    facts = {"capacity": float(farm.speeds.sum()), "ε": farm.spare - float(own.sum())}
    if (shares := farm.blind_shares()) is not None:
        reason, verdicts = _under_fixed_shares(farm, shares, own)
    elif is_overloaded(load, lambda: not own.any() and _varies(farm, config.queues.values())):
        reason, verdicts = overload_reason(load, "the servers"), _in_overload(farm, own)
    elif shapes.is_below_one(load) and not own.any():
        reason, verdicts = _under_router(farm)
    else:
        reason, verdicts = undecided_reason(load, "router"), {}
    dead = groups_among(config, farm.speeds == 0)
    # A buffer cannot grow, and a dead server keeps what it starts with.
    verdicts = {
        name: verdict
        for name, verdict in verdicts.items()
        if name == ALL
        or not (
            name in dead and config.queues[name].initial
            if verdict
            else config.queues[name].buffer is not None
        )
    }
    return Stability(reason, verdicts, float(load), facts)


def _varies(farm: Farm, groups: Iterable[Group]) -> bool:
    """Whether the routed traffic, or the service of one of these groups, is shown to be random."""
    config = farm.config
    totals = Law.of(
        farm.schedules @ shapes.per_queue(config, [law.mean for law in farm.laws]), farm.state_probs
    )
    groups = list(groups)
    return (
        source_varies(config.traffic, np.ones(1), config.slot)
        or any(service_varies(config, group) for group in groups)
        or (len(groups) == len(config.queues) and totals.variance > NOISE * totals.mean**2)
    )


def _under_fixed_shares(farm: Farm, shares: Floats, own: Floats) -> tuple[str, dict[str, bool]]:
    config, loads, verdicts = farm.config, shapes.utilisation(farm.offered * shares + own, farm.speeds), {}
    is_random = not config.scheduler.has_trait("cyclic_routing") and shares.max() < 1
    for name, part in shapes.members(config).items():
        load, group = loads[part].max(), config.queues[name]
        if shapes.is_below_one(load):
            verdicts[name] = True
        elif is_overloaded(load, partial(_varies, farm, [group])) or is_random:
            verdicts[name] = False
    return "each server gets a fixed share of the traffic, and is stable if it can carry that", verdicts


def _in_overload(farm: Farm, own: Floats) -> dict[str, bool]:
    config = farm.config
    growing = groups_among(config, own > farm.speeds * (1 + shapes.MARGIN))
    if shapes.is_unlimited(config):
        keeps_level = config.scheduler.has_trait("shortest_queue") and not own.any()
        growing += [ALL, *(config.queues if keeps_level else _fed_but_dead(farm))]
    return dict.fromkeys(growing, False)


def _fed_but_dead(farm: Farm) -> list[str]:
    """An empty queue that is looked at wins sooner or later, and a dead server then keeps that job."""
    is_known = farm.config.scheduler.has_trait("shortest_queue", "shortest_of_d", "idle_first")
    return groups_among(farm.config, (farm.speeds == 0) & (farm.sampling > 0)) if is_known else []


def _under_router(farm: Farm) -> tuple[str, dict[str, bool]]:
    config, rule = farm.config, farm.config.scheduler
    if stuck := _fed_but_dead(farm):
        others = config.queues if rule.has_trait("shortest_queue") else ()
        reason = f"{rule.type} sends work to a server of {', '.join(stuck)} that never serves"
        return reason, dict.fromkeys(others, True) | dict.fromkeys(stuck, False)
    everyone, is_sampled = dict.fromkeys(config.queues, True), rule.has_trait("shortest_of_d")
    if is_sampled and np.ptp(farm.sampling) == 0:
        # The j slowest servers must cope with the arrivals that sample no other (Foss and Chernova, 1998).
        forced = farm.offered * _sampled_within(
            config.n, rule.trait_parameter("d"), rule.trait_parameter("replace")
        )
        worst = float(shapes.utilisation(forced, np.cumsum(np.sort(farm.speeds))).max())
        if shapes.is_below_one(worst):
            return "every set of servers can carry the arrivals that sample no other", everyone
        reason = f"arrivals that sample only slow servers give those a load of {worst:.4g}"
        return reason, {ALL: False} if shapes.is_unlimited(config) else {}
    is_sampled = is_sampled or (rule.has_trait("idle_first") and not shapes.chooses_jobs(config))
    levels_work = rule.has_trait("least_work") and farm.speeds.all()
    if rule.has_trait("shortest_queue") or levels_work or (is_sampled and farm.samples_by_speed):
        return f"the load is below 1, all of which {rule.type} carries here", everyone
    return undecided_reason(farm.load, "router"), {}


def _sampled_within(n: int, d: int, replace: bool) -> Floats:
    """For j from 1 to n, the probability that all samples fall among j given servers."""
    if replace:
        return (np.arange(1, n + 1) / n) ** d
    sizes = np.arange(n, 1, -1)
    return np.append(np.cumprod((1 - min(d, n) / sizes).clip(0))[::-1], 1)
