"""Tables and traces: read as they were meant, or refused by line."""

from pathlib import Path

import numpy as np
import pytest
from helpers import config_of, row
from hypothesis import given
from hypothesis import strategies as st
from replays import arrivals, changes, channel, doubts, run, system

import simnet
from simnet.reading.table import Table

REAL = Path(__file__).resolve().parents[3] / "shared" / "traces"
CLEAN = "time,size\n0.5,1500\n1.25,40.5\n3,2\n"


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-le")),
        f"Débit mesuré\n\n{CLEAN}".encode("cp1252"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", ",,\n,,,\n"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " , "),
        CLEAN.replace(",", "   "),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", " ").replace(".", ","),
        "sep=;\n" + CLEAN.replace(",", ";"),
        CLEAN.replace("time,size", "Time (s), SIZE [bytes]"),
        CLEAN.replace("time,size", "time,size\ns,bytes"),
        CLEAN.replace("time,size", "A title, with a comma\nRun,7\ntime,size"),
        CLEAN.replace("time,size", "Capture 7 of 2024"),
        CLEAN.replace("time,size\n", "").replace("1500", "1.5e3"),
        CLEAN.replace("1500", "1_500"),
        CLEAN.replace("time,size", "time,size\n-,-"),
        CLEAN.replace("1500", '"1,500"'),
        CLEAN.replace("1500", "1\u00a0500").replace("0.5,", "０．５,"),
        CLEAN.replace(",", ";").replace(".", ",").replace("1500", "1.500,0"),
        CLEAN.replace("time,size", "Packets").replace(",", "\t"),
        f"```csv\n{CLEAN}```",
        "size,time\n1500,0.5\n40.5,1.25\n2,3\n1542.5,Total",
        '"time","size"\n"0,5","1500"\n"1,25","40,5"\n"3","2"',
        "# size time\n1500 0.5\n# a pause\n40.5 1.25\n2 3",
        ',size,note,time\n0,1500,a,0.5\n1,40.5,,1.25\n2,2,"b, c",3',
    ],
)
def test_a_variant_gives_the_same_arrivals(saved, content):
    assert arrivals(saved(content)) == [(0.5, 0, 1500), (1.25, 0, 40.5), (3, 0, 2)]


@pytest.mark.parametrize(
    ("content", "line", "words"),
    [
        (CLEAN.replace("1500", "-"), 2, "missing: skip"),
        (CLEAN.replace("0.5,1500", "NA,-"), 2, "missing: skip"),
        (CLEAN.replace("1500", "NaN"), 2, "no value"),
        (CLEAN.replace(",40.5", ""), 3, "no value"),
        (CLEAN.replace("0.5,", "abc,"), 2, "'abc'"),
        (CLEAN.replace("1.25,", "#DIV/0!,"), 3, "'#DIV/0!'"),
        ("time;size\n1;1.500\n2;40\n", 2, "two ways"),
        (CLEAN.replace("1500", "1500 B"), 2, "units"),
        (CLEAN.replace("1500", "inf"), 2, "finite"),
        (CLEAN.replace("1500", "-1"), 2, "negative"),
        (CLEAN.replace("0.5,", "-0.5,"), 2, "negative"),
        (CLEAN.replace("3,2", "\n1,2"), 5, "backward"),
        (CLEAN + CLEAN, 5, "header comes again"),
        (CLEAN.replace(".", ","), 2, "decimal commas"),
        ("time\n0,5\n1,5\n", 2, "decimal commas"),
        ('time,size\n1,"1,500"\n2,40\n', 2, "two ways"),
        ("time;size\n0,5;1.500\n2;40\n", 2, "two ways"),
        ("time,size\n01/02/2024 10:00,1\n02/02/2024 10:00,1\n", 3, "time_format"),
        ("time,size\n", 1, "no rows"),
    ],
)
def test_a_fault_is_refused_at_its_line(saved, content, line, words):
    file = saved(content)
    with pytest.raises(simnet.InputError) as caught:
        config_of(system(traffic={"type": "trace", "file": file}))
    assert (caught.value.file, caught.value.line) == (file, line)
    assert words in str(caught.value)


def test_columns_are_chosen_and_never_guessed(saved):
    file = saved("id,when,flow,len\n7,1,1,10\n8,1,0,-\n9,2,0,30\n")
    with pytest.raises(simnet.InputError, match="id, when, flow, len"):
        arrivals(file)
    chosen = {"time_column": "When", "size_column": 4, "queue_column": "flow", "missing": "skip"}
    assert arrivals(file, 2, **chosen, scale=8, time_scale=0.5) == [(0.5, 1, 80), (1, 0, 240)]
    with pytest.raises(simnet.InputError, match="2 labels for 1 queue"):
        arrivals(file, 1, **chosen)


