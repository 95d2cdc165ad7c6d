"""What a figure shows, against the rows and against the closed form of Geo/Geo/1."""

import math
from dataclasses import replace

import pytest
from helpers import row
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure as MatplotlibFigure

import simnet
from simnet.common.metrics import METRICS
from simnet.common.tallies import Key
from simnet.config.figures import Figure, Report, Units
from simnet.config.loading import load
from simnet.report.figures.arrangement import arrange
from simnet.report.figures.charts import arrange_chart
from simnet.report.figures.defaults import chosen, plot_of
from simnet.report.figures.drawing import svg
from simnet.report.figures.labels import pieces
from simnet.report.numbers import interval, number, percent
from simnet.report.view import View
from simnet.theory.forecast import Chart, Line

YAML = """\
params: {p: 0.3, mu: 0.5}
model: slotted
queues:
  link: {traffic: {type: bernoulli, p: p}, channel: {type: on_off, p_on: mu}}
sweep: {p: [0.1, 0.2, 0.3, 0.95], mu: [0.5, 0.6]}
measure: {tail: [0, 1, 2, 60], every: 100}
run: {duration: 400, warmup: 0, replications: 3}
"""


def ratio(p, mu):
    return p * (1 - mu) / (mu * (1 - p))


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    file = tmp_path_factory.mktemp("figures") / "geo.yaml"
    file.write_text(YAML)
    return simnet.run(file, jobs=1, compile=False)


def plotted(results, **options):
    plot = arrange(View(results), Figure(**options))
    assert svg(plot, 3.5).startswith(b"<?xml")
    return plot


def only_series(results, **options):
    (panel,) = plotted(results, **options).panels
    (series,) = panel.series
    return series


def test_points_are_the_rows_and_lines_are_smooth_theory(results):
    (panel,) = plotted(results).panels
    assert [series.label for series in panel.series] == ["μ\u00a0=\u00a00.5", "μ\u00a0=\u00a00.6"]
    for series, mu in zip(panel.series, (0.5, 0.6), strict=True):
        rows = [row(results, "occupancy", p=p, mu=mu) for p in (0.1, 0.2, 0.3)]
        assert [m[:4] for m in series.marks] == [
            (r.point["p"], r.estimate, r.ci_low, r.ci_high) for r in rows
        ]
        assert series.absent == [(0.95, "unstable")]
        exact, *others = series.curves
        assert exact.kind == "exact"
        assert "upper bound" in [curve.kind for curve in others]
        assert math.isnan(exact.values.pop(0.95))
        assert len(exact.values) > 20
        assert exact.values == pytest.approx({p: ratio(p, mu) / (1 - ratio(p, mu)) for p in exact.values})


def test_a_tail_is_on_a_log_axis_and_marks_what_was_not_seen(results):
    plot = plotted(results, metric="tail", where={"p": 0.3, "mu": "1/2"}, x_scale="mu - p")
    (series,) = plot.panels[0].series
    assert plot.y.log
    assert [mark.x for mark in series.marks] == pytest.approx([0, 0.2, 0.4])
    assert series.absent == [(pytest.approx(12), "none seen")]


def test_the_axis_may_be_arithmetic_and_the_metric_scaled(results):
    series = only_series(
        results, x="mu - p", scale="mu - p", where={"mu": 0.5, "p": [0.1, 0.3]}, theory="exact"
    )
    assert series.marks[0].y == pytest.approx(0.2 * row(results, "occupancy", p=0.3, mu=0.5).estimate)
    (curve,) = series.curves
    assert len(curve.values) > 10
    # ε × mean is λ(1 − μ).
    assert curve.values == pytest.approx({gap: (0.5 - gap) * 0.5 for gap in curve.values})


def test_an_error_is_measured_from_the_chosen_prediction(results):
    where, estimate = {"mu": 0.5, "p": [0.2, 0.3]}, row(results, "occupancy", p=0.3, mu=0.5).estimate
    exact, bound = 0.75, (0.21 + 0.25 + 0.04) / 0.4
    assert only_series(results, show="error", where=where).marks[-1].y == pytest.approx(estimate / exact - 1)
    unsigned = only_series(
        results, show="distance", where=where, theory="drift", log_x=True, log_y=True, slope=-1
    )
    assert unsigned.marks[-1].y == pytest.approx(abs(bound - estimate))


