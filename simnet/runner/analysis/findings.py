"""Sets each point's estimates beside its predictions."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from simnet.common.tallies import ALL, Key
from simnet.config.experiment import Point
from simnet.results.records import Difference, Little, Row
from simnet.runner.analysis import diagnosis
from simnet.runner.analysis.comparison import differences
from simnet.runner.analysis.diagnosis import Observed
from simnet.runner.analysis.rows import Table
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
    tables, findings, samples, unsettled = [], [], [], []
    for point, forecast, outcome in zip(points, forecasts, outcomes, strict=True):
        seen = Observed.of(point.config, forecast, outcome.replications, outcome.warmup, outcome.duration)
        # Pilots that ended undecided ran longer than this, and saw the growth slow down.
        unstable = diagnosis.unstable_groups(seen, by_drift=outcome.settled) | outcome.unstable
        doubts, warnings = _doubts(seen, unstable, outcome)
        little = _little(seen.sample)
        if little and abs(little.gap) > _LITTLE_TOLERANCE:
            warnings.append(f"Little's law fails by {little.gap:.2g}: delay and occupancy are inconsistent.")
        tables.append(Table(point, seen, unstable, doubts))
        findings.append(Finding([], little, [*diagnosis.other_warnings(seen, unstable), *warnings]))
        samples.append(seen.sample)
        unsettled.append(unstable or ({ALL, *seen.groups} if seen.overloaded else set()))
    judge = Judge.among(experiments * sum(table.comparisons() for table in tables))
    for finding, table in zip(findings, tables, strict=True):
        finding.rows.extend(table.rows(judge))
        finding.delay_distribution = table.delay_distribution()
    return findings, list(differences(points, samples, unsettled))


def _doubts(seen: Observed, unstable: set[str], outcome: Outcome) -> tuple[dict[str, str], list[str]]:
    """By group, why a gap to theory would prove nothing; and the warnings that explain it."""
    config, everyone = seen.config, (ALL, *seen.config.queues)
    early = diagnosis.start_warnings(seen, unstable)
    short = everyone if not outcome.settled else (ALL, *early) if early else ()
    doubts, warnings = dict.fromkeys(short, "the run is too short"), list(outcome.warnings)
    # A time series or a trace is meant to show its start.
    if outcome.settled and not config.measure.every and diagnosis.recording_end(config) is None:
        warnings += list(early.values())[:1]
    if diagnosis.has_heavy_tails(config):
        doubts = dict.fromkeys(everyone, "the traffic is heavy-tailed") | doubts
        warnings.append(
            "The traffic is so heavy-tailed that mean occupancy and delay may have no finite variance. "
            "Their intervals can be too narrow, and the estimates too low."
        )
    return doubts, warnings


def _little(sample: Sample) -> Little | None:
    balance, occupancy, delay = (sample.estimate(Key(name)) for name in ("_little", "occupancy", "delay"))
    if not (balance and occupancy and delay):
        return None
    time = float(sample.parts(Key("occupancy"))[:, 1].sum())
    return Little(occupancy.value, sample.total(Key("_departed")) / time, delay.value, balance.value - 1)
