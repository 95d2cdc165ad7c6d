"""M/G/1 under the rules that choose among jobs."""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from simnet.common.arrays import Floats
from simnet.common.tallies import ALL
from simnet.theory import shapes
from simnet.theory.forecast import Kind
from simnet.theory.jobs.stations import Ratios, Station

KLEINROCK_2 = "L. Kleinrock, Queueing Systems, Volume II: Computer Applications (1976)"
_MODEL = "Poisson arrivals of rate λ and independent service times S, at a load ρ < 1."
_SMALLER = " ρ(x) is the load of the jobs that take at most x, and ρ(x⁻) of those that take less."


class Solution(NamedTuple):
    title: str
    ratios: Mapping[str, Ratios]
    """By group."""
    equation: str
    assumptions: str
    citation: str = KLEINROCK_2
    kind: Kind = "exact"


class _Mixture:
    """The service times of all classes. Each sum is weighted by the rate of arrival."""

    def __init__(self, station: Station) -> None:
        self.times, which = np.unique(np.concatenate([c.times for c in station.classes]), return_inverse=True)
        self._rates = np.bincount(which, np.concatenate([c.rate * c.sizes.probs for c in station.classes]))
        self.through = np.minimum(np.cumsum(self._rates * self.times), station.load)
        self.below = np.append(0, self.through[:-1])
        self._longer = np.append(np.cumsum(self._rates[::-1])[-2::-1], 0)

    def cut_off(self, order: int) -> Floats:
        """λ E[min(S, x)^order]."""
        return np.cumsum(self._rates * self.times**order) + self._longer * self.times**order

    def spread(self, station: Station, waits: Floats, stays: Floats, is_prompt: bool) -> dict[str, Ratios]:
        places = [self.times.searchsorted(jobs.times) for jobs in station.classes]
        return {
            jobs.name: station.by_size(jobs, waits[own], stays[own], is_prompt=is_prompt)
            for jobs, own in zip(station.classes, places, strict=True)
        }


def one_server(station: Station) -> Solution | None:
    if station.servers > 1 or not (station.is_poisson and station.is_plain):
        return None
    rule, preempts = station.config.service_rule, shapes.interrupts_jobs(station.config)
    if station.is_in_order:
        return _in_any_order(station, "FIFO")
    return next(
        (
            solve(station)
            for (trait, way), solve in _RULES.items()
            if rule.has_trait(trait) and way == preempts
        ),
        None,
    )


def _residual(station: Station) -> float:
    return sum(jobs.rate * jobs.second_moment for jobs in station.classes) / 2


def _in_any_order(station: Station, order: str) -> Solution | None:
    if (wait := _residual(station) / (1 - station.load)) == math.inf:
        return None
    return Solution(
        f"M/G/1 under {order}",
        {jobs.name: station.by_size(jobs, wait, jobs.times) | _waits(station) for jobs in station.classes},
        "EE[T(x)] = x + (lambda EE[S^2]) / (2 (1 - rho))",
        f"{_MODEL} No job is interrupted, and the order does not depend on sizes.",
    )


def _waits(station: Station) -> Ratios:
    """Without preemption, a job waits just if it finds the server busy."""
    return {"wait_tail": lambda at: (station.load if at == 0 else math.nan, 1.0)}


def _preemptive_lifo(station: Station) -> Solution:
    load = station.load
    ratios = {
        jobs.name: station.by_size(jobs, 0.0, jobs.times / (1 - load)) | {"wait_tail": lambda at: (0.0, 1.0)}
        for jobs in station.classes
    }
    return Solution(
        "M/G/1 under preemptive LIFO",
        with_lengths(station, ratios, lambda jobs: load ** (jobs + 1)),
        "EE[T(x)] = x / (1 - rho), quad P(N > n) = rho^(n+1)",
        f"{_MODEL} Only the mean of S matters.",
    )


def with_lengths(
    station: Station, ratios: dict[str, Ratios], above: Callable[[int], float]
) -> dict[str, Ratios]:
    name = station.classes[0].name if len(station.classes) == 1 else ALL
    return ratios | {name: ratios.get(name, {}) | station.lengths(above)}


