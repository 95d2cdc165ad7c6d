"""Which classes of the flows model are stable (Borst, Propositions 3.1, 3.2, 5.1 and 5.2).

A crowd of users nearly always holds one at the peak rate, so a crowded class is served at its peak in
every slot that it wins. It wins those in which no other user scores above its top score.
"""

import math
from collections.abc import Sequence

import numpy as np

from simnet.common.arrays import Floats
from simnet.common.tallies import ALL
from simnet.config.schema import Config
from simnet.theory import shapes
from simnet.theory.flows.chain import solve
from simnet.theory.flows.classes import TIE, UserClass, are_equal, classes_of, common_fades
from simnet.theory.forecast import Stability, stability
from simnet.theory.queues.load import shared_server

_RANK = 10
_SIZE_CELLS = 4096
_CHAIN_ERROR = 1e-3

Facts = dict[str, float | str]


@stability("flows")
def flow_stability(config: Config) -> Stability | None:
    classes = classes_of(config) if config.has_users else None
    if not classes or not (flows := [c for c in classes if c.arrivals]):
        return None
    facts: Facts = {"offered traffic ρ": sum(c.load for c in flows)}
    if common_fades(flows):
        facts["stability limit G*"] = _number(_top_fade(flows[0]))
    # Where rates have no peak, there is no most that could be carried.
    load = sum(_demand(c) for c in flows) or None
    unlimited = [c for c in flows if c.room == math.inf and config.server.user_limit() == math.inf]
    if not unlimited:
        return Stability("admission is limited", {}, load, facts, _RANK)
    if config.scheduler.has_trait("cyclic_service"):
        reason, stable = _blind(unlimited, config.slot)
    elif config.scheduler.has_trait("best_relative_rate", "best_rate"):
        bounded = [c for c in classes if c.permanent or (c.arrivals and c not in unlimited)]
        reason, stable = _class_by_class(config, unlimited, bounded, facts)
    else:
        reason, stable = "some rule could carry this load, but no result tells whether this one does", {}
    if not shapes.is_below_one(sum(_demand(c) for c in unlimited)):
        reason, stable = (
            "no rule could carry this load, even with every slot at a peak rate",
            stable | {ALL: False},
        )
    elif not shapes.is_fluid(config) and not shapes.is_below_one(_in_slots(unlimited, config.slot)[0]):
        reason, stable = "a file takes whole slots, and too few are left", stable | {ALL: False}
    idle = {c.name: True for c in classes if not (c.arrivals or c.permanent)}
    if not stable and (plain := shared_server(config)) and plain.stable:
        reason = plain.reason
    return Stability(reason, stable | idle, load, facts, _RANK)


def _demand(c: UserClass) -> float:
    """The share of time that the class needs at its peak rate: ρ/y."""
    return c.arrivals * c.mean_size / c.peak


def _in_slots(classes: Sequence[UserClass], slot: float) -> Floats:
    """Bounds on the share of slots that the classes need at their peak rates."""
    return np.sum([_demand(c) + c.arrivals * _unused(c, c.peak, slot) for c in classes], axis=0)


def _unused(c: UserClass, rate: float, slot: float) -> Floats:
    """Bounds on the mean time that is left over in a file's last slot."""
    assert c.size
    if rate == math.inf:
        return np.full(2, slot)
    if (factors := c.channel.factors()) and factors.common:
        return np.array([0, slot])
    # Within a cell of sizes that all take the same number of slots, the cell's edges bound what is left.
    edges = c.size.quantile(np.linspace(0, 1 - 1e-12, _SIZE_CELLS + 1)) / (rate * slot)
    whole = np.maximum(np.ceil(edges * (1 - shapes.MARGIN)), 1)
    left, is_even = (whole - edges).clip(0), whole[:-1] == whole[1:]
    return slot * np.array([np.where(is_even, left[1:], 0).mean(), np.where(is_even, left[:-1], 1).mean()])


def _top_fade(c: UserClass) -> float:
    """y, the largest rate over its mean."""
    return c.peak / c.means.mean


def _number(value: float) -> float | str:
    return value if math.isfinite(value) else "unbounded"


