"""A router in front of parallel servers: what theory needs to know of them, and their stability."""

import math
from dataclasses import dataclass

import numpy as np

from simnet.common.arrays import Floats
from simnet.common.tallies import ALL
from simnet.config.schema import Config
from simnet.plugins.distribution import Distribution
from simnet.plugins.law import Law
from simnet.theory import shapes
from simnet.theory.forecast import Stability, stability
from simnet.theory.queues.load import is_overloaded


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

    def blind_shares(self) -> Floats | None:
        """Each server's share of the traffic, if the router does not look at the queues."""
        rule = self.config.scheduler
        if not (rule.has_trait("random_routing", "cyclic_routing") or rule.trait_parameter("d") == 1):
            return None
        weights = self.speeds if rule.trait_parameter("by_rate") else np.ones(self.config.n)
        return weights / weights.sum()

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
    laws = [law.scaled(config.server.speed() * unit) for group in groups if (law := group.channel.law())]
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
    is_plain = farm and farm.load < 1 - 1e-9 and shapes.is_unlimited(config) and len(config.sources()) == 1
    return farm if is_plain else None


@stability("load_balancing")
def load_balancing(config: Config) -> Stability | None:
    farm = farm_of(config)
    if farm is None or (side := shapes.work_rates(config)) is None:
        return None
    own = np.concatenate(list(side.values())) * (config.slot if config.has_fluid else 1.0)
    load = max((farm.offered + own.sum()) / farm.speeds.sum(), shapes.utilisation(own, farm.speeds).max())
    facts = {"capacity": float(farm.speeds.sum()), "ε": farm.spare - float(own.sum())}
    if is_overloaded(load, config):
        reason, verdicts = "more work arrives than the servers can do", {ALL: False}
    elif load < 1 and not own.any():
        reason, verdicts = _under_router(farm)
    else:
        reason, verdicts = _DEPENDS, {}
    return Stability(reason, verdicts if shapes.is_unlimited(config) else {}, float(load), facts)


_DEPENDS = "the load is below 1, so stability depends on the router"


def _under_router(farm: Farm) -> tuple[str, dict[str, bool]]:
    config, rule = farm.config, farm.config.scheduler
    if (shares := farm.blind_shares()) is not None:
        loads = shapes.utilisation(farm.offered * shares, farm.speeds)
        verdicts = {
            name: not is_overloaded(loads[part].max(), config)
            for name, part in shapes.members(config).items()
        }
        return "each server gets a fixed share of the traffic, and is stable if it can carry that", verdicts
    if rule.has_trait("shortest_of_d") and not rule.trait_parameter("by_rate"):
        # The j slowest servers must cope with the arrivals that sample no other (Foss and Chernova, 1998).
        forced = farm.offered * _sampled_within(
            config.n, rule.trait_parameter("d"), rule.trait_parameter("replace")
        )
        worst = float(shapes.utilisation(forced, np.cumsum(np.sort(farm.speeds))).max())
        if is_overloaded(worst, config):
            return f"arrivals that sample only slow servers give those a load of {worst:.4g}", {ALL: False}
        return "every set of servers can carry the arrivals that sample no other", {ALL: True}
    if rule.has_trait("shortest_queue", "shortest_of_d") or (
        rule.has_trait("idle_first") and farm.has_like_servers
    ):
        return f"the load is below 1, all of which {rule.type} carries here", {ALL: True}
    return _DEPENDS, {}


def _sampled_within(n: int, d: int, replace: bool) -> Floats:
    """For j from 1 to n, the probability that all samples fall among j given servers."""
    if replace:
        return (np.arange(1, n + 1) / n) ** d
    sizes = np.arange(n, 1, -1)
    return np.append(np.cumprod((1 - min(d, n) / sizes).clip(0))[::-1], 1)
