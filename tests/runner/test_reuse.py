"""A run from stored replications equals a fresh one, whatever a plugin reads and however it gets at it."""

import ast
import shutil
import sqlite3
import sys
from contextlib import closing
from importlib.util import resolve_name
from pathlib import Path
from textwrap import dedent, indent

import pytest
import yaml
from helpers import config_of, poisson

import simnet
from simnet.plugins.loading import load_files
from simnet.runner.execution import identity, jobs, sources
from simnet.runner.replication import Replicator
from simnet.runner.task import Task

MM1 = {
    "model": "continuous",
    "params": {"speed": 1},
    "queues": {"q": {"traffic": poisson(0.5)}},
    "run": {"duration": 40, "warmup": 5, "replications": 3},
}
GOVERNOR = """
import functools, os, pathlib, subprocess, sys
import simnet

FILE = pathlib.Path(__file__).with_name("speed.txt")
remembered = functools.cache(FILE.read_text)

class Controller:
    def __init__(self, simulation):
{body}

@simnet.register("governor")
class Governor(simnet.Agent):
    def process(self, simulation):
        simulation.set_capacity(float(Controller(simulation).speed))
        yield simulation.env.timeout(1)
"""


class Project:
    def __init__(self, folder, simulated):
        self.folder, self.out, self._simulated = folder, folder / "out", simulated
        self.data = dict(MM1)

    def plugin(self, text, **changes):
        (self.folder / "mine.py").write_text(dedent(text))
        self.data |= {"plugins": ["mine.py"], **changes}

    def governor(self, body, **changes):
        self.plugin(GOVERNOR.format(body=indent(dedent(body), " " * 8)), agents=["governor"], **changes)

    def run(self, **options):
        """The results, and how many replications were simulated for them."""
        (self.folder / "config.yaml").write_text(yaml.safe_dump(self.data))
        self._simulated.clear()
        options = {"out": self.out, "jobs": 1, "compile": False, "report": False, **options}
        return simnet.run(self.folder / "config.yaml", **options), len(self._simulated)

    def rows_equal_fresh_ones(self, **options):
        rows = self.run(**options)[0].rows
        assert rows == self.run(**options, out=None)[0].rows
        return rows


@pytest.fixture
def project(tmp_path, monkeypatch):
    simulated, replicate = [], Replicator.__call__
    monkeypatch.setattr(Replicator, "__call__", lambda *both: simulated.append(both[1]) or replicate(*both))
    yield Project(tmp_path, simulated)
    load_files([])


def delays(results):
    return results.select("delay", group="all")["estimate"].tolist()


def test_params_that_a_helper_class_reads_tell_points_apart(project):
    project.governor('self.speed = simulation.config.params["speed"]', sweep={"speed": [1, 2, 4]})
    project.data["queues"] = {"q": {"traffic": {**poisson(0.5), "size": "exponential"}}}
    project.data["run"] = {"duration": 1000, "warmup": 50, "replications": 4}
    first, _ = project.run()
    assert delays(first) == pytest.approx([2, 2 / 3, 2 / 7], rel=0.2)  # 1 / (speed - 0.5)
    assert project.run() == (first, 3)


def test_what_a_plugin_reads_from_the_environment_starts_a_generation(project, monkeypatch, capsys):
    project.governor('self.speed = getattr(os, "envi" + "ron")["SPEED"]')
    monkeypatch.setenv("SPEED", "1")
    slow, _ = project.run()
    monkeypatch.setenv("SPEED", "2")
    assert project.rows_equal_fresh_ones() != slow.rows
    assert capsys.readouterr().err.count("do not come out the same") == 1
    assert simnet.load(project.out / "earlier" / "1").rows == slow.rows
    assert project.run()[1] == 1
    monkeypatch.setenv("SPEED", "1")
    assert project.run() == (slow, 1)


def test_a_plugin_may_read_how_many_replications_there_are(project):
    project.governor("self.speed = simulation.config.run.replications")
    project.run()
    project.rows_equal_fresh_ones(set={"run.replications": 4})


def test_points_that_differ_only_where_their_name_does_not_keep_their_own_replications(project):
    project.governor("self.speed = simulation.config.run.replications", sweep={"run.replications": [2, 4, 3]})
    first, _ = project.run()
    assert project.run() == (first, 3)
    project.rows_equal_fresh_ones(set={"run.replications": [3, 5, 2]})


