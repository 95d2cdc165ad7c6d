"""Machine code on disk is never out of date, damaged, or compiled with fewer checks."""

import os
import subprocess
import sys
from pathlib import Path
from textwrap import dedent

import pytest
from helpers import poisson

import simnet
from simnet.common import cache
from simnet.engine.jit import kernels
from simnet.engine.jit.fingerprint import fingerprint

# A whole simulator would take seconds to compile.
PROGRAM = """
import ctypes
import numpy as np
from simnet.engine.jit import kernels
from simnet.engine.jit.states import type_of
from simnet.engine.records.record import State, state

TABLE = np.arange(3.0)

@state
class Lookup(State):
    index: int
    value: float

    def advance(self):
        self.value = look_up(self.index)

def look_up(index):
    return TABLE[index]

for index in (2, 3):
    lookup = Lookup(index=index)
    try:
        kernels.kernel_for(type_of(lookup))(ctypes.addressof(lookup))
        print(lookup.value)
    except IndexError:
        print("checked")
print("loaded" if kernels._dispatcher(type_of(lookup)).stats.cache_hits else "compiled")
"""


def test_a_kernel_keeps_its_bounds_checks_and_survives_damage(tmp_path):
    def run(**settings):
        environment = {**os.environ, "SIMNET_CACHE": str(tmp_path), **settings}
        done = subprocess.run(
            [sys.executable, "-c", PROGRAM], env=environment, capture_output=True, text=True
        )
        assert (done.returncode, done.stderr) == (0, "")
        return done.stdout.split()

    assert run(NUMBA_BOUNDSCHECK="0") == ["2.0", "checked", "compiled"]
    (file,) = tmp_path.glob("*.bin")
    damaged = bytearray(file.read_bytes())
    damaged[len(damaged) // 2] ^= 1
    file.write_bytes(damaged)
    assert run() == ["2.0", "checked", "compiled"]
    assert run() == ["2.0", "checked", "loaded"]


def test_numbas_settings_are_part_of_a_kernels_name(monkeypatch):
    usual = kernels._target()
    monkeypatch.setenv("NUMBA_OPT", "0")
    assert kernels._target() != usual


@pytest.mark.parametrize(
    "fault, notice", [("moved", "numba cannot be used"), ("off", "NUMBA_DISABLE_JIT is set")]
)
def test_without_a_usable_numba_a_run_is_uncompiled_and_says_why(monkeypatch, fault, notice):
    if fault == "moved":
        monkeypatch.delitem(sys.modules, "simnet.engine.jit.kernels")
        monkeypatch.setitem(sys.modules, "numba.core.registry", None)
    else:
        monkeypatch.setattr("numba.config.DISABLE_JIT", 1)
    config = {"model": "continuous", "queues": {"q": {"traffic": poisson(0.5)}}, "run": {"duration": 20}}
    results = simnet.run(config, jobs=1)
    assert not results.points[0].compiled and notice in results.points[0].warnings[-1]
    assert results.rows == simnet.run(config, compile=False).rows


@pytest.fixture
def homeless(tmp_path, monkeypatch):
    def no_home():
        raise RuntimeError("Could not determine home directory.")

    for name in ("SIMNET_CACHE", "XDG_CACHE_HOME"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(Path, "home", no_home)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))


def test_with_no_home_kernels_are_kept_among_temporary_files(homeless, tmp_path, monkeypatch):
    assert cache.cache_folder().parent == tmp_path
    (tmp_path / "file").touch()
    monkeypatch.setattr(Path, "home", lambda: tmp_path / "file")
    assert cache.cache_folder().parent == tmp_path


@pytest.mark.skipif(os.name != "posix", reason="sets permissions")
def test_a_temporary_folder_that_others_can_write_to_is_not_used(homeless):
    cache.cache_folder().chmod(0o777)
    assert cache.cache_folder() is None


@pytest.mark.parametrize(
    "helper",
    [
        "@numba.vectorize\ndef helper(x): return {}",
        "@numba.vectorize\ndef helper(x): return inner()\ndef inner(): return {}",
        "@numba.cfunc('float64(float64)')\ndef helper(x): return {}",
        "@jitclass([])\nclass helper:\n    def __init__(self): pass\n    def get(self): return {}",
        "helper = collections.namedtuple('helper', 'a', defaults=[{}])",
        "helper = [None, numba.float32, numba.float64][{}]",
    ],
)
def test_an_edit_inside_anything_that_numba_can_call_changes_the_fingerprint(helper):
    def digest(number):
        scope = {"__name__": "mine"}
        imports = "import collections, numba\nfrom numba.experimental import jitclass"
        exec(dedent(f"{imports}\n{helper.format(number)}\ndef rule(u): return helper(u)"), scope)
        return fingerprint(scope["rule"])

    assert digest(1) == digest(1) != digest(2)


def test_a_variable_that_shares_its_name_with_an_attribute_compiles_nothing():
    notebook, digests = {"__name__": "notebook"}, set()
    exec("def rule(u): return u.rate * [bias for _ in (1,)][0]", notebook)
    for notebook["rate"], notebook["bias"] in ((1, 1), (2, 1), (2, 2)):
        digests.add(fingerprint(notebook["rule"]))
    assert len(digests) == 2
