"""The sentences that open a report, and the terminal's summary."""

import math
import re
from dataclasses import replace

import pytest
from helpers import EXPONENTIAL, poisson

import simnet
from simnet.cli import summary
from simnet.config.figures import Figure, Report
from simnet.report.figures.arrangement import arrange
from simnet.report.figures.drawing import Sheet
from simnet.report.numbers import rounded
from simnet.report.text.findings import findings
from simnet.report.view import View
from simnet.theory.forecast import Withheld

QUEUE = {
    "params": {"load": 0.5},
    "model": "continuous",
    "queues": {"q": {"traffic": poisson("load", EXPONENTIAL)}},
}
RUN = {"duration": 300, "warmup": 20, "replications": 4}


def run(config):
    return simnet.run({"run": RUN, **config}, jobs=1, compile=False)


def said(results, part="answer"):
    return " ".join(getattr(findings(View(results)), part)).replace("\u00a0", " ")


@pytest.fixture(scope="module")
def rivals():
    queues = {
        "small": {"traffic": poisson("load", 0.1)},
        "large": {"traffic": poisson(0.1, 5), "weight": 0.001},
    }
    sweep = {"load": [0.3, 0.5], "scheduler": ["fifo", "gps"]}
    return run(
        {**QUEUE, "queues": queues, "sweep": sweep, "run": {**RUN, "duration": 1000, "replications": 6}}
    )


def test_the_ranking_follows_the_paired_differences(rivals):
    assert said(rivals).startswith("gps has the lowest mean delay at every load. At load = 0.5, fifo takes")
    slow, fast = (rivals.row("delay", load=0.5, scheduler=name).estimate for name in ("fifo", "gps"))
    assert float(re.search(r"takes ([\d.]+) times", said(rivals))[1]) == pytest.approx(slow / fast, rel=0.03)
    vague = [replace(d, ci_low=d.estimate - 99, ci_high=d.estimate + 99) for d in rivals.differences]
    assert said(replace(rivals, differences=vague)).startswith("The runs cannot tell the schedulers apart")


@pytest.mark.parametrize(
    ("change", "words", "warning"),
    [
        (
            {"estimate": None, "verdict": "unstable"},
            "fifo is unstable",
            "is unstable for load = 0.5 with fifo",
        ),
        ({"estimate": None, "verdict": "growing"}, "fifo has not settled", "was still growing"),
        ({"estimate": math.inf, "theory": math.inf}, "fifo has no finite mean", ""),
    ],
)
def test_a_rival_without_a_value_comes_last_and_says_why(rivals, change, words, warning, capsys):
    def changed(row):
        is_hit = row.point == {"load": 0.5, "scheduler": "fifo"} and row.metric in ("delay", "occupancy")
        return replace(row, ci_low=None, ci_high=None, **change) if is_hit else row

    results = replace(rivals, rows=list(map(changed, rivals.rows)))
    assert words in said(results) and warning in said(results, "warnings")
    summary.show(results)
    assert not re.search(r"\b(nan|None|inf)\b", capsys.readouterr().out)


def test_the_users_rule_stands_out_whatever_its_name(rivals):
    def renamed(point):
        is_mine = point.labels["scheduler"] == "gps"
        return replace(point, config={**point.config, "scheduler": {"type": "mine"}}) if is_mine else point

    for points, expected in (
        (rivals.points, [False, False]),
        (list(map(renamed, rivals.points)), [False, True]),
    ):
        plot = arrange(View(replace(rivals, points=points)), Figure(metric="delay"))
        assert [series.is_own for series in plot.series] == expected


def test_a_figure_of_one_group_says_so_and_is_plotted_only_when_asked_for(rivals):
    results = replace(rivals, report=Report(figures=[Figure(metric="delay", group="small")]))
    assert "lowest mean delay of small" in said(results)
    labels = [results.plot(which, ax=Sheet().subplots()).get_ylabel() for which in (1, "delay")]
    assert labels == ["Mean delay of small", "Mean delay"]


def test_cases_that_differ_in_more_than_the_scheduler_are_not_ranked():
    cases = {"alpha": {"scheduler": "fifo"}, "beta": {"scheduler": "maxweight"}, "gamma": {"load": 0.05}}
    cases["delta"] = {"scheduler": "lcq"}
    results = run({**QUEUE, "sweep": {"case": cases}, "run": {**RUN, "duration": 2000}})
    first, second, *_ = findings(View(results)).answer
    assert "gamma" in first and "gamma" not in second
    assert second.startswith("Among the cases that differ only in the scheduler")


@pytest.mark.parametrize(
    ("changes", "lead"),
    [
        ({}, "delay"),
        ({"queues": {"q": {**QUEUE["queues"]["q"], "buffer": 2}}}, "loss"),
        ({"measure": {"delay_tail": [1, 2]}}, "delay_tail"),
        (
            {
                "queues": {"q": {**QUEUE["queues"]["q"], "count": 2}},
                "measure": {"probes": ["collapse"]},
                "params": {"load": 0.2},
            },
            "q_parallel",
        ),
        ({"report": {"figures": [{"metric": "throughput"}]}}, "throughput"),
    ],
)
def test_the_terminal_leads_with_what_the_config_is_about(changes, lead, capsys):
    summary.show(run({**QUEUE, **changes}))
    lines = capsys.readouterr().out.splitlines()
    assert next(line for line in lines if re.search(r"±|\d to \d", line)).split()[0] == lead


def test_what_was_withheld_and_how_files_were_read_is_said(rivals, capsys):
    withheld = [Withheld("Pooling", "the load is near a corner")]
    points = [
        replace(p, forecast=replace(p.forecast, withheld=withheld), readings=["a.csv: 3 rows"])
        for p in rivals.points
    ]
    summary.show(replace(rivals, points=points))
    assert "Pooling withheld: the load is near a corner.\na.csv: 3 rows.\n" in capsys.readouterr().out


def test_each_course_in_time_is_measured_against_its_own_peak():
    users = {"count": "n", "initial": 3, "traffic": poisson(0.5), "channel": {"type": "on_off", "p_on": 0.5}}
    config = {"params": {"n": 5}, "model": "continuous", "queues": {"users": users}, "sweep": {"n": [5, 100]}}
    config |= {"server": {"type": "clocked", "rate": "n"}, "scheduler": "lcq_d", "measure": {"every": 1}}
    results = run({**config, "run": {"duration": 4, "warmup": 0, "replications": 2}})
    rows = [row for row in results.series if (row.metric, row.group) == ("occupancy", "all")]
    worst = 100 * max(abs(row.estimate - row.theory) / (3 * row.point["n"]) for row in rows)
    assert worst <= float(re.search(r"and to within ([\d.]+)%", said(results))[1]) <= 1.1 * worst


def test_a_value_in_a_sentence_has_the_digits_that_its_interval_supports():
    assert [rounded(72309, 72118, 72500), rounded(5.97, 5.64, 6.3), rounded(0.25, None, None)] == [
        "72,300",
        "6.0",
        "0.25",
    ]