def test_a_plugin_that_learns_from_one_replication_to_the_next_is_run_anew(project, monkeypatch):
    monkeypatch.setattr(sys, "calls", [], raising=False)
    project.governor("sys.calls.append(0); self.speed = len(sys.calls)")
    project.run()
    assert project.run()[1] == 1 + 3


def test_the_longest_replication_is_the_one_that_is_tried(project, monkeypatch):
    text = """
        import os, simnet
        @simnet.register("late")
        class Late(simnet.Agent):
            def process(self, simulation):
                yield simulation.env.timeout(1000)
                simulation.set_capacity(float(os.environ["SPEED"]))
    """
    project.plugin(
        text, agents=["late"], run={"duration": 10, "warmup": "auto", "replications": 2, "budget": 1e5}
    )
    for speed in "12":
        monkeypatch.setenv("SPEED", speed)
        project.rows_equal_fresh_ones()
    assert len(set(identities(project.out))) == 2


def identities(folder):
    with closing(sqlite3.connect(folder / "replications.sqlite")) as database:
        return [system for (system,) in database.execute("SELECT system FROM blocks ORDER BY rowid")]


@pytest.mark.parametrize(
    "read", ["FILE.read_text()", "remembered()", "os.read(os.open(FILE, os.O_RDONLY), 9)"]
)
def test_a_file_that_the_config_does_not_name_is_never_trusted(project, capsys, read):
    # The one replication that a trial would run takes no notice of the file.
    project.governor(f"speed = {read}; sys.calls += 1; self.speed = speed if sys.calls % 3 == 2 else 1")
    project.plugin("import sys; sys.calls = 0\n" + (project.folder / "mine.py").read_text())
    (project.folder / "speed.txt").write_text("1")
    slow, _ = project.run()
    notes = capsys.readouterr().err
    assert notes.count("speed.txt") == 1 and "simnet.DataFile" in notes and not identities(project.out)
    assert project.run() == (slow, 3) and not (project.out / "earlier").exists()
    (project.folder / "speed.txt").write_text("3")
    assert project.rows_equal_fresh_ones() != slow.rows
    assert simnet.load(project.out / "earlier" / "1").rows == slow.rows
    del sys.calls


def test_writing_warning_and_importing_a_library_raise_no_doubt(project, capsys):
    project.governor("""
        import linecache, tempfile, tabnanny
        FILE.write_text("log"), FILE.open("a").close(), tempfile.TemporaryFile().close()
        linecache.updatecache(__file__)
        self.speed = 1
    """)
    project.run()
    assert project.run()[1] == 1 and not capsys.readouterr().err


def test_a_file_that_is_read_by_another_program_is_caught_by_the_trial(project):
    project.governor("self.speed = subprocess.check_output(['cat', FILE])")
    for speed in "12":
        (project.folder / "speed.txt").write_text(speed)
        project.rows_equal_fresh_ones()


RULE = """
    import os, simnet
    SIGN = float(os.environ.get("SIGN", 1))
    @simnet.priority("mine")
    def mine(u):
        return SIGN * u.backlog
"""
TWO_QUEUES = {"q": {"count": 2, "traffic": poisson(0.4)}}


def test_built_ins_and_a_compiled_rule_resume_with_no_work(project):
    first, _ = project.run()
    assert project.run(set={"speed": 2})[1] == 0
    project.plugin(RULE, scheduler="mine", queues=TWO_QUEUES)
    first, _ = project.run(compile=True)
    assert first.points[0].compiled and project.run(compile=True) == (first, 0)


def test_a_worker_that_loads_other_constants_is_doubted(project, monkeypatch):
    project.plugin(RULE, scheduler="mine", queues=TWO_QUEUES)

    def doubt(sign_here):
        monkeypatch.setenv("SIGN", sign_here)
        config = config_of({**project.data, "plugins": [project.folder / "mine.py"]})
        cargo, order = jobs.cargo_for([config], with_files=False), jobs.order_for(config, compiled=True)
        monkeypatch.setenv("SIGN", "1")
        return jobs.perform(cargo, order, []).doubt

    assert not doubt("1") and "other constants" in doubt("-1")


def test_a_rule_that_can_leave_the_kernel_is_not_sealed(project):
    text = """
        import numba, os, simnet
        @simnet.priority("mine")
        def mine(u):
            with numba.objmode(sign="float64"):
                sign = float(os.environ["SIGN"])
            return sign * u.backlog
    """
    for source, sealed in ((text, False), (RULE, True)):
        project.plugin(source, scheduler="mine")
        config = config_of({**project.data, "plugins": [project.folder / "mine.py"]})
        assert identity.is_sealed(config, compiled=True) == sealed
        assert not identity.is_sealed(config, compiled=False)


