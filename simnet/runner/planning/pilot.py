"""Pilot runs, which find how long a system takes to settle, how noisy it is and what it costs to simulate.

They have random numbers of their own and are then discarded, so that choosing by them biases nothing.
"""

import math
from collections.abc import Generator, Iterator
from dataclasses import dataclass

from simnet.common.arrays import Floats
from simnet.common.tallies import Key, Tallies
from simnet.config.schema import Config
from simnet.runner.analysis.growth import Growth, can_win_service, grows_steadily, judge_growth
from simnet.runner.analysis.observed import Observed
from simnet.runner.analysis.structure import has_lasting_draws
from simnet.runner.planning.cost import arrival_rate, service_rate
from simnet.runner.task import Task
from simnet.stats import trends
from simnet.theory.evaluation import Forecast
from simnet.theory.networks.traffic import pace

FIRST_NUMBER = 10**9
_RUNS = 4
WINDOWS = 320
_BATCHES = 32
GROWTH = 4
MOST_ROUNDS = 20
SHARE_OF_BUDGET = 0.4
_SHARE_FOR_GROWTH = 0.1
_SHORT_MEMORY = 0.4
_SAME_PACE = 0.85
_FIRST_ARRIVALS, _FEWEST_ARRIVALS = 2000, 200
_MOST_FIRST_STEPS = 2e6


@dataclass(frozen=True)
class Survey:
    length: float
    """Of the last pilot runs."""
    cost: float
    """Events per unit of time."""
    spent: float
    warmup: float = 0.0
    variance: float = 0.0
    """The noisiest mean's relative variance, times the duration that it is taken over."""
    settled: bool = True
    growth: Growth = Growth()  # noqa: RUF009 - it is frozen

    @property
    def state(self) -> str:
        return "growing" if self.growth.unsettled else "settled" if self.settled else "unsettled"


Surveying = Generator[list[Task], list[Tallies], Survey]


def price(length: float) -> Surveying:
    """Only the cost, for a run whose lengths are given."""
    (run,) = yield [Task(FIRST_NUMBER, 0.0, length, trends.STRETCHES)]
    events = run.ratios[Key("_events")][0]
    return Survey(length, events / length, events)


def survey(config: Config, forecast: Forecast) -> Surveying:
    """Lengthen the pilots until every group has settled or is seen to diverge, or the budget ends them."""
    length, spent, paces = first_length(config), 0.0, dict[str, float]()
    for rounds_left in reversed(range(MOST_ROUNDS)):
        runs = yield [Task(FIRST_NUMBER + k, 0.0, length, WINDOWS) for k in range(_RUNS)]
        seen = Observed.of(config, forecast, runs, 0.0, length)
        events = seen.sample.total(Key("_events"))
        spent += events
        # A slow start can look like drift, so the growth must keep its pace from one length to the next.
        growth, earlier = judge_growth(seen), paces
        paces = {name: seen.growth(name) for name in seen.groups if grows_steadily(seen, name)}
        steady = {name for name, pace in paces.items() if pace >= _SAME_PACE * earlier.get(name, math.inf)}
        suspects = {name for name in growth.unstable | growth.growing if not forecast.is_unstable(name)}
        may_turn = _may_turn(seen, suspects)
        courses = list(_courses(seen, growth))
        cut = max(map(trends.mser, courses), default=0.0)
        settled = cut <= 0.25 and all(_forgets(course, cut, config) for course in courses)
        is_decided = settled and suspects <= steady and not may_turn
        is_busy = seen.sample.total(Key("_jobs")) >= _RUNS * _FEWEST_ARRIVALS or arrival_rate(config) == 0
        may_never_settle = suspects <= steady and not all(map(seen.is_known_stable, suspects))
        share = _SHARE_FOR_GROWTH if may_never_settle else SHARE_OF_BUDGET
        is_last = not rounds_left or spent + GROWTH * events > share * config.run.budget
        if (is_decided and is_busy) or seen.overloaded or is_last:
            break
        length *= GROWTH
    rates = (seen.course("_rate", name) for name in config.queues)
    kept = [_after(cut, course) for course in (*courses, *rates) if course is not None]
    variance = max(map(trends.relative_variance, kept), default=0.0) * length * (1 - cut)
    # MSER stops where the bias sinks into the pilots' noise. The real run has far less noise to hide it in.
    warmup = max(2 * cut, 1 / 8) * length
    cost = events / float(seen.sample.parts(Key("_events"))[:, 1].sum() or length)
    return Survey(length, cost, spent, warmup, variance, settled, growth)


def _may_turn(seen: Observed, growing: set[str]) -> bool:
    """Whether longer pilots may see the growth end: it must, or other groups have service to give up."""
    has_others = any(
        name not in growing and not seen.forecast.is_unstable(name) for name in seen.config.queues
    )
    return any(map(seen.is_known_stable, growing)) or (bool(growing) and has_others and can_win_service(seen))


def _courses(seen: Observed, growth: Growth) -> Iterator[Floats]:
    for name in seen.config.queues:
        if name not in growth.unsettled and (course := seen.settling(name)) is not None:
            yield course


def _after(cut: float, course: Floats) -> Floats:
    return trends.coarsened(course, _BATCHES)[:, math.ceil(cut * _BATCHES) :]


def _forgets(course: Floats, cut: float, config: Config) -> bool:
    batches = _after(cut, course)
    if has_lasting_draws(config):
        batches = trends.levelled(batches)
    return trends.memory(batches) < _SHORT_MEMORY or bool(batches.std() < 1e-3 * batches.mean())


def longest_cycle(config: Config) -> float:
    return max((source.period_of_rate() or 0.0 for source in config.sources()), default=0.0)


def first_length(config: Config) -> float:
    """Each batch holds whole periods of a varying rate, or a part of one would pass for the steady state."""
    length, least = _busy_length(config), _BATCHES * longest_cycle(config)
    return math.ceil(length / least) * least if least else length


def _busy_length(config: Config) -> float:
    """Long enough for many jobs, and short enough to cost little."""
    rate = arrival_rate(config)
    # Each user of the flows model costs a draw in every slot, so a pile of them is dear.
    arrivals = 1.5 * _FEWEST_ARRIVALS if config.has_users else max(_FIRST_ARRIVALS, 20 * config.n)
    length = min(arrivals, _MOST_FIRST_STEPS) / rate if rate else 0.0
    if not config.has_packets:
        slots = min(
            max(length / config.slot, 16 * WINDOWS), _MOST_FIRST_STEPS / config.n / config.server.carriers()
        )
        return math.ceil(slots / WINDOWS) * WINDOWS * config.slot
    if config.is_network and (rates := pace(config)) and rates[0]:
        # A closed network has no arrivals but its rounds, and a trip may be of very many visits.
        trips = max(arrivals, 20 * sum(g.initial * g.count for g in config.queues.values()) * (not rate))
        length = min(trips / rates[0], _MOST_FIRST_STEPS / rates[1])
    elif not rate:
        # The time unit is the user's own, so the only scale left is the server's.
        serving = sum(service_rate(group, config) for group in config.queues.values())
        length = _FIRST_ARRIVALS / serving if serving else 1.0
    if config.server.is_clocked:
        length = min(length, 2 * _MOST_FIRST_STEPS / config.server.speed())
    return float(f"{length:.2g}")
