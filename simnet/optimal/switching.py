"""For two queues, where the optimal policy turns from one to the other, and where its rivals do.

The plane is that of the two backlogs, with each channel at its best. Below a curve, the first queue is the
one that matters: it is served, or the router avoids it.
"""

from bisect import bisect_left
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from simnet.common.arrays import Floats
from simnet.config.experiment import Experiment, Point
from simnet.config.schema import Config
from simnet.engine.binding import may_use
from simnet.errors import InputError
from simnet.plugins.origin import is_built_in
from simnet.results.results import Results
from simnet.runner.analysis.comparison import rivals
from simnet.theory import shapes
from simnet.theory.forecast import Chart, Line
from simnet.theory.optimum.least_cost import TITLE, problem_of, tolerance_of
from simnet.theory.optimum.problem import Problem
from simnet.theory.optimum.store import packed_solution, unpacked

_LEAST_SHOWN = 10
_MOST_COLUMNS = 12
_MOST_RIVALS = 3
_BEYOND = 8
"""A rule is followed to this many times the height shown, to find where its line leaves."""
_ASKINGS = 8
"""Of a rule in one state, to find a tie."""


def add_switching_curves(experiment: Experiment, results: Results) -> None:
    """To the prediction of each optimal point, as its chart `switching_curve`."""
    experiment.plugins.activate()
    for numbers in rivals(experiment.points):
        points = [experiment.points[number] for number in numbers]
        for point, number in zip(points, numbers, strict=True):
            record = results.points[number]
            # A search ends at another config than the one that it began with.
            if record.config["params"] == point.config.params and _is_a_plane(point.config):
                for prediction in (p for p in record.forecast.predictions if p.title == TITLE):
                    prediction.charts.extend(_chart(point.config, points))


def _is_a_plane(config: Config) -> bool:
    has_choice = config.traffic or config.server.is_shared or config.server.is_clocked
    return config.n == 2 and not config.is_network and bool(has_choice)


def _chart(config: Config, points: list[Point]) -> Iterator[Chart]:
    problem = problem_of(config)
    solution = unpacked(packed_solution(problem, tolerance_of(config)))
    if solution is None or not all(map(max, problem.rates)):
        return
    # Near a cut, the policy is that of the cut system.
    trusted = np.where(np.isinf(problem.room), solution.top * 2 // 3, solution.top)
    width, height = np.minimum(np.maximum(solution.usual, _LEAST_SHOWN), trusted).tolist()
    low, unit = 0 if config.traffic else 1, problem.unit
    best = np.ravel_multi_index([np.argmax(r) for r in problem.rates], [len(r) for r in problem.rates])
    event = 0 if config.traffic and config.has_packets else int(best)
    if len(options := problem.events[event].options) < 2 or min(width, height) < 1:
        return
    leaning = np.array([_leaning(config, problem, o.service or o.queue) for o in options])
    table = solution.choices[sum(len(e.options) > 1 for e in problem.events[:event])]
    plane = leaning[table].reshape(solution.top + 1)[low : width + 1, low : height + 1]
    edges = np.arange(low, width + 2) - 0.5
    x, y = np.repeat(edges, 2), [low - 0.5, *np.repeat(plane.sum(axis=1) + low - 0.5, 2), low - 0.5]
    names = _names(config)
    deed = f"routes to {names[1]}" if config.traffic else f"serves {names[0]}"
    lines = [Line(f"optimal {deed}", (unit * x).tolist(), (unit * np.array(y)).tolist(), "region")]
    others = [point for point in points if not point.config.scheduler.has_trait("least_cost")]
    for point in sorted(others, key=lambda one: is_built_in(one.config.scheduler.declared.definition)):
        if len(lines) <= _MOST_RIVALS and (curve := _curve(point.config, problem, low, width, height)):
            label = str(point.labels.get("scheduler", point.config.scheduler.type))
            lines.append(Line(label, *(unit * np.array(curve).T).tolist()))
    caption = f"In the shaded states the optimal policy {deed}"
    caption += ", and each other rule does so below its line." if len(lines) > 1 else "."
    caption += " Both channels are at their best." * (problem.sights > 1)
    x_label, y_label = (f"backlog of {name}" for name in names)
    yield Chart("switching_curve", "Switching curve", x_label, y_label, lines, caption)


def _names(config: Config) -> list[str]:
    return list(config.queues) if len(config.queues) == 2 else ["queue 0", "queue 1"]


def _leaning(config: Config, problem: Problem, answer: int | tuple[float, ...] | Floats) -> float:
    """1 for an answer that favours the first queue, 0 for the second, or the first's share of the time."""
    if isinstance(answer, int):
        return float(answer == (1 if config.traffic else 0))
    times = np.divide(answer, [max(rates) for rates in problem.rates])
    return float(times[0] / times.sum()) if times.sum() else 0.0


def _curve(config: Config, problem: Problem, low: int, width: int, height: int) -> list[tuple[float, float]]:
    """Empty unless the rule's choice follows from the backlogs."""
    if config.scheduler.declared.shape == "job_priority" or may_use(config.scheduler, "mean_size"):
        return []
    curve, top = [(low - 0.5, low - 0.5)], height + 0.5
    for x in np.unique(np.linspace(low, width, _MOST_COLUMNS).round()).tolist():
        try:
            y = _turn(partial(_ask, config, problem, x), range(low, _BEYOND * height))
        except InputError:  # the rule needs more than a hand-made state has
            return []
        if y is None:
            return []
        if y > top:
            before, below = curve[-1]
            return [*curve, (before + (x - before) * (top - below) / (y - below), top)]
        curve.append((x, y))
    return curve


def _turn(ask: Callable[[int, int, bool], float], levels: range) -> float | None:
    """The second backlog at which the rule turns away from the first queue. A tie lies on the line."""
    first = levels.start + bisect_left(levels, True, key=lambda y: ask(y, 1, False) < 1)
    for y, expected in ((first - 2, 1), (first + 1, 0)):
        if y in levels and any(ask(y, 2, is_reversed) != expected for is_reversed in (False, True)):
            return None
    near = (ask(y, _ASKINGS, False) if y in levels else float(y < first) for y in (first - 1, first))
    return first - 1.5 + sum(0.5 if 0 < leaning < 1 else leaning for leaning in near)


def _ask(config: Config, problem: Problem, x: float, y: int, times: int, is_reversed: bool) -> float:
    """The mean leaning. What a rule sees beyond backlogs and channels is uneven, one way or the other."""
    from simnet import testing

    groups, rule = config.queues.values(), config.scheduler
    uneven = [9.0, 1.0] if is_reversed else [1.0, 9.0]
    state = testing.system(
        [problem.unit * x, problem.unit * y],
        rate=[max(rates) for rates in problem.rates],
        weight=shapes.per_queue(config, [group.weight for group in groups]),
        mean_rate=shapes.per_queue(config, [group.channel.mean_rate() for group in groups]),
        capacity=config.server.speed() * config.time_unit,
        continuous=config.has_packets,
        average=uneven,
        waited=uneven,
        head_size=uneven,
        head_stamp=uneven,
        work=np.multiply([x, y], uneven) if config.has_packets else None,
        now=10.0,
    )
    answers = (testing.decide(rule.type, state, **rule.parameters()) for _ in range(times))
    return float(np.mean([_leaning(config, problem, answer) for answer in answers]))
