"""Load and stability where the server's capacity is a plain number.

A verdict needs a proof. Where there is none, the group is left out.
"""

import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from simnet.common.arrays import Floats
from simnet.common.tallies import ALL
from simnet.config.schema import Config, Group
from simnet.plugins.source import Source
from simnet.theory import shapes
from simnet.theory.capacity.search import Undecided
from simnet.theory.forecast import Stability, stability
from simnet.theory.heavy_traffic.laws import weighted_variances

NOISE = 1e-12
"""A variance below this many squared means is rounding."""
_JOBS = ("pool", "job_rule", "expiry")


def is_overloaded(load: float, varies: Callable[[], bool]) -> bool:
    """At a load of exactly 1 a backlog is a walk without drift, which has no steady state if it is random."""
    return not shapes.is_below_one(load) and (load > 1 + shapes.MARGIN or varies())


def source_varies(source: Source | None, weights: Floats, slot: float) -> bool:
    """Whether the weighted sum of the queues' work is shown to be random, and independent across slots."""
    if source is None or (variances := source.slot_variances(len(weights), slot)) is None:
        return False
    if np.isinf(variances[weights > 0]).any():
        return True
    with suppress(Undecided):
        rates, summed = source.work_rates(len(weights), slot), weighted_variances(source, weights[None], slot)
        return rates is not None and summed is not None and summed[0] > NOISE * (weights @ rates * slot) ** 2
    return False


def traffic_varies(config: Config, weights: Floats) -> bool:
    members = shapes.members(config).items()
    return any(source_varies(config.queues[name].traffic, weights[own], config.slot) for name, own in members)


def service_varies(config: Config, group: Group) -> bool:
    """A channel with memory may be periodic, so it must say that it is not."""
    law, variance = shapes.memoryless_law(group.channel), getattr(group.channel, "common_variance", float)
    if (long_run := shapes.long_run_law(group.channel)) is None or len(long_run.values) == 1:
        return config.server.is_clocked
    return config.server.is_clocked or law is not None or variance() > 0


def live_groups(config: Config) -> list[str]:
    return [name for name, group in config.queues.items() if not shapes.is_dead(group)]


def groups_among(config: Config, is_chosen: np.ndarray) -> list[str]:
    return [name for name, own in shapes.members(config).items() if is_chosen[own].any()]


@stability("finite_room", holds_with=(*_JOBS, "two_rules"))
def finite_room(config: Config) -> Stability | None:
    bounded = {name: True for name, group in config.queues.items() if shapes.is_bounded(config, group)}
    if not bounded:
        return None
    finite = ", ".join(name for name in bounded if config.queues[name].buffer is not None)
    expiring = ", ".join(name for name in bounded if config.queues[name].buffer is None)
    reasons = [f"the buffers of {finite} are finite"] * bool(finite)
    reasons += [f"the jobs of {expiring} expire"] * bool(expiring)
    reason = "admission is limited" if config.server.user_limit() < math.inf else " and ".join(reasons)
    # Where other groups can grow, it is they that the reason should be about.
    return Stability(reason, bounded, rank=100 if len(bounded) == len(config.queues) else -2)


@stability("never_served", holds_with=(*_JOBS, "two_rules"))
def never_served(config: Config) -> Stability | None:
    """Traffic behind a dead channel, or behind a saturated queue that always comes first."""
    groups = {name: group for name, group in config.queues.items() if shapes.can_grow(config, group)}
    rates = {name: shapes.own_rates(config, group) for name, group in groups.items()}
    fed = [name for name, own in rates.items() if own is not None and own.any()]
    hogs = _hogs(config)
    if stuck := [
        name for name in fed if shapes.is_dead(groups[name]) or _is_starved(config, groups[name], hogs)
    ]:
        return Stability(
            f"work comes to {', '.join(stuck)}, and is never served", dict.fromkeys(stuck, False), rank=20
        )
    routed = config.traffic.work_rates(1, config.slot) if config.traffic else None
    if routed is not None and routed.any() and len(groups) == len(config.queues) and not live_groups(config):
        return Stability("no server ever serves", {ALL: False}, math.inf, rank=20)
    return None


def _hogs(config: Config) -> list[Group]:
    """The groups that could take the shared server at every decision."""
    if not (config.server.is_shared or config.server.is_clocked):
        return []
    saturated = (group for group in config.queues.values() if group.saturated)
    return [group for group in saturated if (law := shapes.long_run_law(group.channel)) and law.values[0] > 0]


def _is_starved(config: Config, group: Group, hogs: list[Group]) -> bool:
    rule = config.scheduler
    return any(
        rule.has_trait("max_weight", "longest_connected")
        or (rule.has_trait("static_priority") and rival.weight > group.weight)
        for rival in hogs
    )


