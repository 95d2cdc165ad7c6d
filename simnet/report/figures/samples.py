"""Picks out the numbers that a figure asks for, from simulation and from theory."""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

from simnet.common.metrics import DISTRIBUTION, WITH_LEVELS
from simnet.common.tallies import ALL, Key
from simnet.config.figures import EACH, Figure, listed
from simnet.config.find import FOUND
from simnet.config.sweep import Label, matching_key
from simnet.errors import Invalid
from simnet.plugins.spec import canonical
from simnet.reading.expression import evaluate
from simnet.report import words
from simnet.report.figures.plots import Absence
from simnet.report.view import View
from simnet.results import notes
from simnet.results.records import CurvePoint, Row
from simnet.theory.evaluation import Evaluated

# The dimensions of a result beside the sweep's. No sweep key starts with a space.
METRIC, GROUP, AT, TIME = " metric", " group", " at", " time"
_RAREST = 1e-4
"""Beyond this a distribution, which has no intervals, would show a few jobs' luck."""


@dataclass(frozen=True)
class Sample:
    """One metric at one point, or between two."""

    place: dict[str, Label]
    """Along each dimension."""
    params: Mapping[str, float]
    theory: dict[tuple[str, str], float]
    """By title and kind, the sharpest first."""
    estimate: tuple[float, float, float] | None = None
    """With the ends of its interval."""
    absence: Absence | None = None
    is_swept: bool = True
    state: str = ""
    is_own: bool = False
    load: float | None = None


