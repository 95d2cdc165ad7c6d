"""A fixed population of saturated users: each one's throughput, and the region of what is achievable."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from simnet.common.arrays import Floats
from simnet.common.tallies import ALL, Key
from simnet.config.schema import Config
from simnet.theory.flows.classes import BORST, Contest, UserClass, classes_of, common_fades, gain
from simnet.theory.flows.region import Region
from simnet.theory.flows.sharing import treats_alike
from simnet.theory.forecast import Chart, Findings, Line, Prediction, Stability, Values, prediction, stability

_MOST_OPTIMISED_CLASSES = 8
_USERS = "Every user always has work, and its rate is C Y: its mean times its own fade."


@stability("saturated_users")
def saturated_users(config: Config) -> Stability | None:
    if all(group.saturated for group in config.queues.values()):
        return Stability("saturated queues always have work, so only their throughput is measured", {})
    return None


def _population(config: Config) -> list[UserClass] | None:
    return classes_of(config) if all(group.saturated for group in config.queues.values()) else None


@prediction("saturated_throughput")
def saturated_throughput(config: Config) -> Findings:
    classes = _population(config)
    found = classes and _shares(config, classes)
    if not classes or not found:
        return
    result, shares = found
    each = shares * [c.means.mean for c in classes]
    values: Values = {("throughput", ALL): float(each @ [c.permanent for c in classes])}
    for c, throughput in zip(classes, each.tolist(), strict=True):
        values["throughput", c.name] = c.permanent * throughput
        values["user_throughput", c.name] = partial(lambda each, user: each, throughput)
    yield replace(result, values=values)
    if all(len(c.means.values) == 1 for c in classes):
        yield _fairness(classes, each)


def _shares(config: Config, classes: Sequence[UserClass]) -> tuple[Prediction, Floats] | None:
    """The result that applies, and by class a user's throughput over its mean rate."""
    is_fair, users = config.scheduler.has_trait("proportional_fair"), np.array([c.permanent for c in classes])
    everyone, fades = int(users.sum()), common_fades(classes)
    if config.scheduler.has_trait("cyclic_service"):
        # Without fading a run has no noise, and its unfinished last round would count as a disagreement.
        is_noisy = all(c.channel.fades() for c in classes)
        return replace(_ROUND_ROBIN, kind="exact" if is_noisy else "limit"), np.full(len(users), 1 / everyone)
    if fades and treats_alike(config, classes):
        factor = float(gain(fades, [everyone])[0])
        result = replace(_PROPORTIONAL_FAIR if is_fair else _SYMMETRIC, facts={"G(M)": factor})
        return result, np.full(len(users), factor / everyone)
    if any(c.fades is None for c in classes):
        return None
    if all(c.alpha is not None for c in classes):
        return _WEIGHTED, Contest(classes).service_rates(users[None, :])[0] / users
    if is_fair and len(classes) <= _MOST_OPTIMISED_CLASSES:
        return _PROPORTIONAL_FAIR, Region(classes).fairest(np.array([c.weight for c in classes]))
    return None


_ROUND_ROBIN = Prediction(
    "Equal shares of the slots",
    "exact",
    equation="T_i = C_i slash M",
    assumptions="Each of M saturated users has every M-th slot, whatever its rate. C is its mean rate.",
)
_SYMMETRIC = Prediction(
    "Multi-user diversity gain",
    "exact",
    equation="T_i = C_i G(M) slash M, quad G(M) = EE[max(Y_1, ..., Y_M)]",
    assumptions=f"{_USERS} The M fades are independent and alike, and the largest is served.",
    citation=f"{BORST}, Lemma 2.2",
)
_WEIGHTED = Prediction(
    "Throughput of a weight-based rule",
    "exact",
    equation='T_i = C_i EE[Y_i bb(1){alpha_i Y_i >= alpha_j Y_j "for all" j}]',
    assumptions=f"{_USERS} The fades are independent, and ties break at random.",
    citation=f"{BORST}, Section IV",
)
_PROPORTIONAL_FAIR = Prediction(
    "Proportionally fair throughput",
    "limit",
    equation='T = arg max_(T in cal(A)) sum_i w_i log T_i, quad T_i = C_i G(M) slash M "if users are alike"',
    assumptions=(
        f"{_USERS} As the window grows beyond the length of a fade, proportional fair reaches this point of "
        "the achievable region A."
    ),
    citation=f"{BORST}, Remark 2.2",
)


def _fairness(classes: Sequence[UserClass], each: Floats) -> Prediction:
    users = np.array([c.permanent for c in classes])
    values: Values = {("fairness", c.name): 1.0 for c, own in zip(classes, each, strict=True) if own > 0}
    values["fairness", ALL] = float((users @ each) ** 2 / (users.sum() * (users @ each**2)))
    return Prediction(
        "Jain's fairness index",
        "limit",
        values,
        equation="J = (sum_i T_i)^2 / (M sum_i T_i^2)",
        assumptions="Of the predicted throughputs. Noise lowers the index of a run of finite length.",
    )


@prediction("throughput_region", smooth=False)
def throughput_region(config: Config) -> Findings:
    classes = _population(config)
    if not classes or not (config.n == 2 or 2 <= len(classes) <= _MOST_OPTIMISED_CLASSES):
        return
    if any(c.fades is None or len(c.means.values) > 1 for c in classes):
        return
    means = np.array([c.means.mean for c in classes])
    equal = Region(classes).reach(means.min() / means) * float(means.min())
    yield Prediction(
        "Achievable throughput region",
        "exact",
        equation="T_i <= sum_r p(r) x_i (r) r_i, quad sum_i x_i (r) <= 1, quad x_i (r) >= 0",
        assumptions=(
            "Throughputs T are achievable if this linear program is feasible, where x_i(r) is user i's share "
            "of the slots in which the vector of rates is r."
        ),
        citation=f"{BORST}, Proposition 2.1",
        facts={"most throughput that every user can have": equal},
        charts=(_chart(classes),) if config.n == 2 else (),
    )


def _chart(classes: Sequence[UserClass]) -> Chart:
    pair = [(replace(c, permanent=1), user) for c in classes for user in range(c.permanent)]
    outline = Region([c for c, _ in pair]).outline() * [c.means.mean for c, _ in pair]
    x, y = np.vstack([[0, 0], outline]).T
    first, second = (Key("user_throughput", c.name, float(user)) for c, user in pair)
    names = [c.name if len(classes) == 2 else f"user {user}" for c, user in pair]
    return Chart(
        "throughput_region",
        "Achievable throughput region",
        f"throughput of {names[0]}",
        f"throughput of {names[1]}",
        [Line("achievable", x.tolist(), y.tolist(), "region")],
        "No scheduler can leave the region, and each weight-based rule lies on its boundary.",
        (first, second),
    )
