"""Evaluates theory between the swept values."""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from simnet.config.experiment import Experiment
from simnet.config.schema import Config
from simnet.errors import InputError, PluginError
from simnet.results.records import CurvePoint
from simnet.theory.evaluation import forecast

_POINTS_PER_LINE = 32
_MOST_POINTS = 1200


def curves(experiment: Experiment) -> Iterator[CurvePoint]:
    for key, choices in experiment.axes.items():
        swept = sorted(float(choice.label) for choice in choices if not isinstance(choice.label, str))
        if len(swept) < max(len(choices), 2):
            continue
        lines = [point for point in experiment.points if point.labels[key] == choices[0].label]
        between = _between(swept, min(_POINTS_PER_LINE, _MOST_POINTS // len(lines)))
        for line in lines:
            for value in between:
                try:
                    point = experiment.point_between(line, key, value)
                except PluginError:
                    raise
                except InputError:
                    continue  # the config is valid only at some values, such as whole numbers
                predictions = forecast(_steady(point.config), only_smooth=True).predictions
                values = [(p.title, p.kind, *pair) for p in predictions for pair in p.values]
                values = [entry for entry in values if math.isfinite(entry[-1])]
                if values:
                    yield CurvePoint(key, point.labels, point.config.params, values)


def _steady(config: Config) -> Config:
    """A course in time is drawn only at the swept values, and may take an ODE to find."""
    return config.model_copy(update={"measure": config.measure.model_copy(update={"every": None})})


def _between(swept: list[float], wanted: int) -> list[float]:
    """Values that divide each gap evenly: on a log scale if the sweep is, and whole if the sweep is."""
    steps = math.ceil(wanted / (len(swept) - 1))
    spaced = np.geomspace if swept[0] > 0 and swept[-1] / swept[0] >= 15 else np.linspace
    values = {float(f"{value:.6g}") for gap in pairwise(swept) for value in spaced(*gap, steps + 1)[1:-1]}
    if all(value.is_integer() for value in swept):
        whole = {float(round(value)) for value in values}
        # Over a short range the fractions are needed too, if the config allows them.
        values = whole if swept[-1] - swept[0] >= wanted else values | whole
    return sorted(values - set(swept))
