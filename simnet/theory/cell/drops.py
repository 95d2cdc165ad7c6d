"""Saturated users who each draw a mean SNR: the distribution of their throughputs over drops."""

from collections.abc import Mapping
from functools import partial

import numpy as np

from simnet.common.arrays import Floats
from simnet.common.tallies import ALL, Key
from simnet.config.schema import Config, Group
from simnet.plugins.law import Law
from simnet.theory import shapes
from simnet.theory.cell.carriers import CELL, is_saturated, is_stale, one_carrier
from simnet.theory.flows.static import saturated_throughput
from simnet.theory.forecast import Chart, Findings, Line, Prediction, Values, prediction

_ROUNDS = 150
_ALPHAS = (0.05, 0.15, 0.25, 0.35, 0.5, 0.7, 1, 1.4, 2, 3)
_KINDS, _RATES = 128, 32
"""The mean field is solved for at most so many mean SNRs, with at most so many rates each."""


@prediction("throughput_distribution", holds_with=CELL)
def throughput_distribution(config: Config) -> Findings:
    """Where a user's share of the slots does not depend on the means that were drawn."""
    if not is_saturated(config) or is_stale(config) or config.has_packets or not _is_one_station(config):
        return
    found = next(iter(saturated_throughput(one_carrier(config))), None)
    if not isinstance(found, Prediction):
        return
    laws = {}
    for name, group in config.queues.items():
        factors, total = group.channel.factors(), found.values["throughput", name]
        assert factors and not callable(total)
        laws[name] = factors.means.scaled(total * (1 - group.error_rate) / group.count / factors.means.mean)
    if any(len(law.values) > 1 for law in laws.values()):
        yield Prediction(
            "Throughput over drops",
            "limit",
            _described(config, laws),
            equation="P(T <= x) = P(g C <= x)",
            assumptions=(
                "Whoever else is dropped, a user gets the same multiple g of its mean rate C: under round "
                "robin, the carriers over the users. Noise widens the distribution in a run of finite length."
            ),
        )


@prediction("contest_over_drops", smooth=False, holds_with=CELL)
def contest_over_drops(config: Config) -> Findings:
    """One group whose users do not fade alike, as with a table of rates."""
    group, rule = shapes.sole_group(config), config.scheduler
    if (
        not group
        or not group.saturated
        or is_stale(config)
        or config.has_packets
        or not _is_one_station(config)
    ):
        return
    if not rule.has_trait("best_rate", "proportional_fair") or (kinds := _kinds(group)) is None:
        return
    (name,), (shares, rates, probs) = config.queues, kinds
    scale = _scale(config, group)
    if rule.has_trait("best_rate"):
        total = scale * group.count * float(shares @ _served(shares, rates, probs, rates, group.count))
        yield Prediction(
            "The best of the dropped users",
            "exact",
            {("throughput", name): total},
            equation="T = K (1 - e) EE[max(R_1, ..., R_M)]",
            assumptions="Over drops and fades together, the rates R of M users on a carrier are independent.",
        )
    elif (factors := group.channel.factors()) and factors.fades is None:
        kinds = _coarse(shares, rates, probs)
        law = Law.of(scale * _fair_shares(*kinds, group.count), kinds[0])
        yield Prediction(
            "Proportional fair in a mean field",
            "approximation",
            _described(config, {name: law}) | {("throughput", name): group.count * law.mean},
            equation="T(s) = K (1 - e) EE[R_s F(R_s slash T(s))^(M - 1)]",
            assumptions=(
                "A user with the mean SNR s and the rate R meets M − 1 rivals who are drawn afresh for each "
                "carrier. F is the distribution of a rival's R/T. It suits many users and a long window."
            ),
        )


