"""The predictions for pools, job rules and expiry, against known values, quadrature and the engine."""

import math

import numpy as np
import pytest
from helpers import EXPONENTIAL, config_of, poisson, predicted
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad

import simnet
from simnet.theory.evaluation import forecast, judge_stability

PARETO = {"type": "pareto", "shape": 1.5}
UNIFORM = {"type": "uniform", "low": 0.5, "high": 1.5}
TWO_SIZES = {"type": "discrete", "values": [0.5, 3], "probs": [0.8, 0.2]}
PATIENCE = {"type": "exponential", "mean": 2}
PREEMPTIVE_LIFO = {"type": "lifo", "preemptive": True}
MEASURE = {
    **{name: [0, 2] for name in ("tail", "occupancy_tail", "wait_tail", "delay_tail")},
    **{name: [1, 3] for name in ("delay_by_size", "slowdown_by_size")},
}


def system(rate, scheduler="fifo", size=EXPONENTIAL, servers=None, **group):
    queues = {"q": {"traffic": poisson(rate, size), **group}}
    server = {"type": "pool", "count": servers} if servers else "single"
    return {
        "model": "continuous",
        "queues": queues,
        "scheduler": scheduler,
        "server": server,
        "measure": MEASURE,
    }


def two_classes(scheduler, sizes=(UNIFORM, TWO_SIZES), servers=None):
    rate = 0.3 * (servers or 1)
    a, b = ({"traffic": poisson(rate, size)} for size in sizes)
    return system(1, scheduler, servers=servers) | {"queues": {"a": a | {"cost": 3, "weight": 2}, "b": b}}


def routed(router, rule=None, size=EXPONENTIAL, slow=1):
    queues = {"a": {"count": 2}, "b": {"channel": {"type": "constant", "rate": slow}}}
    server = {"type": "parallel", "scheduler": rule}
    return system(1, router) | {"queues": queues, "traffic": poisson(1.5, size), "server": server}


def renewal(gap, size=EXPONENTIAL, **keys):
    return system(1, **keys) | {"queues": {"q": {"traffic": {"type": "renewal", "gaps": gap, "size": size}}}}


GEO = {
    "model": "slotted",
    "queues": {
        "q": {
            "traffic": {"type": "bernoulli", "p": 0.4},
            "channel": {"type": "on_off", "p_on": 0.5},
            "deadline": 2,
        }
    },
    "measure": {"delay_tail": [1]},
}


@pytest.mark.parametrize(
    ("data", "metric", "at", "value"),
    [
        (system(8, servers=10, buffer=10, size=PARETO), "loss", None, 0.121661),
        (system(8, servers=10), "wait_tail", 0, 0.409180),
        (system(8, servers=10), "occupancy", None, 9.63672),
        (system(8, "ps", PARETO, servers=10), "occupancy", None, 9.63672),
        (system(10, servers=10, patience=PATIENCE), "occupancy", None, 11.0391),
        (system(10, servers=10, patience=PATIENCE), "expired", None, 0.103913),
        (system(0.5, "srpt"), "delay", None, 1.4254),
        (system(0.8, "srpt"), "delay", None, 2.3528),
        (system(0.9, "srpt"), "delay", None, 3.5521),
        (system(0.8, "las"), "delay", None, 5),
        (system(0.8, "las", 1), "delay", None, 0.8 / (2 * 0.2**2) + 5),
        (system(0.8, "srpt", 1), "delay", None, 3),
        (system(0.8, "ps", {"type": "pareto", "shape": 1.05}), "delay", None, 5),
        (system(0.8, PREEMPTIVE_LIFO, PARETO), "slowdown_by_size", 3, 5),
        (system(0.5, size=UNIFORM), "slowdown", None, 1 + 13 / 24 * math.log(3)),
        (system(0.5, cost=3), "cost", None, 3),
        (system(0.5), "wait", None, 1),
        (system(1, buffer=3), "utilisation", None, 0.75),
        (renewal(2), "wait_tail", 0, 0.203188),
        (renewal(2, UNIFORM), "wait", None, 1 / 24),
        (GEO, "expired", None, 0.215517),
    ],
)
def test_known_values(data, metric, at, value):
    assert predicted(data, metric, at=at) == pytest.approx(value, rel=5e-5)


def test_a_band_of_sizes_under_sjf_against_quadrature():
    def delay(x):
        return x + 0.8 / (1 - 0.8 * (1 - (1 + x) * math.exp(-x))) ** 2

    mean = quad(lambda x: delay(x) * math.exp(-x), 1, 3)[0] / (math.exp(-1) - math.exp(-3))
    assert predicted(system(0.8, "sjf"), "delay_by_size", at=3) == pytest.approx(mean, rel=5e-5)


