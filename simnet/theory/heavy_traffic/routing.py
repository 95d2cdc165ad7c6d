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
from simnet.theory.heavy_traffic.laws import (
    BOUND,
    DEPENDENT_ARRIVALS,
    DRIFT_PAPER,
    FINITE_BUFFERS,
    LEAST_LOAD,
    LIMIT,
    PAPER,
    TOO_LIGHT,
    exponential_limit,
    pooled_bound,
)
from simnet.theory.heavy_traffic.scheduling import separate_servers
from simnet.theory.queues.single_queue import KLEINROCK
from simnet.theory.routing.servers import Farm, farm_of, has_side_traffic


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
        if variance is not None and shares is not None and config.scheduler.type != "round_robin_router":
            yield from _random_split(farm, shares)
        _check_pooling(farm)
        limit = _continuous_limit(farm) if variance is None else _slotted_limit(farm, variance)
        # A limit that is still well short of a lower bound is the less useful of the two.
        yield replace(limit, rank=-1) if any(_total(limit) < 0.9 * _total(b) for b in bounds) else limit
    except Undecided as reason:
        yield Withheld(f"{LIMIT} of load balancing", str(reason))


def _total(result: Prediction) -> float:
    return cast(float, result.values["occupancy", ALL])


def _checked_farm(config: Config) -> Farm:
    if (farm := farm_of(config)) is None:
        raise Undecided("it needs the mean rates of the traffic and of the servers, and no fade per job")
    if has_side_traffic(config):
        raise Undecided("it needs all traffic to pass through the router")
    if not shapes.is_unlimited(config):
        raise Undecided(FINITE_BUFFERS)
    if farm.load >= 1 - 1e-9:
        raise Undecided("the load is not below 1")
    return farm


def _check_pooling(farm: Farm) -> None:
    rule = farm.config.scheduler.type
    if rule not in ("jsq", "power_of_d") or farm.blind_shares() is not None:
        raise Undecided(
            "it needs a router that is known to keep the queues level: jsq, or power_of_d with d > 1"
        )
    if rule == "power_of_d" and not (farm.has_like_servers or farm.option("by_rate")):
        raise Undecided("power-of-d with unequal servers need not be stable, unless it samples 'by_rate'")
    if not farm.speeds.all():
        raise Undecided("a server never serves")
    if farm.load < LEAST_LOAD:
        raise Undecided(TOO_LIGHT)
    if farm.spare > farm.speeds.mean() * (1 + 1e-9):
        raise Undecided("the spare capacity is more than one server's, so they seldom all have work")


def _arrival_variance(config: Config) -> float:
    variances = config.traffic.slot_variances(1, config.slot) if config.traffic else None
    if variances is None or not math.isfinite(variances[0]):
        raise Undecided(DEPENDENT_ARRIVALS)
    return float(variances[0])


def _slot_variance(farm: Farm) -> float:
    """Of a slot's arrivals minus all of its service, where the servers share the state but fade apart."""
    if not all(group.channel.is_memoryless() for group in farm.config.queues.values()):
        raise Undecided("it needs service that is independent across slots")
    by_state = farm.schedules @ farm.per_server([law.mean for law in farm.laws])
    fading = farm.schedules**2 @ farm.per_server([law.variance for law in farm.laws])
    service_variance = float(farm.state_probs @ ((by_state - farm.speeds.sum()) ** 2 + fading))
    return _arrival_variance(farm.config) + service_variance


def _random_split(farm: Farm, shares: Floats) -> Findings:
    """Each queue on its own gets a slot's arrivals with a fixed probability."""
    offered = shares * farm.offered
    arrivals = shares * (_arrival_variance(farm.config) + farm.offered**2) - offered**2
    squares = farm.per_server([law.variance + law.mean**2 for law in farm.laws])
    service = farm.state_probs @ farm.schedules**2 * squares - farm.speeds**2
    yield from separate_servers(farm.config, offered, farm.speeds, arrivals + service)


def _slotted_limit(farm: Farm, variance: float) -> Prediction:
    config = farm.config
    if variance < 1e-12 * farm.offered**2:
        raise Undecided("neither the arrivals nor the total service vary")
    scaled_mean = float(variance) / (2 * config.n)
    return Prediction(
        f"{LIMIT} of load balancing",
        "limit",
        exponential_limit(config, np.full(config.n, scaled_mean / farm.spare), farm.offered / config.slot),
        equation=(
            'epsilon q_i => Upsilon, quad Upsilon "exponential with mean" '
            '(sigma_a^2 + sum_(i j) "Cov"(s_i, s_j)) / (2 n)'
        ),
        assumptions=(
            "Arrivals a and service s are independent across slots, all of a slot's arrivals join one queue, "
            "and ε = Σ E[s] − E[a] tends to 0. The router is JSQ, or power-of-d with equal servers or with "
            "sampling by rate."
        ),
        citation=f"{PAPER}, Theorem 4.3",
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
        f"{LIMIT} of load balancing",
        "limit",
        exponential_limit(config, np.full(config.n, total / config.n), rate),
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
    peak = (farm.schedules @ farm.per_server([law.values[-1] for law in farm.laws])).max()
    if (total := pooled_bound(variance, farm.spare, peak)) > 0:
        yield Prediction(
            BOUND,
            "lower_bound",
            {("occupancy", ALL): total, ("delay", ALL): total / farm.offered * farm.config.slot},
            equation="EE[sum_i q_i] >= (sigma_a^2 + sigma_S^2 + epsilon^2) / (2 epsilon) - S_max / 2",
            assumptions=(
                "Under any router, the total is at least one queue that has all of the service, S = Σ s."
            ),
            citation=DRIFT_PAPER,
        )


def _birth_death_bound(farm: Farm) -> Iterator[Prediction]:
    if (rates := farm.markov_rates()) is None:
        return
    rate, speeds = rates
    weights = np.append(0, np.cumsum(np.log(rate / np.cumsum(np.sort(speeds)[::-1]))))
    law, levels = np.exp(weights - weights.max()), np.arange(len(weights), dtype=float)
    # From n jobs on, the law is geometric.
    law[-1] /= 1 - farm.load
    levels[-1] += farm.load / (1 - farm.load)
    total = float(law @ levels / law.sum())
    yield Prediction(
        BOUND,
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
