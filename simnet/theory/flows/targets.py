"""The weights that give saturated users a chosen vector of throughputs (Borst, Proposition 2.2)."""

from collections.abc import Callable

import numpy as np

from simnet.common.arrays import Floats
from simnet.common.tallies import ALL
from simnet.config.schema import Config
from simnet.theory.flows.classes import BORST, classes_of
from simnet.theory.flows.region import Region
from simnet.theory.forecast import Findings, Prediction, Values, Withheld, prediction

_TITLE = "Weights that reach the target throughputs"
_MOST_CLASSES = 8
_NO_PRICE = 1e-6
_CLOSE = 1e-3


@prediction("target_weights", smooth=False)
def target_weights(config: Config) -> Findings:
    if not config.scheduler.has_trait("reaches_targets"):
        return
    classes = classes_of(config) if all(group.saturated for group in config.queues.values()) else None
    if not classes or any(c.fades is None or len(c.means.values) > 1 for c in classes):
        yield Withheld(
            _TITLE, "they need saturated users with independent fades, and one mean rate in a group"
        )
        return
    if len(classes) > _MOST_CLASSES:
        yield Withheld(_TITLE, f"they are solved for at most {_MOST_CLASSES} groups")
        return
    means, targets = np.array([(c.means.mean, c.weight) for c in classes]).T
    region, unit = Region(classes), float(np.max(targets / means))
    direction = targets / means / unit
    reach, alphas = region.solve(direction)
    weights = _fixed_weights(region, direction, reach, alphas, means)
    throughputs = region.vertex(weights * means) * means

    values = Values()
    facts: dict[str, float | str] = {"largest achievable multiple of the targets": reach / unit}
    for c, alpha, weight, throughput in zip(classes, alphas, weights, throughputs, strict=True):
        facts[f"{c.name}: weight for max_rate"] = weight
        facts[f"{c.name}: a user's throughput with these weights"] = throughput
        if alpha > _NO_PRICE * alphas.max():
            each = reach / unit * c.weight
            values["throughput", c.name] = c.permanent * each
            values["user_throughput", c.name] = _for_any_user(each)
    if len(values) == 2 * len(classes):
        values["throughput", ALL] = reach / unit * sum(c.permanent * c.weight for c in classes)
    yield Prediction(
        _TITLE,
        "limit",
        values,
        equation='T_i = z T_i^"target", quad x_i (r) [w_i^* r_i - max_j w_j^* r_j] = 0',
        assumptions=(
            "Every user always has work, its weight is its target, and the rule's step is small. z is the "
            "largest achievable multiple of the targets, and w* are the prices of that linear program. "
            "Serving the largest w* × rate reaches z if ties are broken suitably. The throughputs beside the "
            "weights are with ties broken at random."
        ),
        citation=f"{BORST}, Proposition 2.2",
        facts=facts,
    )


def _for_any_user(throughput: float) -> Callable[[float], float]:
    return lambda user: throughput


def _fixed_weights(region: Region, direction: Floats, reach: float, alphas: Floats, means: Floats) -> Floats:
    """At a corner of the region many prices are optimal, and only those in their midst cause no ties."""

    def reached(weights: Floats) -> float:
        return float(np.min(region.vertex(weights * means) / direction))

    weights = _as_printed(alphas, means)
    if reached(weights) > reach * (1 - _CLOSE):
        return weights
    nudges = 1 + _CLOSE * np.vstack([np.eye(len(means)), -np.eye(len(means))])
    around = np.mean([region.solve(direction * nudge)[1] for nudge in nudges], axis=0)
    return max(weights, _as_printed(around, means), key=reached)


def _as_printed(alphas: Floats, means: Floats) -> Floats:
    """With the digits that a user will copy, since the rest can decide a tie. The least with a price is 1."""
    weights, has_price = alphas / means, alphas > _NO_PRICE * alphas.max()
    weights = np.where(has_price, weights / weights[has_price].min(), _NO_PRICE)
    return np.array([float(f"{weight:.4g}") for weight in weights])
