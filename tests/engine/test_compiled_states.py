"""A state's methods, compiled: what kernels share of them, and what they must not."""

import ctypes
import itertools
import math

import numba
import pytest
from numba.core import event

from simnet.engine.jit.fingerprint import may_read
from simnet.engine.jit.kernels import kernel_for
from simnet.engine.jit.native import ENGINE_BUILTINS
from simnet.engine.jit.states import type_of
from simnet.engine.records.record import State, state


@state
class Halves(State):
    def of(self, number):
        return number / 2


class Doubles(Halves):
    def of(self, number):
        return number * 2


def ask_rule(machine):
    return machine.rule.of(100.0)


@state
class Machine(State):
    rule: Halves
    total: float

    def advance(self):
        self.add(1.0)
        self.add(self.through_a_property, times=2)
        self.through_a_function()
        self.through_an_alias()
        print("total", self.total)

    def add(self, amount, times=1):
        self.total += amount * times

    @property
    def through_a_property(self):
        return self.through_a_method()

    def through_a_method(self):
        return self.rule.of(10.0)

    def through_a_function(self):
        self.add(ask_rule(self))

    def through_an_alias(self):
        first = second = self
        first.add(ask_rule(second) * 10)


def test_kernels_share_a_method_only_if_it_cannot_tell_them_apart(monkeypatch, tmp_path, capsys):
    monkeypatch.setenv("SIMNET_CACHE", str(tmp_path))
    for rule, total in ((Halves(), 1 + 10 + 50 + 500), (Doubles(), 1 + 40 + 200 + 2000)):
        machine = Machine(rule=rule)
        with event.install_recorder("numba:compile") as recorder:
            kernel_for(type_of(machine))(ctypes.addressof(machine))
        assert machine.total == total
        assert capsys.readouterr().out == f"total {total:.1f}\n"
    compiled = {happened.data["dispatcher"].py_func.__name__ for _, happened in recorder.buffer}
    assert "through_a_method" in compiled and "add" not in compiled


def test_a_rule_that_hands_on_its_argument_may_read_any_field():
    def helper(whole, rate):
        return whole[3] * rate

    assert may_read(lambda u: helper(u, u.rate), "average")
    assert may_read(lambda u, other: helper(u, other.rate), "average")
    assert not may_read(lambda u, other: other + u.rate, "average")


def test_the_engines_builtins_are_pythons():
    def answers(a, b):
        return min(a, b), max(a, b), min(a, 2, b), max(1, b, a), int(-2.5), int(a < b)

    compiled = numba.njit(type(answers)(answers.__code__, dict(ENGINE_BUILTINS)))
    for a, b in itertools.product([-math.inf, 0.5, 3.0, math.nan], repeat=2):
        assert compiled(a, b) == pytest.approx(answers(a, b), nan_ok=True)
