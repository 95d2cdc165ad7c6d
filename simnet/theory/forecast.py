"""What a prediction is, and how to declare one."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, TypeVar

from simnet.common.arrays import Floats
from simnet.common.tallies import Key
from simnet.config.schema import FEATURES, Config
from simnet.errors import PluginError, suggest
from simnet.plugins import registry
from simnet.plugins.origin import place_of

Kind = Literal["exact", "limit", "upper_bound", "lower_bound", "approximation"]
KINDS: tuple[Kind, ...] = ("exact", "limit", "upper_bound", "lower_bound", "approximation")
"""From the sharpest down."""
Values = dict[tuple[str, str], float | Callable[[float], float | None]]
"""A `Prediction.values` that is being filled."""


@dataclass(frozen=True)
class Line:
    label: str
    x: list[float]
    y: list[float]
    style: Literal["line", "region", "point"] = "line"


@dataclass(frozen=True)
class Chart:
    """A picture that theory offers, such as a capacity region. A report's figure asks for it by name."""

    name: str
    title: str
    x_label: str
    y_label: str
    lines: list[Line]
    caption: str = ""
    overlay: tuple[Key, Key] | None = None
    """Two simulated metrics, drawn as each point's x and y."""


@dataclass(frozen=True)
class Prediction:
    """A result that applies to a config.

    `values` maps (metric, group) to a number, or for a metric with levels to a function of `at`. If
    there is one group, either its name or "all" serves for both. `occupancy` gives `queue_length` and
    `cost`. An exact mean may be `math.inf`, and is then reported in place of the estimate.
    """

    title: str
    kind: Kind
    values: Mapping[tuple[str, str], float | Callable[[float], float | None]] = field(default_factory=dict)
    equation: str = ""
    """In typst's math notation, without the dollar signs."""
    assumptions: str = ""
    citation: str = ""
    over_time: Mapping[tuple[str, str], Callable[[Floats, float | None], Floats]] = field(
        default_factory=dict
    )
    """Like `values` for a time series: functions of the times and of `at`."""
    facts: Mapping[str, float | str] = field(default_factory=dict)
    """Other things worth printing, such as a decay rate."""
    charts: tuple[Chart, ...] = ()
    asymptotic: bool = False
    """A bound that holds only in a limit, so that a finite system is not judged by it."""
    rank: int = 0
    """Between predictions of one value, the higher rank is the sharper; then the kind decides."""


@dataclass(frozen=True)
class Withheld:
    """A result that a reader would expect here, and the assumption of it that fails."""

    title: str
    reason: str


@dataclass(frozen=True)
class Caution:
    """A sentence for the user: the config is valid, but probably does not do what was meant."""

    text: str


@dataclass(frozen=True)
class Stability:
    """Whether the queues have a steady state."""

    reason: str
    stable: Mapping[str, bool]
    """By group and for "all". A name is left out where nothing is known."""
    load: float | None = None
    """The offered traffic, where 1 is the most that any scheduler could carry."""
    facts: Mapping[str, float | str] = field(default_factory=dict)
    rank: int = 0
    """Where several apply, the higher rank has the last word."""


Findings = Iterable[Prediction | Withheld | Caution]


@dataclass(frozen=True)
class Predictor:
    find: Callable[[Config], Any]
    smooth: bool
    holds_with: frozenset[str]


_Finder = TypeVar("_Finder", bound=Callable[[Config], Findings])
_Judge = TypeVar("_Judge", bound=Callable[[Config], Stability | None])


def prediction(
    name: str, *, smooth: bool = True, holds_with: tuple[str, ...] = ()
) -> Callable[[_Finder], _Finder]:
    """Register a function of a `Config` that yields each `Prediction` that applies, if any.

    A `smooth` one is also asked between the swept values, to draw its line. Turn that off if it is slow.
    It is not asked about a config with any of `Config.features()` that is not in `holds_with`.
    """

    def decorate(find: _Finder) -> _Finder:
        registry.add("prediction", name, _predictor(find, smooth, holds_with), find)
        return find

    return decorate


def stability(name: str, *, holds_with: tuple[str, ...] = ()) -> Callable[[_Judge], _Judge]:
    """Register a function of a `Config` that gives a `Stability`, or None where it does not apply."""

    def decorate(judge: _Judge) -> _Judge:
        registry.add("stability", name, _predictor(judge, False, holds_with), judge)
        return judge

    return decorate


def _predictor(find: Callable[[Config], Any], smooth: bool, holds_with: tuple[str, ...]) -> Predictor:
    features = frozenset([holds_with] if isinstance(holds_with, str) else holds_with)
    if unknown := sorted(features - FEATURES.keys()):
        raise PluginError(
            f"there is no feature '{unknown[0]}'", *place_of(find), hint=suggest(unknown[0], FEATURES)
        )
    return Predictor(find, smooth, features)
