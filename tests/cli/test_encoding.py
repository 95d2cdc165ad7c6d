"""The commands where output is not UTF-8."""

import io
import sys

import pytest

from simnet import cli

CONFIG = """\
title: Müller's α ≤ 漢
model: slotted
queues: {"α≤漢": {traffic: {type: bernoulli, p: 0.3}}}
sweep: {case: {"λ≤漢": {seed: 1}, other: {seed: 2}}}
run: {duration: 50, replications: 2}
"""


@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
@pytest.mark.parametrize(
    "command, code, expected",
    [
        ("list", 0, "alpha"),
        ("check tiny.yaml", 0, "lambda<=\\u6f22"),
        ("run tiny.yaml --no-compile --no-report", 0, "lambda<=\\u6f22"),
        ("check Ω.yaml", 2, "Omega.yaml"),
    ],
)
def test_signs_that_the_encoding_lacks_are_spelt_out(
    tmp_path, monkeypatch, encoding, command, code, expected
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "tiny.yaml").write_text(CONFIG, encoding="utf-8")
    pipe = io.TextIOWrapper(io.BytesIO(), encoding, write_through=True)
    for name, value in (("stdout", pipe), ("stderr", pipe), ("argv", ["simnet", *command.split()])):
        monkeypatch.setattr(sys, name, value)
    with pytest.raises(SystemExit) as stop:
        cli.main()
    assert stop.value.code == code and expected in pipe.buffer.getvalue().decode(encoding)
