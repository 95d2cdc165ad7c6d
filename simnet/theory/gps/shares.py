"""Which queues keep up under GPS and under priority, and what the others get."""

import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from simnet.config.schema import Config, Group
from simnet.theory import shapes
from simnet.theory.forecast import Findings, Prediction, Stability, prediction, stability
from simnet.theory.queues.load import service_varies, source_varies

PAPER = (
    "Kotopoulos and Mazumdar, “Buffer Occupancy and Delay Asymptotics in Multi-buffered Systems with "
    "Generalized Processor Sharing Handling a Large Number of Independent Traffic Streams” (2002)"
)


def water_level(demands: Sequence[float], weights: Sequence[float], capacity: float) -> float:
    """The x with Σ min(demand, x × weight) = capacity, or infinity if every demand can be met.

    The queues whose demand is at most x × weight are the paper's eventually stable set.
    """
    waiting = sorted(zip(demands, weights, strict=True), key=lambda queue: queue[0] / queue[1])
    weight_left = math.fsum(weights)
    for demand, weight in waiting:
        if demand * weight_left > capacity * weight:
            return capacity / weight_left
        capacity, weight_left = capacity - demand, weight_left - weight
    return math.inf


def _loads(config: Config) -> dict[str, tuple[float, float]] | None:
    """The share of the server's time that each group asks for, and the work that all of its time does."""
    if config.has_users or not config.server.is_shared or config.n == 1:
        return None
    loads = {}
    for name, group in config.queues.items():
        speed = config.server.speed() * (shapes.constant_rate(group.channel) or 0)
        rates = group.traffic.work_rates(group.count, config.slot) if group.traffic else None
        if not speed or not (group.saturated or (rates is not None and rates.min() == rates.max())):
            return None
        loads[name] = (math.inf if rates is None or group.saturated else float(rates.sum()) / speed, speed)
    return loads


Loads = Mapping[str, float]
Allowances = Callable[[Loads, float], dict[str, float]]
"""From the shares of the server's time that the groups ask for, and the time there is, what each can get."""


def by_weight(weights: Loads) -> Allowances:
    def allowances(loads: Loads, capacity: float) -> dict[str, float]:
        level = water_level([loads[name] for name in weights], list(weights.values()), capacity)
        return {name: level * weight for name, weight in weights.items()}

    return allowances


def _allowances(config: Config, loads: dict[str, tuple[float, float]]) -> Allowances | None:
    groups, rule, is_fluid = config.queues, config.scheduler, shapes.is_fluid(config)
    # A packet scheduler may share out work and not time. They are the same at one channel rate.
    if rule.has_trait("weighted_fair") and (is_fluid or len({s for _, s in loads.values()}) == 1):
        return by_weight({name: group.weight * group.count for name, group in groups.items()})
    is_ranked = len({group.weight for group in groups.values()}) == len(groups)
    if rule.has_trait("static_priority") and is_ranked and (is_fluid or config.has_packets):
        return lambda asked, capacity: {
            name: max(
                capacity - sum(asked[other] for other in groups if groups[other].weight > g.weight), 0.0
            )
            for name, g in groups.items()
        }
    return None


def judge_shares(config: Config, loads: Loads, most: Loads, allowances: Allowances) -> dict[str, bool]:
    """A group is stable if it gets enough when all take their `most`, and unstable if not even when all
    take the least, which is nothing for a group that can drop its work.
    """
    least = {name: load if config.queues[name].buffer is None else 0.0 for name, load in loads.items()}
    sure, at_best = allowances(most, 1 - shapes.MARGIN), allowances(least, 1 + shapes.MARGIN)
    barely, stable = allowances(least, 1 - shapes.MARGIN), {}
    for name, load in loads.items():
        group = config.queues[name]
        if group.saturated or shapes.is_dead(group):
            continue
        if load < sure[name] or group.buffer is not None:
            stable[name] = True
        elif load > at_best[name] or (load > barely[name] and _varies(config, group)):
            stable[name] = False
    return stable


def _varies(config: Config, group: Group) -> bool:
    return service_varies(config, group) or source_varies(group.traffic, np.ones(group.count), config.slot)


@stability("weighted_shares")
def weighted_shares(config: Config) -> Stability | None:
    """A queue can be stable in an overloaded system."""
    found = _loads(config) or {}
    loads = {name: load for name, (load, _) in found.items()}
    if shapes.is_below_one(sum(loads.values())) or (allowances := _allowances(config, found)) is None:
        return None
    stable = judge_shares(config, loads, loads, allowances)
    keeping_up = ", ".join(name for name, verdict in stable.items() if verdict) or "none"
    reason = "the server is overloaded, but a queue that asks for less than its share is stable"
    return Stability(reason, stable, facts={"eventually stable": keeping_up}, rank=10)


@prediction("weighted_shares")
def shares_in_overload(config: Config) -> Findings:
    loads = _loads(config) if shapes.is_unlimited(config) else None
    if not loads or (allowances := _allowances(config, loads)) is None:
        return
    allowed = allowances({name: load for name, (load, _) in loads.items()}, 1.0)
    carried = {name: min(load, allowed[name]) * speed for name, (load, speed) in loads.items()}
    is_fair = config.scheduler.has_trait("weighted_fair")
    yield Prediction(
        "Eventually stable queues" if is_fair else "Shares under priority",
        "exact",
        {("throughput", name): work for name, work in {**carried, "all": sum(carried.values())}.items()},
        equation=(
            "r_i = min(lambda_i, phi.alt_i x), quad sum_i r_i = min(C, sum_i lambda_i)"
            if is_fair
            else "r_i = min(lambda_i, (C - sum_(j < i) lambda_j)^+)"
        ),
        assumptions=(
            "Work arrives at the rates λ to a server of capacity C, and none is dropped. "
            + ("What a queue cannot use is shared by the weights φ." if is_fair else "Queue 1 comes first.")
        ),
        citation=f"{PAPER}, §2" if is_fair else "",
    )
