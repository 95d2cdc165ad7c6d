"""A small sweep whose plugin tells a test what was run, and can hold up or kill the process that runs it."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import yaml

import simnet

PLUGIN = '''
import os
import time
from pathlib import Path

import simnet
from tuning import bias


@simnet.priority("biased")
def biased(u: simnet.User) -> float:
    return u.backlog + bias(u.index)


@simnet.register("witness")
class Witness(simnet.Agent):
    """Leaves a line for each replication. While there is a file 'hold', those after the sixth wait."""

    folder: str

    def process(self, simulation):
        folder = Path(self.folder)
        with (folder / "started").open("a") as log:
            print(f"{os.getpid():9}", file=log)
        # Counted by the size, since a replication that reads a file of its own is not stored.
        while (folder / "hold").exists() and (folder / "started").stat().st_size > 6 * 11:
            (folder / f"held-{os.getpid()}").touch()
            time.sleep(0.02)
        if (folder / f"crash-at-{simulation.config.params['load']}").exists():
            os._exit(1)
        yield simulation.env.timeout(0)


@simnet.register("level")
class Level(simnet.Probe):
    file: simnet.DataFile

    def read(self, simulation):
        return {"level": float(self.file.read_text())}
'''


class Sweep:
    """Two loads of six replications each. To reuse those of a load, one is run again."""

    def __init__(self, folder):
        self.folder, self.file, self.out = folder, folder / "sweep.yaml", folder / "out"
        self.data = {
            "plugins": ["rules.py"],
            "params": {"load": 0.5},
            "model": "slotted",
            "queues": {
                "a": {"traffic": {"type": "bernoulli", "p": "load / 2"}},
                "b": {"traffic": {"type": "bernoulli", "p": "load / 2"}},
            },
            "scheduler": "biased",
            "agents": [{"type": "witness", "folder": str(folder)}],
            "measure": {"probes": [{"type": "level", "file": "level.txt", "samples": 1}]},
            "sweep": {"load": [0.5, 0.8]},
            "run": {"duration": 100, "warmup": 10, "replications": 6},
        }
        (folder / "rules.py").write_text(PLUGIN)
        (folder / "tuning.py").write_text("def bias(index):\n    return 9.0 * index\n")
        (folder / "level.txt").write_text("1")
        (folder / "started").touch()
        self.file.write_text(yaml.safe_dump(self.data))

    def run(self, **options):
        """The results, and how many replications had to be run for them."""
        before = len(self.pids())
        options = {"out": self.out, "jobs": 1, "compile": False, "report": False, **options}
        return simnet.run(self.file, **options), len(self.pids()) - before

    def launch(self, *options):
        """As on a bare machine, which has neither psutil nor pgrep."""
        (bare := self.folder / "bare").mkdir(exist_ok=True)
        (bare / "psutil.py").write_text("raise ImportError")
        command = [sys.executable, "-m", "simnet", "run", self.file, "--out", self.out, "--no-report"]
        return subprocess.Popen(
            [*command, "--no-compile", *options],
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            env={**os.environ, "PYTHONPATH": str(bare), "PATH": str(bare)},
            # A suite that runs in the background would pass on its deafness to Ctrl-C.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
            start_new_session=True,
        )

    def pids(self):
        return [int(pid) for pid in (self.folder / "started").read_text().split()]

    def hold(self):
        (self.folder / "hold").touch()

    def release(self):
        (self.folder / "hold").unlink(missing_ok=True)

    def held(self, count=1):
        """The processes that are held up, once there are this many."""
        until(lambda: len(list(self.folder.glob("held-*"))) >= count)
        return [int(file.name.removeprefix("held-")) for file in self.folder.glob("held-*")]

    def table(self):
        return (self.out / "results.csv").read_bytes()

    def unbroken_table(self):
        self.run(out=self.folder / "unbroken")
        return (self.folder / "unbroken" / "results.csv").read_bytes()


def until(condition, seconds=240):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)


def is_running(pid):
    """Not so of a zombie, which a container without an init process never collects."""
    try:
        os.kill(pid, 0)
        status = Path(f"/proc/{pid}/stat")
        return not status.exists() or ") Z " not in status.read_text()
    except OSError:
        return False
