"""The percentiles of users' throughputs, as rows of a stored run."""

import pytest
from helpers import row

import simnet


def test_a_run_reports_percentiles_and_stores_them(tmp_path):
    snr = {"type": "discrete", "values": [0, 10], "probs": [0.25, 0.75]}
    group = {
        "count": 70,
        "traffic": "saturated",
        "channel": {"type": "rayleigh", "snr_db": snr, "rate_map": "linear"},
    }
    data = {"model": "slotted", "server": {"type": "carriers", "count": 7}, "queues": {"ue": group}}
    data |= {"scheduler": "round_robin", "run": {"duration": 400, "replications": 4}}
    simnet.run(data, out=tmp_path, jobs=1, compile=False, report=False)
    results = simnet.load(tmp_path)
    for metric, theory in (("user_throughput_p5", 0.1), ("user_throughput_p50", 1)):
        found = row(results, metric)
        assert found.theory == pytest.approx(theory) and found.ci_low < found.estimate < found.ci_high
        assert found.estimate == pytest.approx(theory, rel=0.2)
    between = row(results, "user_throughput_cdf", at=0.32)
    assert between.ci_low < between.theory == pytest.approx(0.25) and between.ci_high > 0.25


def test_a_cell_that_satisfies_nobody_has_a_share_of_zero():
    queues = {"ue": {"count": 2, "traffic": {"type": "poisson", "rate": 0.1, "size": 5}, "deadline": 1}}
    data = {"model": "slotted", "queues": queues, "measure": {"target": {}}, "run": {"duration": 60}}
    assert row(simnet.run(data, jobs=1, compile=False), "satisfied").estimate == 0
