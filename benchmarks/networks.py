"""Networks: against Ciw, and as the stations grow in number."""

import math
import os
import tempfile
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from statistics import fmean, stdev
from typing import Any

import simnet
from benchmarks.measure import Line, best_times, run, timed, total

_RATE, _ONWARD, _SKIP, _SIZES = 0.14, 0.6, 0.2, (0.2, 1.8)
_VISITS = _RATE / (1 - _ONWARD - _SKIP)
"""To each station in a unit of time, which is also its load."""
_WARMUP, _CIW_RUNS, _CIW_DURATION = 200, 6, 12_000


def _ring(count: int) -> dict[str, Any]:
    """Sizes are uniform, so that there is no product form."""
    size = {"type": "uniform", "low": _SIZES[0], "high": _SIZES[1]}
    group = {"traffic": {"type": "poisson", "rate": _RATE, "size": size}, "size": size}
    routes = ({f"g{(k + 1) % count}": _ONWARD, f"g{(k + 3) % count}": _SKIP} for k in range(count))
    queues = {f"g{k}": {**group, "server": f"s{k}", "next": to} for k, to in enumerate(routes)}
    return {"model": "continuous", "servers": {f"s{k}": "single" for k in range(count)}, "queues": queues}


def _in_ciw(count: int, seed: int) -> float:
    """The mean number of jobs in the network."""
    import ciw

    shares = {1: _ONWARD, 3: _SKIP}
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(_RATE)] * count,
        service_distributions=[ciw.dists.Uniform(*_SIZES)] * count,
        number_of_servers=[1] * count,
        routing=[[shares.get((to - at) % count, 0.0) for to in range(count)] for at in range(count)],
    )
    ciw.seed(seed)
    simulation = ciw.Simulation(network)
    simulation.simulate_until_max_time(_WARMUP + _CIW_DURATION)
    visits = (record for record in simulation.get_all_records() if record.exit_date >= _WARMUP)
    return float(sum(record.exit_date - record.arrival_date for record in visits)) / _CIW_DURATION


def ciw_network() -> Iterator[Line]:
    import ciw  # noqa: F401 - so that loading it is not timed

    run(_ring(10), 0, 1)
    ours, results = timed(partial(run, _ring(10), _WARMUP, 3e5))
    theirs, means = timed(lambda: [_in_ciw(10, seed) for seed in range(_CIW_RUNS)])
    ours /= 8 * (_WARMUP + 3e5) * 10 * _VISITS
    theirs /= _CIW_RUNS * (_WARMUP + _CIW_DURATION) * 10 * _VISITS
    jobs, error = total(results, "occupancy").estimate, stdev(means) / math.sqrt(_CIW_RUNS)
    measured = f"{ours * 1e9:.0f} ns against {theirs * 1e6:.0f} µs a visit; {jobs:.2f} jobs against "
    measured += f"{fmean(means):.2f} ± {2.6 * error:.2f}"
    agrees = abs(jobs - fmean(means)) < 4 * error
    yield Line("A network of ten stations", "Ciw", measured, theirs / ours, "≥ 300", agrees)


def _compile_seconds(count: int) -> float:
    """All that comes before the first event, with a cold cache."""
    with tempfile.TemporaryDirectory() as folder:
        os.environ["SIMNET_CACHE"] = folder
        return timed(lambda: simnet.Simulation(_ring(count)).run(1))[0]


def _in_new_process(count: int) -> float:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_compile_seconds, count).result()


def stations() -> Iterator[Line]:
    visits, counts = 3e6, (10, 1000)
    simulations = [simnet.Simulation(_ring(count)) for count in counts]
    for simulation in simulations:
        simulation.run(_WARMUP)

    def advance(simulation: simnet.Simulation, count: int) -> None:
        simulation.env.run(simulation.env.now + visits / count / _VISITS)

    few, many = best_times(*(partial(advance, *pair) for pair in zip(simulations, counts, strict=True)))
    measured = f"{many / visits * 1e9:.0f} against {few / visits * 1e9:.0f} ns a visit"
    yield Line("1,000 like stations", "10", measured, many / few, "≤ 3")
    few, many = map(_in_new_process, counts)
    yield Line(
        "Building and compiling 1,000 like stations",
        "10",
        f"{many:.1f} against {few:.1f} s",
        many / few,
        "≤ 1.5",
    )
