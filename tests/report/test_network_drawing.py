"""The drawing of a network."""

import pytest
from helpers import poisson

import simnet
from simnet.report.setting import typeset
from simnet.report.text import system
from simnet.report.view import View


def ring(count):
    routes = ({f"g{(k + 1) % count}": 0.5} for k in range(count))
    queues = {f"g{k}": {"server": f"s{k}", "next": to} for k, to in enumerate(routes)}
    queues["g0"]["traffic"] = poisson(0.35)
    run = {"duration": 20, "warmup": 0, "replications": 2}
    config = {"model": "continuous", "servers": {f"s{k}": None for k in range(count)}, "queues": queues}
    return View(simnet.run({**config, "run": run}, jobs=1, compile=False))


def test_each_server_is_drawn_with_its_load():
    drawing = system.diagram(ring(3))
    loads = [label["text"] for label in drawing["labels"] if label["style"] == "load"]
    assert loads == ["load 0.4", "load 0.2", "load 0.1"]
    assert len(drawing["arrows"]) == 1 + 3 + 3
    page = {"title": "", "subtitle": "", "footer": "", "blocks": [drawing], "appendix": []}
    assert typeset.document(page, {}).startswith(b"%PDF")


def test_a_large_network_is_cut_to_the_page_and_says_so():
    drawing = system.diagram(ring(30))
    assert drawing["labels"][-1]["text"] == "The first 10 of 30 groups."
    assert all(0 <= x <= 16.5 and 0 <= y <= drawing["height"] for way in drawing["arrows"] for x, y in way)


def test_a_group_that_feeds_itself_keeps_the_rows_of_its_visits():
    queues = {"a": {"traffic": poisson(0.2), "next": {"a": 0.5}}}
    config = {"model": "continuous", "queues": queues, "run": {"duration": 50, "warmup": 0}}
    rows = View(simnet.run(config, jobs=1, compile=False)).rows
    assert [row.theory for row in rows if row.metric == "throughput"] == pytest.approx([0.4, 0.2])
