"""A figure as plain data: what is to be drawn, before any choice of ink."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from simnet.config.sweep import Label
from simnet.theory.forecast import Line

FULL, ALONE, HALF, THIRD = 6.5, 4.2, 3.15, 2.05
"""Widths in inches: of the report's text, and of a panel that has a row to itself or shares it."""

Absence = Literal["unstable", "growing", "infinite", "stopped", "none seen", "not found"]


class Mark(NamedTuple):
    """An estimate with its interval."""

    x: Label
    y: float
    low: float
    high: float
    x_reach: float = 0.0
    """The half-width of the interval of x, where that is simulated too."""
    state: str = ""
    """`unstable` or `growing`, where the backlog has no steady state though this metric has a value."""


@dataclass
class Curve:
    """A prediction along the axis. A value of NaN breaks the line."""

    title: str
    kind: str
    values: dict[Label, float] = field(default_factory=dict)
    stroke: str = ""
    """Its entry in the legend. Curves that share one are dashed alike."""


@dataclass
class Series:
    label: str
    style: int
    """Chooses the colour and the marker."""
    marks: list[Mark] = field(default_factory=list)
    absent: list[tuple[Label, Absence]] = field(default_factory=list)
    curves: list[Curve] = field(default_factory=list)
    """The sharpest first."""
    is_own: bool = False
    """It shows a rule of the user's, among built-in ones."""


@dataclass
class Panel:
    title: str
    series: list[Series] = field(default_factory=list)
    shapes: list[Line] = field(default_factory=list)
    """The lines of a chart."""
    y_label: str = ""
    """Where the panels show different metrics."""


@dataclass
class Axis:
    label: str
    log: bool = False
    ends: list[float] | None = None
    categories: list[Label] | None = None
    """In order, if the values are names."""
    in_percent: bool = False
    own: list[Label] = field(default_factory=list)
    """The categories that are rules of the user's."""


@dataclass
class Plot:
    """In its texts, `$` opens mathematics and `\\$` is a dollar sign."""

    name: str
    """For its files."""
    title: str
    caption: str
    x: Axis
    y: Axis
    panels: list[Panel]
    form: Literal["points", "time", "gaps", "chart", "line", "steps"] = "points"
    """`gaps` are distances from theory. A `line` or `steps` is a whole distribution, without intervals."""
    slope: float | None = None
    share_y: bool = True
    predictions: list[str] = field(default_factory=list)
    """The titles of those that it shows."""

    @property
    def width(self) -> float:
        """When it stands by itself."""
        return ALONE if len(self.panels) == 1 else FULL

    @property
    def series(self) -> list[Series]:
        return [series for panel in self.panels for series in panel.series]
