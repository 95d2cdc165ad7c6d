"""Shorthand shared by the tests."""

import simnet
from simnet.config.loading import load
from simnet.theory.evaluation import forecast

EXPONENTIAL = {"type": "exponential", "mean": 1}


def poisson(rate, size=1):
    return {"type": "poisson", "rate": rate, "size": size}


def config_of(data):
    """The validated config of a dictionary without a sweep."""
    (point,) = load(data).points
    return point.config


def predicted(data, metric, group="all", at=None, title=None):
    """The sharpest prediction of a metric, or the one whose title contains `title`; None if there is none."""
    found = forecast(config_of(data)).by_key().get((metric, group, at, None), [])
    return next((value for prediction, value in found if (title or "") in prediction.title), None)


def simulate(data, **run):
    return simnet.run({**data, "run": {"replications": 8, **data.get("run", {}), **run}}, jobs=1)


def row(results, metric, group="all", at=None, **labels):
    (found,) = (
        row
        for row in results.rows
        if (row.metric, row.group, row.at) == (metric, group, at) and labels.items() <= row.point.items()
    )
    return found


def assert_covers(row, truth, within=0.1):
    """The truth lies in twice the 95% interval, and that is narrow enough, relatively, to mean something."""
    reach = row.ci_high - row.ci_low
    assert abs(row.estimate - truth) <= reach + 1e-9 * abs(truth), (row, truth)
    assert reach <= within * abs(truth), f"the interval is too wide to tell: {row}"
