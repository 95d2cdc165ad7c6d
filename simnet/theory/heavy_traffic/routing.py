"""Load balancing in heavy traffic: the exponential limit, and the bound from pooling the servers."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import cast

import numpy as np

from simnet.common.arrays import Floats
from simnet.common.tallies import ALL
from simnet.config.schema import Config
from simnet.theory import shapes
from simnet.theory.capacity.search import Undecided
from simnet.theory.forecast import Findings, Prediction, Withheld, prediction
from simnet.theory.heavy_traffic import laws
from simnet.theory.heavy_traffic.scheduling import separate_servers
from simnet.theory.queues.single_queue import KLEINROCK
from simnet.theory.routing.servers import Farm, farm_of


@prediction("heavy_traffic_routing")
def load_balancing(config: Config) -> Findings:
    if config.traffic is None:
        return
    try:
        farm = _checked_farm(config)
        variance = _slot_variance(farm) if config.has_fluid else None
        bounds = list(_birth_death_bound(farm) if variance is None else _drift_bound(farm, variance))
        yield from bounds
        shares = farm.blind_shares()
        if variance is not None and shares is not None and not config.scheduler.has_trait("cyclic_routing"):
            yield from _random_split(farm, shares)
        _check_pooling(farm)
        limit = _continuous_limit(farm) if variance is None else _slotted_limit(farm, variance)
        # A limit that is still well short of a lower bound is the less useful of the two.
        own, *lower = (cast(float, result.values["occupancy", ALL]) for result in (limit, *bounds))
        yield replace(limit, rank=-1) if any(own < 0.9 * total for total in lower) else limit
    except Undecided as reason:
        yield Withheld(f"{laws.LIMIT} of load balancing", str(reason))


def _checked_farm(config: Config) -> Farm:
    if (farm := farm_of(config)) is None:
        raise Undecided("it needs the mean rates of the traffic and of the servers, and no fade per job")
    if len(config.sources()) > 1:
        raise Undecided("it needs all traffic to pass through the router")
    if not shapes.is_unlimited(config):
        raise Undecided(laws.FINITE_BUFFERS)
    if not shapes.is_below_one(farm.load):
        raise Undecided("the load is not below 1")
    return farm


def _check_pooling(farm: Farm) -> None:
    rule = farm.config.scheduler
    if not rule.has_trait("shortest_queue", "shortest_of_d") or farm.blind_shares() is not None:
        raise Undecided(
            "it needs a router that is known to keep the queues level: jsq, or power_of_d with d > 1"
        )
    if rule.has_trait("shortest_of_d") and not farm.samples_by_speed:
        raise Undecided("power-of-d with unequal servers need not be stable, unless it samples 'by_rate'")
    if not farm.speeds.all():
        raise Undecided("a server never serves")
    if farm.load < laws.LEAST_LOAD:
        raise Undecided(laws.TOO_LIGHT)
    if farm.spare > farm.speeds.mean() * (1 + 1e-9):
        raise Undecided("the spare capacity is more than one server's, so they seldom all have work")


def _arrival_variance(config: Config) -> float:
    variances = config.traffic.slot_variances(1, config.slot) if config.traffic else None
    if variances is None or not math.isfinite(variances[0]):
        raise Undecided(laws.DEPENDENT_ARRIVALS)
    return float(variances[0])


def _slot_variance(farm: Farm) -> float:
    """Of a slot's arrivals minus all of its service, where the servers share the state but fade apart."""
    if not all(group.channel.is_memoryless() for group in farm.config.queues.values()):
        raise Undecided("it needs service that is independent across slots")
    by_state = farm.schedules @ shapes.per_queue(farm.config, [law.mean for law in farm.laws])
    fading = farm.schedules**2 @ shapes.per_queue(farm.config, [law.variance for law in farm.laws])
    service_variance = float(farm.state_probs @ ((by_state - farm.speeds.sum()) ** 2 + fading))
    return _arrival_variance(farm.config) + service_variance


def _random_split(farm: Farm, shares: Floats) -> Findings:
    """Each queue on its own gets a slot's arrivals with a fixed probability."""
    offered = shares * farm.offered
    arrivals = shares * (_arrival_variance(farm.config) + farm.offered**2) - offered**2
    squares = shapes.per_queue(farm.config, [law.variance + law.mean**2 for law in farm.laws])
    service = farm.state_probs @ farm.schedules**2 * squares - farm.speeds**2
    yield from separate_servers(farm.config, offered, farm.speeds, arrivals + service)


