"""Imports run one way, and the built-in plugins use only what is public."""

import ast
from pathlib import Path

import pytest

import simnet

ROOT = Path(__file__).parents[2]
LAYERS = """
    errors common reading plugins config theory engine stats rare results report simulation runner testing
    optimal api gym cli __main__
""".split()  # noqa: SIM905
"""Each may import only those before it."""


def imports(file):
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def files_of(layer):
    return [*ROOT.glob(f"simnet/{layer}.py"), *ROOT.glob(f"simnet/{layer}/**/*.py")]


def layers_used_by(layer):
    names = (name.split(".") for file in files_of(layer) for name in imports(file))
    return {name[1] for name in names if name[0] == "simnet" and len(name) > 1} - {layer, "__version__"}


def test_every_module_has_a_layer():
    assert {file.relative_to(ROOT).parts[1].removesuffix(".py") for file in ROOT.glob("simnet/**/*.py")} == {
        *LAYERS,
        "__init__",
    }


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_run_one_way(layer):
    assert layers_used_by(layer) <= set(LAYERS[: LAYERS.index(layer)])


def test_simulation_and_theory_share_nothing_but_the_config():
    assert "theory" not in layers_used_by("engine")
    assert "engine" not in layers_used_by("theory") | layers_used_by("report")


@pytest.mark.parametrize("folder", ["schedulers", "channels", "traffic"])
def test_built_in_plugins_use_only_the_public_api(folder):
    for file in ROOT.glob(f"{folder}/*.py"):
        assert not [name for name in imports(file) if name.startswith("simnet.")], file
        attributes = (
            node for node in ast.walk(ast.parse(file.read_text("utf-8"))) if isinstance(node, ast.Attribute)
        )
        assert {node.attr for node in attributes if ast.unparse(node.value) == "simnet"} <= set(
            simnet.__all__
        ), file
