"""Configs as people type and save them: the same result, or one message that names the place."""

import contextlib
import math

import numpy as np
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from simnet.config import document
from simnet.config.loading import load, parse_setting
from simnet.errors import InputError, Invalid
from simnet.reading.expression import evaluate

CLEAN = """\
title: Café résumé
params: {load: 0.5}
model: continuous
queues:
  users:
    count: 1000
    traffic: {type: poisson, rate: load}
    channel:
      type: on_off
      p_on: 0.25
server: {type: clocked, rate: 1000}
"""


@pytest.fixture
def loaded(tmp_path):
    def load_saved(content, *settings):
        file = tmp_path / "é test.yaml"
        file.write_bytes(content.encode() if isinstance(content, str) else content)
        return load(file, [parse_setting(setting) for setting in settings])

    return load_saved


@pytest.fixture
def refusal(loaded):
    def refuse(content, *settings):
        with pytest.raises(InputError) as caught:
            loaded(content, *settings)
        return caught.value

    return refuse


@pytest.mark.parametrize(
    "saved",
    [
        *(
            CLEAN.encode(code)
            for code in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
        ),
        "# Очередь\n".encode("cp1251") + CLEAN.encode("cp1252"),
        CLEAN.replace("\n", "\r\n") + "\x1a",
        b"# caf\xe9\n" + CLEAN.encode(),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("  ", "\t"),
        CLEAN.replace(": ", ":\t"),
        CLEAN.replace(" ", "\u00a0"),
        CLEAN.replace("\n", " \t\n\n"),
        CLEAN.replace("1000", "1e3"),
        CLEAN.replace("1000", "1_000"),
        CLEAN.replace("1000", "01000"),
        CLEAN.replace("1000", '" 1000 "'),
        CLEAN.replace("1000", "!!int 1000"),
        CLEAN.replace("1000", "10^3"),
        CLEAN.replace("load", "lambda"),
        CLEAN.replace("load", "µ"),
        CLEAN.replace("type", "Type ").replace("on_off", "ON_OFF").replace("continuous", "Continuous"),
        CLEAN.replace("count:", "buffer: none\n    count:"),
        f"%YAML 1.1\n---\n{CLEAN}...\n---\n",
        "base: &b {type: on_off, p_on: 1}\n" + CLEAN.replace("type: on_off", "<<: *b"),
        "x-a: &a {p_on: 0.25}\nx-b: &b {p_on: 1}\n" + CLEAN.replace("p_on: 0.25", "<<: [*a, *b]"),
    ],
)
def test_a_variant_gives_the_same_config(loaded, saved):
    variant, clean = loaded(saved), loaded(CLEAN)
    assert variant.heading.title == "Café résumé"
    assert variant.points[0].config.model_dump(exclude="params") == clean.points[0].config.model_dump(
        exclude="params"
    )


@pytest.mark.parametrize(
    ("old", "new", "line", "key", "words"),
    [
        ("0.25", "1.5", 10, "queues.users.channel.p_on", "at most 1"),
        ("0.25", "0,25", 10, "queues.users.channel.p_on", "decimal point"),
        ("0.25", "25%", 10, "queues.users.channel.p_on", "fraction"),
        ("0.25", "10 ms", 10, "queues.users.channel.p_on", "no units"),
        ("0.25", ".nan", 10, "queues.users.channel.p_on", "finite"),
        ("0.25", "1e999", 10, "queues.users.channel.p_on", "finite"),
        ("0.25", "9" * 5000, 10, "queues.users.channel.p_on", "500 characters"),
        ("0.25", "1/0", 10, "queues.users.channel.p_on", "zero"),
        ("0.25", "9**9**9", 10, "queues.users.channel.p_on", "finite"),
        ("0.25", "__import__('os').getpid()", 10, "queues.users.channel.p_on", "no function"),
        ("0.25", "!!python/name:os.getpid", 10, "queues.users.channel.p_on", "tag"),
        ("0.25", "true", 10, "queues.users.channel.p_on", "number"),
        ("0.25", "[0.2, 0.4]", 10, "queues.users.channel.p_on", "sweep"),
        ("0.25", "*p", 10, "queues.users.channel.p_on", "no anchor"),
        ("0.25", "0.25\n      p_on: 1", 11, "queues.users.channel.p_on", "first on line 10"),
        ("0.25", "0.25\n      P_on: 1", 11, "queues.users.channel.P_on", "twice"),
        ("p_on", "p_onn", 10, "queues.users.channel.p_onn", "'p_on'"),
        ("on_off", "onoff", 9, "queues.users.channel.type", "'on_off'"),
        ("rate: load", "rate: 0,5", 7, "queues.users.traffic.rate", "point"),
        ("rate: load", "rate: max(1, load)", 7, "queues.users.traffic.rate", "quotes"),
        ("rate: load", "rate: laod", 7, "queues.users.traffic.rate", "'load'"),
        ("rate: load", "rate: -1", 7, "queues.users.traffic.rate", "at least 0"),
        ("count: 1000", "count: 1e30", 6, "queues.users.count", "too large"),
        ("count: 1000", "count: 1e8", 6, "queues.users.count", "10,000,000"),
        ("count: 1000", "count: 2.5", 6, "queues.users.count", "round()"),
        ("load: 0.5", "load: a, a: 2 * load", 2, "params.load", "itself"),
        ("load: 0.5}", "load: 0.5", 2, "", "Close"),
        ("server:", "sever: &s", 11, "sever", "'server'"),
        ("model:", "---\nmodel:", 4, "", "second document"),
        ("      p_on", "      p_on: 1\n    a:\n\tb", 12, "", "tab"),
        ("Café", "\x07", 1, "", "control"),
    ],
)
def test_a_mistake_is_located_and_explained(refusal, old, new, line, key, words):
    error = refusal(CLEAN.replace(old, new))
    assert (error.file.name, error.line, error.key) == ("é test.yaml", line, key)
    assert words in str(error)
    assert error.hint


