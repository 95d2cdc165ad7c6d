"""Sets each point's estimates beside its predictions."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from simnet.common.tallies import ALL, Key
from simnet.config.experiment import Point
from simnet.results.records import Difference, Little, Row
from simnet.runner.analysis import diagnosis
from simnet.runner.analysis.comparison import differences
from simnet.runner.analysis.growth import Growth, growth_warnings, judge_growth
from simnet.runner.analysis.heavy_tails import HeavyTails
from simnet.runner.analysis.observed import Observed
from simnet.runner.analysis.rows import Table
from simnet.runner.analysis.structure import recording_end
from simnet.runner.planning.plan import Outcome
from simnet.stats.intervals import Sample
from simnet.stats.verdicts import Judge
from simnet.theory.evaluation import Forecast

_LITTLE_TOLERANCE = 1e-6


@dataclass
class Finding:
    """What one point showed."""

    rows: list[Row]
    little: Little | None = None
    warnings: list[str] = field(default_factory=list)
    delay_distribution: dict[str, list[tuple[float, float]]] = field(default_factory=dict)


def analyse(
    points: Sequence[Point], forecasts: Sequence[Forecast], outcomes: Sequence[Outcome], experiments: int = 1
) -> tuple[list[Finding], list[Difference]]:
    """`experiments` is how many share the report. Each gets an equal share of the false alarms allowed."""
    tables, findings, observed, unsettled = [], [], [], []
    for point, forecast, outcome in zip(points, forecasts, outcomes, strict=True):
        seen = Observed.of(point.config, forecast, outcome.replications, outcome.warmup, outcome.duration)
        growth = judge_growth(seen, outcome.growth)
        short, start_warnings = _too_short(seen, growth, outcome)
        tails = HeavyTails.of(seen, growth.unsettled)
        warnings = [*growth_warnings(seen, growth), *diagnosis.other_warnings(seen)]
        warnings += [*start_warnings, *tails.warnings]
        little = _little(seen.sample)
        if little and abs(little.gap) > _LITTLE_TOLERANCE:
            warnings.append(f"Little's law fails by {little.gap:.2g}: delay and occupancy are inconsistent.")
        tables.append(Table(point, seen, growth, short, tails))
        findings.append(Finding([], little, warnings))
        observed.append(seen)
        unsettled.append(growth.unsettled or ({ALL, *seen.groups} if seen.overloaded else set()))
    judge = Judge.among(experiments * sum(table.comparisons() for table in tables))
    for finding, table in zip(findings, tables, strict=True):
        finding.rows.extend(table.rows(judge))
        finding.delay_distribution = table.delay_distribution()
    return findings, list(differences(points, observed, unsettled))


def _too_short(seen: Observed, growth: Growth, outcome: Outcome) -> tuple[set[str], list[str]]:
    """The groups that may not have forgotten their start, and the warnings that explain it."""
    config = seen.config
    early = diagnosis.start_warnings(seen, growth.unsettled)
    short = {ALL, *config.queues} if not outcome.settled else {ALL, *early} if early else set()
    # A trace too is meant to show its start.
    is_told = outcome.settled and not seen.shows_start and recording_end(config) is None
    return short, [*outcome.warnings, *(list(early.values())[:1] if is_told else ())]


def _little(sample: Sample) -> Little | None:
    balance, occupancy, delay = (sample.estimate(Key(name)) for name in ("_little", "occupancy", "delay"))
    if not (balance and occupancy and delay):
        return None
    time = float(sample.parts(Key("occupancy"))[:, 1].sum())
    expired = sample.total(Key("_expired"))
    left = sample.total(Key("_departed")) + expired
    # Jobs that expire were present too, so the law is of the stays of all that leave.
    stay = sample.total(Key("_little")) / left if expired else delay.value
    return Little(occupancy.value, left / time, stay, balance.value - 1)
