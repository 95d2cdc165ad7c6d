"""Files under the strategy S*, as processor sharing whose total rate G(n) grows with the users."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from simnet.common.arrays import Floats, Ints
from simnet.common.tallies import ALL
from simnet.config.schema import Config
from simnet.plugins.distribution import Distribution
from simnet.plugins.law import Law
from simnet.theory import shapes
from simnet.theory.flows.classes import BORST, UserClass, are_equal, classes_of, common_fades, gain
from simnet.theory.forecast import Findings, Prediction, Values, Withheld, prediction

TITLE = "Processor sharing with gain G(n)"
AS_S_STAR = "Proportional fair acts as S* only if its window is long beside a slot and short beside a file."
_MOST_USERS = 1 << 18
_EXACT_GAINS = 256


@dataclass(frozen=True)
class _Equilibrium:
    users: Floats
    """The probability of each number of files in progress."""
    gains: Floats
    """G at each of them, counting the saturated users too."""
    blocking: float

    @property
    def mean(self) -> float:
        return float(np.arange(len(self.users)) @ self.users)


@prediction("flow_sharing")
def flow_sharing(config: Config) -> Findings:
    classes = classes_of(config) if config.has_users else None
    if not classes or not any(c.arrivals for c in classes) or not treats_alike(config, classes):
        return
    classes = [c for c in classes if c.arrivals or c.permanent]
    flows, permanent = [c for c in classes if c.arrivals], sum(c.permanent for c in classes)
    room = config.server.user_limit() - permanent
    if len(flows) > 1 and any(c.room < room for c in flows):
        yield Withheld(TITLE, "the classes have admission limits of their own")
        return
    room = min(room, flows[0].room)
    is_blind = config.scheduler.has_trait("cyclic_service")
    alike = Law.of([1], [1]) if is_blind else common_fades(classes)
    fades = alike or _typical_fades(flows)
    if fades is None:
        yield Withheld(TITLE, "the users' rates do not fluctuate alike about their means")
        return
    load = sum(c.load for c in flows)
    limit = 1.0 if is_blind else min(c.peak / c.means.values[0] for c in classes) if alike else math.inf
    if room < 1 or (room == math.inf and not shapes.is_below_one(load / limit)):
        return
    equilibrium = _equilibrium(fades, load, permanent, room)
    if equilibrium is None:
        yield Withheld(TITLE, f"it has no steady state with fewer than {_MOST_USERS:,} users")
        return
    caveats = _caveats(config, classes, alike is not None)
    facts = {"ρ": load}
    facts |= {f"G({n})": float(value) for n, value in zip((2, 5, 20), gain(fades, (2, 5, 20)), strict=True)}
    yield Prediction(
        TITLE,
        "approximation" if caveats else "limit",
        _values(classes, equilibrium, config.measure.delay_by_size),
        equation=(
            "P(N = n) prop rho^n / (G(1) dots.c G(n)), quad G(n) = EE[max(Y_1, ..., Y_n)], quad "
            "EE[S | B = b] = (b EE[N]) / (rho (1 - L))"
        ),
        assumptions=" ".join([_assumptions(is_blind, permanent), *caveats]),
        citation=f"{BORST}, Proposition 3.1",
        facts=facts,
        rank=0 if alike else -1,  # a chain that gives each class its own fades is far nearer
    )


def treats_alike(config: Config, classes: Sequence[UserClass]) -> bool:
    """Whether the rule gives each user the same share of the slots, if all fade alike."""
    if config.scheduler.has_trait("proportional_fair"):
        return are_equal([c.weight for c in classes])
    return config.scheduler.has_trait("cyclic_service") or are_equal([c.alpha for c in classes])


def _assumptions(is_blind: bool, permanent: int) -> str:
    return (
        "Files, or sessions of them, arrive as Poisson processes, and a slot is short beside a file. A file "
        "of size F at mean rate C needs B = F/C alone; ρ is the sum of λ E[B], and L the blocking "
        "probability. Only the mean of B matters. "
        + ("Round robin gains nothing from fading: Y = 1." if is_blind else "Y is a rate over its mean.")
        + (f" With m = {permanent} saturated users, G(n) becomes n G(n + m)/(n + m)." if permanent else "")
    )


def _caveats(config: Config, classes: Sequence[UserClass], fade_alike: bool) -> list[str]:
    reasons = {
        "Where users do not fade alike, G is that of users at the average mean SNR in dB.": not fade_alike,
        AS_S_STAR: config.scheduler.has_trait("proportional_fair"),
        "Fades that last are averaged out only by files that last much longer.": not all(
            c.channel.fades_afresh() for c in classes
        ),
    }
    return [reason for reason, applies in reasons.items() if applies]


def _typical_fades(flows: Sequence[UserClass]) -> Law | None:
    channel = flows[0].channel.stand_in([c.channel for c in flows], [c.arrivals for c in flows])
    return factors.fades if channel and (factors := channel.factors()) else None


def _equilibrium(fades: Law, load: float, permanent: int, room: float) -> _Equilibrium | None:
    most = int(min(room, 64))
    while most <= _MOST_USERS:
        files = np.arange(1, most + 1)
        gains = _gains(fades, np.arange(most + 1) + permanent)
        logs = np.append(0, np.cumsum(np.log(load * (files + permanent) / (files * gains[1:]))))
        users = np.exp(logs - logs.max())
        if most == room or users[-1] < 1e-16:
            users /= users.sum()
            return _Equilibrium(users, gains, float(users[-1]) if most == room else 0.0)
        most = int(min(room, 4 * most))
    return None


def _gains(fades: Law, users: Ints) -> Floats:
    """G is smooth in log n, so many users need few evaluations."""
    users = np.maximum(users, 1)
    if len(users) <= _EXACT_GAINS + 1:
        return gain(fades, users)
    knots = np.union1d(users[:_EXACT_GAINS], np.geomspace(users[0], users[-1], 1024).round().astype(int))
    return np.interp(np.log(users), np.log(knots), gain(fades, knots))


def _values(classes: Sequence[UserClass], equilibrium: _Equilibrium, size_edges: list[float]) -> Values:
    flows, admitted = [c for c in classes if c.arrivals], float(equilibrium.users[:-1].sum())
    admitted = admitted if equilibrium.blocking else 1.0
    load = sum(c.load for c in flows)
    stretch = equilibrium.mean / (load * admitted)
    values: Values = {}
    for name, members in {**{c.name: [c] for c in flows}, ALL: flows}.items():
        own_load = sum(c.load for c in members)
        values["occupancy", name] = equilibrium.mean * own_load / load
        values["delay", name] = stretch * own_load / sum(c.arrivals for c in members)
        values["loss", name] = equilibrium.blocking
        values["tail", name] = values["occupancy_tail", name] = partial(_tail, equilibrium, own_load / load)
        values["delay_by_size", name] = partial(_delay_by_size, members, stretch, size_edges)
    everyone = np.arange(len(equilibrium.users)) + sum(c.permanent for c in classes)
    share = float(equilibrium.users @ (equilibrium.gains / np.maximum(everyone, 1)))
    sent = {c.name: c.arrivals * admitted * c.mean_size + c.permanent * c.means.mean * share for c in classes}
    return values | {("throughput", name): work for name, work in {**sent, ALL: sum(sent.values())}.items()}


def _tail(equilibrium: _Equilibrium, share: float, at: float) -> float:
    """Each user is of this class with probability `share`, independently."""
    from scipy.special import bdtrc

    totals = np.arange(min(math.floor(at) + 1, len(equilibrium.users)), len(equilibrium.users))
    return float(equilibrium.users[totals] @ bdtrc(math.floor(at), totals, min(share, 1.0)))


def _delay_by_size(
    members: Sequence[UserClass], stretch: float, edges: list[float], at: float
) -> float | None:
    above = max((edge for edge in edges if edge < at), default=-math.inf)
    files = needed = 0.0
    for c in members:
        assert c.size
        low, high = _cdf(c.size, above), _cdf(c.size, at)
        if high > low:
            sizes = c.size.quantile(low + (high - low) * (np.arange(4096) + 0.5) / 4096)
            files += c.arrivals * (high - low)
            needed += c.arrivals * (high - low) * float(sizes.mean()) * c.slowness
    return stretch * needed / files if files else None


def _cdf(distribution: Distribution, x: float) -> float:
    low, high = 0.0, 1.0
    for _ in range(40):
        middle = (low + high) / 2
        low, high = (middle, high) if distribution.quantile(np.array([middle]))[0] <= x else (low, middle)
    return low
