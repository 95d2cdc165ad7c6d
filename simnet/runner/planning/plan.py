"""Decides which replications a point needs. A plan asks for them in rounds, and looks at each round.

Nothing here reads a clock: budgets count simulated events, so the same seed always gives the same plan.
"""

import math
from collections import defaultdict
from collections.abc import Generator, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

from simnet.common.notices import notify
from simnet.common.tallies import Key, Tallies
from simnet.config.experiment import Point
from simnet.config.run import MAX_REPLICATIONS, Run
from simnet.config.schema import Config
from simnet.runner.analysis.comparison import rivals
from simnet.runner.analysis.growth import Growth, judge_growth
from simnet.runner.analysis.observed import Observed
from simnet.runner.analysis.structure import has_lasting_draws, is_certain, is_ergodic, recording_end
from simnet.runner.planning import counting, pilot
from simnet.runner.planning.cost import events_per_time, in_words
from simnet.runner.planning.pilot import Survey
from simnet.runner.planning.recordings import play_out
from simnet.runner.replication import is_weighted, sampling_events
from simnet.runner.task import Task
from simnet.stats.intervals import t_quantile
from simnet.stats.metrics import MEANS, SETTLE_IN_OVERLOAD
from simnet.theory.evaluation import Forecast

__all__ = ["Outcome", "Plan", "Task", "cautions", "plan", "plans"]

_DEFAULT_COUNT = 8
_FIRST_COUNT = 24
"""Under a precision. With fewer, a run too often stops early on an error that is small by chance."""
_NON_ERGODIC_COUNT = 1000
_SETUP_EVENTS = 20_000
"""What it costs to start and store a replication."""
_MARGIN = 1.2
_FAR_BEYOND = 10
_MOST_NOTICES = 3

_Value = TypeVar("_Value")


@dataclass(frozen=True)
class Outcome:
    warmup: float
    duration: float
    replications: list[Tallies]
    warnings: list[str] = field(default_factory=list)
    growth: Growth = field(default_factory=Growth)
    """What the pilot runs saw."""
    settled: bool = True
    """False if the pilot runs ended before they found a steady state."""


Plan = Generator[list[Task], list[Tallies], Outcome]
"""An empty round means that the plan waits for another. Send it an empty list once any other has advanced."""


class _Seat:
    """A place among the plans of rival schedulers, whose differences pair only if they run alike."""

    def __init__(self, board: dict[int, dict[int, Any]], number: int, peers: list[int]) -> None:
        self._board, self._number, self.peers = board, number, peers
        self._round = 0

    def share(self, value: _Value) -> Generator[list[Task], list[Tallies], list[_Value]]:
        """Post a value, and wait for that of each peer."""
        posted = self._board[self._round]
        posted[self._number] = value
        self._round += 1
        while not all(peer in posted for peer in self.peers):
            yield []
        return [posted[peer] for peer in self.peers]


def cautions(config: Config) -> Iterator[str]:
    """What to know of a run before it starts. Nothing is simulated."""
    run, end = config.run, recording_end(config)
    duration = counting.expected_count(config) if run.jobs else run.duration
    length = end if duration is None else (run.fixed_warmup or 0) + duration
    if length is None:
        return
    cycles = (run.duration or 0) / (pilot.longest_cycle(config) or math.inf)
    if abs(cycles - round(cycles)) > 0.01 * cycles and not config.measure.every:
        yield (
            f"The duration covers {cycles:.3g} periods of the arrival rate, so the averages are not those "
            "of whole periods. Make 'run.duration' a multiple of the period."
        )
    count = run.replications or (1 if is_certain(config) else _DEFAULT_COUNT)
    events = count * length * events_per_time(config)
    if events > _FAR_BEYOND * max(run.budget, Run().budget):
        extent = f"{length:.3g} units of time" if config.has_packets else f"{length / config.slot:.3g} slots"
        key = "jobs" if run.jobs else "duration"
        cause = (
            f"The recording ends at time {end:.6g}. If that is not meant, check its times and 'time_scale', "
            "or set 'run.duration'."
            if duration is None
            else f"If that is not meant, lower 'run.{key}' or 'run.replications'."
        )
        yield (
            f"This run will take {in_words(events)} of one core: {count:,} × {extent} make {events:.1g} "
            f"events, where the budget is {run.budget:g}. {cause}"
        )


