"""The PDF and its folder, read back as a reader would."""

import json
import re
import subprocess
import sys
from dataclasses import replace

import pytest
from helpers import poisson
from pypdf import PdfReader

import simnet
from simnet.report import write_report
from simnet.results import files
from simnet.theory.forecast import Withheld

GEO = {
    "title": "A link",
    "params": {"p": 0.3},
    "model": "slotted",
    "queues": {
        "link": {"traffic": {"type": "bernoulli", "p": "p"}, "channel": {"type": "on_off", "p_on": 0.5}}
    },
    "sweep": {"p": [0.1, 0.2, 0.9]},
    "run": {"duration": 600, "warmup": 50, "replications": 4},
    "report": {"figures": [{"metric": "delay"}]},
}
NO_FIGURES = {"report": {"figures": []}}


def stored(folder, config, **options):
    return simnet.run(config, out=folder, jobs=1, compile=False, report=False, **options)


def text_of(pdf):
    return " ".join(" ".join(page.extract_text() for page in PdfReader(pdf).pages).split())


def rewritten(results, folder, **changes):
    """The report of results that were changed by hand."""
    files.save(replace(results, **changes), folder)
    return text_of(write_report(folder))


def with_forecast(results, **changes):
    return [replace(point, forecast=replace(point.forecast, **changes)) for point in results.points]


@pytest.fixture(scope="module")
def geo(tmp_path_factory):
    results = stored(tmp_path_factory.mktemp("geo"), GEO)
    write_report(results.folder)
    return results


def test_sections_come_in_order_with_the_findings_first(geo):
    text = text_of(geo.folder / "report.pdf")
    order = [
        "What was found",
        "The system",
        "In the figures",
        "Predictions",
        "Load, stability",
        "Tables",
        "How to reproduce",
    ]
    places = [text.index(heading) for heading in order]
    assert places == sorted(places)
    for words in (
        "Geo/Geo/1",
        "G/G/1 drift bound",
        "upper bound",
        "Bernoulli arrivals",
        "Lecture notes",
        "Little",
    ):
        assert words in text
    assert "no steady state for p = 0.9" in text
    assert f"simnet {simnet.__version__}" in text


def test_the_count_of_comparisons_is_that_of_the_rows(geo, tmp_path):
    agreeing = [
        row
        for row in geo.rows
        if row.verdict == "agrees" and row.group == "all" and row.metric != "queue_length"
    ]
    assert f"in all {len(agreeing)} comparisons" in text_of(geo.folder / "report.pdf")
    wrong = next(row for row in agreeing if row.metric == "delay")
    rows = [replace(row, verdict="disagrees", theory=77.25) if row is wrong else row for row in geo.rows]
    text = rewritten(geo, tmp_path, rows=rows)
    assert f"disagrees with theory in 1 of {len(agreeing)} comparisons" in text
    assert "against 77.25" in text
    assert "in all" not in text


def test_the_same_results_give_the_same_bytes(geo):
    before = {file: file.read_bytes() for file in (*geo.folder.glob("figures/*"), geo.folder / "report.pdf")}
    write_report(geo.folder)
    assert {file: file.read_bytes() for file in before} == before
    assert len(before[geo.folder / "report.pdf"]) < 150_000


def test_figures_are_saved_singly_as_vectors(geo):
    (page,) = PdfReader(geo.folder / "figures" / "01-delay-p.pdf").pages
    assert "Mean delay" in page.extract_text()
    assert "unstable" in page.extract_text()
    assert not page.images
    assert (geo.folder / "figures" / "01-delay-p.png").read_bytes().startswith(b"\x89PNG")


def test_only_its_own_outdated_figures_are_deleted(geo, tmp_path):
    rewritten(geo, tmp_path)
    keep = [tmp_path / "figures" / "02-mine.pdf", tmp_path / "notes.txt"]
    for file in keep:
        file.write_text("mine")
    index = tmp_path / "figures" / "index.json"
    index.write_text(json.dumps({**json.loads(index.read_text()), "../notes.txt": ""}))
    rewritten(geo, tmp_path, report=geo.report.model_copy(update={"figures": []}))
    assert all(file.exists() for file in keep)
    assert not list(tmp_path.glob("figures/01-*"))