def _blind(classes: Sequence[UserClass], slot: float) -> tuple[str, dict[str, bool]]:
    reason, load = "round robin gains nothing from fading, so it needs ρ < 1", sum(c.load for c in classes)
    # A fading user's last slot is anywhere from unused to full, so only a margin of one is safe.
    least, most = load + np.sum(
        [
            c.arrivals * (np.array([0, slot]) if c.channel.fades() else _unused(c, c.means.mean, slot))
            for c in classes
        ],
        axis=0,
    )
    if shapes.is_below_one(load) and not shapes.is_below_one(most):
        reason += ", with a margin for the unused part of each file's last slot"
        if shapes.is_below_one(least):
            return reason, {}
    return reason, {c.name: shapes.is_below_one(most) for c in classes}


def _top_score(config: Config, c: UserClass) -> float | None:
    """None if it differs between the users of the class."""
    if config.scheduler.has_trait("best_rate") or c.peak == math.inf:
        return c.weight * c.peak
    return c.weight * _top_fade(c) if len(c.means.values) == 1 else None


def _class_by_class(
    config: Config, unlimited: Sequence[UserClass], bounded: Sequence[UserClass], facts: Facts
) -> tuple[str, dict[str, bool]]:
    """From the highest top score down. Classes with equal top scores stand or fall together."""
    tops = {c: _top_score(config, c) or math.nan for c in unlimited}
    if any(math.isnan(top) for top in tops.values()):
        return "users of one class have unequal top scores, for which no result is known", {}
    stable: dict[str, bool] = {}
    rivals, waiting = list(bounded), list(unlimited)
    while waiting:
        top = max(tops[c] for c in waiting)
        tier = [c for c in waiting if tops[c] >= top * (1 - TIE)]
        waiting = [c for c in waiting if c not in tier]
        names, share = ", ".join(c.name for c in tier), _share_left(rivals, top)
        if share is None:
            return f"the share of slots that is left to {names} could not be computed", stable
        if len(unlimited) > 1 or rivals:
            facts |= _conditions(tier, share)
        # The rivals' chain is cut off and its fades are merged, so its share is not exact.
        doubt = _CHAIN_ERROR * share if rivals and top < math.inf else 0.0
        if sum(_demand(c) for c in tier) >= (share + doubt) * (1 - shapes.MARGIN):
            starved = f", and so starve {', '.join(c.name for c in waiting)}" if waiting else ""
            reason = f"the weights leave {names} too few slots{starved}"
            return reason, stable | {c.name: False for c in (*tier, *waiting)}
        taken = _in_slots(tier, config.slot)[1] + config.slot * sum(c.arrivals for c in rivals)
        if taken >= (share - doubt) * (1 - shapes.MARGIN):
            return f"{names} would be stable with short slots, but is too near its limit to tell", stable
        stable |= {c.name: True for c in tier}
        rivals += tier
    if common_fades(unlimited) and are_equal([c.alpha for c in unlimited]):
        return "ρ is below G*, and this rule is stable whenever any rule is", stable
    return "each class is offered less than the rate at which a crowd of its users is served", stable


def _share_left(rivals: Sequence[UserClass], top: float) -> float | None:
    """The share of slots that a crowd with this top score wins, in equilibrium of its rivals."""
    if not rivals or top == math.inf:
        return 1.0
    if any(c.alpha is None or c.fades is None for c in rivals):
        return None
    if not _chain_holds(rivals, top):
        return None
    solution = solve(rivals, floor=top)
    return float(solution.probs @ solution.contest.unclaimed(solution.users)) if solution else None


def _chain_holds(rivals: Sequence[UserClass], top: float) -> bool:
    """The chain has exponential files and fresh fades. Sizes do not matter for one class of files, and
    nothing does if each rival beats the crowd at one rate only, and so takes the slots that its work needs.
    """
    flows = [c for c in rivals if c.size]
    winning = [
        np.count_nonzero(c.alpha * c.fades.values > top * (1 + TIE)) for c in rivals if c.alpha and c.fades
    ]
    if len(flows) == len(rivals) and set(winning) == {1} and all(c.room == math.inf for c in flows):
        return True
    is_markov = all(c.size and c.size.is_exponential() and len(c.means.values) == 1 for c in flows)
    return (is_markov or len(flows) <= 1) and all(c.channel.fades_afresh() for c in flows)


def _conditions(tier: Sequence[UserClass], share: float) -> Facts:
    """Each class's ρ_k, and the G_k^α that it must stay below while the others keep theirs."""
    facts: Facts = {}
    for c in tier:
        left = max(share - sum(_demand(other) for other in tier if other is not c), 0.0)
        facts[f"{c.name}: offered traffic ρ"] = c.load
        facts[f"{c.name}: stable below"] = _number(left * c.peak * c.slowness)
    return facts
