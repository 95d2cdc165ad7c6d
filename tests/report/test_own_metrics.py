"""What a report leads with and ranks by, where the config is about jobs or a rule's own metric."""

import pytest
from helpers import EXPONENTIAL, poisson

import simnet
from simnet.report.text.ranking import contests
from simnet.report.view import View

RULE = """
import simnet

@simnet.job_priority("paid", records=("income",))
def paid(j, fee: float = 1.0):
    j.record("income", fee)
    return 0.0
"""
SYSTEM = {
    "model": "continuous",
    "queues": {"q": {"traffic": poisson(0.5, EXPONENTIAL)}},
    "run": {"jobs": 100, "replications": 4},
}


def view_of(**changes):
    return View(simnet.run(SYSTEM | changes, jobs=1, compile=False))


def test_the_user_says_which_way_a_recorded_metric_ranks(tmp_path):
    (tmp_path / "paid.py").write_text(RULE)
    rivals = {name: {"scheduler": {"type": "paid", "fee": fee}} for name, fee in (("cheap", 1), ("dear", 2))}
    own = {"plugins": [str(tmp_path / "paid.py")], "sweep": {"rule": rivals}}
    for listed, best in (([], "cheap"), (["income"], "dear")):
        (contest,) = contests(view_of(**own, report={"more_is_better": listed}))
        assert contest.leaders == [best] and contest.is_paired
    with pytest.raises(simnet.InputError, match="Did you mean 'income'"):
        view_of(**own, report={"more_is_better": ["incme"]})


def test_the_servers_own_rules_are_rivals_behind_a_router():
    routed = {"queues": {"q": {"count": 2}}, "traffic": poisson(1, EXPONENTIAL), "scheduler": "jsq"}
    (contest,) = contests(view_of(**routed, sweep={"server.scheduler": ["ps", "srpt"]}))
    assert [entry.name for entry in contest.entries] == ["srpt", "ps"]


@pytest.mark.parametrize(
    ("group", "servers", "lead", "shown"),
    [
        ({}, None, "delay", []),
        ({}, {"type": "pool", "count": 2}, "wait", ["wait", "utilisation"]),
        ({"deadline": 1}, None, "expired", ["expired"]),
        ({"cost": 2}, None, "cost", ["cost"]),
    ],
)
def test_a_report_shows_the_metrics_of_jobs_that_its_config_is_about(group, servers, lead, shown):
    view = view_of(queues={"q": SYSTEM["queues"]["q"] | group}, server=servers)
    assert (view.lead, view.job_metrics) == (lead, shown)
