"""Searches at all points of a sweep side by side, and turns each search into its answer."""

import math
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

from simnet.common.notices import notify
from simnet.common.tallies import ALL
from simnet.config.experiment import Experiment, Point
from simnet.config.find import FOUND
from simnet.errors import InputError, Invalid, PluginError
from simnet.results import notes
from simnet.results.records import PointRecord, Row, Search, Trial, Verdict
from simnet.runner.execution.executor import Executor
from simnet.runner.execution.progress import progress_bar
from simnet.runner.planning.plan import cautions
from simnet.runner.search.bracket import Bracket, Range, narrow
from simnet.runner.search.predicted import Predicted, predict
from simnet.runner.search.trials import Candidate
from simnet.stats.verdicts import Claim
from simnet.theory.evaluation import forecast

_TRIALS_PER_EFFORT = 3
_FRACTION = 0.371


class Searcher:
    """One point's search. Until it has a `bracket`, it is `waiting` for a candidate at some effort."""

    def __init__(self, experiment: Experiment, point: Point) -> None:
        assert point.find
        self._experiment, self.point, self.find = experiment, point, point.find
        low, high = self.find.between
        is_whole = self._needs_whole_numbers() if self.find.whole is None else self.find.whole
        self.span = Range(low, high, is_whole, self.find.precision)
        self.candidates: dict[float, Candidate] = {}
        self.trials: dict[float, Trial] = {}
        self.bracket: Bracket | None = None
        self._steps = narrow(self.span, self._can_afford)
        self._wait_for(*next(self._steps))

    def point_at(self, value: float) -> Point:
        return self._experiment.point_at(self.point, value)

    def advance(self) -> None:
        """The candidate that it waited for has been run."""
        try:
            self.trials[self.waiting.value] = trial = self.waiting.judge()
            self._wait_for(*self._steps.send(trial.side))
        except StopIteration as end:
            self.bracket = end.value
        except Invalid as error:
            raise self._experiment.document.error(error) from None

    def _wait_for(self, value: float, effort: int) -> None:
        if value not in self.candidates:
            point = self.point_at(value)
            self.candidates[value] = Candidate(point, point.find or self.find, value)
        self.waiting, self.effort = self.candidates[value], effort

    def _can_afford(self, value: float, effort: int) -> bool:
        spent = sum(candidate.cost() for candidate in self.candidates.values())
        return (
            spent + _TRIALS_PER_EFFORT * self.candidates[value].cost(effort) <= self.point.config.run.budget
        )

    def _needs_whole_numbers(self) -> bool:
        try:
            if all(end.is_integer() for end in self.find.between):
                self.point_at(self.find.between[0] + _FRACTION)
        except PluginError:
            raise
        except InputError:
            return True
        return False

    def prediction(self) -> Predicted | None:
        """Theory's answer. It needs no simulation, but uses the forecasts that the trials have made."""
        known = {value: candidate.forecast for value, candidate in self.candidates.items()}
        for value in {self.span.low, self.span.high, self.span.middle(self.span.low, self.span.high)} - {
            *known
        }:
            if value is not None:
                known[value] = forecast(self.point_at(value).config)
        return predict(self.span, self.point_at, known)

    def estimate(self) -> float:
        """Where the estimates cross the target. With no crossing, the value that comes nearest to it."""
        bracket = self.bracket
        assert bracket
        if bracket.note:
            return min(self.trials, key=lambda value: abs(self._excess(value)))
        inside = [value for value in sorted(self.trials) if bracket.low <= value <= bracket.high]
        order = inside if bracket.meets_below else inside[::-1]
        last, first = next((a, b) for a, b in pairwise(order) if self._excess(b) > 0 or b == order[-1])
        before, after = self._excess(last), self._excess(first)
        if self.span.is_whole or not math.isfinite(after - before) or not before <= 0 < after:
            return last
        digits = 2 - math.floor(math.log10(bracket.high - bracket.low))
        return min(
            max(round(last + (first - last) * before / (before - after), digits), inside[0]), inside[-1]
        )

    def _excess(self, value: float) -> float:
        """How far the estimate is on the failing side."""
        row, find = self.trials[value].row, self.candidates[value].find
        estimate = 0.0 if row.note == notes.NO_EVENT else row.estimate
        if estimate is None:
            return math.inf
        return find.target - estimate if find.at_most is None else estimate - find.target


