"""Each format gives the numbers that were put in, and a damaged file gives a message.

The captures in tests/data are four made-up packets, cut to 42 bytes by editcap. Beside them is what
`tshark -T fields` printed for them.
"""

import bz2
import gzip
import io
import json
import lzma
import struct
import tracemalloc
import zipfile

import numpy as np
import pytest
from replays import DATA, arrivals, changes, channel, doubts, source

import simnet
from simnet.reading import table

CAPTURES, RIDE = DATA / "captures", DATA / "channels" / "ride.xlsx"
TEXT = b"time,size\n0.5,1500\n3,40\n"
ARRIVALS = [(0.5, 0, 1500), (3, 0, 40)]
RECORDS = [{"time": 0.5, "size": 1500}, {"size": 40, "time": 3, "note": {"a": [1]}}]


def zipped(**members):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return packed.getvalue()


PACKERS = [gzip.compress, bz2.compress, lambda raw: lzma.compress(raw, preset=0), lambda raw: zipped(a=raw)]


@pytest.mark.parametrize("pack", PACKERS)
def test_a_compressed_file_is_read_whole_or_refused(saved, pack):
    assert arrivals(saved(pack(TEXT))) == ARRIVALS
    assert arrivals(saved(pack((CAPTURES / "micro.pcap").read_bytes()))) == arrivals(CAPTURES / "micro.pcap")
    with pytest.raises(simnet.InputError, match="cannot be unpacked"):
        source(saved(pack(TEXT)[:-9]))


@pytest.mark.parametrize("pack", [*PACKERS, bytes])
def test_the_limit_counts_unpacked_bytes_without_keeping_them(saved, monkeypatch, pack):
    monkeypatch.setattr(table, "MAX_BYTES", 8_000_000)
    file = saved(pack(bytes(8_000_001)))
    tracemalloc.start()
    with pytest.raises(simnet.InputError, match="limit of 8 MB"):
        simnet.read_table(file)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8_000_000
    monkeypatch.setattr(table, "MAX_BYTES", len(TEXT) + 100)
    assert (
        len(simnet.read_table(saved(pack(TEXT[:14] + b"1\n" if pack is bytes else TEXT[:14] + b"1" * 30))))
        == 1
    )


@pytest.mark.parametrize(
    "content",
    [
        json.dumps(RECORDS, indent=2),
        "\n\n".join(map(json.dumps, RECORDS)),
        json.dumps({"version": 2, "tags": ["a"], "trace": RECORDS}),
        json.dumps({"run": {"trace": RECORDS}}),
        '[["size", "time"], [1500, 0.5], ["40", "3"]]',
        "// made up\n[[0.5, 1500], [3, 40]]",
        "[0.5, 1500]\n[3, 40]\n",
        '{"time": [0.5, 3], "size": [1500, 40]}',
        '{"time": {"0": 0.5, "1": 3}, "size": {"0": 1500, "1": 40}}',
        '{"columns": ["time", "size"], "index": [0, 1], "data": [[0.5, 1500], [3, 40]]}',
        "[Data]\n" + TEXT.decode(),
        'time,size,note\n0.5,1500,"two\n\n# 7,8\nlines"\n3,40,5" disk\nMean,770,\nEnd of the report\n',
        "time size\n[s] [B]\n0.5 1500\n3 40\ntotal 1540\n",
        '"No.","Time","Source","Length","Info"\n"1","0.5","a:b","1500","Who? \\"a, b\\""\n'
        '"2","3.000000","192.0.2.1","40","80 → 5 [ACK] ""x"", \\"\n',
    ],
)
def test_a_layout_gives_the_same_arrivals(saved, content):
    assert arrivals(saved(content)) == ARRIVALS


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ('[{"time": 0, "size": 1},\n{"time": 1, "size": 1}', ":2: this is not valid JSON"),
        ('[{"time": 0, "size": 1}, {"time": 1, "size": true}]', "entry 2: 'True' in column"),
        ('{"time": 0, "size": 1}\n\n{"time": 1}', ":3: column 'size' has no value"),
        ('{"up": [[0, 1]], "down": [[0, 2]]}', "several lists"),
        ('{"start": {}, "intervals": [], "error": "unable to connect"}', "measured nothing: unable"),
        ("[[" * 5000, "not valid JSON"),
        (zipped(a="1", b="2"), "holds 2 files"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "Save it as xlsx"),
    ],
    ids=range(8),
)
def test_a_faulty_file_is_refused_at_its_place(saved, content, words):
    with pytest.raises(simnet.InputError, match=words):
        source(saved(content))


