"""`find` against answers that are worked out here."""

import csv
import math
import sqlite3
from contextlib import closing

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import simnet
from simnet.cli import analysis, summary
from simnet.results import notes
from simnet.runner.search.bracket import Range, narrow

EXPONENTIAL = {"type": "exponential", "mean": 1}
TAIL = {
    "param": "load",
    "between": [0.1, 1.3],
    "metric": "delay_tail",
    "at": 5,
    "at_most": 0.1,
    "precision": 0.05,
}


def mm1(find, run=None, group=None, **more):
    queue = {"traffic": {"type": "poisson", "rate": "load", "size": EXPONENTIAL}, **(group or {})}
    run = {"warmup": 100, "duration": 3000, "budget": 3e6, **(run or {})}
    return {"model": "continuous", "queues": {"q": queue}, "find": find, "run": run, **more}


def found(config, **options):
    results = simnet.run(config, jobs=1, **{"report": False, **options})
    return results.row("found"), results.points[0].search, results


def stored(folder):
    with closing(sqlite3.connect(folder / "replications.sqlite")) as database:
        return database.execute("SELECT count(*) FROM blocks").fetchone()[0]


def test_the_largest_load_of_mm1_at_each_point_is_stored_shown_and_reused(tmp_path, capsys):
    config = mm1({**TAIL, "at": "D"}, {"budget": 1e8}, sweep={"D": [5, 10]})
    results = simnet.run(config, jobs=1, out=tmp_path, report=False)
    for level, point in zip((5, 10), results.points, strict=True):
        row, truth = results.row("found", D=level), 1 - math.log(10) / level
        assert row.ci_low <= truth <= row.ci_high <= row.ci_low + 0.1 * row.ci_high
        assert (row.theory, row.theory_kind, row.verdict) == (pytest.approx(truth), "exact", "agrees")
        assert point.config["params"]["load"] == point.search.value == row.estimate
        assert (point.search.trials[-1].side, point.search.trials[-1].row.verdict) == ("fails", "unstable")
    with (tmp_path / "results.csv").open() as file:
        lines = [line for line in csv.DictReader(file) if line["metric"] == "found"]
    assert [float(line["estimate"]) for line in lines] == [point.search.value for point in results.points]
    assert simnet.load(tmp_path) == results
    summary.show(results)
    assert "The largest load at which P(delay > x) ≤ 0.1 is 0.7" in " ".join(capsys.readouterr().out.split())
    blocks = stored(tmp_path)
    assert simnet.run(config, jobs=1, out=tmp_path, report=False).rows == results.rows
    assert stored(tmp_path) == blocks


def test_an_interrupted_search_goes_on_to_the_same_answer(tmp_path):
    whole, *_ = found(mm1(TAIL), out=tmp_path)
    with closing(sqlite3.connect(tmp_path / "replications.sqlite")) as database, database:
        database.execute("DELETE FROM blocks WHERE rowid > (SELECT max(rowid) / 2 FROM blocks)")
    assert found(mm1(TAIL), out=tmp_path)[0] == whole


def test_the_least_capacity_by_its_path():
    find = {
        "param": "server.capacity",
        "between": [0.4, 3],
        "metric": "delay",
        "at_most": 2,
        "precision": 0.05,
    }
    row, search, _ = found(mm1(find, params={"load": 0.5}))
    assert search.limit == "least"
    assert row.ci_low <= 1 <= row.ci_high
    assert row.theory == pytest.approx(1)


@pytest.mark.parametrize(
    ("find", "truth"), [({"metric": "loss", "at_most": 0.05}, 4), ({"metric": "delay", "at_most": 1.52}, 2)]
)
def test_whole_numbers(find, truth, capsys):
    """At load 0.5, room for 3 loses 1/15 and room for 4 loses 1/31. The delay is 4/3 at 2 and 11/7 at 3."""
    find = {"param": "places", "between": [1, 9], **find}
    row, search, results = found(mm1(find, {"budget": 1e8}, {"buffer": "places"}, params={"load": 0.5}))
    summary.show(results)
    assert f"The {search.limit} number of places at which" in " ".join(capsys.readouterr().out.split())
    assert search.is_whole
    assert (row.ci_low, row.estimate, row.ci_high, row.theory) == (truth,) * 4


@pytest.mark.parametrize(("ends", "note"), [([0.1, 0.3], notes.ALWAYS_MET), ([0.8, 1.3], notes.NEVER_MET)])
def test_a_range_without_a_crossing_says_so(ends, note):
    row, search, results = found(mm1({**TAIL, "between": ends}))
    assert (row.estimate, row.theory, row.note, search.limit) == (None, None, note, "")
    assert note in repr(results)


