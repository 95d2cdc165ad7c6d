"""Stability under a rule that serves the queues in turn, blind to their channels.

All queues that have work get equally many turns, and a turn is served at the channel's mean rate.
"""

import math

from simnet.config.schema import Config, Group
from simnet.theory import shapes
from simnet.theory.forecast import Stability, stability
from simnet.theory.gps.shares import by_weight, judge_shares


@stability("taking_turns")
def taking_turns(config: Config) -> Stability | None:
    is_one_server = config.server.is_shared or config.server.is_clocked
    if (
        not config.scheduler.has_trait("cyclic_service")
        or not is_one_server
        or config.has_users
        or config.n == 1
    ):
        return None
    loads, most, weights = {}, {}, {}
    for name, group in config.queues.items():
        law, rates = shapes.memoryless_law(group.channel), shapes.own_rates(config, group)
        if law is None or not (group.saturated or (rates is not None and rates.min() == rates.max())):
            return None
        speed = config.server.speed() * law.mean
        if (turn := _turn(config, group, speed)) is None:
            return None
        loads[name] = math.inf if rates is None else float(shapes.utilisation(rates.sum(), speed))
        # A queue that may leave part of its slot unused may need any number of turns.
        is_exact = speed > 0 and (config.has_packets or shapes.fills_slots(config, group))
        most[name], weights[name] = loads[name] if is_exact else math.inf, group.count * turn
    stable = judge_shares(config, loads, most, by_weight(weights))
    if all(stable.values()) and len(stable) < len(config.queues):
        return Stability("a queue that needs fewer turns than it is sure of is stable", stable, rank=-1)
    total = f", which makes its load {load:.4g}" if math.isfinite(load := sum(loads.values())) else ""
    reason = f"{config.scheduler.type} gives equal turns at the channels' mean rates{total}"
    return Stability(reason, stable, rank=10)


def _turn(config: Config, group: Group, speed: float) -> float | None:
    """Its mean length, on a scale that all groups share."""
    if config.has_fluid or config.server.is_clocked:
        return 1.0
    size = group.traffic.job_size() if group.traffic else None
    return size.moment(1) / speed if size and shapes.constant_rate(group.channel) else None
