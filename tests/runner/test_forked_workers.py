"""Workers are copies of the run's process only where nothing can tell, and no lock can be inherited."""

import os
import subprocess
import sys

import pytest
from helpers import poisson

PROGRAM = f"""
import os, threading
import simnet

forks = []
os.register_at_fork(after_in_parent=lambda: forks.append(1))
config = {{"model": "continuous", "queues": {{"q": {{"traffic": {poisson(0.5)!r}}}}}}}
config["run"] = {{"duration": 200, "warmup": 10, "replications": 4}}

def run(**changes):
    forks.clear()
    rows = simnet.run(config | changes, jobs=2).rows
    print(len(forks), rows == simnet.run(config | changes, jobs=1).rows)

@simnet.priority("own_python")
class OwnPython:
    def __call__(self, u):
        return 1.0
"""
LOGGING_RULE = """
import numpy, os, simnet

LOG = open("log.txt", "a")

@simnet.priority("logs")
def logs(u):
    if not LOGGED:
        LOGGED.append(LOG.write(f"{os.getpid()}\\n"))
    return numpy.ones(1).flat[0]  # which rules out compiling at once

LOGGED = []
"""
pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")


def output_of(steps, folder):
    environment, command = os.environ | {"OPENBLAS_NUM_THREADS": "1"}, [sys.executable, "-c", PROGRAM + steps]
    return subprocess.check_output(command, cwd=folder, env=environment, text=True).split()


@pytest.mark.parametrize(
    "steps, forks",
    [
        ("run()", "2"),
        ("run(scheduler='own_python')", "0"),
        ("threading.Thread(target=threading.Event().wait, daemon=True).start(); run()", "0"),
    ],
)
def test_results_are_the_same_however_workers_start(steps, forks, tmp_path):
    assert output_of(steps, tmp_path) == [forks, "True"]


def test_what_a_rule_writes_in_a_forked_worker_is_not_lost(tmp_path):
    (tmp_path / "rule.py").write_text(LOGGING_RULE)
    steps = "simnet.run(config | {'plugins': ['rule.py'], 'scheduler': 'logs'}, jobs=2); print(len(forks))"
    assert output_of(steps, tmp_path) == ["2"]
    assert (tmp_path / "log.txt").read_text()
