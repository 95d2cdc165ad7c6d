"""Costs that have nothing to be compared with, and so no ratio."""

import subprocess
import sys
import tempfile
import time
from functools import partial

import simnet
from benchmarks import models
from benchmarks.measure import best_times, launch, run, timed
from validation.study_gps import GEO


def start_up() -> str:
    config = {**models.CASE_IC, "run": {"duration": 1, "replications": 2}}
    with tempfile.TemporaryDirectory() as cache:
        first, second = (launch(config, "--jobs", "1", SIMNET_CACHE=cache)[0] for _ in range(2))
    start = time.perf_counter()
    subprocess.run([sys.executable, "-m", "simnet", "--help"], check=True, stdout=subprocess.DEVNULL)
    return (
        f"A tiny run takes {first:.1f} s at its first launch, which compiles, and {second:.1f} s at its "
        f"second. `simnet --help` takes {time.perf_counter() - start:.2f} s."
    )


def short_replications() -> str:
    """Sources that are not ergodic need thousands, so what it costs to begin and end one matters."""
    count, configs = 2000, [models.periodic_queues(queues) for queues in (1, 3)]
    runs = (partial(run, config, 60, 60, count) for config in configs)
    one, three = (seconds / count * 1e3 for seconds in best_times(*runs, rounds=5))
    return f"A replication of 120 slots takes {one:.1f} ms with one group, and {three:.1f} ms with three."


def large_switch() -> str:
    slots = 20_000
    (seconds,) = best_times(partial(run, models.switch(32, "islip"), 0, slots, 1))
    return f"A slot of a 32 × 32 switch at load 0.9 takes {seconds / slots * 1e6:.0f} µs under `islip`."


def rare_event() -> str:
    seconds, results = timed(partial(simnet.run, GEO, jobs=1))
    row = results.row("tail", at=50)
    half = (row.ci_high - row.ci_low) / 2 / row.estimate
    return f"Importance sampling finds Geo/Geo/1's tail of 10⁻⁹ to ±{half:.1%} in {seconds:.0f} s."


def million_states() -> str:
    """The criss-cross network at load 0.9, with buffers of 99."""
    arrivals = {
        "server": "front",
        "buffer": 99,
        "traffic": {"type": "poisson", "rate": 0.9, "size": "exponential"},
    }
    config = {
        "model": "continuous",
        "scheduler": "optimal",
        "servers": {"front": {"capacity": 2}, "back": {"capacity": 1.5}},
        "queues": {
            "one": {**arrivals, "next": "two"},
            "three": arrivals,
            "two": {"server": "back", "buffer": 99, "size": "exponential"},
        },
        "run": {"warmup": 0, "duration": 1, "replications": 2},
    }
    with tempfile.TemporaryDirectory() as cache:
        seconds, peak, _ = launch(config, "--jobs", "1", "--no-compile", SIMNET_CACHE=cache)
    return f"Solving a million states for the optimal policy takes {seconds:.0f} s and {peak:,.0f} MB."


ALL = (start_up, short_replications, large_switch, rare_event, million_states)
