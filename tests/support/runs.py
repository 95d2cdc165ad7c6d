"""Small systems, and runs of them with theory or without."""

from helpers import EXPONENTIAL, poisson

import simnet
from simnet.config.loading import load
from simnet.runner.analysis.findings import analyse
from simnet.runner.planning.plan import plan
from simnet.runner.replication import Replicator
from simnet.theory.evaluation import Forecast


def mm1(load, measure=None, run=None, **group):
    queues = {"q": {"traffic": poisson(load, EXPONENTIAL), **group}}
    return {"model": "continuous", "queues": queues, "measure": measure or {}, "run": run or {}}


def links(*pairs, **sections):
    """Slotted queues a, b, ... with these arrival and connection probabilities."""
    queues = {
        name: {"traffic": {"type": "bernoulli", "p": p}, "channel": {"type": "on_off", "p_on": on}}
        for name, (p, on) in zip("abc", pairs, strict=False)
    }
    return {"model": "slotted", "queues": queues, "scheduler": "maxweight", **sections}


def run(data, **options):
    return simnet.run(data, jobs=1, **options)


def warnings(results):
    return " ".join(warning for point in results.points for warning in point.warnings)


def carry_out(data, theory):
    """The point, and its outcome if theory were to say this."""
    (point,) = load(data).points
    replicate, steps = Replicator(point.config), plan(point.config, theory)
    try:
        tasks = next(steps)
        while True:
            tasks = steps.send([replicate(task) for task in tasks])
    except StopIteration as done:
        return point, done.value


def analysed(point, theory, outcome, **options):
    (finding,), _ = analyse([point], [theory], [outcome], **options)
    return finding


def without_theory(data):
    point, outcome = carry_out(data, Forecast())
    return analysed(point, Forecast(), outcome)
