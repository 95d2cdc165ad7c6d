"""Files in the shapes of real ones give the right figures, and a doubtful reading is pointed out."""

import json

import numpy as np
import pytest
from helpers import config_of, row
from replays import DATA, arrivals, changes, channel, doubts, run, source, system, trace
from typer.testing import CliRunner

import simnet
from simnet.cli import app

CHANNELS, SOURCES = DATA / "channels", DATA / "sources"


def saturated(file, **options):
    return system(traffic="saturated", channel=trace(file, **options))


def throughput(results, group="all"):
    return row(results, "throughput", group).estimate


@pytest.mark.parametrize(
    ("name", "options", "end", "mean"),
    [
        ("past_the_end.csv", {}, 200, 1),
        ("late_start.txt", {"from_first_row": True}, 3, 19 / 3),
        ("packed_stamps.csv", {}, 3, 110 / 3),
        ("unix_ms.csv", {"time_scale": 0.001}, 3, 110 / 3),
        ("spreadsheet_days.csv", {"time_scale": 86400, "from_first_row": True}, 3, 110 / 3),
        ("spreadsheet.csv", {}, 2, 50),
        ("month_names.csv", {}, 2, 50),
        ("day_first.csv", {}, 2, 50),
        ("ride.xlsx", {"sheet": "ride"}, 2, 50),
        ("two_users.csv", {"queue_column": "rnti", "queue_labels": [1]}, 2, 100),
        ("two_users.csv", {"queue_column": "rnti", "queue_labels": [2]}, 2, 1),
    ],
)
def test_a_channel_carries_its_mean_rate(name, options, end, mean):
    link = channel(CHANNELS / name, **options)
    assert (link.end(), link.mean_rate()) == pytest.approx((end, mean))
    assert not doubts(link, end)
    slotted = {**saturated(CHANNELS / name, **options), "model": "slotted"}
    assert throughput(run(slotted, end)) == pytest.approx(mean)


@pytest.mark.parametrize(
    ("name", "length", "words"),
    [
        ("late_start.txt", None, "'from_first_row: true'"),
        (
            "unix_ms.csv",
            None,
            "milliseconds, but are taken as they stand. For seconds, set 'time_scale: 0.001'",
        ),
        ("spreadsheet_days.csv", 3, "'time_scale: 86400' and 'from_first_row: true'"),
        ("two_users.csv", None, "'rnti' seems to tell users apart"),
        ("past_the_end.csv", 50, "reaches 1 of the 4 rows"),
        ("ride.xlsx", None, "'Back' has numbers too"),
    ],
)
def test_a_doubtful_channel_is_pointed_out(name, length, words):
    assert words in doubts(channel(CHANNELS / name), length)


def test_more_doubts_and_what_silences_them(saved):
    steady = saved("".join(f"{k},{k % 3}\n" for k in range(30)))
    assert "'loop'" in doubts(channel(steady), 100)
    assert "Shorten 'slot'" in doubts(channel(steady), slot=20)
    assert not doubts(channel(steady, loop=False), 100, 1)
    assert "overruled" in doubts(channel(saved("0,5\n0,1\n1,5\n1,1\n")))
    assert "milliseconds" in doubts(channel(saved("time,rate\nms,kbps\n0,1\n5,2")))
    assert "look alike" in doubts(source(saved("0,1,Ann\n1,1,ann\n"), 2, queue_column=3))
    assert "garbled" in doubts(source(saved("0,1,Борис\n".encode("cp1251")), queue_column=3))
    assert "no header" in doubts(source(SOURCES / "semicolon_comments.swf"))
    assert "'bin_ms: 10'" in doubts(channel(CHANNELS / "once.down"), slot=0.01)
    assert not doubts(channel(CHANNELS / "once.down", bin_ms=10), slot=0.01)
    assert not doubts(channel(CHANNELS / "unix_ms.csv", time_scale=1))
    assert not doubts(channel(CHANNELS / "late_start.txt", from_first_row=False))
    assert "days" not in doubts(channel(saved("45365.5,1\n45365.6,2\n45365.7,1")))  # seconds since midnight


def test_a_recording_ends_at_its_last_row(saved):
    assert source(SOURCES / "quiet_end.csv").end() == 100
    assert source(SOURCES / "quiet_end.csv", loop=True).end() is None
    gap = saved("0,1\n4,2\n9,-\n")
    assert source(gap, missing="skip").end() == channel(gap, missing="skip").end() == 9


def test_unix_times_keep_their_decimals(saved):
    assert [one[0] for one in arrivals(saved("1700000000.3,1\n1700000000.4,1\n"))] == [0, 0.1]


def test_a_counter_is_no_packed_stamp(saved):
    assert source(saved("20240301100058,1\n20240301100099,1\n")).end() == 41


def test_a_user_may_be_called_like_a_total(saved):
    file = saved("user,time,size,note\nAnn,0,1\nAnn,1,1\nMax,2,1,late\n")
    assert arrivals(file, 2, queue_column="user")[-1] == (2, 1, 1)


