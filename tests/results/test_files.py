"""The results folder: its tables, its manifest, and what it refuses."""

import csv
import errno
import hashlib
import json
import math
import os
import re
import sqlite3
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st
from sweeps import Sweep

import simnet
from simnet.results import files, layout
from simnet.results.tables import _line, cell

TINY = {
    "params": {"p": 0.3},
    "model": "slotted",
    "queues": {"q": {"traffic": {"type": "bernoulli", "p": "p"}, "channel": {"type": "on_off", "p_on": 0.8}}},
    "run": {"duration": 60, "warmup": 10, "replications": 3},
}


def run(config, out, **options):
    return simnet.run(config, out=out, jobs=1, compile=False, report=False, **options)


def table(file):
    with file.open(newline="", encoding="utf-8") as rows:
        return list(csv.DictReader(rows))


def study_in(folder, *names):
    for number, name in enumerate(names):
        (folder / f"{number}.yaml").write_text(yaml.safe_dump({**TINY, "name": name, "seed": number}))
    study = {"name": "both", "experiments": [f"{number}.yaml" for number in range(len(names))]}
    (folder / "study.yaml").write_text(yaml.safe_dump(study))
    return folder / "study.yaml"


def test_tables_hold_the_rows_and_the_folder_opens_as_it_was_saved(tmp_path):
    sweep = {"p": [0.2, 0.4], "scheduler": ["fifo", "lcq"]}
    results = run({**TINY, "sweep": sweep, "measure": {"tail": [1], "every": 35}}, tmp_path)
    rows = table(tmp_path / "results.csv")
    columns = "metric, group, at, estimate, ci_low, ci_high, theory, theory_kind, verdict"
    assert list(rows[0]) == ["p", "scheduler", *columns.split(", ")]
    assert [row["estimate"] and float(row["estimate"]) for row in rows] == [
        cell(row.estimate) for row in results.rows
    ]
    assert {row["at"] for row in rows} == {"", "1.0"}
    assert {row["time"] for row in table(tmp_path / "series.csv")} == {"0.0", "35.0", "70.0"}
    assert {(r["scheduler"], r["baseline"]) for r in table(tmp_path / "differences.csv")} == {("lcq", "fifo")}
    assert files.load(str(tmp_path)) == results
    run(TINY, tmp_path)
    assert not (tmp_path / "series.csv").exists() and (tmp_path / "earlier/1/series.csv").exists()


def test_the_manifest_says_what_was_run(tmp_path):
    sweep = Sweep(tmp_path)
    sweep.run(set={"seed": 7})
    manifest = json.loads((sweep.out / "manifest.json").read_text())
    assert (manifest["format_version"], manifest["seed"]) == (1, 7)
    assert manifest["versions"]["numpy"] == np.__version__ and "--set seed=7" in manifest["command"]
    assert manifest["files"] == {
        name: hashlib.sha256((tmp_path / name).read_bytes()).hexdigest()
        for name in ("rules.py", "tuning.py", "level.txt")
    }
    config = manifest["points"][1]["config"]
    assert config["queues"]["a"]["traffic"]["p"] == 0.4
    assert config["measure"]["probes"][0]["file"] == "level.txt"


def test_text_stays_text_and_numbers_stay_numbers(tmp_path):
    sweep = {"shift": [-1.5], "=key": {"@case": {"p": 0.2}}}
    run(
        {**TINY, "params": {"p": 0.3, "shift": 0}, "queues": {"=1+1": TINY["queues"]["q"]}, "sweep": sweep},
        tmp_path,
    )
    rows = table(tmp_path / "results.csv")
    assert {(row["shift"], row["'=key"]) for row in rows} == {("-1.5", "'@case")}
    assert {row["group"] for row in rows} == {"'=1+1", "all"}
    assert [cell(value) for value in (None, math.nan, -2, "-2", "+x", "a=b")] == [
        "",
        "",
        -2,
        "'-2",
        "'+x",
        "a=b",
    ]


@given(st.lists(st.text('a=+-@;,"\t\n\r ', max_size=6), min_size=2, max_size=3))
def test_no_name_becomes_a_formula_wherever_a_spreadsheet_splits(names):
    line = _line(names)
    (cells,) = csv.reader([line])
    assert [text.replace("'", "") for text in cells] == names
    assert not any(text.startswith(tuple("=+-@")) for text in cells)
    for piece in re.split(r"[;\t\r\n]", line)[1:]:
        assert not piece.lstrip('"').startswith(tuple("=+-@"))


