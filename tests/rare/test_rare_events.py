"""Slotted GPS and importance sampling, against a naive simulator, exact laws and each other."""

import itertools
from collections import deque

import numpy as np
import pytest
from gps_systems import gps_system, markov, paper_system, periodic
from helpers import EXPONENTIAL, config_of, poisson, row, simulate
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import simnet
from simnet.common.tallies import Key
from simnet.rare.bench import Runner
from simnet.rare.estimator import RareEvents
from simnet.runner.replication import Replicator
from simnet.runner.task import Task

GEO = {"traffic": {"type": "bernoulli", "p": 0.2}, "channel": {"type": "on_off", "p_on": 0.5}}


def naive_gps(arrivals, weights, capacity, buffers, on_arrival=False):
    """For each slot and queue: the backlog at its end, the service and the loss. It drains as a fluid."""
    backlog, history = np.zeros(len(weights)), []
    for work in arrivals:
        offered = backlog + work
        admitted = np.minimum(offered, buffers) if on_arrival else offered
        left, time = admitted.copy(), 1.0
        while time > 0 and left.any():
            speed = capacity * weights * (left > 0) / (weights @ (left > 0))
            step = min(time, *(left[left > 0] / speed[left > 0]))
            left, time = np.where(left - step * speed > 1e-12, left - step * speed, 0), time - step
        backlog = np.minimum(left, buffers)
        history.append((backlog, admitted - left, offered - admitted + left - backlog))
    return np.array(history).transpose(1, 0, 2)


def virtual_delays(backlog, service):
    """§6: the whole slots that pass before the work that a slot starts with has been served."""
    delays = []
    for slot, ahead in enumerate(backlog):
        later = deque(service[slot + 1 :])
        delays.append(0)
        while later and (ahead := ahead - later.popleft()) > 1e-9:
            delays[-1] += 1
    return np.array(delays)


@settings(max_examples=20)
@given(
    st.lists(st.lists(st.integers(0, 6), min_size=3, max_size=3), min_size=2, max_size=12),
    st.sampled_from([None, 4.5]),
    st.booleans(),
)
def test_the_engine_and_the_bench_match_a_naive_simulator(tmp_path_factory, work, buffer, on_arrival):
    work, weights, slots = np.array([[1, 1, 1], *work], float), np.array([1.0, 2, 4]), 60
    limits = {"buffer": buffer, "overflow": "on_arrival" if on_arrival else "end_of_slot"}
    queues, folder = {}, tmp_path_factory.mktemp("traces")
    for k in range(3):
        lines = [f"{slot},{size}" for slot, size in enumerate(work[:, k]) if size]
        (folder / f"{k}.csv").write_text("\n".join(["time,size", *lines]))
        queues[f"q{k}"] = (weights[k], {"type": "trace", "file": str(folder / f"{k}.csv")}, limits)
    config = config_of(gps_system(queues, 5, tail=[2], virtual_delay_tail=[0, 2]))
    padded = np.pad(work, ((0, slots - len(work)), (0, 0)))
    backlog, service, lost = naive_gps(padded, weights, 5, buffer or np.inf, on_arrival)

    ratios = Replicator(config, compiled=False)(Task(0, 0, slots)).ratios
    for k, name in enumerate(queues):
        assert ratios[Key("occupancy", name)][0] == pytest.approx(backlog[:, k].sum())
        assert ratios[Key("loss", name)][0] == pytest.approx(lost[:, k].sum())
        assert ratios[Key("tail", name, 2)][0] == (backlog[:, k] > 2 + 1e-9).sum()
        for at in (0, 2):
            waits = virtual_delays(backlog[:, k], service[:, k])
            assert ratios[Key("virtual_delay_tail", name, at)][0] == (waits > at).sum()

    bench, last = Runner(list(config.queues.values()), lag=2, compiled=False), len(work) - 1
    found = np.ravel(bench.run(work.T[:, None], np.full((1, len(work)), 5.0)))
    overdue = backlog[last - 2, 0] - service[last - 1 : last + 1, 0].sum()
    assert found == pytest.approx([backlog[last, 0], overdue, lost[last, 0]])


def estimates(data, paths=500):
    """Each key's mean and standard error over 20 replications."""
    rare = RareEvents(config_of({**data, "run": {"rare_events": True, "paths": paths}}))
    runs = [rare(number) for number in range(20)]
    values = {key: [np.divide(*run[key]) for run in runs] for key in runs[0]}
    return {key[:3]: (np.mean(found), stats.sem(found)) for key, found in values.items()}


def assert_near(estimate, truth, within=0.06):
    mean, error = estimate
    assert abs(mean - truth) <= 4 * error
    assert error <= within * truth


def test_geo_geo_1_at_one_in_a_billion():
    data = {
        "model": "slotted",
        "queues": {"q": GEO},
        "measure": {"tail": [0, 14], "virtual_delay_tail": [40]},
    }
    found = estimates(data, 250)
    assert_near(found["tail", "all", 0], 0.25)
    assert_near(found["tail", "q", 14], 0.25**15)
    # More than 41 services remain of a geometric backlog: Σ (1 - r) r^i P(Binomial(41, 1/2) < i).
    assert_near(found["virtual_delay_tail", "q", 40], 0.25 * (0.5 + 0.5 * 0.25) ** 41)


@pytest.mark.parametrize("overflow", ["end_of_slot", "on_arrival"])
def test_the_loss_of_geo_geo_1_b(overflow):
    law = 0.25 ** np.arange(15)
    law[-1] *= 0.8 if overflow == "on_arrival" else 1
    loss = law[-1] / law.sum() * (1 if overflow == "on_arrival" else 0.5)
    data = {"model": "slotted", "queues": {"q": {**GEO, "buffer": 14, "overflow": overflow}}}
    assert_near(estimates(data, 700)["loss", "all", None], loss)


