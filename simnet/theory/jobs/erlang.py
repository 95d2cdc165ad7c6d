"""Stations whose number of jobs has the law of a birth-death chain: Erlang B, C and A, M/M/c/K and PS."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from scipy.special import betainc, exprel, gammaincc

from simnet.common.arrays import Floats
from simnet.common.tallies import ALL
from simnet.theory import shapes
from simnet.theory.jobs.disciplines import Solution, with_lengths
from simnet.theory.jobs.stations import Jobs, Ratio, Ratios, Station
from simnet.theory.queues.single_queue import KLEINROCK

_PALM = (
    "C. Palm's model; see A. Mandelbaum and S. Zeltyn, Service Engineering in Action: The Palm/Erlang-A "
    "Queue, with Applications to Call Centers (2007)"
)
_MOST_STATES = 2_000_000
_MEMORYLESS = "Poisson arrivals of rate λ, and c servers with exponential service of rate μ; a = λ/μ."
_BLIND = "No server idles while a job waits, and the rule does not look at sizes."
_WEIGHTS = "pi_n prop product_(k=1)^n a / min(k, c)"


@dataclass(frozen=True)
class Chain:
    """Time is counted in mean service times."""

    offered: float
    servers: int
    room: float = math.inf
    impatience: float = 0.0

    @property
    def ratio(self) -> float:
        """By which the law falls beyond its last listed state."""
        return self.offered / self.servers if self.room == math.inf and not self.impatience else 0.0

    @property
    def last(self) -> float:
        if not self.impatience:
            return self.servers if self.room == math.inf else self.room
        peak = max(self.offered - self.servers, 0) / self.impatience
        return min(self.room, self.servers + peak + 40 * math.sqrt(self.offered / self.impatience) + 800)

    @cached_property
    def law(self) -> Floats:
        """The last entry is that of all states from there on."""
        jobs = np.arange(1, int(self.last) + 1)
        deaths = np.minimum(jobs, self.servers) + self.impatience * (jobs - self.servers).clip(0)
        logs = np.append(0, np.cumsum(np.log(self.offered / deaths)))
        weights = np.exp(logs - logs.max())
        weights[-1] /= 1 - self.ratio
        return weights / weights.sum()

    @property
    def mean(self) -> float:
        return float(np.arange(len(self.law)) @ self.law + self.law[-1] * self.ratio / (1 - self.ratio))

    @property
    def loss(self) -> float:
        return float(self.law[-1]) if len(self.law) > self.room else 0.0

    @property
    def expired(self) -> float:
        waiting = self.law[self.servers :]
        return float(np.arange(len(waiting)) @ waiting) * self.impatience / self.offered

    @property
    def served(self) -> float:
        return float(np.minimum(np.arange(len(self.law)), self.servers) @ self.law) / self.offered

    def above(self, jobs: int) -> float:
        beyond = jobs + 2 - len(self.law)
        return float(self.law[-1] * self.ratio**beyond if beyond > 0 else self.law[jobs + 1 :].sum())

    def _lines(self) -> tuple[Floats, Floats]:
        """In order of arrival: each place in line, and the share of the served jobs that began there."""
        found = self.law[self.servers : None if self.room == math.inf else int(self.room)]
        places = np.arange(1.0, len(found) + 1)
        return places, found * self.servers / (self.servers + self.impatience * places) / self.served

    @property
    def wait(self) -> float:
        if self.ratio:
            return float(self.law[-1]) / (self.servers - self.offered)
        places, shares = self._lines()
        return float(shares @ np.cumsum(1 / (self.servers + self.impatience * places)))

    def waits_beyond(self, time: float) -> float:
        if self.ratio:
            return float(self.law[-1]) * math.exp(-(self.servers - self.offered) * time)
        places, shares = self._lines()
        if not self.impatience:
            return float(shares @ gammaincc(places, self.servers * time))
        # A wait is a sum of exponentials whose rates step by θ, so exp(−θ × wait) has a beta law.
        return float(
            shares @ betainc(self.servers / self.impatience + 1, places, np.exp(-self.impatience * time))
        )

    def stays_beyond(self, time: float) -> float:
        if not self.ratio:
            return math.nan
        spare = self.servers - self.offered
        overlap = time * math.exp(-min(spare, 1) * time) * exprel(-abs(spare - 1) * time)
        return math.exp(-time) + float(self.law[-1] * overlap)


def birth_death(station: Station) -> Solution | None:
    if (chain := _chain(station)) is None:
        return None
    config, first = station.config, station.classes[0]
    if chain.room <= station.servers:
        return _erlang_b(station, chain)
    if config.service_rule.has_trait("processor_sharing") and shapes.interrupts_jobs(config):
        return _processor_sharing(station, chain)
    is_alike = all(c.size.is_exponential() and math.isclose(c.mean, first.mean) for c in station.classes)
    if not (is_alike and (station.is_in_order or shapes.is_size_blind(config))):
        return None
    title = "Erlang A (M/M/c+M)" if chain.impatience else "Erlang C (M/M/c)" if chain.ratio else "M/M/c/K"
    equation = _WEIGHTS + (
        ', quad P("wait") = sum_(n >= c) pi_n, quad EE[W] = P("wait") / (c mu - lambda)'
        if chain.ratio
        else ', quad P_"loss" = pi_K'
    )
    assumptions = [_MEMORYLESS, _BLIND, *["There is room for K jobs."] * (chain.room < math.inf)]
    if chain.impatience:
        equation = "pi_n prop product_(k=1)^n lambda / (min(k, c) mu + (k - c)^+ theta)"
        assumptions.append("A waiting job gives up at rate θ.")
    if config.scheduler.has_trait("least_work"):
        assumptions.append("Joining the least work starts each job when one common line would.")
    ratios = with_lengths(station, _memoryless(station, chain), chain.above)
    return Solution(title, ratios, equation, " ".join(assumptions), _PALM if chain.impatience else KLEINROCK)


def _chain(station: Station) -> Chain | None:
    groups, first = [jobs.group for jobs in station.classes], station.classes[0]
    if not station.is_poisson or any(group.deadline is not None for group in groups):
        return None
    if any(group.buffer is not None for group in groups) and (station.queues > 1 or not groups[0].buffer):
        return None
    chain = Chain(station.load * station.servers, station.servers, first.group.buffer or math.inf)
    if any(group.patience for group in groups):
        means = {g.patience.moment(1) if g.patience and g.patience.is_exponential() else 0 for g in groups}
        # A job that was interrupted no longer gives up.
        if len(means) > 1 or not all(means) or shapes.interrupts_jobs(station.config):
            return None
        if shapes.is_fluid(station.config) and station.queues > 1:
            return None
        chain = replace(chain, impatience=first.mean / means.pop())
    return chain if shapes.is_below_one(chain.ratio) and chain.last <= _MOST_STATES else None


def _of_arrivals(chain: Chain, rate: float) -> Ratios:
    ratios: Ratios = {"loss": (rate * chain.loss, rate)} if chain.room < math.inf else {}
    return ratios | ({"expired": (rate * chain.expired, rate)} if chain.impatience else {})


def _stretched(station: Station, chain: Chain, stretch: float) -> dict[str, Ratios]:
    ratios = {
        jobs.name: station.by_size(jobs, 0.0, jobs.times * stretch, chain.served)
        | _of_arrivals(chain, jobs.rate)
        | {"wait_tail": lambda at: (0.0, 1.0)}
        for jobs in station.classes
    }
    return with_lengths(station, ratios, chain.above)


def _erlang_b(station: Station, chain: Chain) -> Solution:
    return Solution(
        "Erlang B (M/G/c/c)",
        _stretched(station, chain, 1.0),
        'P_"loss" = (a^c slash c!) / (sum_(n=0)^c a^n slash n!), quad a = lambda EE[S]',
        "Poisson arrivals of rate λ, and a server for each of the c places. Only the mean of S matters.",
        KLEINROCK,
    )


def _processor_sharing(station: Station, chain: Chain) -> Solution:
    is_textbook = station.servers == 1 and chain.room == math.inf
    return Solution(
        f"M/G/{'1' if station.servers == 1 else 'c'}{'/K' * (chain.room < math.inf)} under PS",
        _stretched(station, chain, chain.mean / (chain.offered * chain.served)),
        "EE[T(x)] = x / (1 - rho), quad P(N > n) = rho^(n+1)"
        if is_textbook
        else f'{_WEIGHTS}, quad EE[T(x)] = (x EE[N]) / (a (1 - P_"loss")), quad a = lambda EE[S]',
        "Poisson arrivals of rate λ and independent service times S. Only the load ρ = λ E[S] matters.",
        "F. P. Kelly, Reversibility and Stochastic Networks (1979)",
    )


def _memoryless(station: Station, chain: Chain) -> dict[str, Ratios]:
    config, mean, ratios = station.config, station.classes[0].mean, dict[str, Ratios]()
    if station.is_in_order:
        for jobs in station.classes:
            ratios[jobs.name] = (
                station.by_size(jobs, chain.wait * mean, jobs.times, chain.served)
                | _of_arrivals(chain, jobs.rate)
                | {
                    "occupancy": (chain.mean * jobs.rate / station.rate, 1.0),
                    "wait_tail": partial(_tail, chain.waits_beyond, jobs),
                    "delay_tail": partial(_tail, chain.stays_beyond, jobs),
                }
            )
        return ratios
    if chain.ratio and (ranks := _ranks(station)):
        for jobs, rank in zip(station.classes, ranks, strict=True):
            above = sum(c.load for c, own in zip(station.classes, ranks, strict=True) if own > rank)
            spare = station.servers - above
            wait = mean * chain.law[-1] * station.servers / (spare * (spare - jobs.load))
            ratios[jobs.name] = station.by_size(jobs, wait, jobs.times)
        return ratios
    total: Ratios = {"occupancy": (chain.mean, 1.0), "utilisation": (chain.offered * chain.served, 1.0)}
    total |= _of_arrivals(chain, station.rate)
    if not chain.impatience:
        total["delay"] = (chain.mean, station.rate * chain.served)
        if not (shapes.interrupts_jobs(config) or shapes.is_fluid(config)):
            total["wait"] = (chain.wait * mean * station.rate, station.rate)
    if len(station.classes) > 1:
        return {ALL: total}
    return {station.classes[0].name: total | station.classes[0].carried(chain.served)}


def _tail(beyond: Callable[[float], float], jobs: Jobs, at: float) -> Ratio:
    return jobs.rate * beyond(at / jobs.mean), jobs.rate


def _ranks(station: Station) -> list[float]:
    """Of the classes, if there is a strict order among them and no preemption (Cobham's formula)."""
    config, groups = station.config, [jobs.group for jobs in station.classes]
    ranks = [shapes.rank(config, group) for group in groups]
    known = [rank for rank in ranks if rank is not None]
    is_strict = len({f"{rank:.8g}" for rank in known}) == len(groups)
    return known if is_strict and not (shapes.interrupts_jobs(config) or shapes.is_fluid(config)) else []
