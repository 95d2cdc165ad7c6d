"""A plugin that misbehaves, or cannot be compiled, is named with its line. `# here` marks that line."""

import re
from textwrap import dedent

import pytest
from helpers import poisson

import simnet
from simnet.engine.jit import kernels
from simnet.plugins.loading import load_files

HEADER = "from __future__ import annotations\nimport math, random\nimport numpy as np\nimport simnet\n"
QUEUES = {"count": 3, "traffic": {"type": "bernoulli", "p": 0.3}, "channel": {"type": "on_off", "p_on": 0.7}}


@pytest.fixture
def plugin(tmp_path):
    """Writes a plugin file. Gives a config that lists it, and the place that it marks."""

    def write(text, group=None, **config):
        file, text = tmp_path / "mine.py", HEADER + dedent(text)
        file.write_text(text)
        line = text[: text.find("# here")].count("\n") + 1
        usual = {"plugins": [file], "model": "slotted", "queues": {"q": QUEUES | (group or {})}}
        return usual | config, re.escape(f"{file}:{line}: ")

    yield write
    load_files([])


# One kernel serves all of these faults, since a number among the parameters is data.
FAULTY = """
    def helper(s, fault):
        if fault == 0:
            raise ValueError("no")  # 0
        if fault == 1:
            s.memory[10**9] = 1  # 1
        if fault == 2:
            return int(1 / (s.backlog[0] - s.backlog[0]))  # 2
        if fault == 3:
            s.rate(-1)  # 3
        return s.n

    @simnet.selector("mine")
    def mine(s: simnet.System, *, fault: int = 0):
        if s.now < 20 or s.random() < 0.9:
            return -1
        if fault == 4:
            return None  # 4
        return helper(s, fault)  # 5
"""


@pytest.mark.parametrize(
    ("fault", "deed"),
    list(
        enumerate(
            [
                "raised ValueError: no",
                "raised IndexError: index 1000000000 is out of bounds",
                "raised ZeroDivisionError",
                "raised IndexError: there is no such queue",
                "returned None, not a queue's number",
                "chose queue 3, which does not exist",
            ]
        )
    ),
)
def test_a_fault_gets_the_same_message_compiled_and_uncompiled(plugin, fault, deed):
    config, place = plugin(FAULTY.replace(f"# {fault}", "# here"), scheduler={"type": "mine", "fault": fault})
    messages = []
    for compile in (True, False):
        simulation = simnet.Simulation(config, compile=compile)
        assert simulation._engine.kernel.compiled == compile
        with pytest.raises(simnet.PluginError, match=f"{place}the scheduler 'mine' {deed}") as caught:
            simulation.run(500)
        messages.append(str(caught.value))
    backlog = ", ".join(f"{length:g}" for length in simulation.backlog)
    assert messages[0] == messages[1] and f"backlog=[{backlog}]" in messages[0]
    assert float(re.search(r"at time (\d+)", messages[0])[1]) >= 20


@pytest.mark.parametrize(
    ("shape", "answer", "deed"),
    [
        ("priority", "math.nan if x.backlog > 1 else 0", r"gave the score NaN.*\n  It saw User\(.*backlog=2"),
        ("priority", "1 / x.backlog", r"raised ZeroDivisionError.*\n.*backlog=0"),
        ("priority", "'high'", "returned 'high', not a score"),
        ("selector", "0.5", "chose queue 0.5"),
        ("selector", "x.backlog.sort()", "wrote to an array that it may only read"),
        ("allocator", "x.backlog + x.arrivals", "gave an infeasible allocation"),
        ("allocator", "[-1, 0, 0]", "gave a queue the service -1"),
        ("allocator", "[0.1]", "gave service for 1 queues"),
        ("allocator", "None", "returned None, not one amount"),
    ],
)
def test_each_bad_answer_is_named(plugin, shape, answer, deed):
    text = f"@simnet.{shape}('mine')\ndef mine(x):\n    return {answer}  # here"
    config, place = plugin(text, scheduler="mine")
    with pytest.raises(simnet.PluginError, match=f"{place}the scheduler 'mine' {deed}"):
        simnet.Simulation(config, compile=False).run(500)


def test_a_stamp_that_raises_is_the_schedulers_fault(plugin):
    text = """
        def stamp(s, queue, size):
            return {}[queue]  # here
        @simnet.selector("mine", stamp=stamp)
        def mine(s):
            return 0
    """
    config, place = plugin(text, {"traffic": poisson(1)}, scheduler="mine", model="continuous")
    with pytest.raises(simnet.PluginError, match=f"{place}the scheduler 'mine' raised KeyError"):
        simnet.Simulation(config, compile=False).run(50)