def test_a_name_with_a_semicolon_is_quoted_and_is_no_formula(tmp_path):
    run({**TINY, "queues": {"a;=2+2": TINY["queues"]["q"]}}, tmp_path)
    assert b',"a;\'=2+2",' in (tmp_path / "results.csv").read_bytes()


def test_infinite_estimates_and_predictions_are_saved_and_loaded(tmp_path):
    results = run({**TINY, "sweep": {"p": [0.2, 0.4], "scheduler": ["fifo", "lcq"]}}, tmp_path)
    results.rows[0] = replace(results.rows[0], estimate=math.inf, ci_high=math.inf, theory=math.inf)
    results.differences[0] = replace(results.differences[0], estimate=-math.inf, ci_low=-math.inf)
    values = results.points[0].forecast.predictions[0].values
    values[0] = values[0][0], math.inf
    title, kind, key, _ = results.curves[0].values[0]
    results.curves[0].values[0] = title, kind, key, math.inf
    files.save(results, tmp_path)
    assert files.load(tmp_path) == results
    first = table(tmp_path / "results.csv")[0]
    assert (first["estimate"], first["ci_high"], first["theory"]) == ("inf", "inf", "inf")
    assert table(tmp_path / "differences.csv")[0]["estimate"] == "-inf"
    json.loads((tmp_path / "results.json").read_bytes(), parse_constant=pytest.fail)  # it is strict JSON


@given(
    st.lists(
        st.text("aA./\\: \0\ud800é𝛼", max_size=99)
        | st.sampled_from(["..", "../x", "/etc", "C:\\x", "NUL", "Figures", "a", "A"])
    )
)
def test_any_names_give_distinct_plain_folders(names):
    found = layout.subfolder_names(names)
    assert len({name.casefold() for name in found} - set(layout.ALL_NAMES)) == len(names)
    for name in found:
        assert layout.is_folder_name(name) and len(name.encode()) < 256
        assert Path("/out", name).resolve().parent == Path("/out").resolve()


def test_a_name_cannot_steer_output_out_of_its_folder(tmp_path, monkeypatch):
    home = tmp_path / "a" / "b"
    home.mkdir(parents=True)
    monkeypatch.chdir(home)
    run({**TINY, "name": "../../up"}, True)
    run(study_in(home, "../../out", str(tmp_path), ".."), True)
    tables = [file.relative_to(home / "reports").parts for file in tmp_path.rglob("results.csv")]
    assert sorted((len(parts), parts[0] == "both") for parts in tables) == [(2, False), *[(3, True)] * 3]


def test_nothing_is_written_without_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert run(TINY, None).folder is None and not list(tmp_path.iterdir())


def test_a_study_has_a_folder_for_each_experiment_and_is_kept_whole(tmp_path):
    study, out = study_in(tmp_path, "one", "figures"), tmp_path / "out"
    first = run(study, out)
    assert [experiment.folder.name for experiment in first.experiments] == ["one", "figures_"]
    assert files.load(out) == first and files.load(out / "one") == first.experiments[0]
    (out / "report.pdf").write_text("the first")
    second = run(study, out, set={"p": 0.1})
    assert files.load(out / "earlier" / "1") == first and files.load(out) == second != first
    assert (out / "earlier/1/report.pdf").read_text() == "the first" and not (out / "report.pdf").exists()


def test_each_point_gets_its_event_log(tmp_path):
    results = run({**TINY, "sweep": {"p": [0.2, 0.4]}}, tmp_path, set={"run.event_log": 5})
    first, second = (table(tmp_path / "events" / f"point-{number}.csv") for number in (1, 2))
    assert first != second and first[5]["event"] == second[5]["event"] == "cut"
    assert all("is cut" in point.warnings[-1] for point in results.points)
    assert files.load(tmp_path) == results


@pytest.mark.parametrize("name", ["results.csv", "manifest.json", "report.pdf", "figures"])
def test_someone_elses_files_are_not_overwritten(tmp_path, name):
    (tmp_path / name).write_text('{"format_version": 1}')
    with pytest.raises(simnet.InputError, match=f"not a folder of simnet's.*{name}"):
        run(TINY, tmp_path)
    assert [file.name for file in tmp_path.iterdir()] == [name]


