"""Whatever a file holds, it gives sound rows or a message with a remedy."""

import json
import struct
from contextlib import suppress
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from replays import DATA, arrivals, channel, doubts, source

import simnet
from simnet.reading import stamps
from simnet.reading.delimited import Delimited

PIECES = [
    *'01,;.\t\n\n "-#:e[{%',
    "time",
    "size",
    "rate",
    "Total",
    "duration",
    "2024-01-01",
    "1e400",
    "Mar",
    "ms",
]
TEXTS = st.lists(st.sampled_from([*PIECES, "0,1\n", "2 3\n", "10:00:00", "1e308"]), max_size=25).map("".join)
NAMES = st.sampled_from(
    ["time", "size", "rate", "duration", "intervals", "start", "sum", "event", "data", "0"]
)
JSON = st.recursive(
    st.none() | st.booleans() | st.integers(-1, 9) | st.floats() | NAMES,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(NAMES, inner, max_size=3),
    max_leaves=8,
)
BINARY = [DATA / "channels" / "ride.xlsx", *sorted((DATA / "captures").glob("*.pcap*"))]


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder, numbers = tmp_path_factory.mktemp("any"), iter(range(10**9))

    def save(content):
        file = folder / f"{next(numbers)}.csv"
        file.write_bytes(content.encode() if isinstance(content, str) else content)
        return file

    return save


def assert_sound_or_refused(file):
    for build in (source, channel):
        try:
            part = build(file)
        except simnet.InputError as error:
            assert error.hint
            continue
        assert "nan" not in part.describe_file(1).rpartition("from time")[2] + doubts(part, 10, 1)
        steps = arrivals(file) if build is source else [next(part.changes(None))]
        assert np.isfinite(steps).all() and (np.diff([step[0] for step in steps], prepend=0) >= 0).all()


@settings(max_examples=200)
@given(TEXTS | st.lists(JSON.map(json.dumps), min_size=1, max_size=2).map("\n".join))
def test_any_text(saved, text):
    assert_sound_or_refused(saved(text))


@settings(max_examples=150)
@given(
    st.sampled_from(BINARY), st.lists(st.tuples(st.floats(0, 1), st.binary(max_size=4), st.integers(0, 4)))
)
def test_any_damage_to_a_capture_or_a_workbook(saved, file, edits):
    raw = bytearray(file.read_bytes())
    for share, new, replaced in edits[:3]:
        at = int(share * len(raw))
        raw[at : at + replaced] = new
    assert_sound_or_refused(saved(bytes(raw)))


@given(
    st.lists(st.tuples(st.integers(0, 10**15), st.integers(0, 9), st.integers(9, 65535)), min_size=1),
    st.sampled_from("<>"),
)
def test_written_packets_are_read_back(saved, packets, order):
    raw = struct.pack(f"{order}IHH4I", 0xA1B2C3D4, 2, 4, 0, 0, 9, 1)
    for micros, captured, length in packets:
        raw += struct.pack(f"{order}4I", *divmod(micros, 10**6), captured, length) + bytes(captured)
    table, (micros, _, length) = simnet.read_table(saved(raw)), np.transpose(packets)
    assert list(table.numbers("length")) == list(length)
    np.testing.assert_allclose(table.numbers("time"), (micros - micros.min()) / 1e6, rtol=1e-15)


@settings(max_examples=200)
@given(
    st.lists(st.lists(st.sampled_from([*'12.," -e', "1,500", "0.5"]), max_size=3).map("".join), max_size=8),
    st.sampled_from(",;\t "),
)
@example([' "', "1", "", "1"], ",")
def test_the_fast_parser_agrees_with_the_careful_one(cells, delimiter):
    def columns(grid):
        table = simnet.Table(grid, grid.file)
        for read in (table.cells, lambda column: table.numbers(column, missing_ok=True).tolist()):
            for column in (1, 2):
                try:
                    yield repr(read(column))
                except simnet.InputError as error:
                    yield str(error)

    text = "\n".join(map(delimiter.join, [("7", "8"), *zip(cells[::2], cells[1::2], strict=False)]))
    with suppress(simnet.InputError):
        fast, careful = Delimited(text, Path("t")), Delimited(text, Path("t"))
        careful._load = lambda *_: None
        assert list(columns(fast)) == list(columns(careful))


@settings(max_examples=100)
@given(
    st.lists(st.datetimes(datetime(1975, 1, 1), datetime(2060, 1, 1)), min_size=1, max_size=4),
    st.sampled_from(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%m/%d/%y", "%d %B %Y", "%a %b %d, %Y"]),
    st.sampled_from(["%H:%M:%S.%f", "%I:%M:%S.%f %p"]),
)
def test_dates_are_read_rightly_or_said_to_have_two_readings(moments, day, clock):
    try:
        found = stamps.seconds([moment.strftime(f"{day} {clock}") for moment in moments])
    except stamps.Unreadable as error:
        assert "two ways" in error.args[1] and "/" in day
    else:
        assert found == pytest.approx([(moment - moments[0]).total_seconds() for moment in moments], abs=1e-6)