PART = '@simnet.register("mine")\nclass Mine(simnet.{}):\n    def {}:\n        {}'
CHANNEL = """
    def rate(link):
        return link.table[link.step // 30]  # here
    @simnet.register("mine")
    class Mine(simnet.Channel):
        def fading(self, slot):
            return simnet.Fading(rate, [1.0])
        def mean_rate(self):
            return 1.0
"""
USES = {
    "Agent": {"agents": ["mine"]},
    "Probe": {"measure": {"probes": [{"type": "mine", "samples": 10}]}},
    "Source": {"group": {"traffic": "mine"}},
}


@pytest.mark.parametrize(
    ("kind", "method", "body", "message"),
    [
        ("Agent", "process(self, s)", "yield s.env.timeout(7); 1 / 0", "agent 'mine' raised Zero.*at time 7"),
        ("Agent", "process(self, s)", "yield s.inject(9)", "agent 'mine', at time 0: there is no queue 9"),
        ("Agent", "process(self, s)", "yield 5", "agent 'mine' yielded something that is not a SimPy event"),
        ("Probe", "read(self, s)", "return s.backlog[7]", "probe 'mine' raised IndexError.*at time 5"),
        ("Source", "arrivals(self, feed)", "yield feed.rate", "source 'mine' raised AttributeError"),
    ],
)
def test_other_plugins_that_raise_are_named(plugin, kind, method, body, message):
    config, place = plugin(PART.format(kind, method, body + "  # here"), run={"duration": 50}, **USES[kind])
    with pytest.raises(simnet.PluginError, match=f"{place}the {message}"):
        simnet.Simulation(config, compile=False).run()


@pytest.mark.parametrize("compile", [False, True])
def test_a_channels_fault_is_not_blamed_on_the_scheduler(plugin, compile):
    config, place = plugin(CHANNEL, {"channel": "mine"})
    with pytest.raises(simnet.PluginError, match=rf"{place}the channel 'mine' raised IndexError.*time 3\d"):
        simnet.Simulation(config, compile=compile).run(500)


def test_an_error_in_a_scripts_own_process_keeps_its_traceback():
    simulation = simnet.Simulation({"model": "slotted", "queues": {"q": QUEUES}}, compile=False)
    simulation.env.process(simulation.env.timeout({}[key]) for key in "x")
    with pytest.raises(KeyError):
        simulation.run(5)


MODEL = """
    class Model:
        def predict(self, x):
            return x
    model = Model()
    def helper(x):
        return model.predict(x)  # here
    @simnet.priority("mine")
    def mine(u):
        return helper(u.backlog)
"""
CLASS = """
    @simnet.priority("mine")  # here
    class Mine:
        def __call__(self, u):
            return u.backlog
"""
FLAT = """
    @simnet.priority("mine")  # here
    def mine(u):
        return np.full(1, u.backlog).flat[0]
"""


@pytest.mark.parametrize(
    ("text", "reason"), [(MODEL, "'model' is a Python object"), (CLASS, "it is a class"), (FLAT, ".*'flat'")]
)
def test_what_cannot_be_compiled_runs_after_a_short_notice(plugin, text, reason):
    config, place = plugin(text, scheduler="mine")
    with pytest.warns(match=f"^{place}the scheduler 'mine' runs uncompiled, .*: {reason}.{{0,60}}$"):
        simulation = simnet.Simulation(config)
    built_in = simnet.Simulation(config | {"scheduler": "lcq"}, compile=False)
    assert simulation.run(200)["delay"] == built_in.run(200)["delay"]


def test_a_failure_of_the_engine_is_not_passed_off_as_the_users(plugin, monkeypatch):
    def fail(station):
        raise TypeError("broken")

    monkeypatch.setattr(kernels, "kernel_for", fail)
    config, _ = plugin("@simnet.priority('mine')\ndef mine(u):\n    return 12345.0", scheduler="mine")
    with pytest.warns(match="^simnet could not compile its own code.*broken"):
        simnet.Simulation(config)


def test_everyday_python_compiles_and_gives_the_uncompiled_result(plugin, tmp_path):
    (tmp_path / "util.py").write_text(
        "import math\nSCALE = 2\ndef squash(x):\n    return math.log1p(x) * SCALE"
    )
    text = """
        import numba, util
        from typing import Literal
        ARRAY, LIST = np.array([1.0, 2, 3]), [3, 2.5, 1]

        @numba.njit
        def square(x):
            return x * x

        @simnet.priority("mine")
        def mine(u, *, w: list[float] = [1, 2, 1], mode: Literal["a", "b"] = "a", on=True):
            index, backlog, rate, _, average, _, _ = u
            noise = np.random.random() + random.random() + ARRAY @ ARRAY if on and mode == "b" else 0
            return util.squash(backlog) * ARRAY[index] * LIST[index] * w[index] / square(average) + noise
    """
    config, _ = plugin(text, scheduler={"type": "mine", "mode": "b"})
    simulations = (simnet.Simulation(config, compile=compile) for compile in (True, False))
    compiled, plain = ((each._engine.kernel.notice, each.run(500)["delay"]) for each in simulations)
    assert compiled == plain
