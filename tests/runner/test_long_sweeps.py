"""Storing, resuming and sharing out replications."""

import os
import shutil
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest
from helpers import poisson
from sweeps import Sweep, is_running, until

import simnet
from simnet.results import files

posix = pytest.mark.skipif(os.name != "posix", reason="sends signals")


@pytest.fixture
def sweep(tmp_path):
    sweep = Sweep(tmp_path)
    yield sweep
    sweep.release()


def stored_blocks(sweep):
    with closing(sqlite3.connect(sweep.out / "replications.sqlite")) as database:
        return database.execute("SELECT count(*) FROM blocks").fetchone()[0]


def test_only_what_is_new_is_run(sweep):
    first, count = sweep.run()
    assert count == 12
    assert sweep.run() == (first, 2)
    assert sweep.run(set={"run.confidence": 0.9, "title": "Another"})[1] == 2
    grown = {"load": [0.3, 0.5, 0.8], "run.replications": 7}
    results, count = sweep.run(set=grown)
    assert count == 7 + 2 + 2
    assert results.rows == sweep.run(set=grown, out=None)[0].rows
    assert not (sweep.out / "earlier").exists()


def test_a_moved_project_keeps_its_replications(sweep, tmp_path_factory):
    sweep.run()
    moved = shutil.copytree(sweep.folder, tmp_path_factory.mktemp("moved") / "project")
    sweep.file = moved / "sweep.yaml"
    assert sweep.run(out=moved / "out")[1] == 2


@pytest.mark.parametrize(
    "file, old, new",
    [
        ("sweep.yaml", "load / 2", "load / 3"),
        ("rules.py", "+ bias", "- bias"),
        ("tuning.py", "9.0", "0.0"),
        ("level.txt", "1", "2"),
    ],
)
def test_an_edit_reuses_nothing_and_destroys_nothing(sweep, capsys, file, old, new):
    before, _ = sweep.run()
    table, text = sweep.table(), (sweep.folder / file).read_text()
    (sweep.folder / file).write_text(text.replace(old, new))
    after, count = sweep.run()
    kept = sweep.out / "earlier" / "1"
    assert count == 12 and after.rows != before.rows
    assert str(kept) in capsys.readouterr().err
    assert (kept / "results.csv").read_bytes() == table and files.load(kept).rows == before.rows
    (sweep.folder / file).write_text(text)
    assert sweep.run()[1] == 2 and sweep.table() == table


def test_a_data_file_that_changes_during_the_run_is_not_stored(sweep):
    rules = sweep.folder / "rules.py"
    rules.write_text(rules.read_text().replace("return {", "self.file.write_text('2'); return {"))
    with pytest.raises(simnet.InputError, match=r"level\.txt: this file changed during the run"):
        sweep.run()
    assert stored_blocks(sweep) == 0


MM1 = {"model": "continuous", "queues": {"q": {"traffic": poisson(0.5)}}, "scheduler": "lcq"}


@posix
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_a_stopped_run_leaves_no_workers_and_is_resumed(sweep, stop):
    sweep.hold()
    process = sweep.launch("--jobs", "2")
    workers = sweep.held(2)
    until(lambda: stored_blocks(sweep))
    # Ctrl-C reaches the whole group of processes, and kill only one.
    (os.killpg if stop == signal.SIGINT else os.kill)(process.pid, stop)
    output, _ = process.communicate(timeout=240)
    assert process.returncode != 0 and "Traceback" not in output
    until(lambda: not any(map(is_running, workers)))
    with pytest.raises(simnet.InputError, match="has not finished"):
        files.load(sweep.out)
    sweep.release()
    assert 6 <= sweep.run()[1] < 12 + 2
    assert sweep.table() == sweep.unbroken_table()


@posix
def test_a_dead_worker_is_replaced_while_a_second_run_waits(sweep):
    sweep.hold()
    first = sweep.launch("--jobs", "2")
    workers = sweep.held(2)
    second = sweep.launch("--jobs", "1")
    assert "another run is using" in second.stdout.readline()
    os.kill(workers[0], signal.SIGKILL)
    sweep.release()
    outputs = [process.communicate(timeout=240)[0] for process in (first, second)]
    assert (first.returncode, second.returncode) == (0, 0), outputs
    assert "a worker was lost" in outputs[0] and sweep.pids().count(second.pid) == 2
    assert sweep.table() == sweep.unbroken_table()


def test_the_point_that_kills_its_worker_is_blamed_and_not_one_that_ran_beside_it(sweep, monkeypatch):
    monkeypatch.setattr("simnet.runner.execution.dispatch._LOSSES_TO_SUSPECT", 1)
    (sweep.folder / "crash-at-0.8").touch()
    # The first point waits until the second has killed a worker, and so is lost with it.
    rules = sweep.folder / "rules.py"
    text = rules.read_text().replace("os._exit(1)", '(folder / "died").touch(), os._exit(1)')
    wait = 'while not (folder / "died").exists():\n            time.sleep(0.02)\n        time.sleep(0.3)'
    rules.write_text(text.replace("yield simulation", f"{wait}\n        yield simulation"))
    with pytest.raises(simnet.InputError, match=r"workers died .* \(load = 0.8\)"):
        sweep.run(jobs=2, set={"run.replications": 1})
    assert stored_blocks(sweep) == 1