@pytest.mark.parametrize(
    ("sweep", "line", "words"),
    [
        ("scheduler:\n    - lcq\n    - lqc", 15, "'lcq'"),
        ("scheduler:\n    - type: lcq_d\n      d: 0", 15, "at least 1"),
        ("case:\n    a: {load: 1}\n    b: {server.rate: 0}", 15, "above 0"),
        ("load: [0.5, -1]", 7, "where load = -1"),
        ("load: [0,5, 0,7]", 13, "two numbers"),
        ("load: [1,000]", 13, "two numbers"),
        ("load: [0.5, 1/2]", 13, "twice"),
        ("load: []", 13, "no values"),
        ("laod: [1]", 13, "'load'"),
        ("load: [1]\n  params.load: [2]", 14, "too"),
        ("queues.user.count: [1]", 13, "'users'"),
        ("group: {a: {load: 1}}", 13, "results.csv"),
        (f"load: {list(range(101))}\n  seed: {list(range(100))}", 12, "10,000 points"),
    ],
)
def test_a_mistake_in_a_sweep(refusal, sweep, line, words):
    error = refusal(f"{CLEAN}sweep:\n  {sweep}\n")
    assert error.line == line
    assert words in str(error)


def test_a_value_from_an_anchor_names_both_lines(refusal):
    error = refusal("x-on: &on\n  p_on: 1.5\n" + CLEAN.replace("p_on: 0.25", "<<: *on"))
    assert (error.line, error.key) == (2, "queues.users.channel.p_on")
    assert "alias on line 12" in error.cause


def test_a_value_from_a_setting_names_the_setting(refusal):
    swept = CLEAN + "sweep: {scheduler: [lcq, lcq_d]}"
    assert str(refusal(CLEAN, "server.rate=0")).startswith(
        "--set server.rate: server.rate: 0 is out of range"
    )
    assert str(refusal(swept, "scheduler=[lqc]")).startswith("--set scheduler")
    assert "where load = -1" in str(refusal(CLEAN, "load=-1"))


def test_a_setting_outranks_what_a_sweep_puts_around_it(loaded):
    swept = CLEAN + "sweep: {scheduler: [lcq_d], case: {a: {load: 0.1, run: {duration: 9}}}}"
    (point,) = loaded(swept, "scheduler.d=7", "load=0.3", "run.duration=2").points
    assert (point.config.scheduler.d, point.config.params["load"], point.config.run.duration) == (7, 0.3, 2)


def test_a_swept_name_needs_no_declaration_and_params_no_order(loaded):
    text = (
        CLEAN.replace("load: 0.5", "load: half / 2, half: 1 - eps") + "sweep: {eps: [0, 1/2], seed: [3, 4]}"
    )
    configs = [point.config for point in loaded(text).points]
    found = [(config.queues["users"].traffic.rate, config.seed) for config in configs]
    assert found == [(0.5, 3), (0.5, 4), (0.25, 3), (0.25, 4)]


