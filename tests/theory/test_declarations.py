"""Theory asks a plugin what it declares, and never what it is called."""

import ast
import inspect
import re
import sys
from pathlib import Path

import pytest
from helpers import EXPONENTIAL, config_of, poisson

import simnet
from simnet.plugins import registry
from simnet.plugins.origin import is_built_in
from simnet.theory.evaluation import forecast

ROOT = Path(__file__).parents[2]
BUILT_IN = [name for name, entry in registry.entries("scheduler").items() if is_built_in(entry.definition)]
ON_OFF = {"type": "on_off", "p_on": 0.6}
THREE_RATES = {"type": "discrete", "values": [0, 1, 3], "probs": [0.2, 0.4, 0.4]}


def pair(model, traffic, channel="constant", weight=1, **rest):
    group = {"traffic": traffic, "channel": channel}
    return {"model": model, "queues": {"a": group, "b": {**group, "weight": weight}}, **rest}


SYSTEMS = [
    pair("continuous", poisson(0.3, EXPONENTIAL), weight=2),
    pair("continuous", poisson(0.7, EXPONENTIAL), weight=3),
    pair("continuous", poisson(0.2), ON_OFF, server={"type": "clocked", "rate": 1}),
    pair("slotted", poisson(0.5), THREE_RATES),
    pair("slotted", {"type": "bernoulli", "p": 0.2}, ON_OFF),
    {"model": "slotted", "queues": {"q": {"count": 3, "traffic": "saturated", "channel": THREE_RATES}}},
    pair("flows", {"type": "files", "rate": 0.01, "size": 20}, THREE_RATES),
    {"model": "continuous", "queues": {"q": {"count": 3}}, "traffic": poisson(2.4, EXPONENTIAL)},
    {"model": "slotted", "queues": {"q": {"count": 2, "channel": ON_OFF}}, "traffic": poisson(1)},
    {
        "model": "slotted",
        "queues": {"q": {"count": 4, "traffic": {"type": "bernoulli", "p": 0.2}}},
        "server": {"type": "switch", "ports": 2},
    },
]


def renamed_source(name):
    """The file of a built-in rule, with every rule in it under another name."""
    text = inspect.getsource(sys.modules[registry.entries("scheduler")[name].definition.__module__])
    return re.sub(r'(@simnet\.\w+\(\s*")', r"\1copy_of_", text)


def said(system):
    """All that theory says, as text, or None if the system is not valid."""
    try:
        config = config_of(system)
    except simnet.InputError:
        return None
    return repr(forecast(config)).replace("copy_of_", "")


@pytest.mark.parametrize("name", BUILT_IN)
def test_a_renamed_copy_of_a_rule_gets_the_same_forecast(name, tmp_path):
    (tmp_path / "copied.py").write_text(renamed_source(name), encoding="utf-8")
    originals = [(system, text) for system in SYSTEMS if (text := said({**system, "scheduler": name}))]
    assert originals, "add a system that this rule can drive"
    for system, text in originals:
        copy = {**system, "plugins": [str(tmp_path / "copied.py")], "scheduler": f"copy_of_{name}"}
        assert said(copy) == text


def test_theory_compares_no_names():
    for file in [*ROOT.glob("simnet/theory/**/*.py"), ROOT / "simnet/rare/model.py"]:
        tree = ast.parse(file.read_text(encoding="utf-8"))
        printed = {node.value for node in ast.walk(tree) if isinstance(node, ast.FormattedValue)}
        for node in ast.walk(tree):
            if isinstance(node, ast.Attribute) and node not in printed:
                assert node.attr not in ("type", "plugin_name", "layout"), (file, node.lineno)
                # The cautions hand a rule its own parameters, to call it.
                assert node.attr != "parameters" or file.name == "cautions.py", (file, node.lineno)


def test_a_trait_needs_the_parameters_that_theory_reads():
    with pytest.raises(simnet.PluginError, match="'longest_of_d' needs the parameter 'd'"):

        @simnet.selector("longest_of_some", traits=("longest_of_d",))
        def longest_of_some(s, samples=2):
            return 0