def search(
    experiment: Experiment, folder: Path | None, executor: Executor
) -> tuple[Experiment, list[Searcher]]:
    """The experiment with its points at the values found. Without `find`, it is as it was."""
    searchers = [Searcher(experiment, point) for point in experiment.points if point.find]
    if not searchers:
        return experiment, []
    ends = (one.point_at(end).config for one in searchers for end in one.find.between)
    if caution := next((text for config in ends for text in cautions(config)), ""):
        notify(f"A search makes ten or more runs like this one. {caution}")
    title = f"finding {searchers[0].find.param}"
    with progress_bar(title, len(searchers), 0, executor.options.progress) as show:
        while busy := [one for one in searchers if not one.bracket]:
            trials = experiment.with_points([one.waiting.point for one in busy])
            executor.execute(trials, [one.waiting.plan(one.effort) for one in busy], folder, quiet=True)
            for one in busy:
                one.advance()
            count = sum(trial.replications for one in searchers for trial in one.trials.values())
            show(count, count, sum(bool(one.bracket) for one in searchers))
    return experiment.with_points([one.point_at(one.estimate()) for one in searchers]), searchers


def answer(searcher: Searcher, record: PointRecord) -> tuple[Row, PointRecord]:
    """The row `found`, and the point's record with the search in it."""
    bracket, span, value = searcher.bracket, searcher.span, searcher.estimate()
    assert bracket
    row, warnings = Row(record.labels, FOUND, ALL, note=bracket.note), []
    if not bracket.note:
        # A whole number that failed is itself ruled out.
        low = bracket.low + (span.is_whole and not bracket.meets_below)
        high = bracket.high - (span.is_whole and bracket.meets_below)
        beyond = searcher.trials[bracket.high if bracket.meets_below else bracket.low].row.verdict
        row = replace(row, estimate=value, ci_low=low, ci_high=high, note=notes.AT_INSTABILITY * bool(beyond))
        warnings = [_STILL_GROWING] * (beyond == "growing")
        if high - low > span.tolerance(low, high):
            warnings.append(_imprecise(searcher, low, high))
    if predicted := searcher.prediction():
        verdict = "" if bracket.note or _STILL_GROWING in warnings else _verdict(row, predicted, bracket)
        row = replace(row, theory=predicted.value, theory_kind=predicted.kind, verdict=verdict)
    point = searcher.point_at(value)
    find = point.find or searcher.find
    done = Search(
        find.param,
        find.key(point.config),
        "at_least" if find.at_most is None else "at_most",
        find.target,
        span.is_whole,
        "" if bracket.note else "largest" if bracket.meets_below else "least",
        value,
        [searcher.trials[tried] for tried in sorted(searcher.trials)],
    )
    return row, replace(record, search=done, warnings=[*warnings, *record.warnings])


_STILL_GROWING = (
    "The search counted as failing a value at which the backlog was still growing when the run ended. "
    "A longer run might settle there, and move the answer."
)


def _imprecise(searcher: Searcher, low: float, high: float) -> str:
    return (
        f"The search did not reach its precision of {100 * searcher.find.precision:g}% within the budget of "
        f"{searcher.point.config.run.budget:g} events: {searcher.find.param} is known to lie between "
        f"{low:g} and {high:g}. Raise 'run.budget', or 'find.precision'."
    )


def _verdict(row: Row, predicted: Predicted, bracket: Bracket) -> Verdict:
    """An interval misses now and then, and so only a miss by more than the bracket's width is a fault."""
    claim = Claim.of(predicted.kind, predicted.value)
    if not (claim and predicted.is_binding) or row.ci_low is None or row.ci_high is None:
        return ""
    miss = max(claim.low - row.ci_high, row.ci_low - claim.high)
    return "agrees" if miss <= 0 else "disagrees" if miss > bracket.high - bracket.low else ""
