"""Load and stability of a clocked server whose channels fade."""

import math
from contextlib import suppress

import numpy as np

from simnet.common.tallies import ALL
from simnet.config.schema import Config
from simnet.plugins.law import Law
from simnet.theory import shapes
from simnet.theory.capacity.regions import OneAtATime
from simnet.theory.capacity.search import Undecided
from simnet.theory.flows.maxima import highest
from simnet.theory.forecast import Stability, stability
from simnet.theory.lcq.model import TRAITS, law_for_rule, like_queues
from simnet.theory.queues.load import is_overloaded


@stability("clocked_server")
def clocked_server(config: Config) -> Stability | None:
    if not config.server.is_clocked or (offered := shapes.work_rates(config)) is None:
        return None
    laws = [law for group in config.queues.values() if (law := shapes.memoryless_law(group.channel))]
    if len(laws) < len(config.queues) or any(np.ptp(rates) > 0 for rates in offered.values()):
        return None
    rule = config.scheduler
    if not rule.has_trait(*TRAITS) and (config.n == 1 or all(len(law.values) == 1 for law in laws)):
        return None  # there is no fade to exploit, and the shared server's test says it all
    demands = [float(rates.sum()) / config.server.speed() for rates in offered.values()]
    counts = [group.count for group in config.queues.values()]
    load = _load(demands, counts, laws)
    if load is None:
        return None
    overload = {ALL: False} if shapes.is_unlimited(config) else {}
    if is_overloaded(load, config):
        return Stability("more packets arrive than any scheduler could send", overload, load, rank=1)
    own_load = load
    if rule.has_trait("longest_connected", "longest_of_d") and any(
        np.count_nonzero(law.values) > 1 for law in laws
    ):
        own_load = _load(demands, counts, [law_for_rule(law, config) for law in laws]) or load
    if is_overloaded(own_load, config):
        reason = f"{rule.type} ignores how good a connected channel is, which makes its load {own_load:.4g}"
        return Stability(reason, overload, load, rank=1)
    if own_load < 1 and (rule.has_trait("longest_connected", "max_weight") or like_queues(config)):
        return Stability(f"the traffic is within what {rule.type} can carry", {ALL: True}, load, rank=1)
    return Stability("the load is below 1, so stability depends on the scheduler", {}, load, rank=1)


def _load(demands: list[float], counts: list[int], laws: list[Law]) -> float | None:
    """The least clock speed, relative to the real one, at which some scheduler meets every group's demand.

    Like queues share evenly, so a group acts as one queue with the best of its members' rates.
    """
    wanted = [(d, highest(law, count)) for d, count, law in zip(demands, counts, laws, strict=True) if d > 0]
    if any(law.mean == 0 for _, law in wanted):
        return math.inf
    if len(wanted) <= 1 or all(len(law.values) == 1 for _, law in wanted):
        return math.fsum(demand / law.mean for demand, law in wanted)
    totals = np.array([demand for demand, _ in wanted])
    region = OneAtATime([law for _, law in wanted], np.arange(len(wanted)), np.ones(len(wanted)))
    with suppress(Undecided):
        return region.facet_toward(totals).load(totals)
    return None
