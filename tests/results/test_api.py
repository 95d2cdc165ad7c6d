import sys
from dataclasses import replace

import numpy as np
import pytest
from helpers import EXPONENTIAL, poisson
from matplotlib import pyplot
from matplotlib.figure import Figure

import simnet
from simnet.config.figures import Report


@pytest.fixture(scope="module")
def results():
    config = {
        "title": "<script>alert(1)</script>",
        "params": {"load": 0.3},
        "model": "continuous",
        "queues": {"<b>": {"traffic": poisson("load", EXPONENTIAL)}},
        "sweep": {"load": [0.5, 0.3], "scheduler": ["fifo", "lcq"]},
        "measure": {"tail": [0, 1], "every": 50},
        "run": {"duration": 100, "warmup": 0, "replications": 3},
    }
    return simnet.run(config, jobs=1, compile=False)


def test_rows_are_selected_by_any_column_and_come_out_as_arrays(results):
    table = results.select("occupancy", group="all", scheduler="fifo")
    assert table["load"].tolist() == [0.5, 0.3]
    assert table["theory"] == pytest.approx([1, 3 / 7])
    assert table[1] is results.row("occupancy", load=0.1 * 3, scheduler="fifo")
    assert len(results.select(["tail", "delay"], group="all", load=[0.3])) == 2 * 3
    assert results.row("tail", at=1, load=0.5, scheduler="lcq").theory == pytest.approx(0.25)
    assert set(results.over_time("occupancy")["time"]) == {0, 50, 100}
    assert len(results.select(verdict="unstable")) == 0


def test_one_queue_is_the_same_under_any_scheduler(results):
    differences = results.compare("occupancy", group="all", load=0.5)
    assert len(differences) and not differences["estimate"].any()
    assert set(differences["baseline"]) <= {"fifo", "lcq"}


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda results: results.select("dealy"), "Did you mean 'delay'"),
        (lambda results: results.select(laod=1), "Did you mean 'load'"),
        (lambda results: results.select(load=9), "no row has load = 9"),
        (lambda results: results.row("delay", load=0.5), "2 rows match.*\n.*: scheduler"),
        (lambda results: results.select().plot(), "one metric"),
        (lambda results: results.plot("dealy"), "Did you mean 'delay'"),
        (lambda results: results.plot("delay", load=9), "no row has load = 9"),
        (lambda results: results.plot("delay", x="laod"), "Did you mean 'load'"),
        (lambda results: results.plot("delay", logy=True), "no column 'logy'"),
        (lambda results: results.plot(99), "no figure 99"),
    ],
)
def test_a_slip_is_an_error_and_not_an_empty_table(results, ask, message):
    with pytest.raises(simnet.InputError, match=message):
        ask(results)


def test_a_plot_has_a_series_for_each_scheduler_with_smooth_theory(results):
    ax = results.plot("occupancy", ax=Figure().subplots())
    assert [text.get_text() for text in ax.get_legend().texts] == ["fifo", "lcq", "exact"]
    estimates = results.select("occupancy", group="all", scheduler="fifo")["estimate"]
    theory, marks = ax.lines[:2]
    assert marks.get_xydata().tolist() == [[0.3, estimates[1]], [0.5, estimates[0]]]
    load = theory.get_xdata()
    assert len(load) > 20 and theory.get_ydata() == pytest.approx(load / (1 - load))
    assert results.plot("tail", load=0.5, ax=Figure().subplots()).get_xlabel().startswith("Queue length")
    assert results.select("tail", load=0.5).plot(ax=Figure().subplots()).get_xlabel() == "at"


def test_a_plot_is_the_reports_figure_with_its_options(results, tmp_path):
    figure = {"metric": "delay", "scale": "1 - load", "y_label": "Scaled", "log_y": True}
    styled = replace(results, report=Report(figures=[figure], width=3.5))
    for ax in (styled.plot("delay"), styled.plot(1)):
        assert (ax.get_ylabel(), ax.get_yscale(), ax.figure.get_figwidth()) == ("Scaled", "log", 3.5)
        assert ax.lines[0].get_ydata() == pytest.approx(1)
    assert styled.plot("delay", log_y=False, scheduler="lcq").get_yscale() == "linear"
    ax.figure.savefig(tmp_path / "delay.pdf")
    assert b"/Type3" not in (tmp_path / "delay.pdf").read_bytes()
    pyplot.close("all")


def test_frames_have_numeric_columns_and_a_study_names_its_experiments(results, monkeypatch):
    frame = results.to_pandas()
    assert list(frame.columns[:3]) == ["load", "scheduler", "metric"] and len(frame) == len(results.rows)
    assert frame["at"].dtype == frame["theory"].dtype == np.float64
    study = simnet.StudyResults("s", None, None, [results, replace(results, name="other")], "")
    assert study["other"] is study[1]
    assert study.to_pandas()["experiment"].value_counts()["other"] == len(frame)
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match="to_dicts"):
        study.to_pandas()


def test_display_is_short_and_escapes_the_users_names(results):
    study = simnet.StudyResults("<i>", None, None, [results], "")
    for shown in (results, results.select(), study):
        assert not any(tag in shown._repr_html_() for tag in ("<script>", "<b>", "<i>"))
        assert "0.428571" in repr(shown) or "more rows" in repr(shown)
        assert len(repr(shown).splitlines()) < 50
    assert "&lt;b&gt;" in results.select()._repr_html_()