def test_a_long_file_keeps_its_rows_and_lines(saved):
    rows = "".join(
        f'{k},{k % 7},"é\n{k}"\n' if k % 999 == 5 else f"{k},{k % 7},x\n# a\n" for k in range(20_000)
    )
    read = simnet.read_table(saved(f"time,size,note\n{rows}"))
    assert np.array_equal([read.numbers(1), read.numbers(2)], [range(20_000), np.arange(20_000) % 7])
    assert read.error(19_999, "").line == 2 * 19_999 + 2


def test_durations_add_up_to_times(saved):
    file = saved('[{"duration_ms": 500, "bandwidth_kbps": 10}, {"duration_ms": 1500, "bandwidth_kbps": 2}]')
    link = channel(file, time_scale=0.001)
    assert (link.end(), link.mean_rate()) == (2, 4)
    assert changes(file, time_scale=0.001, loop=True)[1:5] == [(0, 10), (0.5, 2), (2, 10), (2.5, 2)]
    assert "milliseconds" in doubts(channel(file))
    assert arrivals(saved("gap,size\n2,5\n1,6\n"), duration_column="gap") == [(0, 0, 5), (2, 0, 6)]


def test_iperf3_gives_the_sum_of_its_streams(saved):
    def interval(start, end, size, omitted=False):
        rate = 8 * size / (end - start)
        total = {"start": start, "end": end, "seconds": end - start, "bytes": size, "bits_per_second": rate}
        return {"streams": [{"bytes": size / 2}] * 2, "sum": {**total, "omitted": omitted}}

    intervals = [interval(0, 1, 7, True), interval(0, 1, 100), interval(1, 1.5, 200)]
    events = [("start", {}), *(("interval", one) for one in intervals), ("end", {})]
    streamed = "\n".join(json.dumps({"event": event, "data": data}) for event, data in events)
    for file in (saved(json.dumps({"start": {}, "intervals": intervals, "end": {}})), saved(streamed)):
        assert (channel(file).end(), channel(file).mean_rate()) == (1.5, 8 * 300 / 1.5)
        assert arrivals(file) == [(0, 0, 100), (1, 0, 200)]


@pytest.mark.parametrize(
    "name", ["micro.pcap", "nano.pcap", "modified.pcap", "micro.pcapng", "two_sections.pcapng"]
)
def test_a_capture_agrees_with_tshark(name):
    printed = CAPTURES / f"{'two_sections' if 'two' in name else 'micro'}.tshark.csv"
    time, length, captured = np.loadtxt(printed, delimiter=",", skiprows=1).T
    assert (captured < length).all()
    expected = sorted(zip(time, [0] * len(time), length, strict=True))
    assert arrivals(CAPTURES / name, sort=True) == arrivals(printed, sort=True) == expected


def test_tsharks_dates_are_read():
    found, expected = (arrivals(CAPTURES / name) for name in ("dates.tshark.csv", "micro.pcap"))
    np.testing.assert_allclose(found, expected, rtol=1e-14)


def test_big_endian_captures_and_odd_clocks(saved):
    def block(kind, body):
        return struct.pack(">II", kind, len(body) + 12) + body + struct.pack(">I", len(body) + 12)

    header = struct.pack(">IHH4I", 0xA1B2C3D4, 2, 4, 0, 0, 0, 1)
    pcap = header + struct.pack(">8I", 7, 0, 0, 60, 8, 500_000, 0, 99)
    section = block(0x0A0D0D0A, struct.pack(">IHHq", 0x1A2B3C4D, 1, 0, -1))
    eighths = block(1, struct.pack(">HHI HHB3x HHq", 1, 0, 0, 9, 1, 0x83, 14, 8, 8))
    packets = block(6, struct.pack(">5I", 0, 0, 7_000_000, 0, 60)) + block(
        6, struct.pack(">5I", 1, 0, 4, 0, 99)
    )
    pcapng = section + block(1, bytes(8)) + eighths + packets
    assert arrivals(saved(pcap)) == arrivals(saved(pcapng)) == [(0, 0, 60), (1.5, 0, 99)]