@prediction("edge_tradeoff", smooth=False, holds_with=CELL)
def edge_tradeoff(config: Config) -> Findings:
    """Whatever the rule, where the α-fair ones would lie."""
    group = shapes.sole_group(config)
    if not group or not group.saturated or is_stale(config) or "carriers" not in config.features():
        return
    if group.count < 2 or (kinds := _kinds(group)) is None:
        return
    kinds = _coarse(*kinds)
    laws = [Law.of(_scale(config, group) * _fair_shares(*kinds, group.count, a), kinds[0]) for a in _ALPHAS]
    chart = Chart(
        "edge_tradeoff",
        "The cell against its edge",
        "throughput of the cell",
        "edge user, 5th percentile",
        [
            Line(
                "α-fair rules",
                [group.count * law.mean for law in laws],
                [_percentile(law, 5) for law in laws],
            )
        ],
        f"Along the line, α falls from {_ALPHAS[-1]} to {_ALPHAS[0]}. Proportional fair has α = 1.",
        (Key("throughput"), Key("user_throughput_p5")),
    )
    yield Prediction(
        "α-fair rules in a mean field",
        "approximation",
        equation="T(s) = K (1 - e) EE[R_s F(R_s slash T(s)^alpha)^(M - 1)]",
        assumptions="The largest R/T^α is served, and F is its distribution for a rival who is drawn afresh.",
        charts=(chart,),
    )


def _scale(config: Config, group: Group) -> float:
    return config.server.speed() * config.server.carriers() * (1 - group.error_rate)


def _percentile(law: Law, percent: int) -> float:
    """Half way across a gap that has just this share of the users below it."""
    around = np.cumsum(law.probs).searchsorted([percent / 100 - 1e-9, percent / 100 + 1e-9])
    return float(law.values[around].mean())


def _is_one_station(config: Config) -> bool:
    return config.server.is_shared or "carriers" in config.features()


def _described(config: Config, laws: Mapping[str, Law]) -> Values:
    everyone = Law.of(
        np.concatenate([law.values for law in laws.values()]),
        np.concatenate([law.probs * config.queues[name].count for name, law in laws.items()]),
    )
    values: Values = {}
    for name, law in {**laws, ALL: everyone}.items():
        values["user_throughput_cdf", name] = partial(
            lambda law, x: float(law.probs @ (law.values <= x)), law
        )
        for percent in (5, 50, 95):
            values[f"user_throughput_p{percent}", name] = _percentile(law, percent)
    return values


def _kinds(group: Group) -> tuple[Floats, Floats, Floats] | None:
    kinds = getattr(group.channel, "user_laws", lambda: None)()
    return kinds if kinds and len(kinds[0]) > 1 else None


def _coarse(shares: Floats, rates: Floats, probs: Floats) -> tuple[Floats, Floats, Floats]:
    """With neighbouring kinds and neighbouring rates merged, which keeps the mean rates."""
    mass = shares[:, None] * probs
    work = mass * rates
    for axis, most in enumerate((_KINDS, _RATES)):
        starts = np.unique(np.arange(most) * mass.shape[axis] // most)
        mass, work = (np.add.reduceat(array, starts, axis) for array in (mass, work))
    return mass.sum(axis=1), work / np.maximum(mass, 1e-300), mass / mass.sum(axis=1, keepdims=True)


def _served(shares: Floats, rates: Floats, probs: Floats, scores: Floats, users: int) -> Floats:
    """The mean rate at which a user of each kind is served, if the highest of so many scores wins."""
    order = np.argsort(scores, axis=None)
    mass = (shares[:, None] * probs).ravel()[order]
    below, wins = np.minimum(np.cumsum(mass), 1), np.empty(len(order))
    # F^M - (F - p)^M, in a form that keeps the digits of a very rare rate.
    with np.errstate(divide="ignore"):
        wins[order] = -(below**users) * np.expm1(
            users * np.log1p(-np.minimum(mass / np.maximum(below, 1e-300), 1))
        )
    return (wins.reshape(rates.shape) * rates).sum(axis=1) / (users * shares)


def _fair_shares(shares: Floats, rates: Floats, probs: Floats, users: int, alpha: float = 1) -> Floats:
    """Frank and Wolfe's method for the largest α-fair utility, which averages as the rule itself does."""
    throughputs = (rates * probs).sum(axis=1) / users
    for done in range(_ROUNDS):
        scores = rates / np.maximum(throughputs, 1e-90)[:, None] ** alpha
        throughputs += (_served(shares, rates, probs, scores, users) - throughputs) * 2 / (done + 4)
    return throughputs