def test_comments_are_no_data_but_may_name_the_columns(saved):
    file = SOURCES / "comment_header.txt"
    assert arrivals(file) == arrivals(file, time_column="start") == [(0, 0, 500), (1, 0, 700)]
    jobs = arrivals(SOURCES / "semicolon_comments.swf", time_column=2, size_column=4)
    assert jobs == [(100, 0, 30), (160, 0, 45)]
    assert arrivals(saved("# size trace\n1 5\n")) == [(1, 0, 5)]
    assert arrivals(saved("# len at\n5 1\n"), time_column="at", size_column="len") == [(1, 0, 5)]
    assert arrivals(saved(";time;size\n;1;5\n;2;6\n")) == [(1, 0, 5), (2, 0, 6)]


def test_rows_are_sorted_on_request(saved):
    with pytest.raises(simnet.InputError, match=r"(?s):4: .*'sort: true'"):
        source(SOURCES / "slightly_unsorted.csv")
    assert [one[0] for one in arrivals(SOURCES / "slightly_unsorted.csv", sort=True)] == [
        0,
        1.000001,
        1.000002,
    ]
    newest_first = saved("1700000009,1\n1700000004,2\n1700000004,3\n")
    assert arrivals(newest_first, sort=True) == [(0, 0, 2), (0, 0, 3), (5, 0, 1)]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("time,size\n0,1\n5,1\n0,1\n5,1\n", "another recording"),
        ("time,size,ue\n0,1,a\n5,1,a\n1,1,b\n5,1,b\n", "queue_column"),
        ("2024-10-27 01:00:00,1\n2024-10-27 02:59:59,1\n2024-10-27 02:00:00,1\n", "clocks went back"),
        ("time,size\n0,1\n1,#REF!\n2,1\n", "Correct the cell"),
        ("time,size\n0,1\n1,1 50 0\n2,1\n", "thousands"),
        ("time,size,note\n0,1,a\n1,1,b, c\n2,1,d\n", "quotes"),
        ("time,size\n0,TCP\n1,UDP\n", "Choose another"),
    ],
)
def test_a_remedy_suits_its_fault(saved, content, words):
    with pytest.raises(simnet.InputError) as caught:
        source(saved(content))
    assert words in caught.value.hint


def test_any_labels_choose_queues(saved):
    file = SOURCES / "users_from_one.csv"
    assert arrivals(file, 2, queue_column="user") == [(0, 0, 5), (1, 1, 5), (2, 0, 7)]
    assert list(source(file, 2, queue_column="user", period=2).work_rates(2, 1)) == [12 / 2, 5 / 2]
    assert [queue for _, queue, _ in arrivals(file, 3, queue_column="user")] == [1, 2, 1]
    named = saved("time,size,ue\n0,1,ue10\n1,2,ue9\n2,3,ue10\n")
    assert arrivals(named, 2, queue_column="ue") == [(0, 1, 1), (1, 0, 2), (2, 1, 3)]
    assert arrivals(named, queue_column="ue", queue_labels=["ue9"]) == [(1, 0, 2)]
    with pytest.raises(simnet.InputError, match="Did you mean 'ue9'"):
        source(named, queue_column="ue", queue_labels=["ue 9"])


def test_the_users_of_one_file_have_a_rate_each():
    links = {k: trace(CHANNELS / "two_users.csv", queue_column="rnti", queue_labels=[k]) for k in "12"}
    queues = {f"ue{k}": {"traffic": "saturated", "channel": link} for k, link in links.items()}
    results = run({"model": "slotted", "server": "parallel", "queues": queues}, 2)
    assert (throughput(results, "ue1"), throughput(results, "ue2")) == (100, 1)


def test_a_mahimahi_file_played_once_does_not_wrap():
    once = CHANNELS / "once.down"
    steps = [(0, 1.5e6), (0.001, 0), (0.002, 3e6), (0.003, 0), (0.005, 1.5e6), (0.006, 0)]
    assert changes(once, loop=False)[1:] == steps
    link = channel(once, loop=False)
    assert link.mean_rate() * link.end() == pytest.approx(4 * 1500)


def test_a_rate_table_finds_its_columns_or_asks(saved):
    def at_12_db(file, **options):
        return channel(saved("0,12\n"), rate_map={"type": "table", "file": file, **options}).mean_rate()

    assert at_12_db(CHANNELS / "rate_table.csv") == 3
    assert at_12_db(saved("mbps,snr\n7,10\n9,20\n")) == at_12_db(saved("10 7\n20 9\n")) == 7
    unnamed = saved("cqi,snr_db,bits\n1,10,4\n")
    assert at_12_db(unnamed, rate_column="bits") == 4
    with pytest.raises(simnet.InputError, match="Set 'rate_column'"):
        at_12_db(unnamed)


