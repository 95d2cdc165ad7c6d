"""Figures are drawn on two cores, where a process can be copied."""

import os
import subprocess
import sys

import pytest

SCRIPT = """
import os
from simnet.common.forks import on_two_cores

def call(number, parent, dies):
    if dies and os.getpid() != parent:
        os._exit(1)
    return number, os.getpid() == parent

for dies in (False, True):
    print(list(on_two_cores(call, [(k, os.getpid(), dies) for k in range(3)])))
"""


@pytest.mark.skipif(sys.platform != "linux" or len(os.sched_getaffinity(0)) < 2, reason="it cannot fork")
def test_a_copy_makes_every_second_call_and_its_death_loses_nothing():
    shared, alone = subprocess.check_output([sys.executable, "-c", SCRIPT], text=True).splitlines()
    assert shared == "[(0, True), (1, False), (2, True)]"
    assert alone == "[(0, True), (1, True), (2, True)]"