def test_no_event_seen_does_not_meet_a_target_that_the_run_could_not_see():
    """The crossing is at 0.31. At 0.5 the tail is 300 times the target, and still no event is seen."""
    row, search, _ = found(mm1({**TAIL, "between": [0.1, 0.9], "at": 30, "at_most": 1e-9}, {"budget": 1e6}))
    assert (row.estimate, row.note) == (None, notes.UNDECIDED)
    assert row.theory == pytest.approx(1 - 9 * math.log(10) / 30)
    assert {trial.side for trial in search.trials if trial.row.note == notes.NO_EVENT} == {"unclear"}


@pytest.mark.parametrize(("replications", "note"), [(40, notes.UNDECIDED), (50, notes.ALWAYS_MET)])
def test_enough_replications_without_an_event_rule_out_a_large_probability(replications, note):
    """0.9 ** 40 is 1.5% and 0.9 ** 50 is 0.5%, where one side of a call may risk 0.625%."""
    run = {"warmup": 0, "duration": 30, "replications": replications, "budget": 1}
    row, *_ = found(mm1({**TAIL, "between": [0.3, 0.31], "at": 30, "precision": 0.5}, run))
    assert row.note == note


def test_an_unstable_value_fails_whatever_its_metric():
    row, *_ = found(
        mm1({"param": "load", "between": [0.5, 2], "metric": "loss", "at_most": 0.1, "precision": 0.1})
    )
    assert row.ci_low < 1 <= row.ci_high
    assert row.note == notes.AT_INSTABILITY


def test_a_budget_that_ends_the_search_is_named():
    row, _, results = found(mm1({**TAIL, "precision": 1e-4}, {"budget": 1e6}))
    assert row.ci_low <= 1 - math.log(10) / 5 <= row.ci_high
    assert "did not reach its precision" in results.points[0].warnings[0]


def test_theory_answers_without_a_run(capsys):
    analysis.show_predictions(mm1(TAIL), {})
    assert f"load = {1 - math.log(10) / 5:.6g} (exact)" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("find", "more", "words"),
    [
        ({"param": "lod"}, {"params": {"load": 1}}, "find.param: .*\n.*'load'"),
        ({"param": "x"}, {"params": {"load": 1, "x": 1}}, "nothing in the system uses"),
        ({}, {"sweep": {"load": [0.5]}}, "is searched"),
        ({"between": [0.9, 0.1]}, {}, "lower end"),
        ({"between": [-1, 1]}, {}, "load = -1"),
        ({"at_least": 0.2}, {}, "either"),
        ({"at_most": 5}, {}, "between 0 and 1"),
        ({"at": None}, {}, "needs a level"),
        ({"metric": "delay"}, {}, "has no levels"),
        ({"metric": "dlay", "at": None}, {}, "Did you mean 'delay'"),
        ({"metric": "fairness", "at": None, "between": [0.1, 0.2]}, {}, "has no 'fairness'"),
        ({"group": "p"}, {}, "no group"),
        ({"whole": True}, {}, "whole numbers"),
    ],
)
def test_a_wrong_question_is_refused(find, more, words):
    with pytest.raises(simnet.InputError, match=words):
        found(mm1({**TAIL, **find}, **more))


def test_the_search_can_be_turned_off():
    results = simnet.run(mm1(TAIL), set={"find": None, "load": 0.5}, jobs=1)
    assert results.row("delay").theory == 2
    assert results.points[0].search is None


def narrowed(span, side, most_effort):
    steps = narrow(span, lambda value, effort: effort <= most_effort)
    try:
        asked = [next(steps)]
        while len(asked) < 200:
            asked.append(steps.send(side(*asked[-1])))
    except StopIteration as end:
        assert len(set(asked)) == len(asked)
        return end.value
    raise AssertionError("the search does not end")


@settings(derandomize=True, deadline=None)
@given(st.floats(20, 900), st.floats(0, 15), st.booleans(), st.booleans(), st.sampled_from([-50, 0, 1]))
def test_the_bracket_holds_the_crossing_and_is_as_narrow_as_the_noise_allows(root, noise, rises, whole, low):
    def side(value, effort):
        assert value.is_integer() or not whole
        if abs(value - root) < noise / math.sqrt(effort):
            return "unclear"
        return "meets" if (value <= root) == rises else "fails"

    bracket = narrowed(Range(float(low), 1000.0, whole, 1e-3), side, 16)
    assert (bracket.note, bracket.meets_below) == ("", rises)
    assert bracket.low <= root <= bracket.high
    assert bracket.high - bracket.low <= max(2.5 * noise / 2, 2.1e-3 * root) + 2 * whole


def test_two_crossings_are_not_passed_off_as_one():
    bracket = narrowed(Range(0.0, 1.0, False, 0.01), lambda x, _: "meets" if 0.3 < x < 0.7 else "fails", 1)
    assert bracket.note == notes.SEVERAL_CROSSINGS