def test_a_failure_leaves_the_last_report_whole(geo, tmp_path, monkeypatch):
    rewritten(geo, tmp_path)
    before, names = (tmp_path / "report.pdf").read_bytes(), {*tmp_path.iterdir()}

    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full_disk)
    monkeypatch.setattr("simnet.report.typeset.document", lambda *_: b"new")
    with pytest.raises(simnet.InputError, match="No space left"):
        write_report(tmp_path)
    assert (tmp_path / "report.pdf").read_bytes() == before
    assert {*tmp_path.iterdir()} == names


def test_names_stay_text(tmp_path):
    title = r'#panic("x") $a^2$ _b_ *c* @d <e> \n // = é Привет'
    group = r"$\frac$ #f_<g>&"
    figure = {"group": [group, "all"], "x_label": "$x$ <b>", "caption": "#let [x", "title": "../../$t$"}
    config = {**GEO, "title": title, "queues": {group: GEO["queues"]["link"]}, "sweep": {"p": [0.1]}}
    stored(tmp_path, {**config, "report": {"figures": [{**figure, "x": "p"}]}})
    text = text_of(write_report(tmp_path))
    for literal in (title, group, "$x$ <b>", "#let [x", "../../$t$"):
        assert literal in text
    assert PdfReader(tmp_path / "report.pdf").metadata.title == title
    assert group in text_of(next(tmp_path.glob("figures/*.pdf")))
    assert all(re.fullmatch(r"[a-z0-9-]+\.\w+", file.name) for file in tmp_path.glob("figures/*"))


def test_no_folder_of_the_machine_is_named(tmp_path):
    folder = tmp_path / "private place"
    folder.mkdir()
    (folder / "rule.py").write_text("import simnet\nsimnet.priority('report_rule')(lambda u: u.backlog)\n")
    config = {
        **GEO,
        **NO_FIGURES,
        "sweep": {},
        "plugins": [str(folder / "rule.py")],
        "scheduler": "report_rule",
    }
    (folder / "mine.yaml").write_text(json.dumps(config))
    results = stored(tmp_path / "out", folder / "mine.yaml")
    points = [replace(results.points[0], warnings=[f"{folder / 'rule.py'}:2 runs uncompiled."])]
    text = rewritten(results, tmp_path / "out", points=points)
    assert "simnet run mine.yaml" in text
    assert "rule.py:2 runs uncompiled" in text
    assert results.provenance.files["rule.py"] in text
    assert "private" not in text
    assert tmp_path.name not in text


@pytest.mark.parametrize("equation", ["frac(a, quad undefined_name", 'x = #read("/etc/hostname")'])
def test_a_wrong_equation_does_not_lose_the_report(geo, tmp_path, equation):
    wrong = replace(geo.points[0].forecast.predictions[0], title="Mine", equation=equation)
    text = rewritten(geo, tmp_path, points=with_forecast(geo, predictions=[wrong]))
    assert equation in text
    assert "shown as written" in text
    assert "simnet-report-" not in text


def test_facts_about_several_subjects_make_a_table(geo, tmp_path):
    facts = {"voice: decay rate": 0.25, "video: decay rate": 0.125, "slack": "none"}
    prediction = replace(geo.points[0].forecast.predictions[0], facts=facts)
    text = rewritten(geo, tmp_path, points=with_forecast(geo, predictions=[prediction]))
    assert text.count("decay rate") == 1
    assert all(word in text for word in ("voice", "0.125", "Slack: none"))


def test_a_withheld_prediction_is_given_with_its_reason(geo, tmp_path):
    points = with_forecast(geo, withheld=[Withheld("Pooling", "the load is near a corner")])
    text = rewritten(geo, tmp_path, points=points)
    assert text.index("Pooling") < text.index("2 The system")
    assert "Pooling at every point: the load is near a corner." in text


