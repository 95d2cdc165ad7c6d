"""Load balancing in continuous time that can be solved, because the router does not look at the queues."""

import math
from functools import partial

import numpy as np

from simnet.common.arrays import Floats
from simnet.config.schema import Config
from simnet.theory import shapes
from simnet.theory.forecast import Findings, Prediction, Values, prediction
from simnet.theory.queues.single_queue import KLEINROCK
from simnet.theory.routing.servers import plain_farm


@prediction("blind_routing")
def blind_routing(config: Config) -> Findings:
    farm = plain_farm(config)
    if farm is None or (shares := farm.blind_shares()) is None or not farm.has_steady_channels:
        return
    if (jobs := farm.poisson_jobs()) is None or (farm.offered * shares >= farm.speeds * (1 - 1e-9)).any():
        return
    (rate, size), loads = jobs, farm.offered * shares / farm.speeds
    if not config.scheduler.has_trait("cyclic_routing"):
        means = loads + loads**2 * size.moment(2) / size.moment(1) ** 2 / (2 * (1 - loads))
        yield Prediction(
            "Random routing: M/G/1 queues",
            "exact",
            _separate(config, rate * shares, means, (loads, loads) if size.is_exponential() else None),
            equation="EE[q_i] = rho_i + (rho_i^2 EE[S^2]) / (2 (1 - rho_i) EE[S]^2)",
            assumptions=(
                "Poisson arrivals split at random are Poisson, so each server is an M/G/1 queue of load ρ."
            ),
            citation=KLEINROCK,
        )
    elif size.is_exponential():
        distinct, which = np.unique(loads, return_inverse=True)
        ratios = np.array([_erlang_ratio(load, config.n) for load in distinct])[which]
        yield Prediction(
            "Round robin: Eₙ/M/1 queues",
            "exact",
            _separate(config, rate * shares, loads / (1 - ratios), (loads, ratios)),
            equation="P(q_i > k) = rho_i r^k, quad r = (1 + (1 - r) / (n rho_i))^(-n)",
            assumptions="Each server gets every nth arrival of a Poisson process, and sizes are exponential.",
            citation=KLEINROCK,
        )


def _separate(
    config: Config, rates: Floats, means: Floats, geometric: tuple[Floats, Floats] | None
) -> Values:
    """`geometric` is P(q > 0) and the ratio by which the tail falls from there."""
    values: Values = {}
    for name, part in shapes.parts(config).items():
        values["occupancy", name] = means[part].sum()
        values["delay", name] = means[part].sum() / rates[part].sum()
        if geometric:
            values["tail", name] = partial(_geometric_tail, geometric[0][part], geometric[1][part])
    return values


def _geometric_tail(busy: Floats, ratios: Floats, at: float) -> float:
    return float(np.mean(busy * ratios ** math.floor(at)))


def _erlang_ratio(load: float, phases: int) -> float:
    from scipy.optimize import brentq

    def excess(gap: float) -> float:
        """Divided by the gap 1 − r, which removes the root at r = 1."""
        return -math.expm1(-phases * math.log1p(gap / (phases * load))) / gap - 1

    return 1 - brentq(excess, 1e-15, 1, xtol=1e-15)