class Selection:
    def __init__(self, view: View, figure: Figure) -> None:
        self.view, self.figure = view, figure
        self.points = [point for point in view.points if figure.keeps(point.labels)]
        self.panels = self._dimension(figure.panels) if figure.panels else None
        self.x = self._dimension(figure.x) if figure.x else self._default_x()
        """A dimension, or arithmetic on params."""
        self.is_formula = self.x not in (*view.axes, METRIC, GROUP, AT, TIME)
        self.along = self._keys_that_move_x() if self.is_formula else [self.x]
        """The dimensions that the horizontal axis uses up."""
        self.groups = self._groups()
        self._asymptotic = {p.title for at in self.points for p in at.forecast.predictions if p.asymptotic}

    def _dimension(self, name: str) -> str:
        if (key := matching_key(self.view.axes, name)) in self.view.axes:
            return key
        return f" {canonical(name)}" if f" {canonical(name)}" in (METRIC, GROUP, AT, TIME) else name

    def _default_x(self) -> str:
        figure, view = self.figure, self.view
        free = [k for k in view.swept if k != self.panels and len({p.labels[k] for p in self.points}) > 1]
        has_levels = set(figure.metrics) & set(WITH_LEVELS) and self.panels != AT
        has_several = figure.at is None and max(map(view.levels, figure.metrics)) > 1
        if DISTRIBUTION in figure.metrics or (has_levels and (has_several or not free)):
            return AT
        return next((key for key in (*view.numeric, *free) if key in free), GROUP)

    def _keys_that_move_x(self) -> list[str]:
        def moves(key: str) -> bool:
            lines = [tuple(v for k, v in point.labels.items() if k != key) for point in self.points]
            values = [_value(self.x, point.config["params"]) for point in self.points]
            return len(set(zip(lines, values, strict=True))) > len(set(lines))

        return [key for key in self.view.swept if key != self.panels and moves(key)]

    def _groups(self) -> list[str]:
        known, metrics = dict.fromkeys([*self.view.groups, ALL]), self.figure.metrics
        is_split = GROUP in (self.x, self.panels) and len(known) > 2 and not {*metrics} & {*self.view.probed}
        default = EACH if is_split or "user_throughput" in metrics else ALL
        names = [matching_key(known, name) for name in listed(self.figure.group or default)]
        each = [self.view.groups if canonical(n) == EACH and n not in known else [n] for n in names]
        return list(dict.fromkeys(name for group in each for name in group))

    def x_of(self, sample: Sample) -> Label:
        x = _value(self.x, sample.params) if self.is_formula else sample.place[self.x]
        return x if isinstance(x, str) else x * _value(self.figure.x_scale, sample.params)

    def samples(self) -> list[Sample]:
        figure = self.figure
        between = self._between() if figure.show in ("value", "pmf") else ()
        samples = [*self._swept(), *self._distributions(), *between]
        if figure.show == "pmf":
            samples = list(_masses(samples))
        if figure.at is not None:
            samples = [sample for sample in samples if sample.place[AT] in ("", *listed(figure.at))]
        if self.x != AT and figure.at is None:
            samples = self._with_named_levels(samples)
        if figure.show in ("error", "distance"):
            samples = [gap for sample in samples if (gap := _gap(sample, figure.show == "error"))]
        scaled = (_scaled(sample, _value(figure.scale, sample.params)) for sample in samples)
        return [sample for sample in scaled if isinstance(x := self.x_of(sample), str) or math.isfinite(x)]

    def _with_named_levels(self, samples: list[Sample]) -> list[Sample]:
        """Levels that move with the sweep make one series each, not one for every value that they take."""
        names = {metric: self.view.moving_levels(metric) for metric in self.figure.metrics}
        lines: dict[tuple[Label, ...], list[Sample]] = {}
        for sample in samples:
            lines.setdefault(_beside_level(sample), []).append(sample)
        renamed = []
        for line in lines.values():
            if not (own := names[str(line[0].place[METRIC])]):
                renamed += line
            elif len(line) == len(own):
                line.sort(key=lambda sample: sample.place[AT])
                renamed += [replace(s, place={**s.place, AT: at}) for s, at in zip(line, own, strict=True)]
        return renamed

    def _wants(self, key: Key) -> bool:
        is_timely = (key.time is not None) == (self.x == TIME)
        has_x = self.x != AT or key.at is not None
        return is_timely and has_x and key.metric in self.figure.metrics and key.group in self.groups

    def _swept(self) -> Iterator[Sample]:
        for point in self.points:
            predicted, rows = point.forecast.by_key(), self.view.rows_at(point.labels)
            load = point.forecast.stability.load if point.forecast.stability else None
            for key in filter(self._wants, rows):
                theory = chosen_theory(self.figure, predicted.get(key, []))
                state = self.view.state(point.labels, key.group) if key.time is None else ""
                sample = Sample(
                    _place(point.labels, key), point.config["params"], theory, *_outcome(rows[key])
                )
                yield replace(sample, state=state, is_own=self.view.is_own(point.labels), load=load)

    def _distributions(self) -> Iterator[Sample]:
        """Theory has a say at the levels of `delay_tail`."""
        for point in self.points if DISTRIBUTION in self.figure.metrics else ():
            predicted, is_own = point.forecast.by_key(), self.view.is_own(point.labels)
            for group in self.groups:
                pairs = [pair for pair in point.delay_distribution.get(group, ()) if pair[1] >= _RAREST]
                for at, p in pairs:
                    place = _place(point.labels, Key(DISTRIBUTION, group, at))
                    yield Sample(place, point.config["params"], {}, (p, p, p), is_own=is_own)
                for key in (key for key in predicted if pairs and key[:2] == ("delay_tail", group)):
                    place = _place(point.labels, key._replace(metric=DISTRIBUTION))
                    theory = chosen_theory(self.figure, predicted[key])
                    yield Sample(place, point.config["params"], theory, is_swept=False)

    def _between(self) -> Iterator[Sample]:
        for between in filter(self._is_on_a_line, self.view.results.curves):
            by_key: dict[Key, list[tuple[str, str, float]]] = {}
            for title, kind, key, value in between.values:
                if self._wants(key):
                    by_key.setdefault(key, []).append((title, kind, value))
            for key, values in by_key.items():
                yield Sample(
                    _place(between.labels, key),
                    between.params,
                    _allowed(self.figure, values, self._asymptotic),
                    is_swept=False,
                )

    def _is_on_a_line(self, between: CurvePoint) -> bool:
        if self.along != [between.along] or not self.points:
            return False
        kept = [float(point.labels[between.along]) for point in self.points]
        is_inside = min(kept) < float(between.labels[between.along]) < max(kept)
        return is_inside and self.figure.keeps({**between.labels, between.along: kept[0]})