def test_a_notice_about_compiling_ends_with_its_cause(project, monkeypatch):
    def fail(state):
        raise TypeError("broken")

    project.plugin(RULE, scheduler="mine", queues=TWO_QUEUES)
    with monkeypatch.context() as broken:
        broken.setattr("simnet.engine.jit.kernels.kernel_for", fail)
        for _ in range(2):
            assert "broken" in project.run(compile=True)[0].points[0].warnings[-1]
    results, count = project.run(compile=True)
    assert count == 1 and not any("compile" in warning for warning in results.points[0].warnings)


def test_replications_of_the_first_release_are_kept_and_not_used(project):
    shutil.copytree(Path(__file__).parents[1] / "data" / "format-1" / "queue", project.out)
    old, stored = simnet.load(project.out), identities(project.out)
    project.data = old.provenance.source
    new, count = project.run()
    assert count == sum(point.replications for point in old.points)
    assert not {point.system for point in new.points} & set(stored)
    assert identities(project.out)[: len(stored)] == stored
    assert simnet.load(project.out / "earlier" / "1").rows == old.rows


@pytest.mark.parametrize(
    "edited, matters",
    [
        *((file, True) for file in ("engine/streams", "jit/linker", "traffic/poisson", "schedulers/lcq")),
        *((file, False) for file in ("schedulers/gps", "simnet/api", "lcq/limits", "report/drawing")),
    ],
)
def test_the_simulators_own_code_is_part_of_the_identity(monkeypatch, edited, matters):
    config, source = config_of({**MM1, "scheduler": "lcq"}), sources._source
    before = identity.system_of(config)
    monkeypatch.setattr(sources, "_source", lambda file: source(file) + b"#" * file.match(f"{edited}.py"))
    monkeypatch.setattr(identity, "source_digest", sources.source_digest.__wrapped__)
    assert (identity.system_of(config) != before) == matters


def parsed_names(tree, package):
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{base}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Attribute) and getattr(node.value, "id", "") == "simnet":
            yield f"simnet.{node.attr}"


def test_the_search_for_imports_misses_none_that_a_parser_finds():
    root = Path(__file__).parents[2]
    for folder in ("simnet", "schedulers", "channels", "traffic"):
        for file in (root / folder).rglob("*.py"):
            package = "simnet." * (folder != "simnet") + ".".join(file.parent.relative_to(root).parts)
            module = package if file.stem == "__init__" else f"{package}.{file.stem}"
            parsed = parsed_names(ast.parse(file.read_bytes()), package)
            assert set(parsed) <= set(sources._names_used_by(module, file)), file


SESSIONS = {"type": "sessions", "rate": 0.1, "size": 2, "files": 2, "think": 1}
RAYLEIGH = {"type": "rayleigh", "snr_db": 5}
TRACE = {"type": "trace", "file": Path(__file__).parents[2] / "configs" / "traces" / "video_frames.csv"}


@pytest.mark.parametrize(
    "changes",
    [
        {"scheduler": "wfq", "measure": {"tail": [1], "delay_tail": [1]}},
        {"scheduler": "jsq", "traffic": poisson(0.5), "queues": {"q": {"count": 2}}},
        {
            "model": "flows",
            "scheduler": "pf",
            "queues": {"q": {"traffic": SESSIONS, "channel": RAYLEIGH}},
        },
        {"model": "slotted", "scheduler": "maxweight", "server": {"type": "switch", "ports": 1}},
        {"model": "slotted", "queues": {"q": {"traffic": TRACE}}},
    ],
)
def test_every_file_that_a_replication_runs_is_part_of_the_identity(changes):
    config, ran = config_of({**MM1, **changes}), set()
    covered = sources.files_behind(identity.modules_of(config))

    def note(frame, event, argument):
        module, file = frame.f_globals.get("__name__", ""), frame.f_code.co_filename
        if module.startswith("simnet.") and frame.f_code.co_name != "<module>" and file.endswith(".py"):
            ran.add(Path(frame.f_globals["__file__"]))

    sys.setprofile(note)
    try:
        Replicator(config, compiled=False)(Task(0, 2.0, 20.0))
    finally:
        sys.setprofile(None)
    assert len(ran) > 10 and not ran - covered
