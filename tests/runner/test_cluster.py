"""`--cluster`, against real Dask processes on loopback."""

import json
import os
import signal
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from sweeps import Sweep, until

import simnet

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.skipif(os.name != "posix", reason="sends signals")

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def dask(tmp_path_factory):
    """Starts a `dask` command in an empty folder of its own."""
    processes = []

    def start(*words):
        folder = tmp_path_factory.mktemp("dask")
        with (folder / "log").open("w") as log:
            command = [sys.executable, "-m", "dask", *map(str, words), *LOOPBACK]
            environment = {**os.environ, "TMPDIR": str(folder)}
            processes.append(subprocess.Popen(command, cwd=folder, env=environment, stdout=log, stderr=log))
        return processes[-1]

    yield start
    for process in processes:
        process.kill()
        process.wait()


def test_results_equal_the_local_ones_though_a_worker_is_killed(dask, tmp_path):
    sweep, contact = Sweep(tmp_path), tmp_path / "scheduler.json"
    scheduler = dask("scheduler", "--port", 0, "--scheduler-file", contact)
    workers = [dask("worker", "--scheduler-file", contact, "--no-nanny", "--nthreads", n) for n in (1, 2)]
    until(lambda: contact.exists() and contact.read_text().endswith("}"))
    address = json.loads(contact.read_text())["address"]

    # The probe fails if it is handed the original file, and not a copy that was shipped.
    rules = tmp_path / "rules.py"
    check = f"assert os.getpid() == {os.getpid()} or self.file.parent != Path({str(tmp_path)!r})"
    rules.write_text(rules.read_text().replace("return {", f"{check}; return {{"))
    with ThreadPoolExecutor(1) as background:
        sweep.hold()
        try:
            run = background.submit(sweep.run, cluster=address)
            until(lambda: run.done() or list(tmp_path.glob("held-*")))
            assert not run.done(), run.result()
            os.kill(sweep.held()[0], signal.SIGKILL)
        finally:
            sweep.release()
        assert run.result()[1] > 12
    assert set(sweep.pids()) == {worker.pid for worker in workers}
    first = sweep.table()
    assert first == sweep.unbroken_table()

    # The worker that is left has the old helper and data file, and must not use them.
    (tmp_path / "tuning.py").write_text("def bias(index):\n    return -9.0 * index\n")
    (tmp_path / "level.txt").write_text("2")
    sweep.run(cluster=address)
    assert first != sweep.table() == sweep.unbroken_table()

    (tmp_path / "tuning.py").write_text("def bias(index):\n    return 1 / 0\n")
    with pytest.raises(simnet.PluginError, match="ZeroDivisionError"):
        sweep.run(cluster=address)
    assert scheduler.poll() is None


@pytest.mark.parametrize("odd_one, package", [("scheduler", "distributed"), ("worker", "python")])
def test_unlike_versions_are_named(tmp_path, monkeypatch, odd_one, package):
    get_versions = distributed.Client.get_versions

    def one_is_older(client):
        found = get_versions(client)
        versions = found["scheduler"] if odd_one == "scheduler" else next(iter(found["workers"].values()))
        versions["packages"] = {**versions["packages"], package: "2.7.1"}
        return found

    monkeypatch.setattr(distributed.Client, "get_versions", one_is_older)
    local = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0", "processes": False}
    with (
        distributed.LocalCluster(n_workers=1, local_directory=tmp_path, **local) as cluster,
        pytest.raises(simnet.InputError, match=rf"the {odd_one} .*has {package} 2\.7\.1, and this process"),
    ):
        Sweep(tmp_path).run(cluster=cluster.scheduler_address)


def test_an_address_where_nothing_answers_gives_one_message(tmp_path, monkeypatch):
    monkeypatch.setattr("simnet.runner.execution.cluster._SECONDS_TO_CONNECT", 0.2)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        with pytest.raises(simnet.InputError, match="no Dask scheduler answers"):
            Sweep(tmp_path).run(cluster=f"tcp://127.0.0.1:{silent.getsockname()[1]}")
