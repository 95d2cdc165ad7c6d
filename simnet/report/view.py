"""An experiment's results, indexed for the questions that the report asks."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from typing import TypeVar

from simnet.common.tallies import ALL, Key
from simnet.config.figures import METRICS_WITH_LEVELS, PLAIN_METRICS, listed
from simnet.config.sweep import Label
from simnet.errors import Invalid
from simnet.reading.expression import evaluate
from simnet.report import words
from simnet.results.records import PointRecord, Row
from simnet.results.results import Results

_Item = TypeVar("_Item")

Stated = dict[tuple[str, ...], int]
"""What a study has set out already and need not repeat, with the section that did."""


def thinned(items: Sequence[_Item], most: int) -> list[_Item]:
    """At most `most`, evenly spread, with the first and the last."""
    if len(items) <= most:
        return list(items)
    return [items[round(k * (len(items) - 1) / max(most - 1, 1))] for k in range(most)]


class View:
    def __init__(self, results: Results) -> None:
        self.results, self.points = results, results.points
        self.axes: dict[str, list[Label]] = {
            key: list(dict.fromkeys(point.labels[key] for point in self.points)) for key in results.sweep_keys
        }
        self.swept = [key for key, labels in self.axes.items() if len(labels) > 1]
        self.numeric = [key for key in self.swept if not any(isinstance(v, str) for v in self.axes[key])]
        self.groups = list(dict.fromkeys(name for point in self.points for name in point.config["queues"]))
        models = {point.config["model"] for point in self.points}
        self.model = models.pop() if len(models) == 1 else ""
        self._rows: dict[tuple[Label, ...], dict[Key, Row]] = defaultdict(dict)
        for row in (*results.rows, *results.series):
            self._rows[self._address(row.point)][row.key] = row

    def rows_at(self, labels: Mapping[str, Label]) -> dict[Key, Row]:
        """Those of the steady state and of the time series."""
        return self._rows[self._address(labels)]

    def _address(self, labels: Mapping[str, Label]) -> tuple[Label, ...]:
        return tuple(labels[key] for key in self.axes)

    @cached_property
    def rows(self) -> list[Row]:
        """The steady state, without the rows of a sole group that repeat those of `all`."""
        return [row for row in self.results.rows if not self._repeats_all(row)]

    @cached_property
    def distinct(self) -> list[Row]:
        """With the time series, and without the queue lengths that repeat an occupancy's verdict."""
        rows = (*self.rows, *(row for row in self.results.series if not self._repeats_all(row)))
        return [row for row in rows if row.metric != "queue_length" or not self._repeats_occupancy(row)]

    def _repeats_all(self, row: Row) -> bool:
        is_sole = len(self.groups) == 1 and row.group != ALL
        return is_sole and row.key._replace(group=ALL) in self.rows_at(row.point)

    def _repeats_occupancy(self, row: Row) -> bool:
        total = self.rows_at(row.point).get(row.key._replace(metric="occupancy"))
        return total is not None and total.verdict == row.verdict

    @cached_property
    def probed(self) -> list[str]:
        """The metrics that probes define."""
        built_in = (*PLAIN_METRICS, *METRICS_WITH_LEVELS)
        return list(dict.fromkeys(row.metric for row in self.rows if row.metric not in built_in))

    def has(self, metric: str) -> bool:
        """Whether the metric was ever estimated to be other than 0."""
        return any(row.metric == metric and row.estimate for row in self.rows)

    @cached_property
    def headline(self) -> str:
        """The mean that the findings lead with, and rank by."""
        choices = (self.results.report.metric, "delay", "occupancy", "throughput")
        means = (metric for metric in choices if metric and metric not in METRICS_WITH_LEVELS)
        return next(filter(self.has, means), "occupancy")

    @cached_property
    def focus(self) -> list[Row]:
        """The rows of the metric that the config names, or else of the foremost that theory predicts."""
        predicted = {row.metric for row in self.rows if row.theory is not None and row.estimate}
        order = (self.headline, "occupancy", *self.probed, *METRICS_WITH_LEVELS)
        metric = self.results.report.metric or next((m for m in order if m in predicted), self.headline)
        rows = [row for row in self.rows if row.metric == metric] or [
            row for row in self.rows if row.metric == self.headline
        ]
        groups = {row.group for row in rows if row.theory is not None} or {row.group for row in rows}
        return [row for row in rows if (row.group == ALL if ALL in groups else row.group in groups)]

    def levels(self, metric: str) -> int:
        """The most that one point has."""
        each = (self.rows_at(point.labels) for point in self.points)
        return max(len({key.at for key in rows if key.metric == metric}) for rows in each)

    def moving_levels(self, metric: str) -> list[str]:
        """Where a metric's levels move with the sweep, as in `tail: [2 * N]`, their names, lowest first."""
        levels = {tuple(point.config["measure"].get(metric, ())) for point in self.points}
        if len(levels) == 1 or len({*map(len, levels)}) > 1:
            return []
        count, params = len(levels.pop()), self.points[0].config["params"]
        with suppress(Invalid, KeyError, TypeError):
            written = [str(level) for level in listed(self.results.provenance.source["measure"][metric])]
            if len(written) == count and f"measure.{metric}" not in self.axes:
                return [words.formula(level) for level in sorted(written, key=lambda v: evaluate(v, params))]
        return [f"level {k + 1}" for k in range(count)]

    @cached_property
    def is_transient(self) -> bool:
        """Whether the runs follow a backlog as it drains, so that their averages are no steady state."""
        starts_full = any(group["initial"] for p in self.points for group in p.config["queues"].values())
        return bool(self.results.series) and starts_full and not any(point.warmup for point in self.points)

    @cached_property
    def confidence(self) -> str:
        return words.span((100 * point.config["run"]["confidence"] for point in self.points), 4) + "%"

    def name(self, labels: Mapping[str, Label]) -> str:
        """A point, by the keys that vary."""
        return words.point({key: label for key, label in labels.items() if key in self.swept})

    def kind_of(self, row: Row) -> str:
        """Of the prediction that the row shows."""
        point = next(point for point in self.points if point.labels == row.point)
        found = point.forecast.by_key().get(row.key)
        return words.kind(row.theory_kind, bool(found and found[0][0].asymptotic))

    def place(self, row: Row) -> str:
        """Which of a metric's rows this is, in brackets."""
        group = row.group if row.group != ALL and len(self.groups) > 1 else ""
        level = "" if row.at is None else words.setting(words.level(row.metric), row.at)
        place = ", ".join(filter(None, [self.name(row.point), group, level]))
        return f" ({place})" if place else ""

    def where(self, points: Iterable[PointRecord]) -> str:
        """Some of the points, in the fewest words. Empty if nothing is swept."""
        chosen = list({self._address(point.labels): point.labels for point in points}.values())
        if len(chosen) == len(self.points):
            return "at every point" if self.swept else ""
        values = {key: [v for v in self.axes[key] if any(c[key] == v for c in chosen)] for key in self.swept}
        box = [p for p in self.points if all(p.labels[key] in values[key] for key in values)]
        if len(box) == len(chosen):
            limits = [self._among(key, some) for key, some in values.items() if some != self.axes[key]]
            return "for " + " with ".join(limits)
        if len(chosen) <= 3:
            return "at " + words.series(f"({self.name(labels)})" for labels in chosen)
        return f"at {len(chosen)} of the {len(self.points)} points"

    def _among(self, key: str, labels: list[Label]) -> str:
        return words.series([words.setting(key, labels[0]), *map(words.value, labels[1:])], most=7)

    def is_unstable(self, point: PointRecord) -> bool:
        return any(row.verdict == "unstable" for row in self.rows_at(point.labels).values())