@pytest.mark.parametrize(
    ("first", "second", "options"),
    [
        ("2018.01.27_23.59.59", "2018.01.28_00.00.01", {}),
        ("2024-02-29 23:59:59.5", "2024-03-01T00:00:01.5", {}),
        ("2024-03-31T01:59:59+01:00", "2024-03-31T03:00:01+02:00", {}),
        ("31.01.2024 23:59:59", "1.2.2024 0:00:01", {}),
        ("9:59:59", "10:00:01", {}),
        ("1700000000", "1700000002", {}),
        ("31/01/24 23:59:59", "01/02/24 00:00:01", {"time_format": "%d/%m/%y %H:%M:%S"}),
    ],
)
def test_stamps_count_from_the_first_row(saved, first, second, options):
    assert arrivals(saved(f"timestamp\n{first}\n{second}\n"), **options) == [(0, 0, 1), (2, 0, 1)]


def test_a_loop_of_arrivals_feeds_every_queue_whatever_the_batch(saved):
    file = saved("1,5\n2,0\n3,6\n")
    expected = [(time, queue, size) for time, size in [(1, 5), (3, 6), (4, 5), (6, 6)] for queue in (0, 1)]
    assert arrivals(file, 2, 1, loop=True)[:8] == arrivals(file, 2, 7, loop=True)[:8] == expected
    assert [time for time, _, _ in arrivals(file, period=10)[:4]] == [1, 3, 11, 13]


def test_the_rates_of_a_channel(saved):
    file = saved("time,rate\n1,4\n2,9\n2,0\n3,0\n4,2\n")
    assert changes(file) == [(0, 4), (1, 4), (2, 0), (4, 2)]
    assert changes(file, loop=True)[4:7] == [(5, 4), (6, 0), (8, 2)]
    assert (channel(file).mean_rate(), channel(file).peak_rate()) == (4 / 3, 4)
    assert changes(saved("0,3\n1,3"), loop=True) == [(0, 3)]
    linear = {"type": "linear", "slope": 2}
    assert changes(saved("time,SNR (dB)\n0,0\n1,10"), rate_map=linear)[-2:] == [(0, 2), (1, 20)]


def test_a_mahimahi_file_keeps_its_bytes(saved):
    assert changes(saved("1\n")) == [(0, 1.5e6)]  # Mahimahi's 12 Mbit/s link
    file = saved("0\n1\n1\n5\n7\n")
    assert changes(file)[1:6] == [(0, 3e6), (0.002, 0), (0.005, 1.5e6), (0.006, 0), (0.007, 3e6)]
    for bin_ms in (1, 3, 100):
        assert channel(file, bin_ms=bin_ms).mean_rate() == pytest.approx(5 * 1500 / 0.007)
    assert arrivals(file, format="mahimahi")[3:6] == [(0.005, 0, 1500), (0.007, 0, 1500), (0.007, 0, 1500)]


@pytest.mark.parametrize(("model", "delay"), [("continuous", 6), ("slotted", 21 / 6), ("flows", None)])
def test_a_run_follows_both_traces(saved, model, delay):
    """Work 4 and 2 arrive at 0 and 1. The rate is 1, then 0 from time 2 to 5, then 2 for good."""
    traffic, link = saved("0,4\n1,2\n30,9"), saved("0,1\n2,0\n5,2")
    data = system(model, traffic={"type": "trace", "file": traffic}, channel={"type": "trace", "file": link})
    results = run(data, 10)
    assert row(results, "throughput").estimate == pytest.approx(0.6)
    if delay:
        # Packets leave at 6 and 7. In slots, the units of work wait 0, 1, 5, 5, 5 and 5.
        assert row(results, "delay").estimate == pytest.approx(delay)


def test_nothing_arrives_after_the_end(saved):
    results = run(system(traffic={"type": "trace", "file": saved("time,size\n20,1")}), 5)
    assert row(results, "occupancy").estimate == row(results, "throughput").estimate == 0


@pytest.mark.skipif(not REAL.is_dir(), reason="the measured traces are not part of the repository")
def test_measured_traces_load_as_they_are():
    bus = np.loadtxt(REAL / "norway_bus_1")
    assert changes(REAL / "norway_bus_1")[1:] == [tuple(pair) for pair in bus[:19]]
    assert changes(REAL / "ucc_4g.csv", rate_column="DL_bitrate")[1:3] == [(0, 13577), (1, 12224)]
    assert changes(REAL / "ucc_4g.csv", rate_map="evdo")[0] == (0, 1228.8)
    assert channel(REAL / "Verizon-LTE-short.down").mean_rate() == pytest.approx(58655 * 1500 / 140)
    assert channel(REAL / "sabre_bus.json").mean_rate() == pytest.approx(27597, abs=0.5)
    assert "from_first_row" in doubts(channel(REAL / "fcc_amazon.log"))
    assert arrivals(REAL / "azure_llm.csv", size_column="GeneratedTokens")[1] == (0.052, 0, 8)


@given(
    st.lists(st.tuples(*[st.floats(allow_nan=False, allow_infinity=False)] * 2), min_size=1, max_size=8),
    st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", "."), (" ", "."), ("|", ".")]),
    st.sampled_from(["", "a b\n", "A title\n\na b\n"]),
)
def test_written_numbers_are_read_back(rows, marks, top):
    delimiter, point = marks
    body = "\n".join(delimiter.join(repr(number).replace(".", point) for number in pair) for pair in rows)
    table = Table(top.replace("a b", f"a{delimiter}b") + body, Path("t"))
    assert list(zip(table.numbers(1), table.numbers(2), strict=True)) == rows