def chosen_theory(figure: Figure, predicted: list[tuple[Evaluated, float]]) -> dict[tuple[str, str], float]:
    """The predictions of one value that a figure shows, by title and kind, the sharpest first."""
    asymptotic = {prediction.title for prediction, _ in predicted if prediction.asymptotic}
    return _allowed(figure, [(p.title, p.kind, value) for p, value in predicted], asymptotic)


def _allowed(
    figure: Figure, values: list[tuple[str, str, float]], asymptotic: set[str]
) -> dict[tuple[str, str], float]:
    wanted = [canonical(word) for word in listed(figure.theory)]
    if wanted in (["sharpest"], ["none"]):
        values = values[: wanted.count("sharpest")]
    elif wanted != ["all"]:
        values = [v for v in values if any(w == v[1] or w in v[0].lower() for w in wanted)]
    return {
        (title, words.kind(kind, title in asymptotic)): value
        for title, kind, value in values
        if math.isfinite(value)
    }


def _value(formula: str | None, params: Mapping[str, float]) -> float:
    """1 without a formula, and NaN where it has no value, as may happen between the swept points."""
    with suppress(Invalid):
        return evaluate(formula, params) if formula else 1.0
    return math.nan


def _place(labels: Mapping[str, Label], key: Key) -> dict[str, Label]:
    at, time = ("" if part is None else part for part in (key.at, key.time))
    return {**labels, METRIC: key.metric, GROUP: key.group, AT: at, TIME: time}


def _beside_level(sample: Sample) -> tuple[Label, ...]:
    return tuple(label for dimension, label in sample.place.items() if dimension != AT)


def absence_of(row: Row) -> Absence:
    if row.verdict in ("unstable", "growing"):
        return row.verdict
    if row.estimate == math.inf:
        return "infinite"
    if row.metric == FOUND:
        return "not found"
    return "stopped" if row.note == notes.STOPPED else "none seen"


def _outcome(row: Row) -> tuple[tuple[float, float, float] | None, Absence | None]:
    if row.estimate is None or not math.isfinite(row.estimate):
        return None, absence_of(row)
    if row.ci_low is None or row.ci_high is None or not math.isfinite(row.ci_high - row.ci_low):
        return (row.estimate, row.estimate, row.estimate), None
    return (row.estimate, row.ci_low, row.ci_high), None


def _scaled(sample: Sample, factor: float) -> Sample:
    estimate = sample.estimate
    if estimate:
        low, high = sorted((estimate[1] * factor, estimate[2] * factor))
        estimate = estimate[0] * factor, low, high
    return replace(sample, estimate=estimate, theory={k: v * factor for k, v in sample.theory.items()})


def _gap(sample: Sample, relative: bool) -> Sample | None:
    """From the sharpest of the chosen predictions."""
    name, theory = next(iter(sample.theory.items()), (("", ""), math.nan))
    if not sample.estimate:
        return replace(sample, theory={})
    if math.isnan(theory) or (relative and theory == 0):
        return None
    value, low, high = ((part - theory) / (abs(theory) if relative else 1) for part in sample.estimate)
    return replace(sample, estimate=(value, low, high), theory={name: 0.0})


def _masses(samples: list[Sample]) -> Iterator[Sample]:
    """P(the level before < X ≤ this level). The two tails' margins add, which errs on the wide side."""
    before: dict[tuple[Label, ...], Sample] = {}
    for sample in sorted(samples, key=lambda sample: sample.place[AT]):
        line = _beside_level(sample)
        certain = replace(sample, estimate=(1.0, 1.0, 1.0), theory=dict.fromkeys(sample.theory, 1.0))
        last, before[line] = before.get(line, certain if sample.place[AT] == 0 else None), sample
        if last is None:
            continue
        theory = {name: last.theory[name] - v for name, v in sample.theory.items() if name in last.theory}
        # The difference of two bounds bounds nothing.
        theory = {name: value for name, value in theory.items() if "bound" not in name[1]}
        if last.estimate and sample.absence in (None, "none seen"):
            (above, low, high), (beyond, least, most) = last.estimate, sample.estimate or (0.0, 0.0, 0.0)
            if above > beyond:
                mass = above - beyond, max(low - most, 0.0), high - least
                yield replace(sample, theory=theory, estimate=mass, absence=None)
                continue
        yield replace(sample, theory=theory, estimate=None, absence=sample.absence or "none seen")
