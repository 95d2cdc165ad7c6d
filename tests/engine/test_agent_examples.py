"""Each example against a Markov chain that is solved here, and not against its own formula alone."""

import runpy

import numpy as np
import pytest
from helpers import assert_covers, row

import simnet
from simnet.config.examples import find_example
from simnet.plugins import registry

NAMES = ["closed_loop", "outage", "admission"]


def stationary(states, moves):
    """`moves(state)` gives (next state, rate) pairs. Those that leave `states` are left out."""
    number = {state: k for k, state in enumerate(states)}
    generator = np.zeros((len(states), len(states)))
    for state in states:
        for target, rate in moves(state):
            if target in number:
                generator[number[state], number[target]] += rate
    balance = (generator - np.diag(generator.sum(axis=1))).T
    balance[0] = 1
    return np.linalg.solve(balance, np.eye(len(states))[0])


@pytest.fixture(autouse=True)
def forget_the_scripts():
    yield
    for name in NAMES:
        registry.lasting.of("agent").pop(name, None)


def script(name, run_name):
    return runpy.run_path(str(find_example(name).with_suffix(".py")), run_name=run_name)


def example(name, duration, **settings):
    results = simnet.run(name, set={"run.duration": duration, **settings}, jobs=1)
    return results, script(name, "example")


def test_a_closed_loop_is_the_machine_repair_model():
    results, formulas = example("closed_loop", 1500, users=5)
    p = stationary(range(6), lambda n: [(n + 1, (5 - n) / 5), (n - 1, 1)])
    delay = p @ np.arange(6) / (1 - p[0])
    assert_covers(row(results, "delay"), delay, within=0.2)
    assert formulas["exact_delay"](5, 5) == pytest.approx(delay)


def test_outages_are_a_queue_with_breakdowns():
    results, formulas = example("outage", 30000, down=2)
    states = [(n, up) for n in range(150) for up in (0, 1)]
    p = stationary(
        states,
        lambda s: [((s[0] + 1, s[1]), 0.5), ((s[0] - 1, 1), s[1]), ((s[0], 1 - s[1]), 0.05 if s[1] else 0.5)],
    )
    delay = p @ [n for n, _ in states] / 0.5
    assert_covers(row(results, "delay"), delay, within=0.15)
    assert formulas["exact_delay"](0.5, 20, 2) == pytest.approx(delay)


def test_admission_is_trunk_reservation():
    results, formulas = example("admission", 1500, reserved=2)
    p = stationary(range(7), lambda n: [(n + 1, 1.2 if n < 4 else 0.6), (n - 1, 1)])
    assert_covers(row(results, "occupancy"), p @ np.arange(7), within=0.15)
    assert_covers(row(results, "loss", "routine"), p[4:].sum(), within=0.25)
    assert formulas["exact_losses"](0.6, 6, 2) == pytest.approx((p[6], p[4:].sum()))


@pytest.mark.parametrize("name", NAMES)
def test_each_example_runs_as_a_script(name, monkeypatch, capsys):
    run = simnet.Simulation.run
    monkeypatch.setattr(simnet.Simulation, "run", lambda simulation, until: run(simulation, 300))
    script(name, "__main__")
    assert capsys.readouterr().out.count(", exact ") >= 3