def _sjf(station: Station) -> Solution | None:
    if (residual := _residual(station)) == math.inf:
        return None
    all_ = _Mixture(station)
    ratios = all_.spread(station, residual / ((1 - all_.below) * (1 - all_.through)), all_.times, False)
    return Solution(
        "M/G/1 under SJF",
        {name: own | _waits(station) for name, own in ratios.items()},
        "EE[T(x)] = x + (lambda EE[S^2]) / (2 (1 - rho(x^-)) (1 - rho(x)))",
        _MODEL + _SMALLER,
    )


def _srpt(station: Station) -> Solution:
    all_ = _Mixture(station)
    waits = all_.cut_off(2) / (2 * (1 - all_.below) * (1 - all_.through))
    stays = np.cumsum(np.diff(all_.times, prepend=0) / (1 - all_.below))
    return Solution(
        "M/G/1 under SRPT",
        all_.spread(station, waits, stays, True),
        "EE[T(x)] = (lambda EE[min(S, x)^2]) / (2 (1 - rho(x^-)) (1 - rho(x))) "
        "+ integral_0^x (dif t) / (1 - rho(t))",
        _MODEL + _SMALLER,
        "L. E. Schrage and L. W. Miller, The queue M/G/1 with the shortest remaining processing time "
        "discipline (1966)",
    )


def _las(station: Station) -> Solution:
    all_ = _Mixture(station)
    idle = 1 - np.minimum(all_.cut_off(1), station.load)
    stays = all_.cut_off(2) / (2 * idle**2) + all_.times / idle
    return Solution(
        "M/G/1 under LAS",
        all_.spread(station, np.zeros_like(stays), stays, True),
        "EE[T(x)] = (lambda EE[min(S, x)^2]) / (2 (1 - r)^2) + x / (1 - r), quad r = lambda EE[min(S, x)]",
        _MODEL,
    )


def _c_mu(station: Station) -> Solution | None:
    preempts, ratios = shapes.interrupts_jobs(station.config), {}
    ranks = [shapes.cost_rate(jobs.group) or 0.0 for jobs in station.classes]
    if any(a != b and math.isclose(a, b) for a in ranks for b in ranks):
        return None  # rounding decides whether they tie
    for jobs, rank in zip(station.classes, ranks, strict=True):
        ahead = [other for other, own in zip(station.classes, ranks, strict=True) if own >= rank]
        above = sum(other.load for other, own in zip(station.classes, ranks, strict=True) if own > rank)
        residual = sum(other.rate * other.second_moment for other in ahead) / 2
        wait = (residual if preempts else _residual(station)) / (1 - above) / (1 - sum(c.load for c in ahead))
        ratios[jobs.name] = station.by_size(jobs, wait, jobs.times / (1 - above if preempts else 1))
    stay, among = ("x / (1 - sigma_(k-1))", "i <= k") if preempts else ("x", "i")
    return Solution(
        f"M/G/1 under {'preemptive' if preempts else 'non-preemptive'} cμ",
        ratios,
        f"EE[T_k (x)] = {stay} + (sum_({among}) lambda_i EE[S_i^2]) / (2 (1 - sigma_(k-1)) (1 - sigma_k))",
        f"{_MODEL} Classes are numbered by falling cost × weight / E[S], those that tie are one, and σₖ is "
        "the load of the first k.",
    )


_RULES: dict[tuple[str, bool], Callable[[Station], Solution | None]] = {
    ("last_come_first_served", False): lambda station: _in_any_order(station, "LIFO"),
    ("last_come_first_served", True): _preemptive_lifo,
    ("shortest_job", False): _sjf,
    ("shortest_remaining", False): _sjf,
    ("shortest_remaining", True): _srpt,
    ("least_attained", True): _las,
    ("cost_rate", False): _c_mu,
    ("cost_rate", True): _c_mu,
}
"""By trait, and whether the rule preempts. Processor sharing is a birth-death chain."""
