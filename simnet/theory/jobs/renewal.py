"""Jobs in order of arrival whose gaps or sizes are not exponential: G/M/1, and Kingman's approximation."""

import math

import numpy as np

from simnet.theory.jobs.disciplines import Solution, with_lengths
from simnet.theory.jobs.erlang import Chain
from simnet.theory.jobs.sizes import fine_law
from simnet.theory.jobs.stations import Ratios, Station
from simnet.theory.queues.single_queue import KLEINROCK


def g_m_1(station: Station) -> Solution | None:
    from scipy.optimize import brentq

    jobs = station.classes[0]
    if not (jobs.gap and jobs.size.is_exponential() and station.servers == 1):
        return None
    if not (station.is_plain and station.is_in_order):
        return None
    gaps = fine_law(jobs.gap)
    times = gaps.values / gaps.mean / jobs.load

    def excess(idle: float) -> float:
        """Divided by 1 − σ, which removes the root at σ = 1."""
        return float(-np.expm1(-idle * times) @ gaps.probs) / idle - 1

    if excess(1e-30) <= 0:
        return None
    idle = brentq(excess, 1e-30, 1, xtol=1e-30, maxiter=500) if excess(1) < 0 else 1.0
    busy, delay = float(np.exp(-idle * times) @ gaps.probs), jobs.mean / idle
    ratios = station.by_size(jobs, busy * delay, jobs.times) | {
        "wait_tail": lambda at: (jobs.rate * busy * math.exp(-at / delay), jobs.rate),
        "delay_tail": lambda at: (jobs.rate * math.exp(-at / delay), jobs.rate),
    }
    return Solution(
        "G/M/1",
        with_lengths(station, {jobs.name: ratios}, lambda count: jobs.load * busy**count),
        "sigma = EE[e^(-mu (1 - sigma) A)], quad EE[T] = 1 / (mu (1 - sigma)), quad P(N > n) = rho sigma^n",
        "Independent gaps A, and exponential service of rate μ in order of arrival, at a load ρ < 1.",
        KLEINROCK,
    )


def kingman(station: Station) -> Solution | None:
    if not (station.is_plain and station.is_in_order):
        return None
    gap, offered = station.classes[0].gap, station.load * station.servers
    mean = offered / station.rate
    of_gaps = gap.moment(2) / gap.moment(1) ** 2 - 1 if gap else 1.0
    of_sizes = sum(jobs.rate * jobs.second_moment for jobs in station.classes) / station.rate / mean**2 - 1
    wait = Chain(offered, station.servers).wait * mean * max(of_gaps + of_sizes, 0) / 2
    if wait == math.inf:
        return None
    ratios: dict[str, Ratios] = {
        jobs.name: {
            "wait": (jobs.rate * wait, jobs.rate),
            "delay": (jobs.rate * (wait + jobs.mean), jobs.rate),
            "occupancy": (jobs.rate * (wait + jobs.mean), 1.0),
        }
        | jobs.carried()
        for jobs in station.classes
    }
    is_one = station.servers == 1
    return Solution(
        "Kingman's formula" if is_one else "Kingman's formula for c servers",
        ratios,
        "EE[W] approx (c_A^2 + c_S^2) / 2 " + ("rho / (1 - rho) EE[S]" if is_one else 'EE[W_"M/M/c"]'),
        "Independent gaps A and service times S with these coefficients of variation, in order of arrival. "
        "The relative error vanishes as the load ρ nears 1.",
        "J. F. C. Kingman, The single server queue in heavy traffic (1961)"
        if is_one
        else "The Allen–Cunneen approximation",
        "approximation",
    )