def test_a_tail_gives_a_distribution(results):
    series = only_series(results, metric="tail", show="pmf", where={"p": 0.3, "mu": 0.5})
    r = ratio(0.3, 0.5)
    assert [series.curves[0].values[k] for k in range(3)] == pytest.approx([(1 - r) * r**k for k in range(3)])
    assert sum(mark.y for mark in series.marks) == pytest.approx(1)


def test_panels_take_one_dimension_and_series_the_rest(results):
    plot = plotted(results, metric=["delay", "throughput"], panels="mu", labels={"delay": "W", "0.6": "fast"})
    assert [panel.title for panel in plot.panels] == ["μ\u00a0=\u00a00.5", "fast"]
    assert [series.label for series in plot.panels[0].series] == ["W", "throughput"]


def test_a_level_that_moves_with_the_sweep_makes_one_series(tmp_path):
    (tmp_path / "moving.yaml").write_text(YAML.replace("[0, 1, 2, 60]", "[10 * p - 1]"))
    results = simnet.run(tmp_path / "moving.yaml", set={"p": [0.1, 0.2], "mu": 0.5}, jobs=1, compile=False)
    plot = plotted(results, metric="tail", theory="exact")
    (series,) = plot.panels[0].series
    assert plot.y.label == "P(queue length > 10 × p − 1)"
    assert series.curves[0].values[0.2] == pytest.approx(ratio(0.2, 0.5) ** 2)
    assert len(series.curves[0].values) > 10


def test_a_time_series_has_every_sample(results):
    series = only_series(results, metric="tail", x="time", at=0, where={"p": 0.3, "mu": 0.5})
    assert sorted(x for x, *_ in (*series.marks, *series.absent)) == [0, 100, 200, 300, 400]


def test_a_chart_carries_each_simulated_point(results):
    def offering(point):
        region = Line("capacity", [0, point.labels["mu"], 0], [0, 0, 1], "region")
        chart = Chart("region", "Region", "x", "y", [region], overlay=(Key("throughput"), Key("delay")))
        predictions = [replace(p, charts=[chart]) for p in point.forecast.predictions[:1]]
        return replace(point, forecast=replace(point.forecast, predictions=predictions))

    view = View(replace(results, points=list(map(offering, results.points))))
    (plot,) = (plot for figure, plot in chosen(view) if figure.chart)
    assert [len(panel.shapes) for panel in plot.panels] == [1, 1]
    expected = tuple(row(results, metric, p=0.3, mu=0.6).estimate for metric in ("throughput", "delay"))
    assert plot.panels[1].series[-1].marks[0][:2] == expected
    assert b"capacity" in svg(plot, 3.5)


def test_one_region_is_drawn_once_and_unstable_points_look_different(results):
    def offering(point):
        # The same triangle, with a spare corner that moves and a rounding error.
        p = point.labels["p"] / 2
        region = Line("capacity", [0, 1 + p * 1e-9, p, 0], [0, 0, 1 - p, 1], "region")
        chart = Chart("region", "Region", "x", "y", [region, Line("offered", [p], [p], "point")])
        predictions = [replace(results.points[0].forecast.predictions[0], charts=[chart])]
        return replace(point, forecast=replace(point.forecast, predictions=predictions))

    view = View(replace(results, points=list(map(offering, results.points))))
    (panel,) = arrange_chart(view, Figure(chart="region")).panels
    assert [shape.label for shape in panel.shapes] == ["capacity", *["offered"] * 3, "offered, unstable"]


def test_a_value_measured_without_a_steady_state_has_its_own_mark(results):
    series = only_series(results, metric="throughput", where={"mu": 0.5})
    assert [mark.state for mark in series.marks] == ["", "", "", "unstable"]
    rows = [replace(r, verdict="growing") if r.verdict == "unstable" else r for r in results.rows]
    rows = [
        replace(r, estimate=math.inf, ci_low=None, ci_high=None) if r.point["p"] == 0.3 else r for r in rows
    ]
    plot = plotted(replace(results, rows=rows), metric="delay", where={"mu": 0.5})
    assert plot.series[0].absent == [(0.3, "infinite"), (0.95, "growing")]
    assert all(word in svg(plot, 3.5) for word in (b"still growing", b"infinite mean"))


