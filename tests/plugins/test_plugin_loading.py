"""Where plugins come from, and that a worker gets the same ones."""

import os
import pickle
import subprocess
import sys
from textwrap import dedent

import pytest
from helpers import config_of, poisson

import simnet
from simnet import testing
from simnet.plugins import registry
from simnet.plugins.loading import load_files
from simnet.runner.execution import shipping

RULE = """
import simnet
{imports}

@simnet.selector("{name}")
def rule(s):
    return {answer}
"""


@pytest.fixture(autouse=True)
def no_files_afterwards():
    yield
    load_files([])


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(dedent(text))
    # The same time stamp each time, as for edits within one second.
    os.utime(path, (1e9, 1e9))
    return path


def rule(path, answer, imports="", name="mine"):
    return write(path, RULE.format(answer=answer, imports=imports, name=name))


def choice(name="mine"):
    return testing.decide(name, testing.system([1] * 9))


def config(scheduler, *files):
    queues = {"q": {"count": 9, "traffic": poisson(0.1)}}
    return config_of({"model": "continuous", "queues": queues, "scheduler": scheduler, "plugins": files})


def python(code, folder, **env):
    command = [sys.executable, "-c", dedent(code)]
    done = subprocess.run(command, cwd=folder, env=os.environ | env, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


@pytest.mark.parametrize(
    ("imports", "answer", "helper"),
    [
        ("import util", "util.PICK", "schedulers/util.py"),
        ("from .util import PICK", "PICK", "schedulers/util.py"),
        ("from schedulers.util import PICK", "PICK", "schedulers/util.py"),
        ("from lib.deep import PICK", "PICK", "lib/deep/__init__.py"),
        ("def late():\n    from lib import util\n    return util.PICK", "late()", "lib/util.py"),
    ],
)
def test_an_edit_to_a_helper_takes_effect_at_once(tmp_path, imports, answer, helper):
    file, digests = rule(tmp_path / "schedulers/mine.py", answer, imports), set()
    for pick in (1, 2):
        write(tmp_path / helper, f"PICK = {pick}")
        files = load_files([file], tmp_path)
        assert choice() == pick
        digests.add(tuple(files.hashes().items()))
    assert len(digests) == 2 and len(files.hashes()) == 2


def test_a_helper_on_a_path_that_the_plugin_adds_is_reloaded(tmp_path):
    imports = f"import sys; sys.path.append({str(tmp_path / 'far')!r}); from shared import PICK"
    file = rule(tmp_path / "near/mine.py", "PICK", imports)
    for pick in (1, 2):
        write(tmp_path / "far/shared.py", f"PICK = {pick}")
        load_files([file])
        assert choice() == pick


def test_a_helper_that_the_process_imported_earlier_is_neither_used_nor_disturbed(tmp_path, monkeypatch):
    helper = write(tmp_path / "early_helper.py", "PICK = 1")
    monkeypatch.syspath_prepend(tmp_path)
    import early_helper

    write(helper, "PICK = 2")
    load_files([rule(tmp_path / "mine.py", "PICK", "from early_helper import PICK")])
    assert choice() == 2
    assert sys.modules.pop("early_helper") is early_helper


def test_files_beside_a_plugin_do_not_hide_libraries(tmp_path):
    write(tmp_path / "queue.py", "raise SystemError")
    write(tmp_path / "yaml/notes.txt", "")
    load_files(
        [
            rule(
                tmp_path / "random.py",
                "len([queue.Queue, yaml.load, random.seed])",
                "import queue, yaml, random",
            )
        ]
    )
    assert choice() == 3


def test_configs_in_different_folders_may_use_one_name_and_do_not_leak(tmp_path):
    loaded = []
    for pick in (1, 2):
        write(tmp_path / f"{pick}/util.py", f"PICK = {pick}")
        loaded.append(load_files([rule(tmp_path / f"{pick}/mine.py", "util.PICK", "import util")]))
        assert choice() == pick
    loaded[0].activate()
    assert choice() == 1
    with pytest.raises(simnet.InputError, match="unknown scheduler 'mine'"):
        config("mine")


def test_two_files_of_one_name_load_together_and_may_import_each_other(tmp_path):
    first = rule(tmp_path / "a/rules.py", 1, name="first")
    second = rule(tmp_path / "b/rules.py", 2, "import a.rules", name="second")
    load_files([first, second], tmp_path)
    assert (choice("first"), choice("second")) == (1, 2)


def test_a_clash_of_names_is_an_error_that_names_both_places(tmp_path):
    with pytest.raises(
        simnet.PluginError, match=r"b\.py:5: .* 'mine' is already taken by rule \(.*a\.py:5\)"
    ):
        load_files([rule(tmp_path / "a.py", 1), rule(tmp_path / "b.py", 2)])
    with pytest.raises(simnet.PluginError, match="'lcq' is already taken by a built-in"):
        load_files([rule(tmp_path / "a.py", 1, name="LCQ")])
    twice = write(tmp_path / "twice.py", rule(tmp_path / "a.py", 1).read_text() * 2)
    with pytest.raises(simnet.PluginError, match=r"twice\.py:12: .*twice\.py:5"):
        load_files([twice])


def test_running_a_cell_again_replaces_its_rule_but_another_function_may_not():
    def cell(number, text):
        exec(compile(text, f"<cell {number}>", "exec"), {"__name__": "notebook"})

    for pick in (1, 2):
        cell(pick, RULE.format(answer=pick, imports="", name="in_a_cell"))
        assert choice("in_a_cell") == pick
    with pytest.raises(simnet.PluginError, match="already taken"):
        cell(3, RULE.format(answer=3, imports="", name="in_a_cell").replace("def rule", "def other"))


@pytest.mark.parametrize(
    ("imports", "helper", "message"),
    [
        ("x = (", "", r"mine\.py:\d+: SyntaxError"),
        ("import util", "\nif x\n", r"util\.py:2: SyntaxError: expected ':'"),
        ("import util", "\n\n1 / 0", r"util\.py:3: .*ZeroDivisionError"),
        ("import not_there", "", r"mine\.py:3: .*No module named 'not_there'\n  Install it"),
        ("simnet.priorty", "", r"mine\.py:3: .*\n  Did you mean 'priority'"),
        ("raise SystemExit", "", r"mine\.py:3: .*SystemExit\n  Put what a script does under"),
    ],
)
def test_a_file_that_does_not_load_gets_one_message_with_its_line(tmp_path, imports, helper, message):
    write(tmp_path / "util.py", helper)
    with pytest.raises(simnet.PluginError, match=message):
        load_files([rule(tmp_path / "mine.py", 0, imports)])
    load_files([rule(tmp_path / "mine.py", 4)])
    assert choice() == 4


def test_an_installed_package_brings_plugins_through_an_entry_point(tmp_path, monkeypatch):
    write(tmp_path / "extra-1.dist-info/METADATA", "Name: extra\nVersion: 1\n")
    write(tmp_path / "extra-1.dist-info/entry_points.txt", "[simnet.plugins]\nextra = extra_rules\n")
    write(tmp_path / "extra_rules.py", "import not_there")
    monkeypatch.syspath_prepend(tmp_path)
    registry.load_entry_points.cache_clear()
    with pytest.raises(simnet.PluginError, match=r"extra_rules\.py:1: .*\n  Repair or uninstall 'extra'"):
        choice("from_a_package")
    rule(tmp_path / "extra_rules.py", 5, name="from_a_package")
    assert choice("from_a_package") == 5


def test_the_digest_follows_code_constants_and_loaded_data_but_not_the_folder(tmp_path):
    imports = "import pathlib\nclass Model:\n    pass\nmodel = Model()\n"
    imports += "model.pick = int(pathlib.Path(__file__).with_name('pick.txt').read_text())"

    def digest(folder, pick, answer="model.pick"):
        write(tmp_path / folder / "pick.txt", pick)
        return shipping.digest(config("mine", rule(tmp_path / folder / "mine.py", answer, imports)))

    assert digest("a", "1") == digest("b", "1")
    assert len({digest("a", "1"), digest("a", "2"), digest("a", "1", "model.pick + 0")}) == 3
    assert shipping.digest(config("lcq", tmp_path / "a/mine.py")) == ""


def test_a_worker_without_the_files_gets_each_version_of_each_kind_of_definition(tmp_path):
    parcels = []
    for pick in (1, 2):
        helper = write(tmp_path / "util.py", f"PICK = {pick}")
        file = rule(tmp_path / "mine.py", "util.PICK", "import util")
        parcels.append(shipping.pack([config("mine", file)]))
    helper.unlink(), file.unlink()
    cell = """
        import simnet
        def helper():
            return PICK
        @simnet.register("cell_source")
        class Source(simnet.Source):
            rate: simnet.Positive = 1.0
            def poisson_rate(self):
                return self.rate * helper()
        @simnet.selector("cell_rule")
        def rule(s, extra: simnet.Count = 1):
            return helper() + extra
    """
    notebook, digests = {"__name__": "__main__"}, set()
    exec(dedent(cell), notebook)
    system = {"model": "continuous", "queues": {"q": {"traffic": "cell_source"}}, "scheduler": "cell_rule"}
    for notebook["PICK"] in (3, 4):
        parcels.append(shipping.pack([config_of(system)]))
        digests.add(shipping.digest(config_of(system)))
    (tmp_path / "parcels").write_bytes(pickle.dumps(parcels))
    worker = """
        import pickle
        from simnet import testing
        from simnet.plugins import registry
        for parcel, name in zip(pickle.load(open("parcels", "rb")), ["mine"] * 2 + ["cell_rule"] * 2):
            parcel.install()
            print(testing.decide(name, testing.system([1] * 9)))
        print(registry.find("traffic", "cell_source")(rate="1/2").poisson_rate())
    """
    assert python(worker, tmp_path) == ["1", "2", "4", "5", "2.0"]
    assert len(digests) == 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("@simnet.priority\ndef f(u): ...", "needs a name"),
        ("@simnet.priority('f')\ndef f(): ...", "its first parameter"),
        ("@simnet.priority('f')\ndef f(u, **more): ...", "'more' cannot be"),
        ("@simnet.priority('f')\ndef f(u, x: simnet.System = 1): ...", "cannot give the parameter 'x'"),
        ("@simnet.priority('f')\ndef f(u, window=None): ...", "must be a number"),
        ("@simnet.priority('f', models=('sloted',))\ndef f(u): ...", "Did you mean 'slotted'"),
        ("@simnet.priority('f', servers=('single'))\ndef f(u): ...", "needs a comma"),
        ("@simnet.priority('f')\nclass F: ...", "needs a __call__"),
        ("simnet.priority('f')(max)", "a function or a class"),
    ],
)
def test_a_wrong_declaration_is_refused_with_its_line(tmp_path, text, message):
    with pytest.raises(simnet.PluginError, match=rf"(?s)mine\.py:2: .*{message}"):
        load_files([write(tmp_path / "mine.py", f"import simnet\n{text}")])


def test_parameters_are_typed_by_their_annotations_or_defaults(tmp_path):
    text = """
        from __future__ import annotations
        import numpy as np, simnet
        @simnet.priority("mine")
        def rule(u: OnlyForMypy, a: float = 1, b=(1, 2), c=None, d: np.ndarray = np.ones(1), e=2): ...
    """
    scheduler = config({"type": "mine", "c": "1/2"}, write(tmp_path / "mine.py", text)).scheduler
    assert repr(scheduler.parameters()) == "{'a': 1.0, 'b': [1.0, 2.0], 'c': 0.5, 'd': [1.0], 'e': 2}"