@posix
@pytest.mark.parametrize("room", [0, 10_000, 22_000])
def test_a_full_disk_gives_one_message_and_is_resumed(sweep, monkeypatch, room):
    import resource

    monkeypatch.setattr("simnet.runner.execution.dispatch._MOST_TASKS_PER_JOB", 1)
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, usual[1]))
    try:
        with pytest.raises(simnet.InputError, match="cannot be written"):
            sweep.run()
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)
    sweep.run()
    assert sweep.table() == sweep.unbroken_table()


def test_damaged_replications_are_run_again(sweep, capsys):
    results, _ = sweep.run()
    store = sweep.out / "replications.sqlite"
    with closing(sqlite3.connect(store)) as database, database:
        database.execute("UPDATE blocks SET data = substr(data, 1, 40) WHERE rowid = 1")
    assert sweep.run() == (results, 1 + 2)
    store.write_bytes(store.read_bytes()[:6000])
    assert sweep.run() == (results, 12)
    assert "is damaged" in capsys.readouterr().err and (sweep.out / "replications.damaged-1").exists()


INSTALLED = """
import os
import simnet


@simnet.register("where")
class Where(simnet.Probe):
    def read(self, simulation):
        return {"pid": os.getpid()}
"""
SCRIPT = """
import os
import simnet
import tuning

print("the script ran")
STEP = 1.0


@simnet.priority("mine")
def mine(u):
    return STEP * tuning.bias(u.index)


def run(jobs):
    queues = {name: {"traffic": {"type": "bernoulli", "p": 0.4}} for name in "ab"}
    config = {"model": "slotted", "queues": queues, "scheduler": "mine"}
    config |= {"measure": {"probes": [{"type": "where", "samples": 1}]}}
    config |= {"run": {"duration": 100, "warmup": 0, "replications": 4}}
    rows = simnet.run(config, jobs=jobs, compile=False).rows
    assert (jobs == 1) == any(row.estimate == os.getpid() for row in rows if row.metric == "pid")
    return [row for row in rows if row.metric != "pid"]


first = run(1)
STEP = -1.0
assert run(2) == run(1) != first
"""


def test_plugins_of_an_entry_point_and_of_a_script_without_a_main_guard_run_in_workers(sweep):
    package = sweep.folder / "extra-1.dist-info"
    package.mkdir()
    (package / "METADATA").write_text("Name: extra\nVersion: 1\n")
    (package / "entry_points.txt").write_text("[simnet.plugins]\nextra = extra\n")
    (sweep.folder / "extra.py").write_text(INSTALLED)
    (sweep.folder / "script.py").write_text(SCRIPT)
    done = subprocess.run([sys.executable, sweep.folder / "script.py"], capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, "the script ran\n", "")


def test_two_workers_agree_with_one_on_a_plan_of_several_rounds(capsys):
    @simnet.priority("as_a_class")
    @simnet.priority("also_a_class")
    class AsAClass:
        def __call__(self, u):
            return -u.backlog

    data = {
        "model": "slotted",
        "queues": {"q": {"count": 2, "traffic": {"type": "bernoulli", "p": 0.2}}},
        "sweep": {"scheduler": ["as_a_class", "also_a_class"]},
        "run": {"duration": 50, "warmup": 10, "precision": 0.08, "budget": 2e6},
    }
    one = simnet.run(data, jobs=1)
    capsys.readouterr()
    two = simnet.run(data, jobs=2)
    assert (two.rows, two.differences) == (one.rows, one.differences)
    assert capsys.readouterr().err.count("'as_a_class' runs uncompiled") == 1
    assert all(point.replications > 24 and not point.compiled for point in two.points)


def test_a_plugin_that_cannot_be_sent_runs_here(capsys, tmp_path):
    with (tmp_path / "log").open("w") as log:

        @simnet.priority("logging")
        def logging(u):
            return log.write("x")

        data = {**MM1, "scheduler": "logging", "run": {"duration": 20, "warmup": 0, "replications": 2}}
        assert simnet.run(data, jobs=2, compile=False).rows
    assert "in this process" in capsys.readouterr().err and (tmp_path / "log").read_text()


def test_progress_is_shown_only_on_request(sweep, capsys):
    sweep.run(out=None)
    assert capsys.readouterr() == ("", "")
    sweep.run(out=None, progress=True)
    out, err = capsys.readouterr()
    assert not out and "2/2 points, 12/12 replications" in err


@pytest.mark.parametrize("jobs", [0, -1, 1.5, "2"])
def test_jobs_must_be_a_count(jobs):
    with pytest.raises(simnet.InputError, match="--jobs"):
        simnet.run(MM1, jobs=jobs)
