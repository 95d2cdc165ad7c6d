"""The equilibria of LCQ and LCQ(d) as the number of queues grows."""

import math

import numpy as np

from simnet.common.arrays import Floats
from simnet.common.tallies import ALL
from simnet.config.schema import Config
from simnet.theory.forecast import Findings, Prediction, Withheld, prediction
from simnet.theory.lcq.model import PAPER, LikeQueues, beyond, like_queues, shared_out

_NEGLIGIBLE = 1e-18
_MOST_TERMS = 2**20
_MOST_RATES = 64
_LARGE_D = 8

_MODEL = "n like queues with Poisson arrivals, and a clocked server at load λ < 1. "


@prediction("lcq_equilibrium")
def lcq_equilibrium(config: Config) -> Findings:
    system = like_queues(config)
    if system is None or system.n == 1 or not system.is_stable or len(system.rates) > _MOST_RATES:
        return
    if system.buffer is not None:
        yield Withheld("The limit of many queues", "it needs unlimited buffers")
    elif system.d is None:
        yield _birth_and_death(config, system)
    else:
        yield _fixed_point(config, system, system.d)
        if _LARGE_D <= system.d < system.n:
            yield _growing_d(config, system, system.d)


def _fixed_point(config: Config, system: LikeQueues, d: int) -> Prediction:
    load, v = system.load, [1.0]
    while v[-1] > _NEGLIGIBLE and len(v) < _MOST_TERMS // 64:
        v.append(-math.expm1(math.log1p(-load * v[-1]) / d))
    # From here on the terms are geometric to the last digit; with d = 1 they are so from the start.
    ratio, last = load / d, len(v) - 1
    mean = math.fsum(v[1:]) + v[-1] * ratio / (1 - ratio)
    return Prediction(
        "LCQ(d) fixed point",
        "limit",
        shared_out(config, system, system.n * mean, lambda k: v[min(k, last)] * ratio ** max(k - last, 0)),
        equation=(
            "P(Q >= k) = v_k = 1 - (1 - lambda v_(k-1))^(1 slash d), quad v_0 = 1, "
            "quad v_k = Theta((lambda slash d)^k)"
        ),
        assumptions=_MODEL + "d connected queues are sampled with replacement; d is fixed and n → ∞.",
        citation=f"{PAPER}, Theorems 3.2 and 3.3",
    )


def _growing_d(config: Config, system: LikeQueues, d: int) -> Prediction:
    total = -system.n / d * math.log1p(-system.load)
    values = shared_out(config, system, total, lambda k: total / system.n if k == 1 else math.nan)
    return Prediction(
        "LCQ(d) with growing d",
        "limit",
        values,
        equation="EE[N] approx -n / d ln(1 - lambda)",
        assumptions=(
            _MODEL + "d → ∞ and d/n → 0. The paper gives the order n/d; the constant follows from "
            "balancing λ against the chance 1 − exp(−dN/n) that a sample finds a packet."
        ),
        citation=f"{PAPER}, Section 5",
        rank=-1,
    )


def _birth_and_death(config: Config, system: LikeQueues) -> Prediction | Withheld:
    law = _law_of_total(system)
    if law is None:
        return Withheld("The limit of many queues", f"its total ranges over more than {_MOST_TERMS:,} values")
    total = float(np.arange(len(law)) @ law)
    # Queues reach length k at rate λ m_{k-1}/n, and the only one that long is served at the next chance.
    thinning = system.load / (system.n * system.q)

    def holding(k: int) -> float:
        """The mean number of queues with k packets or more, where the leading order says anything."""
        is_rare = not system.is_multi_rate and thinning * max(total, 1) < 1
        return total * thinning ** (k - 1) if total < system.n and (k == 1 or is_rare) else math.nan

    values = shared_out(config, system, total, lambda k: holding(k) / system.n)
    values["occupancy_tail", ALL] = beyond(law)
    values["max_tail", ALL] = lambda at: 1 - law[0] if at < 1 else holding(math.floor(at) + 1)
    if system.is_multi_rate:
        return Prediction(
            "MaxWeight birth-death chain",
            "approximation",
            values,
            equation="P(N = j) prop product_(i=1)^j lambda / EE[max(R_1, ..., R_i)]",
            assumptions=(
                "n like queues with Poisson arrivals, a clocked server, and independent channel rates R. "
                "As n → ∞ no queue holds two packets. The paper expects this law, but does not prove it."
            ),
            citation=f"{PAPER}, Section 1",
        )
    return Prediction(
        "LCQ birth-death chain",
        "limit",
        values,
        equation=(
            "P(N = j) prop product_(i=1)^j lambda / (1 - (1 - q)^i), "
            "quad P(max Q > k) approx EE[N] (lambda / (n q))^k"
        ),
        assumptions=(
            _MODEL + "Each is connected with probability q, and n → ∞. The paper shows that P(max Q > 1) "
            "vanishes; its leading order, for k ≥ 1, follows from the balance of each level."
        ),
        citation=f"{PAPER}, Corollary 4.1",
    )


def _law_of_total(system: LikeQueues) -> Floats | None:
    terms = 256
    while terms <= _MOST_TERMS:
        logs = np.cumsum(np.log(system.load / system.best_of(np.arange(1.0, terms))))
        weights = np.exp(np.append(0, logs) - max(logs.max(), 0))
        if weights[-1] < _NEGLIGIBLE:
            return weights / weights.sum()
        terms *= 4
    return None