def plans(points: Sequence[Point], forecasts: Sequence[Forecast]) -> list[Plan]:
    sentences = dict.fromkeys(sentence for point in points for sentence in cautions(point.config))
    for sentence in list(sentences)[:_MOST_NOTICES]:
        notify(sentence)
    made: dict[int, Plan] = {}
    for numbers in rivals(points, or_weights=True):
        board: dict[int, dict[int, Any]] = defaultdict(dict)
        made |= {k: plan(points[k].config, forecasts[k], _Seat(board, k, numbers)) for k in numbers}
    return [made[number] for number in range(len(points))]


def plan(config: Config, forecast: Forecast, seat: _Seat | None = None) -> Plan:
    steps = _steps(config, forecast, seat or _Seat(defaultdict(dict), 0, [0]))
    return _once(steps) if is_certain(config) and not config.run.replications else steps


def _once(steps: Plan) -> Plan:
    """Without randomness, one replication answers for all that have its lengths."""
    try:
        tasks = next(steps)
        while True:
            runs = yield [task._replace(replication=0) for task in tasks[:1]]
            tasks = steps.send(runs * len(tasks))
    except StopIteration as done:
        return replace(done.value, replications=done.value.replications[:1])


def _steps(config: Config, forecast: Forecast, seat: _Seat) -> Plan:
    run = config.run
    warmup, duration, end = run.fixed_warmup, run.duration, recording_end(config)
    if run.jobs:
        duration = counting.expected_count(config)
    if end is not None:
        # What follows the end of a recording is of no interest, so it is played once, from its start.
        warmup = warmup or 0.0
    if duration is None and end is not None:
        survey = yield from play_out(
            config, forecast, end, min(run.replications or _DEFAULT_COUNT, _FIRST_COUNT)
        )
        last = max((yield from seat.share(survey.length)))
        duration = last - warmup if warmup and warmup < last else last
    elif warmup is None or duration is None:
        survey = yield from pilot.survey(config, forecast)
    elif run.goal or not (run.replications or is_ergodic(config)):
        survey = yield from pilot.price(warmup + duration)
    else:
        first = yield _tasks(config, range(run.replications or _DEFAULT_COUNT), warmup, duration)
        return _outcome(config, warmup, duration, first)

    # A scheduler that cannot carry the load must not set the lengths for those that can.
    surveys = dict(zip(seat.peers, (yield from seat.share(survey)), strict=True))
    seat.peers = [peer for peer, other in surveys.items() if other.state == survey.state]
    warmup, duration, affordable = _size(config, [surveys[peer] for peer in seat.peers], warmup, duration)

    runs: list[Tallies] = []
    count, warnings = run.replications or min(_first_count(config), affordable), []
    while count > len(runs):
        runs += yield _tasks(config, range(len(runs), count), warmup, duration)
        if run.goal:
            measured = _outcome(config, warmup, duration, runs).duration
            key, reached = _least_precise(Observed.of(config, forecast, runs, warmup, measured), survey)
            warnings = [_shortfall(config, key, reached, count)] if reached > run.goal else []
            factor = min(_MARGIN * (reached / run.goal) ** 2, 16) if warnings else 1
            count = min(max((yield from seat.share(math.ceil(count * factor)))), affordable)
    if not survey.settled:
        warnings.insert(0, _UNSETTLED.format(survey.length))
    outcome = _outcome(config, warmup, duration, runs)
    warnings += outcome.warnings
    return replace(outcome, warnings=warnings, growth=survey.growth, settled=survey.settled)


def _tasks(config: Config, numbers: range, warmup: float, duration: float) -> list[Task]:
    length = counting.longest_count(config) if config.run.jobs else duration
    return [Task(number, warmup, length) for number in numbers]