def stationary(transitions):
    """By repeated squaring, which keeps the tiny probabilities exact."""
    for _ in range(10):
        transitions = transitions @ transitions
        transitions /= transitions.sum(axis=1, keepdims=True)
    return transitions[0]


def test_gps_with_markov_sources_against_the_solved_chain():
    """Capacity 2 and equal weights keep both backlogs whole. Each queue has one source of peak 2 or 3."""
    room, peaks, step = 14, (3, 2), np.array([[0.98, 0.02], [0.8, 0.2]])
    states = list(itertools.product(range(room + 1), range(room + 1), (0, 1), (0, 1)))
    index, transitions = {state: k for k, state in enumerate(states)}, np.zeros((len(states),) * 2)
    for (x, y, i, j), (k, m) in itertools.product(states, itertools.product((0, 1), repeat=2)):
        a, b = x + k * peaks[0], y + m * peaks[1]
        after = (min(max(own - (1 if other else 2), 0), room) for own, other in ((a, b), (b, a)))
        transitions[index[x, y, i, j], index[*after, k, m]] += step[i, k] * step[j, m]
    law = stationary(transitions).reshape(room + 1, room + 1, 4).sum(axis=2)
    queues = {
        name: (1, markov(1, 1.25, 50, peak), {"buffer": room}) for name, peak in zip("ab", peaks, strict=True)
    }
    found = estimates(gps_system(queues, 2, tail=[1, 6]), 800)
    for at in (1, 6):
        assert_near(found["tail", "a", at], law[at + 1 :].sum())
        assert_near(found["tail", "b", at], law[:, at + 1 :].sum())
    assert found["tail", "all", 6][0] == pytest.approx(
        (found["tail", "a", 6][0] + found["tail", "b", 6][0]) / 2
    )


def test_periodic_sources_against_every_draw_of_the_phases():
    pattern, weights = np.array([1.0, 1, 0, 0, 0, 0]), np.array([1.0, 2])
    beyond = []
    for phases in itertools.product(range(6), repeat=3):
        first, second, third = (np.roll(pattern, phase) for phase in phases)
        work = np.tile(np.column_stack([2 * (first + second), 3 * third]), (2, 1))
        beyond.append(naive_gps(work, weights, 3, np.inf)[0, -1] > 1.5)
    queues = {"a": (1, periodic(2, 2, 6, 2)), "b": (2, periodic(3, 2, 6, 1))}
    found = estimates(gps_system(queues, 3, tail=[1.5]))
    for name, truth in zip("ab", np.mean(beyond, axis=0), strict=True):
        assert_near(found["tail", name, 1.5], truth)


def test_the_papers_simulated_values():
    """The reference values come from 100,000 plain draws of the phases."""
    found = estimates(paper_system(50), 300)
    for name, value in {"q1": 0.0361, "q2": 0.161, "q3": 0.130}.items():
        assert_near(found["tail", name, 100], value)


def test_it_agrees_with_a_plain_run_where_both_work():
    queues = {
        "a": (1, markov(6, 3, 12), {"count": 2}),
        "b": (2, poisson(1, EXPONENTIAL)),
        "c": (1, poisson(1, 0.5), {"buffer": 0.5}),
    }
    data = gps_system(queues, 5.5, tail=[0.25], virtual_delay_tail=[0])
    plain = simulate(data, duration=20000, warmup=200)
    rare = simulate(data, duration=200, warmup=200, rare_events=True, paths=600)
    compared = [r for r in rare.rows if r.metric in ("tail", "virtual_delay_tail", "loss") and r.estimate]
    assert len(compared) == 9  # c holds less than its share of a slot, so its virtual delay is always 0
    for found in compared:
        other = row(plain, found.metric, found.group, found.at)
        assert found.estimate != other.estimate
        reach = np.hypot(found.ci_high - found.ci_low, other.ci_high - other.ci_low)
        assert abs(found.estimate - other.estimate) < reach < 0.5 * other.estimate


def test_a_plain_run_says_that_it_saw_nothing():
    data = paper_system(600, tail=[1200], virtual_delay_tail=[0])
    plain = row(simulate(data, duration=60, warmup=60, replications=30), "tail", "q3", 1200)
    assert (plain.estimate, plain.ci_high) == (None, None)
    assert "no event" in plain.note


def test_results_depend_on_the_seed_alone():
    config = config_of({**paper_system(200), "run": {"rare_events": True, "paths": 10}})
    compiled, plain = RareEvents(config), RareEvents(config, compiled=False)
    assert compiled(0) != compiled(1) == plain(1)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"model": "continuous"}, "slotted model"),
        ({"scheduler": "maxweight"}, "scheduler 'gps'"),
        ({"server": {"capacity": 3}}, "load below 1"),
        ({"server": {"capacity": 4.0001}}, "paths of over"),
        ({"measure": {}}, "nothing to estimate"),
        ({"queues": {"a": {"traffic": {**markov(1, 5, 20), "type": "pareto_on_off"}}}}, "cannot tilt"),
        ({"queues": {"a": {**GEO, "count": 2}}}, "one constant rate"),
    ],
)
def test_other_systems_are_refused_with_the_reason(change, cause):
    data = gps_system(dict.fromkeys("ab", (1, markov(10, 5, 20))), 6, tail=[10])
    with pytest.raises(simnet.InputError, match=cause):
        simulate({**data, **change}, rare_events=True)