def test_an_exact_curve_is_in_view_beyond_the_last_stable_point(results):
    ax = results.plot("occupancy", mu=0.5, theory="exact", ax=MatplotlibFigure().subplots())
    assert ax.get_ylim()[1] > ratio(0.36, 0.5) / (1 - ratio(0.36, 0.5))


def test_a_lower_bound_is_drawn_as_its_envelope(results):
    def bounded(point):
        first, p = results.points[0].forecast.predictions[0], point.labels["p"]
        values = {"One": {0.1: 0.05, 0.2: 0.01, 0.3: 0.02}, "Other": {0.1: 0.01, 0.2: 0.02, 0.3: 0.4}}
        bounds = [
            replace(first, title=t, kind="lower_bound", values=[(Key("occupancy"), v[p])])
            for t, v in values.items()
        ]
        return replace(point, forecast=replace(point.forecast, predictions=bounds))

    points = [bounded(point) for point in results.points if point.labels["p"] < 0.9]
    plot = plotted(replace(results, points=points, curves=[]), where={"mu": 0.5})
    assert [curve.values for curve in plot.series[0].curves] == [{0.1: 0.05, 0.2: 0.05, 0.3: 0.4}]
    assert "highest value so far" in plot.caption


def test_the_distribution_of_delay_is_drawn_or_else_its_percentiles(results):
    figure, pairs = (
        Figure(metric="delay_distribution", where={"p": 0.3, "mu": 0.5}),
        [(0, 0.7), (1, 0.4), (9, 1e-7)],
    )
    points = [replace(point, delay_distribution={"all": pairs}) for point in results.points]
    plot = plot_of(View(replace(results, points=points)), figure)
    assert [mark[:2] for mark in plot.series[0].marks] == pairs[:2]
    assert (plot.form, plot.y.log, plot.x.label) == ("steps", True, "Delay x (slots)")
    assert svg(plot, 3.5)
    plot = plot_of(View(replace(results, points=[replace(p, delay_distribution={}) for p in points])), figure)
    assert plot.series[0].marks[-1][:2] == ("99%", row(results, "delay_p99", p=0.3, mu=0.5).estimate)


def test_units_reach_the_axes(tmp_path, results):
    (tmp_path / "units.yaml").write_text(YAML + "units: {time: ms, work: kbit}")
    report = load(tmp_path / "units.yaml").heading.report
    assert report == Report(units=Units(time="ms", work="kbit"))
    named = replace(results, report=report)
    labels = [
        plotted(named, metric=metric).y.label for metric in ("delay", "throughput", "occupancy", "loss")
    ]
    assert labels == ["Mean delay (ms)", "Throughput (kbit/ms)", "Mean occupancy (kbit)", "Loss probability"]
    assert plotted(named, x="time").x.label == "Time (ms)"


@pytest.mark.parametrize(
    ("label", "expected"),
    [
        (r"Load $\rho_1$ (%)", ["Load ", r"\rho_1", " (%)"]),
        ("from $5 to $10", ["from $5 to $10"]),
        ("my_rule^2 in $", ["my_rule^2 in $"]),
        (r"$\nosuch$", [r"$\nosuch$"]),
        (r"\$x\$", ["$x$"]),
    ],
)
def test_only_a_sound_formula_is_mathematics(label, expected):
    assert pieces(label) == expected


def test_default_figures_leave_out_what_says_nothing():
    queues = {"cell": {"count": 4, "traffic": "saturated", "channel": {"type": "on_off", "p_on": 0.5}}}
    run = {"duration": 1000, "warmup": 0, "replications": 4}
    config = {
        "params": {"w": 100},
        "model": "slotted",
        "queues": queues,
        "scheduler": {"type": "pf", "window": "w"},
    }
    results = simnet.run({**config, "sweep": {"w": [20, 50]}, "run": run}, jobs=1, compile=False)
    assert {"fairness", "user_throughput"} <= {row.metric for row in results.rows}
    assert not {figure.metric for figure, _ in chosen(View(results))} & {"fairness", "user_throughput"}


