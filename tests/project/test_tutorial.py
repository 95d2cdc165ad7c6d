"""The tutorial, word for word, and the reference tables against the code."""

import dataclasses
import inspect
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from pypdf import PdfReader

import simnet
from simnet import testing
from simnet.engine.views import FullUser
from simnet.results.selection import Selection

DOCS = Path(__file__).parents[2] / "docs"


def ranking(folder):
    delays = simnet.load(folder).select("delay", group="all", rate=0.2)
    return [row.point["scheduler"] for row in sorted(delays, key=lambda row: row.estimate)]


def test_the_tutorial_works_word_for_word(tmp_path):
    page = (DOCS / "tutorial.md").read_text(encoding="utf-8")
    first, shown, edited, again, other = re.findall(r"```(?:sh|python)\n(.*?)```", page, re.DOTALL)
    # One worker, since each would compile for itself.
    env = os.environ | {"LOKY_MAX_CPU_COUNT": "1"}
    env["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"

    def run(block):
        for line in block.splitlines():
            done = subprocess.run(shlex.split(line), cwd=tmp_path, env=env, capture_output=True, text=True)
            output = done.stdout + done.stderr
            assert done.returncode == 0 and "uncompiled" not in output and "Warning" not in output, output

    run(first)
    results = tmp_path / "reports/my_rule"
    assert len(first.splitlines()) == 3 and (tmp_path / "my_rule.py").read_text(encoding="utf-8") == shown
    assert ranking(results) == ["log_rule", "maxweight", "my_rule", "pf"]
    front_page = PdfReader(results / "report.pdf").pages[0].extract_text()
    assert all(word in front_page for word in ("Figure 1.", "Ranking", "paired"))
    quoted = "".join(re.findall(r"^> (.*)", page, re.MULTILINE))
    assert quoted and "".join(quoted.split()) in "".join(front_page.split())
    (tmp_path / "my_rule.py").write_text(edited, encoding="utf-8")
    run(again)
    assert ranking(results)[0] == "my_rule"
    run(other)
    assert len(ranking(tmp_path / "reports/alpha")) == 2


def documented(page, heading):
    """The names in the first column of the first table under a heading."""
    section = (DOCS / page).read_text(encoding="utf-8").partition(f"# {heading}\n")[2]
    table = re.search(r"(^\|.*\n)+", section, re.MULTILINE)[0]
    return {name for line in table.splitlines() for name in re.findall(r"`(\w+)", line.split("|")[1])}


def public(cls):
    return {name for name in vars(cls) if not name.startswith("_")}


def keywords(function):
    return {p.name for p in inspect.signature(function).parameters.values() if p.kind is p.KEYWORD_ONLY}


@pytest.mark.parametrize(
    ("page", "heading", "names"),
    [
        ("plugins.md", "User", {*FullUser._fields, "record"} - {"recorder"}),
        (
            "plugins.md",
            "System",
            {name for name in public(simnet.System) if not name.startswith(("field_kinds", "recorder"))},
        ),
        ("plugins.md", "Options of the decorators", keywords(simnet.priority)),
        ("plugins.md", "Testing a rule", testing.__all__),
        ("agents.md", "Simulation", public(simnet.Simulation) | {"env", "config"}),
        ("python.md", "Running", keywords(simnet.run)),
        ("python.md", "Results", public(simnet.Results) | {"points"}),
        ("python.md", "Selections", public(Selection) | {"columns"}),
        ("python.md", "The public names", {*simnet.__all__, "testing"}),
        ("how-to/channel.md", "Link", simnet.Link._fields),
        (
            "how-to/prediction.md",
            "Prediction",
            [field.name for field in dataclasses.fields(simnet.Prediction)],
        ),
    ],
)
def test_a_reference_table_lists_exactly_what_the_code_has(page, heading, names):
    assert documented(page, heading) == set(names)
