"""An experiment's results, indexed for the questions that the report asks."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Literal, TypeVar

from simnet.common.metrics import METRICS, TAILS, Dimension, about
from simnet.common.tallies import ALL, Key
from simnet.config.figures import EACH, Figure, listed
from simnet.config.find import FOUND
from simnet.config.sweep import Label, matching_key
from simnet.errors import Invalid
from simnet.plugins import origin, registry
from simnet.plugins.spec import canonical
from simnet.reading.expression import evaluate
from simnet.report import emphasis, words
from simnet.results import notes
from simnet.results.records import PointRecord, Row
from simnet.results.results import Results

_Item = TypeVar("_Item")

_NOTABLE_LOSS = 1e-3


def thinned(items: Sequence[_Item], most: int) -> list[_Item]:
    """At most `most`, evenly spread, with the first and the last."""
    if len(items) <= most:
        return list(items)
    return [items[round(k * (len(items) - 1) / max(most - 1, 1))] for k in range(most)]


def is_network(point: PointRecord) -> bool:
    return bool(point.config.get("servers")) or any(g.get("next") for g in point.config["queues"].values())


class View:
    def __init__(self, results: Results) -> None:
        self.results, self.points = results, results.points
        self.axes: dict[str, list[Label]] = {
            key: list(dict.fromkeys(point.labels[key] for point in self.points)) for key in results.sweep_keys
        }
        self.swept = [key for key, labels in self.axes.items() if len(labels) > 1]
        self.numeric = [key for key in self.swept if not any(isinstance(v, str) for v in self.axes[key])]
        self.groups = list(dict.fromkeys(name for point in self.points for name in point.config["queues"]))
        self.is_network = any(map(is_network, self.points))
        models = {point.config["model"] for point in self.points}
        self.model = models.pop() if len(models) == 1 else ""
        self.searches = [point.search for point in self.points if point.search]
        self._points = {self._address(point.labels): point for point in self.points}
        self._ranked = {row.metric for row in results.rows if row.note == notes.BY_RANK}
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
        """With the time series. Without rows that repeat an occupancy's verdict, or that pass unshown."""
        rows = (*self.rows, *(row for row in self.results.series if not self._repeats_all(row)))
        drawn = (metric for figure in self.results.report.figures or () for metric in figure.metrics)
        unshown = {*emphasis.ON_REQUEST} - {self.lead, *self.job_metrics, *drawn}
        repeats = {"queue_length"} | unshown & {"cost"}
        return [
            row
            for row in rows
            if not (row.metric in repeats and self._repeats_occupancy(row))
            and (row.metric not in unshown or row.verdict == "disagrees")
        ]

    def _repeats_all(self, row: Row) -> bool:
        is_sole = len(self.groups) == 1 and row.group != ALL and not self.is_network
        return is_sole and row.key._replace(group=ALL) in self.rows_at(row.point)

    def _repeats_occupancy(self, row: Row) -> bool:
        total = self.rows_at(row.point).get(row.key._replace(metric="occupancy"))
        return total is not None and total.verdict == row.verdict

    @cached_property
    def probed(self) -> list[str]:
        """The metrics that probes and rules define."""
        return list(dict.fromkeys(row.metric for row in self.rows if row.metric not in (*METRICS, FOUND)))

    @cached_property
    def job_metrics(self) -> list[str]:
        return emphasis.job_metrics(self.results)

    @cached_property
    def is_closed(self) -> bool:
        """Whether no job ever leaves."""
        groups = (group for point in self.points for group in point.config["queues"].values())
        return all(sum(group.get("next", {}).values()) > 1 - 1e-9 for group in groups)

    def has(self, metric: str) -> bool:
        """Whether the metric was ever estimated to be other than 0."""
        return any(row.metric == metric and row.estimate for row in self.rows)

    @cached_property
    def lead(self) -> str:
        """The metric that the config is about."""
        if self.searches:
            return FOUND
        report = self.results.report
        drawn = [figure.metrics[0] for figure in report.figures or () if not figure.chart]
        losses = [row.estimate or 0 for row in self.rows if row.key == Key("loss")]
        is_lossy = all(losses) or max(losses) >= _NOTABLE_LOSS
        of_jobs = [metric for metric in self.job_metrics if metric in ("cost", "expired", "wait")]
        has_optimum = any(point.config["scheduler"]["type"] == "optimal" for point in self.points)
        implied = [*["cost"] * has_optimum, *self.probed, "satisfied", *TAILS, *["loss"] * is_lossy, *of_jobs]
        implied += ["delay", "occupancy", "throughput"]
        return next(filter(self.has, [report.metric or "", *drawn[:1], *implied]), "occupancy")

    @cached_property
    def lead_figure(self) -> Figure:
        """The first that the config asks for of the leading metric, or else a plain one."""
        figures = (f for f in self.results.report.figures or () if self.lead in f.metrics and not f.chart)
        return next(figures, Figure(metric=self.lead))

    @cached_property
    def focus(self) -> list[Row]:
        """The rows of the leading metric: of the groups that its figure shows, or that theory predicts."""
        rows = [row for row in self.rows if row.metric == self.lead]
        predicted = {row.group for row in rows if row.theory is not None}
        usual = sorted(predicted) if predicted and ALL not in predicted else ALL
        if "group" in map(canonical, (self.lead_figure.x, self.lead_figure.panels)):
            usual = EACH
        asked = [matching_key(self.groups, name) for name in listed(self.lead_figure.group or usual)]
        wanted = [ALL] if ALL in asked else self.groups if EACH in map(canonical, asked) else asked
        return [row for row in rows if row.group in wanted] or rows

    def metric(self, name: str, at: Label | None = None) -> str:
        if about(name).is_tail:
            return f"P({self.quantity(name)} > {'x' if at is None else words.value(at)})"
        return self.quantity(name) + ("" if at is None else f" ({self.level(name)} {words.value(at)})")

    def quantity(self, name: str) -> str:
        """What a metric measures, or what a tail is the tail of."""
        if name == FOUND and self.searches:
            limits = {search.limit for search in self.searches} - {""}
            return f"{limits.pop()} {self.unknown}" if len(limits) == 1 else f"{self.unknown} found"
        return (self.model == "flows" and about(name).of_users) or about(name).words

    @property
    def unknown(self) -> str:
        """What `find` searches, as a noun."""
        param = self.searches[0].param
        if self.searches[0].is_whole and param.endswith("s") and words.is_noun(param[:-1]):
            return f"number of {param}"
        return param if words.is_noun(param) else f"value of {words.formula(param)}"

    def measured(self, key: Key) -> str:
        group = "" if key.group == ALL else f" of {key.group}"
        time = "" if key.time is None else f" at time {words.value(key.time)}"
        return self.metric(key.metric, key.at) + group + time

    def subject(self, rows: Sequence[Row]) -> str:
        """What some rows of one metric have in common: "mean delay of voice"."""
        levels, groups = {self._level(row) for row in rows}, {row.group for row in rows}
        at = str(level).removeprefix("x = ") if isinstance(level := levels.pop(), str) else level
        name = self.metric(rows[0].metric, None if levels or rows[0].at is None else at)
        if groups == {ALL} and self.is_network and rows[0].metric.startswith("delay"):
            return f"{name} {'of a round' if self.is_closed else 'from end to end'}"
        return name if groups == {ALL} or len(groups) > 1 else f"{name} of {rows[0].group}"

    def level(self, metric: str) -> str:
        """What `at` stands for. Users who are drawn anew in each replication have only a rank."""
        return "rank" if metric in self._ranked else about(metric).level

    def unit(self, dimension: Dimension) -> str:
        """As the config names it, or as the model implies. Empty if neither does."""
        units = self.results.report.units
        counts_slots = self.model in ("slotted", "flows") and all(p.config["slot"] == 1 for p in self.points)
        time = units.time or "slots" * counts_slots
        if dimension == "rate" and (time or units.work):
            each = time.removesuffix("s") if len(time) > 3 else time or "unit of time"
            return f"{units.work}/{each}" if units.work and time else f"{units.work} per {each}".strip()
        held = "jobs" if {"utilisation", "slowdown"} & {*self.job_metrics} else "packets"
        backlog = {"continuous": held, "slotted": units.work}.get(self.model, "")
        return {"time": time, "work": units.work, "backlog": backlog}.get(dimension, "")

    def with_unit(self, label: str, dimension: Dimension) -> str:
        return f"{label} ({unit})" if (unit := self.unit(dimension)) else label

    def amount(self, text: str, metric: str) -> str:
        """A value of a metric, in a sentence."""
        return f"{text}\u00a0{unit}" if (unit := self.unit(about(metric).dimension)) else text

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

    def point_of(self, row: Row) -> PointRecord:
        return self._points[self._address(row.point)]

    def kind_of(self, row: Row) -> str:
        """Of the prediction that the row shows."""
        found = self.point_of(row).forecast.by_key().get(row.key)
        return words.kind(row.theory_kind, bool(found and found[0][0].asymptotic))

    def place(self, row: Row, among: Iterable[Row]) -> str:
        """What tells a row from some others of its metric."""
        others = [self.coordinates(other) for other in among]
        own = self.coordinates(row).items()
        return words.point({key: label for key, label in own if any(o.get(key) != label for o in others)})

    def coordinates(self, row: Row) -> dict[str, Label]:
        """The swept values, and then the group and the level under keys that start with a space."""
        level = {} if row.at is None else {f" {self.level(row.metric)}": self._level(row)}
        group = "all queues" if row.group == ALL else row.group
        return {**{key: row.point[key] for key in self.swept}, " group": group, **level}

    def _level(self, row: Row) -> Label:
        if row.at is not None and (names := self.moving_levels(row.metric)):
            return f"x = {names[self.point_of(row).config['measure'][row.metric].index(row.at)]}"
        return row.at or 0.0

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
        ordered, some = sorted(self.axes[key], key=str if key not in self.numeric else float), len(labels)
        if key in self.numeric and some > 2:
            rest = [label for label in ordered if label not in labels]
            for sign, edge in (("≥", ordered[-some:]), ("≤", ordered[:some][::-1]), ("≠", rest)):
                if set(edge) == set(labels) or (sign == "≠" and len(rest) == 1):
                    return words.setting(key, edge[0]).replace("=", sign)
        return words.series(
            map(words.quoted, [words.setting(key, labels[0]), *map(words.value, labels[1:])]), most=7
        )

    def state(
        self, labels: Mapping[str, Label], group: str | None = None
    ) -> Literal["unstable", "growing", ""]:
        """Why a point, or one of its groups, has no steady-state estimate."""
        rows = self.rows_at(labels)
        verdicts = {
            rows[key].verdict
            for name in ([group] if group else [ALL, *self.groups])
            if (key := Key("occupancy", name)) in rows
        }
        return "unstable" if "unstable" in verdicts else "growing" if "growing" in verdicts else ""

    def is_own(self, labels: Mapping[str, Label]) -> bool:
        """Whether this point runs a rule of the user's, and others run built-in ones."""
        return self._points[self._address(labels)].config["scheduler"]["type"] in self._own_rules

    @cached_property
    def _own_rules(self) -> set[str]:
        used = {point.config["scheduler"]["type"] for point in self.points}
        known = registry.entries("scheduler") if len(used) > 1 else {}
        own = {name for name in used if name not in known or not origin.is_built_in(known[name].definition)}
        return set() if own == used else own
