"""The config reference and the JSON Schema say what the code does."""

import json
import subprocess
import sys
from pathlib import Path

import pytest
from jsonschema import Draft7Validator

from simnet.config import document
from simnet.config.examples import examples
from simnet.config.json_schema import schema

DOCS = Path(__file__).parents[2] / "docs"


def test_the_reference_is_current():
    # In a process of its own, which has none of the plugins that other tests register.
    done = subprocess.run([sys.executable, DOCS / "generate.py", "--check"], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_the_schema_accepts_every_example():
    Draft7Validator.check_schema(schema())
    validator = Draft7Validator(schema())
    for name, file in examples().items():
        assert not [error.message for error in validator.iter_errors(document.read(file).data)], name


@pytest.mark.parametrize(
    ("text", "is_valid"),
    [
        ("scheduler: {type: my_own, alpha: 2}", True),
        ("queues: {a: {traffic: {type: poisson, rate: 1/3, size: 2}}}", True),
        ("queues: {a: {traffic: {type: poisson, rat: 1}}}", False),
        ("queues: {a: {channel: {type: on_off, p_on: 1.5}}}", False),
        ("model: sloted", False),
        ("shceduler: lcq", False),
        ("{experiments: [a.yaml], model: slotted}", False),
    ],
)
def test_the_committed_schema_tells_right_from_wrong(text, is_valid):
    validator = Draft7Validator(json.loads((DOCS / "simnet.schema.json").read_text(encoding="utf-8")))
    assert validator.is_valid(document.parse(text).data) == is_valid
