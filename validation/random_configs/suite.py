"""Puts many cases through each check, and sums up what was found."""

import io
import itertools
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import redirect_stderr
from dataclasses import dataclass, replace
from functools import cache, partial

from scipy.stats import binom

from simnet.stats.verdicts import FALSE_ALARMS
from validation.bundled import Check
from validation.random_configs import generator, recipes, rescaling, reuse, verdicts
from validation.random_configs.generator import Case, Outcome

_MOST_FOR_COVERAGE = 3000
_VARIATIONS = 10
_DRAWS = 4
_LONGER_IF_COMPILED = 20


@dataclass(frozen=True)
class Trial:
    claim: str
    check: Callable[[Case], Outcome]
    events: float
    """In an uncompiled replication."""
    replications: int
    structures: int
    """Run uncompiled, one variation each."""
    kernels: int
    """Further structures, which are compiled and run longer, in many variations."""
    suits: Callable[[Case], object] = lambda case: True


TRIALS = {
    "agreement": Trial(
        "no disagreement with theory comes back in a longer run",
        verdicts.agreement,
        events=600,
        replications=8,
        structures=100,
        kernels=4,
        suits=verdicts.binding,
    ),
    "rescaling": Trial(
        "other units of time or work rescale the results",
        rescaling.rescaled,
        events=150,
        replications=4,
        structures=250,
        kernels=1,
    ),
    "reuse": Trial(
        "a run from stored replications equals a fresh one after an edit",
        reuse.edited,
        events=60,
        replications=2,
        structures=100,
        kernels=0,
    ),
    "stability": Trial(
        "what is said of stability holds in a run ten times as long",
        verdicts.stability,
        events=200,
        replications=8,
        structures=60,
        kernels=6,
        suits=verdicts.has_backlog,
    ),
}


def case_for(trial: str, name: str) -> Case | None:
    """The first of a few draws that suits the check. Variation 0 runs uncompiled, and the others compiled."""
    structure, _, variation = name.partition(".")
    plan, compiled = TRIALS[trial], variation != "0"
    events = plan.events * (_LONGER_IF_COMPILED if compiled else 1)
    drawn = (
        generator.case(f"{_structure_for(trial, structure)}.{variation}-{again}") for again in range(_DRAWS)
    )
    case = next(filter(plan.suits, drawn), None)
    return case and replace(case, compiled=compiled).lasting(events, plan.replications)


@cache
def _structure_for(trial: str, number: str) -> str:
    names = (f"{number}-{again}" for again in itertools.count())
    return next(name for name in names if TRIALS[trial].suits(generator.case(f"{name}.0-0")))


def examine(trial: str, name: str) -> Outcome:
    """A valid config that crashes is a fault too."""
    try:
        with redirect_stderr(io.StringIO()):
            case = case_for(trial, name)
            return TRIALS[trial].check(case) if case else Outcome([], is_tested=False)
    except Exception as error:
        return Outcome([f"{type(error).__name__}: {error}"])


def _examine_all(trial: str, names: list[str]) -> list[Outcome]:
    """The variations of a structure stay in one process, which compiles their kernel once."""
    return [examine(trial, name) for name in names]


def checks(trial: str, size: float, first: int, jobs: int | None) -> Iterator[Check]:
    """`size` multiplies the numbers of cases, and `first` is the number of the first structure."""
    plan = TRIALS[trial]
    batches = [
        [f"{first + k}.{v}" for v in range(1, 1 + _VARIATIONS)] for k in range(round(size * plan.kernels))
    ]
    batches += [[f"{first + k}.0"] for k in range(round(size * plan.structures))]
    with ProcessPoolExecutor(jobs) as workers:
        done = zip(batches, workers.map(partial(_examine_all, trial), batches), strict=True)
        outcomes = {name: outcome for batch in done for name, outcome in zip(*batch, strict=True)}
    yield from summary(trial, outcomes)


def summary(trial: str, outcomes: dict[str, Outcome]) -> Iterator[Check]:
    faulty = {name: outcome.faults for name, outcome in outcomes.items() if outcome.faults}
    tested = sum(outcome.is_tested for outcome in outcomes.values())
    figure = f"{len(faulty)} of {tested} configs have a fault"
    if titles := {title for outcome in outcomes.values() for title in outcome.predictions}:
        figure += f"; {len(titles)} predictions were judged"
    yield f"{trial}: {TRIALS[trial].claim}", tested > 0 and not faulty, figure
    for name, faults in faulty.items():
        yield f"{trial} {name}", False, faults[0]
    if alarms := [outcome.is_alarm for outcome in outcomes.values() if outcome.is_alarm is not None]:
        most = binom.isf(0.001, len(alarms), FALSE_ALARMS)
        figure = f"{sum(alarms)} of {len(alarms)}, where chance allows {most:.0f}"
        yield (
            f"{trial}: about {FALSE_ALARMS:.0%} of reports disagree, or fewer",
            bool(sum(alarms) <= most),
            figure,
        )


def completeness() -> Iterator[Check]:
    cases: list[Case] = []
    while (missing := generator.never_drawn(cases)) and len(cases) < _MOST_FOR_COVERAGE:
        cases += [generator.case(f"{len(cases) + k}.0") for k in range(100)]
    missing += recipes.without_recipe()
    figure = ", ".join(missing) or f"within {len(cases)} configs"
    yield "completeness: every plugin and key is drawn", not missing, figure
