"""Which queues keep up under GPS and under priority, and what the others get."""

import math
from collections.abc import Sequence

from simnet.config.schema import Config
from simnet.theory import shapes
from simnet.theory.forecast import Findings, Prediction, Stability, prediction, stability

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


def _allowances(config: Config, loads: dict[str, tuple[float, float]]) -> dict[str, float] | None:
    """The share of the server's time that each group can count on in the long run."""
    groups, is_fluid = config.queues, shapes.is_fluid(config)
    # A packet scheduler may share out work and not time. They are the same at one channel rate.
    if config.scheduler.has_trait("weighted_fair") and (is_fluid or len({s for _, s in loads.values()}) == 1):
        weights = {name: group.weight * group.count for name, group in groups.items()}
        level = water_level([load for load, _ in loads.values()], list(weights.values()), 1.0)
        return {name: level * weight for name, weight in weights.items()}
    is_ranked = len({group.weight for group in groups.values()}) == len(groups)
    if config.scheduler.has_trait("static_priority") and is_ranked and (is_fluid or config.has_packets):
        return {
            name: max(
                1 - sum(loads[other][0] for other in groups if groups[other].weight > group.weight), 0.0
            )
            for name, group in groups.items()
        }
    return None


@stability("weighted_shares")
def weighted_shares(config: Config) -> Stability | None:
    """A queue can be stable in an overloaded system."""
    loads = _loads(config)
    allowed = _allowances(config, loads) if loads else None
    if not loads or not allowed or sum(load for load, _ in loads.values()) < 1 + 1e-9:
        return None
    stable = {}
    for name, (load, _) in loads.items():
        # A buffer that drops work leaves the others more than is counted here.
        is_known = load < allowed[name] or shapes.is_unlimited(config)
        if is_known and load < math.inf and not math.isclose(load, allowed[name]):
            stable[name] = load < allowed[name]
    keeping_up = ", ".join(name for name, verdict in stable.items() if verdict) or "none"
    reason = "the server is overloaded, but a queue that asks for less than its share is stable"
    return Stability(reason, stable, facts={"eventually stable": keeping_up}, rank=10)


@prediction("weighted_shares")
def shares_in_overload(config: Config) -> Findings:
    loads = _loads(config) if shapes.is_unlimited(config) else None
    allowed = _allowances(config, loads) if loads else None
    if not loads or not allowed:
        return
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