def test_users_drawn_anew_are_shown_by_rank():
    channel = {"type": "rayleigh", "snr_db": {"type": "uniform", "low": -10, "high": 10}}
    queues = {"cell": {"count": 3, "traffic": "saturated", "channel": channel}}
    config = {"model": "slotted", "queues": queues, "scheduler": "max_rate"}
    results = simnet.run(
        {**config, "run": {"duration": 50, "warmup": 0, "replications": 3}}, jobs=1, compile=False
    )
    assert [plot.x.label for _, plot in chosen(View(results))] == ["Rank"]


def test_every_metric_of_the_engine_may_be_asked_for(results):
    assert {row.metric for row in results.rows} <= {*METRICS}


@pytest.mark.parametrize(
    ("figure", "message"),
    [
        ("metric: dealy", "Did you mean 'delay'"),
        ("metric: delay_tail", "is not measured"),
        ("{metric: tail, at: 7}", "not measured at 7"),
        ("at: 1", "has no levels"),
        ("x: nu", "no sweep key or param 'nu'"),
        ("panels: scheduler", "no sweep key 'scheduler'"),
        ("where: {q: 1}", "no sweep key 'q'"),
        ("where: {p: 0.7}", "0.7 is not among the swept values"),
        ("group: lnik", "Did you mean 'link'"),
        ("scale: epsilon", "neither a number nor a param"),
        ("scale: 1 / (p - 0.2)", "zero"),
        ("show: pmf", "only a tail"),
        ("{metric: delay_p99, x: time}", "not recorded over time"),
        ("{x: p, panels: p}", "already the horizontal axis"),
        ("y_range: [2, 1]", "lower end"),
        ("slope: -1", "log-log"),
        ("{chart: region, x: p}", "takes no 'x'"),
    ],
)
def test_a_wrong_figure_is_refused_with_its_line(tmp_path, figure, message):
    file = tmp_path / "wrong.yaml"
    file.write_text(f"{YAML}report:\n  figures:\n    - metric: delay\n    - {figure}\n")
    with pytest.raises(simnet.InputError, match=message) as refusal:
        load(file)
    assert (refusal.value.file, refusal.value.line) == (file, 11)


def test_a_bare_name_keeps_a_plugin_with_any_settings_but_only_one_case():
    figure = Figure(where={"rule": "LCQ"})
    assert [figure.keeps({"rule": label}) for label in ("lcq", "lcq(d=2)", "LCQ(2)")] == [True, True, False]


def test_set_may_remove_what_a_figure_shows(tmp_path):
    file = tmp_path / "narrowed.yaml"
    file.write_text(YAML + "report: {figures: [{where: {p: 0.3}}]}")
    assert len(load(file, [("p", 0.1)]).points) == 2


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (number(0.25), "0.25"),
        (number(2.00003), "2.000"),
        (number(-1234.6), "−1,235"),
        (number(9.99996e-10), "1.000×10⁻⁹"),
        (number(1e8), "10⁸"),
        (interval(1.41585, 1.404, 1.4277), "1.416 ± 0.012"),
        (interval(3.21e-9, 2.95e-9, 3.5e-9), "(3.21 ± 0.29)×10⁻⁹"),
        (interval(2.0, None, None), "2"),
        (interval(None, None, None), "–"),
        (percent(0.01234, signed=True), "+1.2%"),
        (percent(-1e-9), "0.00%"),
    ],
)
def test_numbers_read_well(text, expected):
    assert text == expected


@given(st.floats(-1e30, 1e30).filter(lambda value: abs(value) > 1e-30))
def test_a_number_reads_back(value):
    plain = number(value).translate(str.maketrans("−⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "--0123456789", ","))
    if not any(power in number(value) for power in "⁰¹²³⁴⁵⁶⁷⁸⁹"):
        assert float(plain) == pytest.approx(value, rel=5e-4)
    else:
        mantissa, _, power = plain.rpartition("×")
        assert float(f"{mantissa or 1}e{power[2:]}") == pytest.approx(value, rel=5e-4)