def _slotted_limit(farm: Farm, variance: float) -> Prediction:
    config = farm.config
    if variance < 1e-12 * farm.offered**2:
        raise Undecided("neither the arrivals nor the total service vary")
    scaled_mean = float(variance) / (2 * config.n)
    return Prediction(
        f"{laws.LIMIT} of load balancing",
        "limit",
        laws.exponential_limit(
            config, np.full(config.n, scaled_mean / farm.spare), farm.offered / config.slot
        ),
        equation=(
            'epsilon q_i => Upsilon, quad Upsilon "exponential with mean" '
            '(sigma_a^2 + sum_(i j) "Cov"(s_i, s_j)) / (2 n)'
        ),
        assumptions=(
            "Arrivals a and service s are independent across slots, all of a slot's arrivals join one queue, "
            "and ε = Σ E[s] − E[a] tends to 0. The router is JSQ, or power-of-d with equal servers or with "
            "sampling by rate."
        ),
        citation=f"{laws.PAPER}, Theorem 4.3",
        facts={"ε": farm.spare, "mean of Υ": scaled_mean},
    )


def _continuous_limit(farm: Farm) -> Prediction:
    config, jobs = farm.config, farm.poisson_jobs()
    if jobs is None or not math.isfinite(jobs[1].moment(2)):
        raise Undecided("it needs Poisson arrivals, and sizes with a finite variance")
    rate, size = jobs
    variance = rate * size.moment(2)
    for (name, group), law in zip(config.queues.items(), farm.laws, strict=True):
        if len(law.values) > 1:
            if (common_variance := getattr(group.channel, "common_variance", None)) is None:
                raise Undecided(f"it needs the long-run variance of the service of '{name}'")
            variance += (group.count * config.server.speed()) ** 2 * common_variance()
    total = variance / (2 * farm.spare * size.moment(1))
    return Prediction(
        f"{laws.LIMIT} of load balancing",
        "limit",
        laws.exponential_limit(config, np.full(config.n, total / config.n), rate),
        equation=(
            'epsilon q_i => Upsilon, quad Upsilon "exponential with mean" '
            "(lambda EE[S^2] + sigma_s^2) / (2 n EE[S])"
        ),
        assumptions=(
            "Poisson arrivals of rate λ with sizes S, and a spare capacity ε that tends to 0. The variance "
            "of the servers' total capacity grows by σ² per unit of time, which is 0 unless they are "
            "modulated. The router is JSQ, or power-of-d with equal servers or with sampling by rate."
        ),
        citation=(
            "H. Chen and H.-Q. Ye, Asymptotic Optimality of Balanced Routing (2012), with the variance of "
            "modulated servers added"
        ),
        facts={"ε": farm.spare, "mean of Υ": total * farm.spare / config.n},
    )


def _drift_bound(farm: Farm, variance: float) -> Iterator[Prediction]:
    peak = (farm.schedules @ shapes.per_queue(farm.config, [law.values[-1] for law in farm.laws])).max()
    if (total := laws.pooled_bound(variance, farm.spare, peak)) > 0:
        yield Prediction(
            laws.BOUND,
            "lower_bound",
            {("occupancy", ALL): total, ("delay", ALL): total / farm.offered * farm.config.slot},
            equation="EE[sum_i q_i] >= (sigma_a^2 + sigma_S^2 + epsilon^2) / (2 epsilon) - S_max / 2",
            assumptions=(
                "Under any router, the total is at least one queue that has all of the service, S = Σ s."
            ),
            citation=laws.DRIFT_PAPER,
        )


def _birth_death_bound(farm: Farm) -> Iterator[Prediction]:
    # Among unequal servers, a router that knows which job is nearly done may do better.
    if (rates := farm.markov_rates()) is None or not (
        farm.has_like_servers or shapes.is_size_blind(farm.config)
    ):
        return
    rate, speeds = rates
    weights = np.append(0, np.cumsum(np.log(rate / np.cumsum(np.sort(speeds)[::-1]))))
    law, levels = np.exp(weights - weights.max()), np.arange(len(weights), dtype=float)
    # From n jobs on, the law is geometric.
    law[-1] /= 1 - farm.load
    levels[-1] += farm.load / (1 - farm.load)
    total = float(law @ levels / law.sum())
    yield Prediction(
        laws.BOUND,
        "lower_bound",
        {("occupancy", ALL): total, ("delay", ALL): total / rate},
        equation=(
            "pi_k prop product_(j=1)^k lambda / (mu_1 + dots + mu_(min(j, n))), quad mu_1 >= mu_2 >= dots"
        ),
        assumptions=(
            "Poisson arrivals and exponential sizes. No router beats one common queue in which k jobs always "
            "have the k fastest servers. With equal servers that is M/M/n."
        ),
        citation=KLEINROCK,
    )
