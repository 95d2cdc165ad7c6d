"""The PDF and its folder, read back as a reader would."""

import json
import re
import subprocess
import sys
import unicodedata
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pypdf import PdfReader

import simnet
from simnet.cli import summary
from simnet.config.figures import Figure, Report
from simnet.report import write_report
from simnet.report.numbers import interval
from simnet.report.setting import equations, latex, typeset
from simnet.report.setting.blocks import table
from simnet.results import files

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


def test_page_one_answers_and_the_details_come_last(geo):
    text = text_of(geo.folder / "report.pdf")
    order = [
        "Simulation agrees with the exact result",
        "Warning",
        "Figure 1.",
        "bernoulli",
        "Sanity",
        "Appendix",
        "Table 1.",
        "How to reproduce",
    ]
    assert [words for words in order if words not in text] == []
    places = [text.index(words) for words in order]
    assert places == sorted(places)
    front, _, appendix = text.partition("Appendix")
    assert "Figure 1." in PdfReader(geo.folder / "report.pdf").pages[0].extract_text()
    assert all(words in front for words in ("Geo/Geo/1", "G/G/1 drift bound", "unstable for p = 0.9"))
    assert all(words in appendix for words in ("Bernoulli arrivals", "Lecture notes", simnet.__version__))


def test_the_terminal_and_the_pdf_count_alike_and_set_sanity_checks_apart(geo, tmp_path, capsys):
    summary.show(geo)
    # Delay and occupancy at two stable points, and their throughput.
    for text in (text_of(geo.folder / "report.pdf"), capsys.readouterr().out):
        assert "in all 4 comparisons with exact values" in text
        assert "throughput equals the offered load in both cases" in text
    wrong = geo.row("delay", p=0.1)
    rows = [replace(row, verdict="disagrees", theory=77.25) if row is wrong else row for row in geo.rows]
    front = rewritten(geo, tmp_path, rows=rows).partition("Appendix")[0]
    assert all(
        words in front for words in ("only 3 of 4 comparisons", "against 77.25", "contradicts the exact")
    )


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


def test_a_figure_for_a_paper_has_its_width_its_mathematics_and_embedded_fonts(geo, tmp_path):
    figure = Figure(metric="delay", x_label=r"Rate $\lambda$", title=r"Delay $W_\infty$")
    assert "\\" not in rewritten(geo, tmp_path, report=Report(figures=[figure], width=3.5))
    (page,) = PdfReader(tmp_path / "figures" / "01-delay-p.pdf").pages
    assert float(page.mediabox.width) == pytest.approx(3.5 * 72)
    assert "λ" in unicodedata.normalize("NFKC", page.extract_text())
    for font in page["/Resources"]["/Font"].values():
        assert font["/Subtype"] == "/Type0"
        assert {"/FontFile2", "/FontFile3"} & {*font["/DescendantFonts"][0]["/FontDescriptor"]}


def test_each_table_is_also_latex(geo):
    tables = sorted(geo.folder.glob("figures/*.tex"))
    assert len(tables) == len(re.findall(r"Table \d+\.", text_of(geo.folder / "report.pdf")))
    row = geo.row("delay", p=0.1)
    assert interval(row.estimate, row.ci_low, row.ci_high).replace("±", r"$\pm$") in tables[0].read_text()
    hostile = latex.table(table(r"\input{x} 5% ε", ["a_b&"], [["3×10⁻⁹"]], "r"))
    assert r"\caption{\textbackslash{}input\{x\} 5\% $\epsilon$}" in hostile
    assert r"a\_b\& \\" in hostile and r"3$\times$10$^{-9}$" in hostile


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
    monkeypatch.setattr("simnet.report.setting.typeset.document", lambda *_: b"new")
    with pytest.raises(simnet.InputError, match="No space left"):
        write_report(tmp_path)
    assert (tmp_path / "report.pdf").read_bytes() == before
    assert {*tmp_path.iterdir()} == names


def test_names_stay_text(tmp_path):
    title = r'#panic("x") $a^2$ _b_ *c* @d <e> \n // = é Привет'
    group = r"$\frac$ #f_<g>&"
    figure = {"group": [group, "all"], "x_label": "$5 <b>", "caption": "#let [x", "title": "../../$t"}
    config = {**GEO, "title": title, "queues": {group: GEO["queues"]["link"]}, "sweep": {"p": [0.1]}}
    stored(tmp_path, {**config, "report": {"figures": [{**figure, "x": "p"}]}})
    text = text_of(write_report(tmp_path))
    for literal in (title, group, "$5 <b>", "#let [x", "../../$t"):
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


@pytest.mark.parametrize("equation", ["frac(a, quad undefined_name", 'x = #read("report.json")'])
def test_a_wrong_equation_does_not_lose_the_report(geo, tmp_path, equation):
    wrong = replace(geo.points[0].forecast.predictions[0], title="Mine", equation=equation)
    text = rewritten(geo, tmp_path, points=with_forecast(geo, predictions=[wrong]))
    assert equation in text
    assert "shown as written" in text
    assert "simnet-report-" not in text


@pytest.mark.parametrize(
    "equation",
    [
        '#import "other.typ"',
        "#(1 + 1)",
        'std.eval("1 + 1")',
        'x_std.eval("1")',
        r'"\\" #(1 + 1)',
    ],
)
def test_an_equation_with_code_never_reaches_typst(equation, monkeypatch):
    monkeypatch.setattr("typst.Compiler", None)
    assert "holds code" in typeset.prepared(equation)["fault"]


def test_code_that_hides_behind_a_comment_does_not_run():
    # To the first check, the quotes in the comments make a string of the code.
    assert "panicked" not in str(typeset.prepared('/* " */ #panic("ran") /* " */'))
    assert "fault" in typeset.prepared('/* " */ std.eval("1") /* " */')
    assert "parts" in typeset.prepared(r'\#A = "std #1"')


@given(st.text(r'#\\"a /*', max_size=12))
def test_no_hash_is_left_for_typst(equation):
    assert "#" not in equations.defused(equation)


def test_facts_about_several_subjects_make_a_table(geo, tmp_path):
    facts = {"voice: decay rate": 0.25, "video: decay rate": 0.125, "slack": "none"}
    prediction = replace(geo.points[0].forecast.predictions[0], facts=facts)
    text = rewritten(geo, tmp_path, points=with_forecast(geo, predictions=[prediction]))
    assert text.count("decay rate") == 1
    assert all(word in text for word in ("voice", "0.125", "Slack: none"))


def test_a_study_is_one_pdf_that_states_each_prediction_once(tmp_path):
    for name in ("first", "second"):
        config = {**GEO, "title": f"The {name} link", "sweep": {"p": [0.1, 0.2]}}
        (tmp_path / f"{name}.yaml").write_text(json.dumps(config))
    (tmp_path / "study.yaml").write_text("title: Both\nexperiments: [first.yaml, second.yaml]")
    stored(tmp_path / "out", tmp_path / "study.yaml")
    text = text_of(write_report(tmp_path / "out"))
    assert text.rindex("The first link") < text.rindex("The second link") < text.index("How to reproduce")
    assert text.count("The notes omit the factor 2") == 1
    assert text.index("The second link") < text.index("Figure 1.")
    assert text.count("Appendix") == 1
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
    assert "How to reproduce" in text
    assert not re.search(r"\b(nan|None|inf)\b", text)


def test_the_terminals_summary_imports_nothing_heavy():
    check = "import sys, simnet.cli.summary; assert not {'matplotlib', 'typst'} & {*sys.modules}"
    subprocess.run([sys.executable, "-c", check], check=True)
