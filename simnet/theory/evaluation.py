"""Finds the predictions that apply to a config, and evaluates them where the run measures."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from simnet.common.memory import remembered
from simnet.common.tallies import ALL, MOST_USERS_LISTED, Key
from simnet.config.schema import FEATURES, Config
from simnet.errors import PluginError
from simnet.plugins import origin, registry
from simnet.plugins.blame import plugin_fault
from simnet.theory.forecast import KINDS, Caution, Chart, Kind, Prediction, Stability, Withheld
from simnet.theory.implied import complete

_Value = TypeVar("_Value")
UNBOUNDED_MEANS = (
    *("occupancy", "queue_length", "cost"),
    *("delay", "delay_by_size", "wait", "slowdown", "slowdown_by_size"),
)
"""The metrics that a heavy tail can make infinite."""


@dataclass(frozen=True)
class Evaluated:
    """A prediction as plain data."""

    title: str
    kind: Kind
    equation: str
    assumptions: str
    citation: str
    values: list[tuple[Key, float]]
    facts: dict[str, float | str]
    charts: list[Chart]
    asymptotic: bool


@dataclass(frozen=True)
class Forecast:
    """All that theory says of one point."""

    predictions: list[Evaluated] = field(default_factory=list)
    """The sharpest first."""
    withheld: list[Withheld] = field(default_factory=list)
    stability: Stability | None = None
    cautions: list[str] = field(default_factory=list)

    @remembered
    def by_key(self) -> dict[Key, list[tuple[Evaluated, float]]]:
        found: dict[Key, list[tuple[Evaluated, float]]] = {}
        for prediction in self.predictions:
            for key, value in prediction.values:
                found.setdefault(key, []).append((prediction, value))
        return found

    def is_unstable(self, group: str) -> bool:
        return self.stability is not None and self.stability.stable.get(group) is False

    def infinite(self) -> frozenset[Key]:
        """The means that are shown to be infinite."""
        return frozenset(key for p in self.predictions for key, value in p.values if value == math.inf)


def forecast(config: Config, only_smooth: bool = False) -> Forecast:
    ranked, withheld, cautions = [], [], []
    for name, entry in _asked("prediction", config):
        if entry.plugin.smooth or not only_smooth:
            with _blaming(name, entry):
                for finding in entry.plugin.find(config) or ():
                    if isinstance(finding, Withheld):
                        withheld.append(finding)
                    elif isinstance(finding, Caution):
                        cautions.append(finding.text)
                    else:
                        order = (-finding.rank, KINDS.index(finding.kind))
                        ranked.append((order, _evaluate(finding, config)))
    predictions = [prediction for _, prediction in sorted(ranked, key=lambda pair: pair[0])]
    if not predictions and not withheld and (features := sorted(config.features())):
        withheld = [Withheld("All predictions", " and ".join(FEATURES[name] for name in features))]
    return Forecast(predictions, withheld, None if only_smooth else judge_stability(config), cautions)


def judge_stability(config: Config) -> Stability | None:
    """The findings of all stability tests that apply, merged."""
    judged = []
    for name, entry in _asked("stability", config):
        with _blaming(name, entry):
            judged.append(entry.plugin.find(config))
    findings = sorted(filter(None, judged), key=lambda finding: finding.rank)
    if not findings:
        return None
    stable = {group: verdict for finding in findings for group, verdict in finding.stable.items()}
    if not all(stable.values()):
        stable[ALL] = False
    elif stable.keys() >= config.queues.keys():
        stable[ALL] = True
    if stable.get(ALL) or (len(config.queues) == 1 and ALL in stable):
        stable |= dict.fromkeys(config.queues, stable[ALL])
    loads = [finding.load for finding in findings if finding.load is not None]
    facts = _plain({name: fact for finding in findings for name, fact in finding.facts.items()})
    return Stability(findings[-1].reason, stable, loads[-1] if loads else None, facts)


def _asked(kind: str, config: Config) -> list[tuple[str, registry.Entry]]:
    features = config.features()
    return [(name, entry) for name, entry in entries(kind).items() if features <= entry.plugin.holds_with]


def entries(kind: str) -> dict[str, registry.Entry]:
    registry.import_all("simnet.theory")
    return registry.entries(kind)


@contextmanager
def _blaming(name: str, entry: registry.Entry) -> Iterator[None]:
    """The fault may be that of a user's source or channel, which the prediction only asked."""
    try:
        yield
    except Exception as error:
        place = origin.raised_at(error, entry.definition) or origin.place_of(entry.definition)
        own = PluginError(f"the prediction '{name}' raised {origin.summary(error)}", *place)
        raise (plugin_fault(error) or own) from error


def _evaluate(prediction: Prediction, config: Config) -> Evaluated:
    values = complete(dict(_values(prediction, config)), config, prediction.kind == "exact")
    return Evaluated(
        prediction.title,
        prediction.kind,
        prediction.equation,
        prediction.assumptions,
        prediction.citation,
        [(key, float(value)) for key, value in values.items() if _is_meant(prediction, key, value)],
        _plain(prediction.facts),
        list(prediction.charts),
        prediction.asymptotic,
    )


def _is_meant(prediction: Prediction, key: Key, value: float) -> bool:
    """An exact mean may be infinite. Any other value that is not finite says nothing."""
    may_diverge = prediction.kind == "exact" and key.metric in UNBOUNDED_MEANS and key.time is None
    return math.isfinite(value) or (may_diverge and value == math.inf)


def draws_users(config: Config, name: str) -> bool:
    """Whether each replication draws the group's users anew, so that a user's number means nothing."""
    group = config.queues[name]
    if (config.has_users and not group.saturated) or group.channel.law() is not None:
        return False
    if factors := group.channel.factors():
        return len(factors.means.values) > 1
    return group.channel.fading(config.slot).join is not None


def _plain(facts: Mapping[str, float | str]) -> dict[str, float | str]:
    return {name: fact if isinstance(fact, str) else float(fact) for name, fact in facts.items()}


def _values(prediction: Prediction, config: Config) -> Iterator[tuple[Key, float]]:
    for (metric, group), value in _with_sole_group(prediction.values, config).items():
        if not callable(value):
            yield Key(metric, group), value
            continue
        for at in _levels(config, metric, group) or ():
            if (at_level := value(at)) is not None:
                yield Key(metric, group, at), at_level
    if times := config.sample_times():
        for (metric, group), course in _with_sole_group(prediction.over_time, config).items():
            levels: Any = _levels(config, metric, group)
            for level in [None] if levels is None else levels:
                for time, number in zip(times, course(np.array(times), level).tolist(), strict=True):
                    yield Key(metric, group, level, time), number


def _levels(config: Config, metric: str, group: str) -> list[float] | None:
    """None for a metric without levels."""
    if metric == "user_throughput":
        count = config.queues[group].count if group in config.queues else 0
        if count > 1 and draws_users(config, group):
            return []  # they are reported by rank, and the prediction is of a user's mean
        return [float(user) for user in range(count if count <= MOST_USERS_LISTED else 0)]
    return getattr(config.measure, metric, None)


def _with_sole_group(
    values: Mapping[tuple[str, str], _Value], config: Config
) -> dict[tuple[str, str], _Value]:
    if len(config.queues) > 1 or config.is_network:
        return dict(values)
    return {
        (metric, group): value for (metric, _), value in values.items() for group in (*config.queues, ALL)
    }
