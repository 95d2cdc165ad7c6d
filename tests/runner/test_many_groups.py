"""What is done before and after the simulation grows no faster than the system."""

import pytest

import simnet
from simnet.channels.simple import Constant

LIGHT, HEAVY = {"type": "exponential", "mean": 1}, {"type": "pareto", "mean": 1, "shape": 1.2}


@pytest.mark.parametrize(
    ("scheduler", "load", "size"), [("wfq", 0.8, LIGHT), ("c_mu", 9, LIGHT), ("c_mu", 0.5, HEAVY)]
)
def test_a_group_is_looked_at_no_more_often_among_many(scheduler, load, size, monkeypatch):
    law, looks = Constant.law, []
    monkeypatch.setattr(Constant, "law", lambda channel: looks.append(channel) or law(channel))

    def looks_per_group(count):
        traffic = {"type": "poisson", "rate": load / count, "size": size}
        queues = {f"g{k}": {"traffic": traffic, "cost": 1 + k} for k in range(count)}
        run = {"duration": 200, "warmup": 0, "replications": 2}
        looks.clear()
        config = {"model": "continuous", "queues": queues, "scheduler": scheduler, "run": run}
        simnet.run(config, jobs=1, compile=False)
        return len(looks) / count

    assert 0 < looks_per_group(24) <= 1.2 * looks_per_group(6)
