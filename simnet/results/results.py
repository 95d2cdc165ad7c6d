"""What `simnet.run` returns."""

import html
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any

from simnet.common.tallies import ALL
from simnet.config.figures import Figure, Report
from simnet.errors import InputError, suggest
from simnet.results.records import CurvePoint, Difference, PointRecord, Provenance, Row
from simnet.results.selection import DIFFERENCE_COLUMNS, ROW_COLUMNS, SERIES_COLUMNS, Selection

if TYPE_CHECKING:
    import pandas
    from matplotlib.axes import Axes

_HEADLINES = ("found", "occupancy", "delay", "throughput")
# The report is built on results, so they reach its figures and sentences only by name, when asked.
_NOTEBOOK = "simnet.report.notebook"


@dataclass(repr=False)
class Results:
    """The results of one experiment."""

    name: str
    title: str | None
    description: str | None
    sweep_keys: list[str]
    points: list[PointRecord]
    rows: list[Row]
    """The steady state, as in results.csv."""
    series: list[Row]
    differences: list[Difference]
    curves: list[CurvePoint]
    glossary: dict[str, str]
    """The documentation of each plugin that was used, by "kind:name"."""
    report: Report
    provenance: Provenance
    folder: Path | None = field(default=None, compare=False)

    def select(self, metric: str | Sequence[str] | None = None, **wanted: Any) -> Selection[Row]:
        """The steady-state rows with these values, such as `select("delay", group="all", load=0.9)`."""
        return Selection(self.rows, self.sweep_keys, ROW_COLUMNS).select(metric, **wanted)

    def row(self, metric: str, group: str = ALL, **wanted: Any) -> Row:
        """The one row with these values."""
        return self.select(metric, group=group, **wanted).one()

    def over_time(self, metric: str | Sequence[str] | None = None, **wanted: Any) -> Selection[Row]:
        """As `select`, of the time series."""
        return Selection(self.series, self.sweep_keys, SERIES_COLUMNS).select(metric, **wanted)

    def compare(self, metric: str | Sequence[str] | None = None, **wanted: Any) -> Selection[Difference]:
        """As `select`, of the paired differences between schedulers."""
        return Selection(self.differences, self.sweep_keys, DIFFERENCE_COLUMNS).select(metric, **wanted)

    def plot(
        self, metric: str | int = "occupancy", x: str | None = None, ax: "Axes | None" = None, **wanted: Any
    ) -> "Axes":
        """The report's figure of a metric, or the one with this number.

        `wanted` holds values of sweep keys to keep, and any options of a figure in the config's `report:`.
        """
        options = {
            key: wanted.pop(key)
            for key in list(wanted)
            if key in Figure.model_fields and key not in self.sweep_keys
        }
        if not wanted.keys() <= {*self.sweep_keys} or x in ("estimate", "theory", "ci_low", "ci_high"):
            return self.select(str(metric), **{"group": ALL, **options, **wanted}).plot(x, ax)
        # A selection refuses a slip of the pen, and finds 0.3 for 0.1 * 3.
        kept = self.select(**wanted)
        options["where"] = {
            **options.get("where", {}),
            **{k: list({r.point[k]: 0 for r in kept}) for k in wanted},
        }
        return resolve_name(_NOTEBOOK).plot(self, metric, options | ({"x": x} if x else {}), ax)

    def to_pandas(self) -> "pandas.DataFrame":
        """The rows and columns of results.csv."""
        return self.select().to_pandas()

    def __repr__(self) -> str:
        return "\n".join([self.title or self.name, repr(self._headlines()), *self._remarks()])

    def _repr_html_(self) -> str:
        remarks = "".join(f"<p>{html.escape(remark)}</p>" for remark in self._remarks())
        return f"<h4>{html.escape(self.title or self.name)}</h4>{self._headlines()._repr_html_()}{remarks}"

    def _headlines(self) -> Selection[Row]:
        rows = (row for metric in _HEADLINES for row in self.rows if (row.metric, row.group) == (metric, ALL))
        return Selection(rows, self.sweep_keys, ROW_COLUMNS)

    def _remarks(self) -> list[str]:
        metrics = ", ".join(dict.fromkeys(row.metric for row in self.rows))
        return [
            *filter(None, resolve_name(_NOTEBOOK).sentences(self)),
            f"{len(self.rows):,} rows. To select(): {metrics}.",
        ]


@dataclass(repr=False)
class StudyResults:
    """The results of several experiments that share a report. `study["name"]` is one of them."""

    name: str
    title: str | None
    description: str | None
    experiments: list[Results]
    command: str
    folder: Path | None = field(default=None, compare=False)

    def __iter__(self) -> Iterator[Results]:
        return iter(self.experiments)

    def __getitem__(self, name: str | int) -> Results:
        if not isinstance(name, str):
            return self.experiments[name]
        by_name = {experiment.name: experiment for experiment in self}
        if name not in by_name:
            raise InputError(f"there is no experiment '{name}'", hint=suggest(name, by_name))
        return by_name[name]

    def to_pandas(self) -> "pandas.DataFrame":
        """All rows, with a column `experiment` and one for each sweep key of any experiment."""
        frames = [experiment.to_pandas().assign(experiment=experiment.name) for experiment in self]
        import pandas

        sweep_keys = dict.fromkeys(key for frame in frames for key in frame.columns[: -len(ROW_COLUMNS) - 1])
        return pandas.concat(frames, ignore_index=True)[["experiment", *sweep_keys, *ROW_COLUMNS]]

    def __repr__(self) -> str:
        return "\n\n".join([self.title or self.name, *(f"[{each.name!r}] {each!r}" for each in self)])

    def _repr_html_(self) -> str:
        parts = (
            f"<details><summary>{html.escape(each.name)}</summary>{each._repr_html_()}</details>"
            for each in self
        )
        return f"<h3>{html.escape(self.title or self.name)}</h3>{''.join(parts)}"
