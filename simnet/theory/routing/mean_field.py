"""Power-of-d with many servers: the mean-field limit, and its correction of order 1/n."""

import math

import numpy as np

from simnet.common.arrays import Floats
from simnet.config.schema import Config
from simnet.theory import shapes
from simnet.theory.forecast import Findings, Prediction, Values, Withheld, prediction
from simnet.theory.routing.servers import plain_farm

_TITLE = "Mean-field limit of power-of-d"
_LEAST_IDLE = 0.25
"""With fewer idle servers than this on average, the heavy-traffic limit is the nearer one."""


@prediction("power_of_d_mean_field")
def power_of_d(config: Config) -> Findings:
    if not config.scheduler.has_trait("shortest_of_d") or not config.has_packets:
        return
    farm, d = plain_farm(config), config.scheduler.trait_parameter("d")
    if d == 1:
        return
    if farm is None or (rates := farm.markov_rates()) is None or not farm.has_like_servers:
        needs = (
            "equal and constant servers, Poisson arrivals, exponential sizes, no buffers and a load below 1"
        )
        yield Withheld(_TITLE, f"it needs {needs}")
        return
    if d >= config.n:
        yield Withheld(_TITLE, "it needs many more servers than samples")
        return
    tails = fixed_point(farm.load, d)
    correction = first_correction(tails, d, config.scheduler.trait_parameter("replace"))
    rank = 0 if config.n * (1 - farm.load) >= _LEAST_IDLE else -2
    yield Prediction(
        _TITLE,
        "limit",
        _values(config, tails, rates[0]),
        equation="P(q >= k) = rho^((d^k - 1) slash (d - 1))",
        assumptions="Poisson arrivals, exponential sizes, and n equal servers at load ρ, as n grows.",
        citation="M. Mitzenmacher, The Power of Two Choices in Randomized Load Balancing (2001)",
        rank=rank,
    )
    yield Prediction(
        "Refined mean field",
        "approximation",
        _values(config, tails + correction / config.n, rates[0]),
        equation="P(q >= k) = rho^((d^k - 1) slash (d - 1)) + V_k / n + O(1 slash n^2)",
        assumptions=(
            "As for the mean-field limit. V follows from the covariance of the fluctuations around the fixed "
            "point, with one more term if the samples are distinct."
        ),
        citation="N. Gast and B. Van Houdt, A Refined Mean Field Approximation (2017)",
        facts={"V, summed over k": float(correction.sum())},
        rank=rank + 1,
    )


def fixed_point(load: float, d: int) -> Floats:
    """P(q ≥ k) for k from 1 on."""
    tails = [load]
    while tails[-1] > 1e-30:
        tails.append(load * tails[-1] ** d)
    return np.array(tails)


def first_correction(tails: Floats, d: int, replace: bool) -> Floats:
    """V, for the drift ρ(x[k−1]^d − x[k]^d) − (x[k] − x[k+1]) at its fixed point."""
    from scipy.linalg import solve_continuous_lyapunov

    load, slopes = tails[0], tails[0] * d * tails ** (d - 1)
    jacobian = np.diag(slopes[:-1], -1) - np.diag(slopes + 1) + np.eye(len(tails), k=1)
    # At the fixed point each level is crossed as often upward as downward.
    noise = np.diag(-2 * np.diff(tails, append=0))
    variances = np.diag(solve_continuous_lyapunov(jacobian, -noise))
    # Distinct samples are all long a little less often than independent ones.
    spread = variances if replace else variances - tails * (1 - tails)
    extra = load * d * (d - 1) / 2 * tails ** (d - 2) * spread
    return np.linalg.solve(jacobian, np.diff(extra, prepend=0))


def _values(config: Config, tails: Floats, rate: float) -> Values:
    def tail(at: float) -> float | None:
        value = float(tails[math.floor(at)]) if at < len(tails) else 0.0
        return value if 0 <= value <= 1 else None

    values: Values = {}
    for name, count in shapes.counts(config).items():
        values["occupancy", name] = count * tails.sum()
        values["delay", name] = config.n * tails.sum() / rate
        values["tail", name] = tail
    return values
