"""Load and stability where the server's capacity is a plain number."""

import math

from simnet.common.tallies import ALL
from simnet.config.schema import Config
from simnet.theory import shapes
from simnet.theory.forecast import Stability, stability


def is_overloaded(load: float, config: Config) -> bool:
    """At a load of exactly 1, only traffic without randomness has a steady state."""
    if not math.isclose(load, 1):
        return load > 1
    fed = [(config.traffic, 1), *((group.traffic, group.count) for group in config.queues.values())]
    variances = (source.slot_variances(count, config.slot) for source, count in fed if source)
    return any(variance is not None and variance.any() for variance in variances)


@stability("finite_room")
def finite_room(config: Config) -> Stability | None:
    limited = config.server.user_limit() < math.inf
    bounded = {name: True for name, group in config.queues.items() if limited or group.buffer is not None}
    if not bounded:
        return None
    reason = "admission is limited" if limited else f"the buffers of {', '.join(bounded)} are finite"
    return Stability(reason, bounded, rank=100)


@stability("shared_server")
def shared_server(config: Config) -> Stability | None:
    """One server with nothing to gain from choosing its moment: constant channels, or one slotted queue."""
    offered = shapes.work_rates(config)
    if not (config.server.is_shared or config.server.is_clocked) or offered is None:
        return None
    is_alone = config.n == 1 and (config.has_fluid or config.server.is_clocked)
    load = 0.0
    for name, group in config.queues.items():
        law = group.channel.law()
        if law is None or not (is_alone or shapes.constant_rate(group.channel) is not None):
            return None
        load += float(shapes.utilisation(offered[name].sum(), config.server.speed() * law.mean))
    if is_overloaded(load, config):
        verdicts = {ALL: False} if shapes.is_unlimited(config) else {}
        if verdicts and config.scheduler.has_trait("first_come_first_served"):
            verdicts |= {name: False for name, rates in offered.items() if rates.any()}
        return Stability("more work arrives than the server can do", verdicts, load)
    # In a slot only one queue is served, and what it cannot use is lost to the others.
    wastes_nothing = config.has_packets or is_alone or shapes.is_fluid(config)
    if load < 1 and wastes_nothing and config.scheduler.has_trait("work_conserving"):
        return Stability("the load is below 1 and the server never idles while work waits", {ALL: True}, load)
    return Stability("the load is below 1, so stability depends on the scheduler", {}, load)


@stability("own_servers")
def own_servers(config: Config) -> Stability | None:
    offered = shapes.work_rates(config)
    if not config.server.is_dedicated or config.traffic or offered is None:
        return None
    loads = {}
    for name, group in config.queues.items():
        law = group.channel.law()
        if law is None or (config.has_packets and shapes.constant_rate(group.channel) is None):
            return None
        loads[name] = float(shapes.utilisation(offered[name].max(), config.server.speed() * law.mean))
    verdicts = {name: not is_overloaded(load, config) for name, load in loads.items()}
    return Stability("each queue is stable if its own load is below 1", verdicts, max(loads.values()))