def test_the_ranking_follows_the_paired_differences(tmp_path):
    queues = {"small": {"traffic": poisson(0.5, 0.1)}, "large": {"traffic": poisson(0.1, 5), "weight": 0.001}}
    sweep = {"scheduler": ["fifo", "gps"]}
    run = {"duration": 1000, "warmup": 50, "replications": 6}
    results = stored(
        tmp_path, {"model": "continuous", "queues": queues, "sweep": sweep, "run": run, **NO_FIGURES}
    )
    (difference,) = (d for d in results.differences if (d.metric, d.group) == ("delay", "all"))
    assert difference.ci_high < 0
    text = text_of(write_report(tmp_path))
    assert "gps has the lowest mean delay" in text
    said = re.search(r"fifo is higher by ([\d.]+) ± ([\d.]+)", text)
    assert float(said[1]) == pytest.approx(-difference.estimate, rel=0.05)
    assert float(said[2]) == pytest.approx(difference.ci_high - difference.estimate, rel=0.06)
    text = rewritten(results, tmp_path, differences=[replace(difference, ci_high=0.1)])
    assert "No scheduler has clearly the lowest" in text


def test_cases_that_differ_in_more_than_the_scheduler_are_not_ranked(tmp_path):
    cases = {"alpha": {"scheduler": "fifo"}, "beta": {"scheduler": "maxweight"}, "gamma": {"p": 0.05}}
    stored(tmp_path, {**GEO, **NO_FIGURES, "sweep": {"case": cases}})
    findings = text_of(write_report(tmp_path)).partition("Ranking")[2].partition("2 The system")[0]
    assert "leaves out 1 point" in findings
    assert "gamma" not in findings.partition("Table 1")[2]


def test_each_course_in_time_is_measured_against_its_own_peak(tmp_path):
    users = {"count": "n", "initial": 3, "traffic": poisson(0.5), "channel": {"type": "on_off", "p_on": 0.5}}
    config = {"params": {"n": 5}, "model": "continuous", "queues": {"users": users}, "sweep": {"n": [5, 100]}}
    config |= {"server": {"type": "clocked", "rate": "n"}, "scheduler": "lcq_d", "measure": {"every": 1}}
    results = stored(
        tmp_path, {**config, **NO_FIGURES, "run": {"duration": 4, "warmup": 0, "replications": 2}}
    )
    rows = [row for row in results.series if (row.metric, row.group) == ("occupancy", "all")]
    worst = max(abs(row.estimate - row.theory) / (3 * row.point["n"]) for row in rows)
    said = re.search(r"at worst by ([\d.]+)%", text_of(write_report(tmp_path)))
    assert float(said[1]) == pytest.approx(100 * worst, rel=0.05)


def test_a_study_is_one_pdf_that_states_each_prediction_once(tmp_path):
    for name in ("first", "second"):
        config = {**GEO, "title": f"The {name} link", "sweep": {"p": [0.1]}}
        (tmp_path / f"{name}.yaml").write_text(json.dumps(config))
    (tmp_path / "study.yaml").write_text("title: Both\nexperiments: [first.yaml, second.yaml]")
    stored(tmp_path / "out", tmp_path / "study.yaml")
    text = text_of(write_report(tmp_path / "out"))
    assert text.rindex("The first link") < text.rindex("The second link") < text.index("How to reproduce")
    assert text.count("The notes omit the factor 2") == 1
    assert "stated in section 2" in text
    assert len(list(tmp_path.glob("out/figures/*.pdf"))) == 2


@pytest.mark.parametrize(
    "changes",
    [
        {"queues": {"idle": {"traffic": {"type": "bernoulli", "p": 0}}}},
        {"queues": {"full": {"count": 2, "traffic": "saturated"}}, "scheduler": "pf"},
        {"params": {"p": 1}, "measure": {"tail": [1, 2], "every": 100}},
        {"run": {"duration": 50, "warmup": 0, "replications": 1}, "measure": {"delay_tail": [1000]}},
    ],
    ids=["no traffic", "saturated", "unstable", "one replication"],
)
def test_the_default_report_copes(tmp_path, changes):
    stored(tmp_path, {**GEO, "sweep": {}, "report": {}, **changes})
    text = text_of(write_report(tmp_path))
    assert "Figure 1." in text
    assert not re.search(r"\b(nan|None|inf)\b", text)


def test_formatting_numbers_imports_nothing_heavy():
    check = "import sys, simnet.report.numbers; assert not {'matplotlib', 'typst'} & {*sys.modules}"
    subprocess.run([sys.executable, "-c", check], check=True)
