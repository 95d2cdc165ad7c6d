"""Runs one value of the param, and says on which side of the target it lies."""

import math
from dataclasses import replace
from typing import Any

from simnet.common.metrics import about
from simnet.common.tallies import Key
from simnet.config.experiment import Point
from simnet.config.find import Find
from simnet.config.run import MAX_REPLICATIONS
from simnet.config.schema import Config
from simnet.errors import Invalid, suggest
from simnet.results import notes
from simnet.results.records import Row, Side, Trial
from simnet.runner.analysis.findings import analyse
from simnet.runner.analysis.structure import is_certain
from simnet.runner.planning.cost import events_per_time
from simnet.runner.planning.plan import Outcome, Plan, plan
from simnet.runner.replication import sampling_events
from simnet.runner.task import Task
from simnet.stats.intervals import t_quantile
from simnet.stats.metrics import PROBABILITIES
from simnet.theory.evaluation import forecast

_COARSE = 0.02
"""The precision of a first look. Most trials are far from the target, and need no more."""
_SHARE_OF_BUDGET = 0.1
_CLOSE_CALLS = 4
"""A search makes a few, and any wrong one loses the crossing, so they share the risk."""
_EVENTS_DUE = 50
_FEWEST_ALIKE = 32
"""Fewer replications that all gave the same may only have missed the exceptions."""
_SETUP_EVENTS = 20_000


class Candidate:
    """One value, whose replications grow with the effort that the search asks for."""

    outcome: Outcome
    _task: Task

    def __init__(self, point: Point, find: Find, value: float) -> None:
        self.point, self.find, self.value = point, find, value
        self.key, self.forecast = find.key(point.config), forecast(point.config)
        self._first = 0
        """The replications of the first look."""

    def plan(self, effort: int) -> Plan:
        if not self._first:
            self.outcome = yield from self._first_look()
            self._first = len(self.outcome.replications)
        runs = self.outcome.replications
        if more := range(len(runs), self._count(effort)):
            added = yield [self._task._replace(replication=number) for number in more]
            self.outcome = replace(self.outcome, replications=[*runs, *added])
        return self.outcome

    def _first_look(self) -> Plan:
        """As the planner would have it, at a coarse precision. Its last task is the model for more."""
        run = self.point.config.run
        precision = None if run.has_length else max(run.aim, _COARSE)
        coarse = _with_run(self.point.config, precision=precision, budget=run.budget * _SHARE_OF_BUDGET)
        steps = plan(coarse, self.forecast)
        try:
            tasks = next(steps)
            while True:
                self._task = tasks[-1] if tasks else self._task
                tasks = steps.send((yield tasks))
        except StopIteration as done:
            return done.value

    def cost(self, effort: int | None = None) -> float:
        """In events, of that effort or of what has been run. Infinite if more effort would not help."""
        config, outcome = self.point.config, self.outcome
        count = len(outcome.replications) if effort is None else self._count(effort)
        if effort and (count <= len(outcome.replications) or not outcome.settled):
            return math.inf
        length = outcome.warmup + outcome.duration
        return count * (length * events_per_time(config) + sampling_events(config) + _SETUP_EVENTS)

    def _count(self, effort: int) -> int:
        return self._first if is_certain(self.point.config) else min(self._first * effort, MAX_REPLICATIONS)

    def judge(self) -> Trial:
        config = self.point.config
        strict = _with_run(config, confidence=1 - (1 - config.run.confidence) / _CLOSE_CALLS)
        (finding,), _ = analyse([replace(self.point, config=strict)], [self.forecast], [self.outcome])
        rows = {row.key: row for row in finding.rows}
        backlog = rows.get(Key("occupancy", self.key.group))
        if backlog and (backlog.verdict in ("unstable", "growing") or backlog.note == notes.STOPPED):
            row, side = Row(self.point.labels, *self.key, verdict=backlog.verdict or "unstable"), "fails"
        elif self.key in rows:
            row = replace(rows[self.key], verdict="")
            side = self._side(row, self._looks(rows, strict))
        else:
            names = {key.metric for key in rows if key.group == self.key.group}
            cause = f"this system has no '{self.key.metric}' of '{self.key.group}'"
            cause += "" if self.key.at is None else f" at {self.key.at:g}"
            raise Invalid(cause, suggest(self.key.metric, names - {self.key.metric}), ("find", "metric"))
        return Trial(self.value, side, row, len(self.outcome.replications))  # type: ignore[arg-type]

    def _side(self, row: Row, looks: float) -> Side:
        low, high = self._limits(row, looks)
        if self.find.is_met_by(low) != self.find.is_met_by(high):
            low = 0.0 if row.note == notes.NO_EVENT else row.estimate or math.nan
            if not self._is_far(low):
                return "unclear"
        # A run that has not settled flatters the system: it can show only a failure.
        return "fails" if not self.find.is_met_by(low) else "meets" if self.outcome.settled else "unclear"

    def _is_far(self, value: float) -> bool:
        """Chernoff's bound for replications that each lie within 0 and 1, however few events they hold."""
        from scipy.special import rel_entr

        run, target = self.point.config.run, self.find.target
        if self.key.metric not in PROBABILITIES or run.rare_events:
            return False
        evidence = rel_entr([value, 1 - value], [target, 1 - target]).sum() * len(self.outcome.replications)
        return bool(evidence > math.log(2 * _CLOSE_CALLS / (1 - run.confidence)))

    def _limits(self, row: Row, looks: float) -> tuple[float, float]:
        """Between which the metric is known to lie."""
        value, is_probability = row.estimate, row.metric in PROBABILITIES
        if value is not None and (math.isinf(value) or is_certain(self.point.config)):
            return value, value
        if is_probability and row.note == notes.NO_EVENT:
            return 0.0, _EVENTS_DUE / looks
        if is_probability and row.note == notes.NO_EXCEPTION:
            return 1 - _EVENTS_DUE / looks, 1.0
        if (
            value is not None
            and row.ci_low is not None
            and row.ci_high is not None
            and row.ci_low < row.ci_high
        ):
            return row.ci_low, row.ci_high
        is_impossible = is_probability and value == 0 and row.ci_low is None
        is_steady = len(self.outcome.replications) >= _FEWEST_ALIKE and row.note != notes.TOO_FEW
        return (value, value) if value is not None and (is_impossible or is_steady) else (-math.inf, math.inf)

    def _looks(self, rows: dict[Key, Row], config: Config) -> float:
        """A cautious count of the independent chances that an event had, since events come in bursts."""
        count = len(self.outcome.replications)
        occupancy, delay = (rows.get(Key(metric, self.key.group)) for metric in ("occupancy", "delay"))
        if not (occupancy and occupancy.estimate is not None and delay and delay.estimate is not None):
            return count
        level = self.key.at or 0 if about(self.key.metric).level_dimension == "time" else 0
        burst = max(delay.estimate, level, 0 if config.has_packets else config.slot) or self.outcome.duration
        looks = count * self.outcome.duration / burst
        if occupancy.ci_high is not None and occupancy.ci_high > occupancy.estimate:
            error = (occupancy.ci_high - occupancy.estimate) / t_quantile(config.run.confidence, count - 1)
            looks = min(looks, (occupancy.estimate / error) ** 2)
        return max(count, looks)


def _with_run(config: Config, **changes: Any) -> Config:
    return config.model_copy(update={"run": config.run.model_copy(update=changes)})
