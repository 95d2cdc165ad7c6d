"""Results depend neither on how long a run has lasted nor on the user's units."""

import numpy as np
import pytest
from helpers import assert_covers, poisson, row, simulate
from hypothesis import given, settings
from hypothesis import strategies as st

import simnet

SERVERS = {"single": {}, "parallel": {"server": "parallel"}, "shared": {"scheduler": "gps"}}


@simnet.register("bursts")
class Bursts(simnet.Source):
    start: float = 0.0
    gap: float
    size: float
    jobs: int = 1

    def arrivals(self, feed):
        yield simnet.Arrivals(np.repeat(self.start + np.arange(10) * self.gap, self.jobs), 0, self.size)

    def job_size(self):
        return simnet.Distribution.model_validate(self.size)


def run(system, until):
    return simnet.Simulation({"model": "continuous", **system}, compile=False).run(until)


def test_a_job_that_did_not_wait_is_not_late():
    system = {"model": "continuous", "queues": {"u": {"traffic": poisson(10, 0.001)}}}
    results = simulate({**system, "measure": {"delay_tail": [0.001]}}, duration=1e5, replications=4)
    assert_covers(row(results, "delay_tail", at=0.001), 0.01, within=0.05)


@pytest.mark.parametrize("server", SERVERS)
@settings(max_examples=6)
@given(start=st.floats(0, 1e7), size=st.floats(1e-3, 1))
def test_delays_keep_their_digits_late_in_a_run(server, start, size):
    traffic = {"type": "bursts", "start": start, "gap": 30, "size": size, "jobs": 20}
    measure = {"delay_tail": [size, 19 * size, 20 * size], "tail": [0]}
    end = start + 300
    metrics = run({"queues": {"u": {"traffic": traffic}}, "measure": measure, **SERVERS[server]}, end)
    assert metrics["delay"] == pytest.approx(10.5 * size, rel=1e-12, abs=0)
    assert metrics["occupancy"] * end == pytest.approx(10 * 210 * size, rel=1e-12, abs=0)
    assert metrics["tail", "u", 0] * end == pytest.approx(10 * 20 * size, rel=1e-12, abs=0)
    assert [metrics["delay_tail", "u", at] for at in measure["delay_tail"]] == [0.95, 0.05, 0]


@pytest.mark.parametrize("server", SERVERS)
@settings(max_examples=6)
@given(gap=st.floats(1e-6, 1e6), first=st.integers(0, 10**9))
def test_a_job_that_comes_as_another_leaves_finds_room(server, gap, first):
    queue = {"buffer": 1, "traffic": {"type": "bursts", "start": first * gap, "gap": gap, "size": gap}}
    system = {"queues": {"u": queue}, "measure": {"delay_tail": [gap]}, **SERVERS[server]}
    metrics = run(system, (first + 60) * gap)
    assert metrics["loss"] == metrics["delay_tail", "u", gap] == 0


def test_where_doubles_cannot_do_it_says_so():
    system = {"queues": {"u": {"traffic": poisson(1e-7, 1e-9)}}}
    with pytest.warns(UserWarning, match="rounded to steps of 1.2e-07, while a job takes 1e-09"):
        assert run(system, 1e9)["delay"] == pytest.approx(1e-9, rel=1e-12, abs=0)


@pytest.mark.parametrize("unit", [2.0**-60, 1e-13, 1e11])
def test_an_empty_queue_is_empty_in_any_unit_of_work(unit):
    def tails(unit):
        queues = {"u": {"count": 3, "traffic": poisson(0.2, {"type": "exponential", "mean": unit})}}
        system = {"model": "slotted", "queues": queues, "server": {"capacity": unit}, "scheduler": "gps"}
        metrics = run({**system, "measure": {"tail": [0], "occupancy_tail": [0]}}, 1000)
        return metrics["tail", "u", 0], metrics["occupancy_tail", "u", 0]

    assert tails(unit) == tails(1.0)


def test_the_default_retry_is_in_the_users_units():
    def delay(unit):
        channel = {"type": "on_off", "p_on": 0.5, "rate": unit}
        return run({"queues": {"u": {"traffic": poisson(0.2, unit), "channel": channel}}}, 500)["delay"]

    assert delay(1e-3) == pytest.approx(delay(1)) == delay(1e3)


@pytest.mark.parametrize("scheduler", ["fifo", "pf"])
@pytest.mark.parametrize("kind", ["xr", "trace"])
def test_the_retry_and_pfs_window_follow_the_units_of_a_source_without_a_law(tmp_path, kind, scheduler):
    (tmp_path / "jobs.csv").write_text("time,size\n0,1\n3,2\n7,0.5\n")

    def delay(unit):
        traffic = {
            "xr": {"rate": 0.15 * unit, "frame_rate": 0.15},
            "trace": {"file": str(tmp_path / "jobs.csv"), "scale": unit, "loop": True, "period": 23},
        }[kind]
        channel = {"type": "discrete", "values": [0, unit, 3 * unit], "probs": [0.4, 0.3, 0.3]}
        users = {"count": 3, "traffic": {"type": kind, **traffic}, "channel": channel}
        return run({"queues": {"u": users}, "scheduler": scheduler}, 500)["delay"]

    assert delay(2.0**-6) == delay(1) == delay(2.0**20)


@pytest.mark.parametrize("sizes", [(1, 1, 1), (3, 1, 4)])
def test_pf_gives_equal_airtime_in_continuous_time(sizes):
    queues = {
        str(rate): {
            "traffic": {"type": "saturated", "size": size},
            "channel": {"type": "constant", "rate": rate},
        }
        for rate, size in zip((1, 2, 4), sizes, strict=True)
    }
    metrics = run(
        {"queues": queues, "scheduler": {"type": "pf", "window": 100}, "run": {"warmup": 1000 * max(sizes)}},
        1000 * max(sizes) + 2000,
    )
    assert [metrics["throughput", name] for name in queues] == pytest.approx([1 / 3, 2 / 3, 4 / 3], rel=0.01)


@pytest.mark.parametrize("unit", [1e-20, 0.001, 7e18])
def test_quantiles_are_in_the_users_units(unit):
    traffic = {"type": "bursts", "gap": 30 * unit, "size": unit, "jobs": 1}
    assert run({"queues": {"u": {"traffic": traffic}}}, 300 * unit)["delay_p99"] / unit == pytest.approx(1)