def _outcome(config: Config, warmup: float, duration: float, runs: list[Tallies]) -> Outcome:
    if config.run.jobs:
        return Outcome(warmup, counting.mean_duration(runs), runs, counting.shortfalls(config, runs))
    return Outcome(warmup, duration, runs)


_UNSETTLED = (
    "The run is too short for its load: pilot runs of length {:g} had not settled when their budget ran "
    "out, so the estimates may be biased. Raise 'run.budget', or set the warm-up and duration yourself."
)


def _first_count(config: Config) -> int:
    if not is_ergodic(config):
        return _NON_ERGODIC_COUNT
    return _FIRST_COUNT if config.run.goal else _DEFAULT_COUNT


def _size(
    config: Config, surveys: list[Survey], warmup: float | None, duration: float | None
) -> tuple[float, float, int]:
    """The lengths not yet given, to suit all the surveys, and how many replications the budget allows."""
    run, is_unstable = config.run, bool(surveys[0].growth.unsettled)
    cost = max(survey.cost for survey in surveys)
    budget = max(run.budget - max(survey.spent for survey in surveys), run.budget / 2)
    budget /= 10 if is_unstable else 1
    if warmup is None:
        longest = budget / cost / _DEFAULT_COUNT / 2
        warmups = [survey.warmup for survey in surveys]
        warmup = _rounded(max(min(max(warmups), longest), min(warmups)), config)
    if duration is None:
        reach = t_quantile(run.confidence, _FIRST_COUNT - 1) / run.aim
        wanted = _MARGIN * max(survey.variance for survey in surveys) * reach**2 / _FIRST_COUNT
        if is_unstable or has_lasting_draws(config):
            # A longer run would only pile up backlog, or repeat itself.
            wanted = min(wanted, min(survey.length for survey in surveys))
        least = min(max(survey.length for survey in surveys) / 2, budget / cost / _DEFAULT_COUNT - warmup)
        most = 0.9 * budget / cost / max(run.replications or 0, _FIRST_COUNT) - warmup
        duration = _rounded(max(min(wanted, most), least, min(s.length for s in surveys) / 2), config)
    affordable = int(budget / (cost * (warmup + duration) + _SETUP_EVENTS + sampling_events(config)))
    return warmup, duration, min(max(affordable, _DEFAULT_COUNT), MAX_REPLICATIONS)


def _rounded(time: float, config: Config) -> float:
    """To two digits, counted in the periods of a varying rate, or else in slots if there are any."""
    if cycle := pilot.longest_cycle(config):
        return math.ceil(float(f"{time / cycle:.2g}")) * cycle
    if config.has_packets:
        return float(f"{time:.2g}")
    return math.ceil(float(f"{time / config.slot:.2g}")) * config.slot


def _least_precise(seen: Observed, survey: Survey) -> tuple[Key, float]:
    """The metric with the largest relative half-width, and that width."""
    run, unstable = seen.config.run, judge_growth(seen, survey.growth).unsettled
    widths = {Key(MEANS[0]): 0.0}
    for key in seen.sample.columns:
        diverges = (key.group in unstable or seen.overloaded) and key.metric not in SETTLE_IN_OVERLOAD
        is_wanted = is_weighted(seen.config, key) if run.rare_events else key.metric in MEANS
        if is_wanted and key.time is None and not diverges and key not in seen.infinite:
            estimate = seen.sample.estimate(key)
            if estimate and estimate.value:
                half = estimate.half_width(run.confidence)
                widths[key] = math.inf if half is None else half / estimate.value
    return max(widths.items(), key=lambda pair: pair[1])


def _shortfall(config: Config, key: Key, reached: float, count: int) -> str:
    run = config.run
    return (
        f"The precision of {100 * (run.goal or 0):g}% was not reached within the budget of {run.budget:g} "
        f"events: after {count:,} replications, the {key.metric} of '{key.group}' is known to "
        f"±{100 * reached:.2g}%. Raise 'run.budget', or ask for less."
    )