def size_of(**options):
    traffic = {"type": "poisson", "rate": 1, "size": {"type": "piecewise_linear", **options}}
    return config_of(system(traffic=traffic)).queues["q"].traffic.size


def test_sizes_follow_a_cdf_file(saved):
    size = size_of(file=SOURCES / "size_cdf.txt")
    assert size.moment(1) == 2750
    assert list(size.quantile(np.array([0.25, 0.75]))) == [500, 5000]
    for content in ("0 1 0\n1000 1 0.5\n9000 1 1", "cdf,flow\n0%,0\n50%,1000\n100%,9000"):
        assert size_of(file=saved(content)).moment(1) == 2750
    assert size_of(file=saved("10,0.5\n30,1"), scale=8).moment(1) == 8 * (10 + 20) / 2


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("1 0\n2 0.9", ":2: a CDF ends"),
        ("1 0.5\n2 0.2\n3 1", ":2: a CDF never"),
        ("5 0\n2 1", ":2: the values"),
    ],
)
def test_a_file_that_is_no_cdf_is_refused(saved, content, words):
    with pytest.raises(simnet.InputError, match=words):
        size_of(file=saved(content))


def test_results_and_check_say_how_a_file_was_read(tmp_path):
    (tmp_path / "late.txt").write_bytes((CHANNELS / "late_start.txt").read_bytes())
    config = tmp_path / "late.yaml"
    length = {"duration": 103, "replications": 1}
    config.write_text(json.dumps({**saturated("late.txt"), "run": length, "sweep": {"seed": [1, 2]}}))
    reading = (
        "late.txt: text, 4 rows; time from column 1, rate from column 2; "
        "from time 100 to 103, played once; mean rate 6.3333."
    )
    point = simnet.run(config, jobs=1, compile=False).points[0]
    assert point.readings == [reading]
    assert point.warnings[0].startswith("late.txt: the first row is at time 100")
    output = CliRunner().invoke(app, ["check", str(config)]).output
    assert output.count(f"Read: {reading}") == output.count(f"Warning: {point.warnings[0]}") == 1


@pytest.mark.parametrize(
    ("group", "verdict"),
    [
        ({"traffic": {"type": "poisson", "rate": 0.5}}, "stable"),
        ({"traffic": {"type": "poisson", "rate": 2}}, "unstable"),
        ({"traffic": trace(str(SOURCES / "quiet_end.csv"))}, "stability not known"),
    ],
)
def test_predict_keeps_three_verdicts_apart(tmp_path, group, verdict):
    (tmp_path / "one.yaml").write_text(json.dumps(system(**group)))
    assert f"one: {verdict}: " in CliRunner().invoke(app, ["predict", str(tmp_path / "one.yaml")]).output


def test_check_warns_of_an_endless_run(tmp_path):
    data = {**saturated(str(CHANNELS / "unix_ms.csv"), from_first_row=False), "model": "slotted"}
    (tmp_path / "one.yaml").write_text(json.dumps(data))
    output = CliRunner().invoke(app, ["check", str(tmp_path / "one.yaml")]).output
    assert "look like milliseconds" in output and "Warning: This run will take" in output


@pytest.mark.parametrize(
    ("data", "duration", "expected"),
    [
        ({**saturated(CHANNELS / "past_the_end.csv"), "model": "slotted"}, 200, 1),
        (
            system(traffic=trace(SOURCES / "quiet_end.csv"), channel={"type": "constant", "rate": 1000}),
            100,
            0.2,
        ),
    ],
)
def test_a_run_without_a_duration_ends_with_the_last_row(data, duration, expected):
    results = simnet.run(data, jobs=1, compile=False)
    assert (results.points[0].duration, throughput(results)) == pytest.approx((duration, expected))
    assert results.points[0].replications == 1


def test_the_queues_of_one_group_have_a_rate_each(saved):
    file = saved("time,ue,rate\n0,b,1\n0,a,100\n1,b,3\n3,a,20\n")
    link = trace(file, queue_column="ue", period=4)
    data = {**system("slotted", traffic="saturated", channel=link, count=2), "server": "parallel"}
    results = run(data, 8)
    assert throughput(results) == 80 + 2.5
    assert row(results, "fairness").estimate == pytest.approx(82.5**2 / (2 * (80**2 + 2.5**2)))
    with pytest.raises(simnet.InputError, match="'count' to 2"):
        channel(file, queue_column="ue")


def test_a_rule_sees_the_mean_rate_of_each_queue():
    seen = set()

    @simnet.selector("notes_mean_rates")
    def notes(s):
        seen.add((s.mean_rate[0], s.mean_rate[1]))
        return 0

    link = trace(CHANNELS / "two_users.csv", queue_column="rnti")
    data = {**system("slotted", traffic="saturated", channel=link, count=2), "scheduler": "notes_mean_rates"}
    assert throughput(run(data, 2)) == 100
    assert seen == {(100, 1)}