@stability("shared_server", holds_with=_JOBS)
def shared_server(config: Config) -> Stability | None:
    """Servers with nothing to gain from choosing their moment: constant channels, or one slotted queue."""
    rule, groups = config.scheduler, list(config.queues.values())
    is_alone = config.n == 1 and (config.has_fluid or config.server.is_clocked)
    laws = [
        shapes.long_run_law(g.channel)
        for g in groups
        if is_alone or shapes.constant_rate(g.channel) is not None
    ]
    means = [law.mean for law in laws if law]
    servers = shapes.shared_servers(config) or int(config.server.is_clocked)
    if not servers or len(means) < len(groups):
        return None
    speeds = servers * config.server.speed() * shapes.per_queue(config, means)
    offered, kept = shapes.work_rates(config), shapes.utilisation(shapes.kept_rates(config), speeds)
    shares = shapes.utilisation(np.concatenate(list(offered.values())), speeds) if offered else None
    load = None if shares is None else math.fsum(shares[own].sum() for own in shapes.members(config).values())
    times = shapes.utilisation(kept > 0, speeds)
    if is_overloaded(kept.sum(), lambda: service_varies(config, groups[0]) or traffic_varies(config, times)):
        keeps_level = rule.has_trait("max_weight", "longest_connected") and not config.has_users
        slows_all = keeps_level or rule.has_trait("first_come_first_served", "processor_sharing")
        together = groups_among(config, kept > 0) if slows_all else []
        reason = overload_reason(kept.sum(), "the server" if servers == 1 else "the servers")
        return Stability(reason, dict.fromkeys([*together, ALL], False), load)
    if shares is None:
        return None
    # In a slot only one queue is served, and what it cannot use is lost to the others.
    wastes_nothing = config.has_packets or is_alone or shapes.is_fluid(config)
    wastes_nothing = wastes_nothing or (
        config.has_fluid and all(shapes.fills_slots(config, g) for g in groups)
    )
    # Only a rule of scores is sure to pass over a dead queue.
    wastes_nothing = wastes_nothing and (speeds.all() or rule.declared.shape in ("priority", "job_priority"))
    if shapes.is_below_one(shares[speeds > 0].sum()) and wastes_nothing and shapes.never_idles(config):
        idles = "the server never idles" if servers == 1 else "no server idles"
        reason = f"the load is below 1 and {idles} while work waits"
        return Stability(reason, dict.fromkeys(live_groups(config), True), load)
    return Stability(undecided_reason(shares.sum(), "scheduler"), {}, load)


@stability("routed_to_shared", holds_with=(*_JOBS, "two_rules"))
def routed_to_shared(config: Config) -> Stability | None:
    """Where all queues share like servers at one rate, a router changes nothing of the work to be done."""
    rates = {shapes.constant_rate(group.channel) for group in config.queues.values()}
    routed = config.traffic.work_rates(1, config.slot) if config.traffic else None
    speed = shapes.shared_servers(config) * config.server.speed() * (rates.pop() or 0)
    if rates or not speed or routed is None or (own := shapes.work_rates(config)) is None:
        return None
    load = float(routed[0] + sum(work.sum() for work in own.values())) / speed
    if shapes.is_unlimited(config) and is_overloaded(
        load, lambda: source_varies(config.traffic, np.ones(1), config.slot)
    ):
        return Stability(overload_reason(load, "the servers"), {ALL: False}, load)
    wastes_nothing = config.has_packets or config.service_rule.declared.shape == "allocator"
    if shapes.is_below_one(load) and wastes_nothing and shapes.never_idles(config):
        return Stability("the load is below 1 and no server idles while work waits", {ALL: True}, load)
    return Stability(undecided_reason(load, "scheduler"), {}, load)


@stability("own_servers", holds_with=_JOBS)
def own_servers(config: Config) -> Stability | None:
    if not config.server.is_dedicated or config.traffic:
        return None
    loads, verdicts = [], {}
    for name, group in config.queues.items():
        law, rates = shapes.long_run_law(group.channel), shapes.own_rates(config, group)
        # A packet keeps the rate that it drew, so the mean of a fading rate is not the capacity.
        if law is None or rates is None or (config.has_packets and group.channel.fades()):
            continue
        loads.append(float(shapes.utilisation(rates.max(), config.server.speed() * law.mean)))
        if law.mean > 0 and (verdict := _keeps_up_alone(config, group, rates, loads[-1])) is not None:
            verdicts[name] = verdict
    load = max(loads) if len(loads) == len(config.queues) else None
    return Stability("each queue is stable if its own load is below 1", verdicts, load) if loads else None


def _keeps_up_alone(config: Config, group: Group, rates: Floats, load: float) -> bool | None:
    if shapes.is_below_one(load) or group.buffer is not None:
        return True
    if shapes.can_expire(group):
        return None
    variances = group.traffic.slot_variances(group.count, config.slot) if group.traffic else None
    is_critical = rates >= rates.max() * (1 - shapes.MARGIN)
    is_random = variances is not None and (variances > NOISE * (rates * config.slot) ** 2)[is_critical].any()
    if is_overloaded(load, lambda: bool(is_random) or service_varies(config, group)):
        return False
    return True if variances is not None and shapes.constant_rate(group.channel) else None


def overload_reason(load: float, server: str) -> str:
    if load > 1 + shapes.MARGIN:
        return f"more work arrives than {server} can do"
    return "the load is exactly 1, at which a random backlog has no steady state"


def undecided_reason(load: float, rule: str) -> str:
    if shapes.is_below_one(load):
        return f"the load is below 1, so stability depends on the {rule}"
    return "the load is not below 1, but no result tells which queues grow"