def test_other_files_may_lie_beside_the_results(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    run(TINY, tmp_path)
    run(TINY, tmp_path, set={"p": 0.1})
    assert (tmp_path / "notes.txt").read_text() == "mine"


def test_a_study_with_a_damaged_manifest_is_still_simnets(tmp_path):
    study, out = study_in(tmp_path, "one"), tmp_path / "out"
    first = run(study, out)
    (out / "manifest.json").write_text("")
    (out / layout.LOCK).unlink(missing_ok=True)  # as some versions of filelock do
    assert run(study, out) == first == files.load(out)


@pytest.mark.parametrize("out, message", [("file", "not a folder"), ("file/below", "cannot be written")])
def test_a_folder_that_cannot_be_made_gives_one_message(tmp_path, out, message):
    (tmp_path / "file").touch()
    with pytest.raises(simnet.InputError, match=message):
        run(TINY, tmp_path / out)


@pytest.mark.parametrize(
    "number, remedy",
    [
        (errno.ENOSPC, "Free some space"),
        (errno.EACCES, "Close any program"),
        (errno.EMFILE, "ulimit"),
        (errno.ENOLCK, "does not lock files"),
        (errno.EROFS, "Choose another folder"),
    ],
)
def test_the_remedy_fits_the_reason_that_a_file_cannot_be_written(tmp_path, monkeypatch, number, remedy):
    results = run(TINY, tmp_path)

    def refuse(draft, file):
        raise OSError(number, os.strerror(number), str(draft), None, str(file))

    monkeypatch.setattr(Path, "replace", refuse)
    with pytest.raises(simnet.InputError, match=rf"(?s)results\.csv: cannot be written.*{remedy}") as caught:
        files.save(results, tmp_path)
    assert ("space" in caught.value.hint) == (number == errno.ENOSPC)


def test_a_file_system_without_locks_is_named_and_not_waited_on(tmp_path, monkeypatch):
    def refuse(*arguments):
        raise OSError(errno.ENOLCK, os.strerror(errno.ENOLCK))

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", refuse)
    monkeypatch.setattr("simnet.results.folder.notify", pytest.fail)
    with pytest.raises(simnet.InputError, match="does not lock files"):
        run(TINY, tmp_path)


def test_a_store_that_another_program_has_locked_is_not_taken_for_a_full_disk(tmp_path, monkeypatch):
    run(TINY, tmp_path)
    monkeypatch.setattr("simnet.runner.execution.store._SECONDS_TO_WAIT", 0)
    with closing(sqlite3.connect(tmp_path / "replications.sqlite")) as browser:
        browser.execute("BEGIN EXCLUSIVE")
        with pytest.raises(simnet.InputError, match=r"(?s)is locked.*Close the program"):
            run(TINY, tmp_path)


def test_a_failed_save_leaves_the_old_files_whole(tmp_path):
    results = run(TINY, tmp_path)
    before = (tmp_path / "results.csv").read_bytes()
    (tmp_path / ".manifest.json.part").mkdir()
    with pytest.raises(simnet.InputError, match="cannot be written"):
        files.save(replace(results, rows=[]), tmp_path)
    assert (tmp_path / "results.csv").read_bytes() == before and files.load(tmp_path) == results


@pytest.mark.parametrize(
    "file, old, new, message",
    [
        ("manifest.json", None, None, "no results here"),
        ("manifest.json", "{", "", "damaged: it is not JSON"),
        ("manifest.json", '"format_version": 1', '"format_version": 2', "format 2"),
        ("manifest.json", '"finished": true', '"experiments": ["../x"]', "damaged: its experiments"),
        ("results.json", None, None, "cannot be read"),
        ("results.json", '"rows":', '"lines":', "damaged: rows"),
    ],
)
def test_a_folder_that_cannot_be_opened_gives_one_message(tmp_path, file, old, new, message):
    results, file = run(TINY, tmp_path), tmp_path / file
    if old is None:
        file.unlink()
    else:
        file.write_text(file.read_text().replace(old, new, 1))
    with pytest.raises(simnet.InputError, match=message):
        files.load(tmp_path)
    if message == "format 2":
        with pytest.raises(simnet.InputError, match=message):
            run(TINY, tmp_path)
    else:
        run(TINY, tmp_path)
        assert files.load(tmp_path) == results


def test_fields_of_a_later_release_are_passed_over(tmp_path):
    results = run({**TINY, "report": {"figures": [{"metric": "delay"}]}}, tmp_path)
    data = json.loads((tmp_path / "results.json").read_text())
    for record in (data, data["rows"][0], data["points"][0], data["report"], data["report"]["figures"][0]):
        record["new"] = 1
    (tmp_path / "results.json").write_text(json.dumps(data))
    assert files.load(tmp_path) == results
