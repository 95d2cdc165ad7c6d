"""The plain data of a finished experiment. All of it is stored, and the report reads nothing else."""

from dataclasses import dataclass, field
from typing import Any, Literal

from simnet.common.tallies import Key
from simnet.config.sweep import Label
from simnet.theory.evaluation import Forecast
from simnet.theory.forecast import Kind

Verdict = Literal["agrees", "disagrees", "unstable", "growing", ""]
"""`unstable`: there is no steady state. `growing`: the backlog was still growing when the run ended."""


@dataclass(frozen=True)
class Row:
    """One metric at one point of the sweep."""

    point: dict[str, Label]
    metric: str
    group: str
    at: float | None = None
    time: float | None = None
    """Set in a time series."""
    estimate: float | None = None
    ci_low: float | None = None
    ci_high: float | None = None
    theory: float | None = None
    theory_kind: Kind | Literal[""] = ""
    verdict: Verdict = ""
    note: str = ""
    """Why there is no estimate or no interval, such as that no event was seen."""

    @property
    def key(self) -> Key:
        return Key(self.metric, self.group, self.at, self.time)


@dataclass(frozen=True)
class Difference:
    """A scheduler's metric minus the baseline's, paired over replications that share their random numbers."""

    point: dict[str, Label]
    baseline: dict[str, Label]
    metric: str
    group: str
    estimate: float
    ci_low: float
    ci_high: float
    relative: float | None
    """The estimate as a share of the baseline's value."""
    at: float | None = None

    @property
    def key(self) -> Key:
        return Key(self.metric, self.group, self.at)


@dataclass(frozen=True)
class Little:
    """Little's law on the simulated paths. The three are measured apart."""

    occupancy: float
    rate: float
    """Of departures."""
    delay: float
    gap: float
    """The relative difference that is left once jobs cut by the ends of the run are allowed for."""


Side = Literal["meets", "fails", "unclear"]


@dataclass(frozen=True)
class Trial:
    """One value that `find` tried."""

    value: float
    side: Side
    row: Row
    """The metric there. Its interval is the stricter one by which the side was decided."""
    replications: int


@dataclass(frozen=True)
class Search:
    """What `find` asked at one point, and what it tried. The answer is the point's row `found`."""

    param: str
    key: Key
    bound: Literal["at_most", "at_least"]
    target: float
    is_whole: bool
    limit: Literal["largest", "least", ""]
    """Which value of those that meet the target the answer is. Empty if there is no answer."""
    value: float
    """At which the point's other rows were measured."""
    trials: list[Trial]
    """In order of value."""


@dataclass(frozen=True)
class PointRecord:
    labels: dict[str, Label]
    config: dict[str, Any]
    """With every default filled in and all arithmetic done."""
    forecast: Forecast
    warmup: float
    duration: float
    replications: int
    compiled: bool
    little: Little | None = None
    warnings: list[str] = field(default_factory=list)
    system: str = ""
    """The digest under which the point's replications are stored."""
    readings: list[str] = field(default_factory=list)
    """How each data file was read, in a sentence that starts with its name."""
    delay_distribution: dict[str, list[tuple[float, float]]] = field(default_factory=dict)
    """By group and for "all", pairs of a delay and P(delay > that). Only where there is a steady state."""
    search: Search | None = None


@dataclass(frozen=True)
class CurvePoint:
    """Theory between two swept values, so that its line is smooth."""

    along: str
    """The sweep key whose label is not one of the swept values."""
    labels: dict[str, Label]
    params: dict[str, float]
    values: list[tuple[str, Kind, Key, float]]
    """The prediction's title and kind, the metric and its value."""


@dataclass(frozen=True)
class Provenance:
    """What is needed to get the same results again."""

    command: str
    source: dict[str, Any]
    """The config as it was written."""
    versions: dict[str, str]
    files: dict[str, str]
    """The SHA-256 of each plugin and data file, by name."""