def test_sizes_with_many_atoms_keep_their_probabilities():
    values = np.arange(1, 120)
    listed = {"type": "discrete", "values": values.tolist(), "probs": (0.5**values).tolist()}
    by_quantiles, by_list = (
        predicted(system(0.4, "srpt", size), "delay") for size in ({"type": "geometric", "mean": 2}, listed)
    )
    assert by_quantiles == pytest.approx(by_list, rel=1e-7)


@settings(max_examples=12)
@given(st.floats(0.05, 0.98), st.sampled_from([EXPONENTIAL, UNIFORM, TWO_SIZES, PARETO]))
def test_no_rule_beats_srpt(load, size):
    delays = [predicted(system(load, rule, size), "delay") for rule in ("srpt", "sjf", "las", "ps", "lifo")]
    assert 1 <= delays[0] <= min(delays) * (1 + 1e-4)


SIMULATED = {
    "Erlang C": system(2, servers=3),
    "Erlang A": system(4, servers=3, patience=PATIENCE, buffer=7),
    "Erlang A, LIFO": system(4, "lifo", servers=3, patience=PATIENCE),
    "Erlang B": system(3, "srpt", TWO_SIZES, servers=3, buffer=3),
    "M/M/c/K": system(4, servers=3, buffer=6),
    "Erlang C, priority": two_classes("strict_priority", (EXPONENTIAL, EXPONENTIAL), servers=2),
    "Erlang C, least work": routed("least_work_left"),
    "PS": two_classes("ps"),
    "PS, pool": system(3, "ps", TWO_SIZES, servers=2, buffer=5),
    "PS, split": routed("random", "ps", TWO_SIZES, slow=0.8),
    "LIFO": two_classes("lifo"),
    "preemptive LIFO": two_classes(PREEMPTIVE_LIFO),
    "SJF": two_classes("sjf"),
    "SRPT": two_classes("srpt"),
    "LAS": two_classes("las"),
    "cμ": two_classes("c_mu"),
    "preemptive cμ": two_classes({"type": "c_mu", "preemptive": True}),
    "Pollaczek": two_classes("fifo"),
    "preemptive priority": two_classes("preemptive_priority"),
    "G/M/1": renewal({"type": "uniform", "low": 0, "high": 3}),
    "with a deadline": GEO,
}


@pytest.mark.parametrize("name", SIMULATED)
def test_every_predicted_value_is_met(name):
    data = SIMULATED[name]
    duration = 300 if isinstance(data.get("server"), dict) else 700
    run = {"warmup": 40, "duration": duration, "replications": 6}
    results = simnet.run(data | {"run": run}, jobs=1, compile=False)
    assert name.split(",")[0] in results.points[0].forecast.predictions[0].title
    judged = [row for row in results.rows if row.theory is not None and math.isfinite(row.theory)]
    assert not [row for row in judged if row.verdict == "disagrees" or row.note.startswith("not judged")]
    assert sum(row.verdict == "agrees" for row in judged) >= 8


@pytest.mark.parametrize(
    "data",
    [
        system(3, servers=3),
        system(2, "srpt", servers=3),
        system(2, servers=3, patience=2),
        system(2, servers=3, deadline=2),
        system(2, PREEMPTIVE_LIFO, servers=3, patience=PATIENCE),
        system(0.5, "srpt", buffer=4),
        routed("jsq", "ps"),
        routed("least_work_left", slow=0.5),
        routed("least_work_left", "srpt"),
    ],
)
def test_no_number_where_an_assumption_fails(data):
    assert predicted(data, "occupancy") is None


@pytest.mark.parametrize(
    ("data", "stable"),
    [
        (system(2.9, servers=3), True),
        (system(3, servers=3), False),
        (system(0.9, "las"), True),
        (system(1.1, "srpt"), False),
        (system(9, servers=3, patience=PARETO), True),
        (system(9, "ps", deadline=4), True),
        (system(9, "ps", patience=1), None),
        (system(0.9, "ps", patience=1), True),
        (routed("jsq", "ps"), True),
        (routed("least_work_left", slow=0.1), True),
        (routed("random", "ps", slow=0.1), False),
        (routed("jsq") | {"server": {"type": "pool", "count": 2, "scheduler": "fifo"}}, True),
        (routed("jsq") | {"server": {"type": "single", "scheduler": "fifo"}}, False),
    ],
)
def test_stability(data, stable):
    assert judge_stability(config_of(data)).stable.get("all") is stable


def test_cautions():
    def cautions(data):
        return " ".join(forecast(config_of(data)).cautions)

    assert "does not look at weights" in cautions(two_classes("srpt", servers=2))
    assert not cautions(two_classes("c_mu"))
    assert "all jobs begin at once" in cautions(system(0.5, "ps", patience=1))
    data = routed("jsq") | {"queues": {"a": {"weight": 2}, "b": {}}}
    assert not cautions(data | {"server": {"type": "single", "scheduler": "maxweight"}})
    assert "no effect" in cautions(data | {"server": {"type": "single", "scheduler": "fifo"}})
