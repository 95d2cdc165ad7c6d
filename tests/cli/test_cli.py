"""The commands, as a user meets them."""

import csv
import subprocess
import sys
from pathlib import Path

import pytest

from simnet import cli
from simnet.config.examples import examples
from simnet.config.loading import load

CONFIG = """\
name: tiny
params: {load: 0.5}
model: continuous
queues:
  q:
    traffic: {type: poisson, rate: load, size: exponential}
    channel: {type: on_off, p_on: 1}
scheduler: fifo
sweep: {load: [0.25, 0.5]}
run: {duration: 300, warmup: 20, replications: 3}
"""


@pytest.fixture
def simnet(tmp_path, monkeypatch, capsys):
    """Runs a command in a folder that holds tiny.yaml. Gives the exit code and all that was printed."""
    monkeypatch.chdir(tmp_path)
    Path("tiny.yaml").write_text(CONFIG)

    def call(command):
        monkeypatch.setattr(sys, "argv", ["simnet", *command.split()])
        with pytest.raises(SystemExit) as stop:
            cli.main()
        return stop.value.code, "".join(capsys.readouterr())

    return call


def test_run_then_report(simnet):
    code, shown = simnet("run tiny.yaml --no-compile --no-report --jobs 1 --set run.replications=4")
    assert code == 0
    assert "occupancy" in shown
    with Path("reports/tiny/results.csv").open(newline="") as file:
        table = csv.DictReader(file)
        assert (
            ",".join(table.fieldnames)
            == "load,metric,group,at,estimate,ci_low,ci_high,theory,theory_kind,verdict"
        )
        delays = {
            r["load"]: float(r["theory"]) for r in table if (r["metric"], r["group"]) == ("delay", "all")
        }
    assert delays == pytest.approx({"0.25": 4 / 3, "0.5": 2})
    assert not Path("reports/tiny/report.pdf").exists()

    Path("tiny.yaml").unlink()
    assert simnet("report reports/tiny")[0] == 0
    assert Path("reports/tiny/report.pdf").read_bytes().startswith(b"%PDF")


def test_predict_and_check_simulate_nothing(simnet):
    code, shown = simnet("predict tiny.yaml --set load=0.8")
    assert code == 0
    assert ["0.8", "delay", "all", "5", "exact", "M/M/1"] in [line.split() for line in shown.splitlines()]
    code, shown = simnet("check tiny.yaml --set load=[0.5,1.25]")
    assert code == 0
    assert [line.split()[2:4] for line in shown.splitlines() if "stable" in line] == [
        ["0.5", "stable"],
        ["1.25", "unstable"],
    ]
    assert not Path("reports").exists()


@pytest.mark.parametrize(
    ("right", "wrong", "line", "suggestion"),
    [
        ("channel:", "chanel:", 7, "Did you mean 'channel'?"),
        ("fifo", "maxwieght", 8, "Did you mean 'maxweight'?"),
        ("p_on: 1", "p_on: 1.5", 7, "at most 1"),
        ("fifo", "jsq", 8, "top-level 'traffic:'"),
    ],
)
def test_wrong_input_gives_exit_2_and_one_message(simnet, right, wrong, line, suggestion):
    Path("tiny.yaml").write_text(CONFIG.replace(right, wrong))
    code, shown = simnet("run tiny.yaml")
    assert code == 2
    assert shown.startswith(f"error: tiny.yaml:{line}: ")
    assert suggestion in shown
    assert len(shown.splitlines()) == 2


@pytest.mark.parametrize(
    "command", ["run quikstart", "init quikstart", "list lqc", "report nowhere", "check tiny.yaml --set x"]
)
def test_wrong_names_give_exit_2(simnet, command):
    code, shown = simnet(command)
    assert (code, shown[:7]) == (2, "error: ")


def test_list_shows_plugins_parameters_and_examples(simnet):
    code, shown = simnet("list")
    assert code == 0
    assert {
        "lcq",
        "lcq_d",
        "d=2",
        "pf",
        "s_alpha",
        "jsq",
        "maxweight",
        "gps",
        "rayleigh",
        "quickstart",
    } <= set(shown.split())
    assert "with replacement" in simnet("list lcq_d")[1]


@pytest.mark.parametrize("name", examples())
def test_every_example_can_be_copied_and_is_valid_there(simnet, name):
    code, shown = simnet(f"init {name}")
    assert code == 0
    assert load(Path(shown.split()[-1]))


def test_init_overwrites_nothing(simnet):
    Path("mm1.yaml").write_text("mine")
    assert simnet("init mm1")[0] == 2
    assert Path("mm1.yaml").read_text() == "mine"


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "simnet", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip().partition(".")[0] for line in done.stderr.splitlines()}
    assert "new-scheduler" in done.stdout
    assert "typer" in imported
    assert not imported & {"numba", "scipy", "matplotlib", "numpy"}