@pytest.mark.parametrize("name", ["micro.pcap", "micro.pcapng"])
def test_a_capture_that_is_cut_short_says_so(saved, name):
    file = saved((CAPTURES / name).read_bytes()[:-5])
    assert arrivals(file) == arrivals(CAPTURES / name)[:3]
    assert "cut short after packet 3" in doubts(source(file))


def test_a_workbook_is_read_by_sheet_and_row():
    assert changes(RIDE)[1:] == [(0, 10), (1, 90), (2, 10.5)]
    with pytest.raises(simnet.InputError, match=":3: 'fast'"):
        channel(RIDE, sheet="Back")
    with pytest.raises(simnet.InputError, match="Did you mean 'Back'"):
        channel(RIDE, sheet="Bak")


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [(b'r="B3"', b'r="XFD1048576"', "too large"), (b"<sheetData>", b" " * 2_000_000, "limit of 1 MB")],
    ids=["sparse", "long"],
)
def test_a_huge_workbook_is_refused_before_it_is_opened(saved, monkeypatch, old, new, words):
    monkeypatch.setattr(table, "MAX_BYTES", 1_000_000)
    with zipfile.ZipFile(RIDE) as book:
        members = {name: book.read(name).replace(old, new) for name in book.namelist()}
    with pytest.raises(simnet.InputError, match=words):
        simnet.read_table(saved(zipped(**members)))


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("Thu Feb 29 23:59:59 2024", "Fri Mar  1 00:00:01 2024"),
        ("Mar 31 23:59:59", "Apr 1 00:00:01"),
        ("[31/Dec/2023:23:59:59 +0000]", "[01/Jan/2024:01:00:01 +0100]"),
        ("March 14th, 2024 11:59:59 AM", "March 14th, 2024 12:00:01 PM"),
        ("14-Mar-24 13:58:29,5", "14-Mar-24 13:58:31,5"),
        ("3/31/2024 11:59:59 PM", "4/1/2024 12:00:01 AM"),
        ("01/02/2024 10:00:00", "01/02/2024 10:00:02"),
        ("Thu, 14 Mar 2024 13:58:29 GMT", "Thu, 14 Mar 2024 13:58:31 GMT"),
        ("2024-03-14T13:58:29.000000001Z", "2024-03-14T13:58:31.000000001Z"),
        ("20240229235959.250", "20240301000001.250"),
        ("20240229235959250", "20240301000001250"),
        ("20240229T235959Z", "20240301T000001Z"),
        ("2024-02-29_23-59-59", "2024-03-01_00-00-01"),
        ("23:59:59", "00:00:01"),
        ("23:59:59", "24:00:01"),
    ],
)
def test_a_date_with_one_reading_is_read(saved, first, second):
    assert arrivals(saved(f"time\tsize\n{first}\t5\n{second}\t6\n")) == [(0, 0, 5), (2, 0, 6)]


def test_a_date_may_be_in_two_cells(saved):
    assert (
        source(saved("Date,Time,size\n13/03/2024,10:00:00,1\n15/03/2024,10:00:01,1")).end() == 2 * 86400 + 1
    )
    assert source(saved("14 Mar 2024 10:00:00 1\n14 Mar 2024 10:00:07 1")).end() == 7


@pytest.mark.parametrize(
    ("first", "second", "words"),
    [
        ("01/02/2024", "01/03/2024", "two ways"),
        ("Feb 28 10:00:00", "Mar 1 10:00:00", "two ways"),
        ("13/02/2024", "02/14/2024", "no date"),
        ("2024-02-28 10:00:00", "2024-02-30 10:00:00", "no date"),
        ("2024-02-28 10:00:00", "2024-02-28 11:00:00Z", "time zone"),
        ("2024-03-31 01:59:59 CET", "2024-03-31 03:00:00 CEST", "time zone"),
        ("10:00:00", "10:30", "for sure"),
    ],
)
def test_a_date_without_one_reading_is_refused(saved, first, second, words):
    with pytest.raises(simnet.InputError, match=f":3: .*{words}"):
        source(saved(f"time,size\n{first},5\n{second},6\n"))