@pytest.mark.parametrize("word", ["on", "no", "1.10", "010", "true", "1:30", "2024-01-02"])
def test_names_stay_text(loaded, word):
    experiment = loaded(CLEAN.replace("users", word).replace("Café résumé", word))
    assert [experiment.heading.title, *experiment.points[0].config.queues] == [word, word]


def test_tight_lists_of_whole_numbers_are_lists():
    assert document.parse("[[0,1], [0,1,2], [0,1, 2], [1,2,5, 10,20,50]]").data[3] == [1, 2, 5, 10, 20, 50]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("#" * 4_000_001, "4 MB"),
        ("a: " + "[" * 100_000, "40 deep"),
        ("a0: &a0 [1]\n" + "".join(f"a{k + 1}: &a{k + 1} [*a{k}]\n" for k in range(99)), "40 deep"),
        ("a0: &a0 [1]\n" + "".join(f"a{k + 1}: &a{k + 1} [{f'*a{k},' * 9}]\n" for k in range(30)), "100,000"),
        ("a: &a [*a]", "no anchor"),
        (b"PK\x03\x04", "workbook"),
        ("title: Очередь".encode("cp1251"), "code page"),
        ("# nothing", "empty"),
    ],
    ids=lambda value: value[:12],
)
def test_a_file_past_the_limits(refusal, content, words):
    assert words in refusal(content).cause


def test_a_dictionary_has_the_same_limits():
    endless = {}
    endless["queues"] = endless
    for data in (endless, {"sweep": {"seed": range(10**12)}}, {"params": {"x": 10**400}}):
        with pytest.raises(InputError):
            load(data)
    swept = {**yaml.safe_load(CLEAN), "sweep": {"load": np.linspace(0, 1, 3)}}
    assert [point.labels["load"] for point in load(swept).points] == [0, 0.5, 1]


WORDS = st.text("abc xyz:#-'é", min_size=1).map(lambda text: f"k{text}k")
DATA = st.recursive(
    st.none()
    | st.booleans()
    | st.integers()
    | st.floats(-1e90, 1e90).filter(lambda x: abs(x) > 1e-90)
    | WORDS,
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(WORDS, inner, max_size=4),
)


@given(DATA, st.booleans())
def test_what_pyyaml_writes_is_read_back(data, flow):
    assert document.parse(yaml.safe_dump([data, data], default_flow_style=flow)).data == [data, data]


PIECES = [*"{}[]:,&*!|>'\"#%-?\t\n .0", "<<: ", "null", "1e400", "sweep", "type", "\ud800", "load", "~x"]


@settings(max_examples=400)
@given(st.lists(st.tuples(st.integers(0, 300), st.integers(0, 9), st.sampled_from(PIECES)), max_size=3))
def test_a_damaged_config_loads_or_is_refused(edits):
    text = CLEAN + "sweep: {load: [1, 2], c: {a: {scheduler: {type: lcq_d, d: 2}}}}\nplugins: []\n"
    for start, length, piece in edits:
        text = text[:start] + piece + text[start + length :]
    try:
        parsed = document.parse(text)
        assert not isinstance(parsed.data, dict) or load(parsed.data).points
    except InputError as error:
        assert error.cause


ARITHMETIC = st.recursive(
    st.sampled_from(["x", "2.0", "0.5", "1e3", "0.0"]),
    lambda inner: (
        st.tuples(inner, st.sampled_from(["+", "-", "*", "/", "//", "%", "*-"]), inner).map("".join)
        | inner.map("({})".format)
        | st.tuples(inner, inner).map("max({0[0]}, {0[1]})".format)
    ),
    max_leaves=12,
)


@given(ARITHMETIC)
def test_arithmetic_is_pythons(text):
    try:
        expected = eval(text, {"x": 3.0})
    except ZeroDivisionError:
        with pytest.raises(Invalid):
            evaluate(text, {"x": 3})
    else:
        assert evaluate(text, {"x": 3}) == expected


@settings(max_examples=400)
@given(st.lists(st.sampled_from([*"x19.e_()*/-+,%^ '[²", "sqrt(", "round(", "if", "1e308"])).map("".join))
def test_any_text_is_a_finite_number_or_invalid(text):
    with contextlib.suppress(Invalid):
        assert math.isfinite(evaluate(text, {"x": 3, "if": 1}))
