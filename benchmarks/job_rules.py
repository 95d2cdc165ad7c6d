"""The cost of a job under each built-in job rule, as the queue grows."""

from collections.abc import Iterator
from functools import partial

from benchmarks import models
from benchmarks.measure import Line, best_times, run

RULES = ("lifo", "sjf", "srpt", "edf", "c_mu", "ps", "las")
_JOBS = 1_000_000


def backlog(rules: tuple[str, ...] = RULES) -> Iterator[Line]:
    """An overloaded buffer stays full. From 100 jobs to 10,000, the logarithm of its size doubles."""
    for rule in rules:
        configs = [models.jobs(1.5, rule, buffer=size, initial=size) for size in (100, 10_000)]
        run(configs[0], 1, 1)
        runs = (partial(run, config, 0, _JOBS, 1) for config in configs)
        few, many = (seconds / _JOBS * 1e9 for seconds in best_times(*runs))
        measured = f"{many:.0f} against {few:.0f} ns a job"
        yield Line(f"`{rule}` with 10,000 jobs present", "100 jobs", measured, many / few, "≤ 2")
