"""Reads the course of a run. A course has a row for each replication, and its means in equal stretches."""

import math

import numpy as np

from simnet.common.arrays import Floats
from simnet.stats.intervals import t_quantile

STRETCHES = 8
_MSER_BATCH = 5
_NEGLIGIBLE = 1e-3
_LONG_MEMORY = 0.5
_FAR_INSIDE = 0.2
"""Of an interval's half-width."""
_FREE_SPREAD, _FREE_HEIGHT = 1 - 2 / math.pi, 0.2
"""A reflected walk without drift has the variance (1 - 2/π) σ² t, and a squared mean of (2/π) σ² t."""


def coarsened(course: Floats, stretches: int) -> Floats:
    return course.reshape(len(course), stretches, -1).mean(axis=2)


def mser(course: Floats) -> float:
    """The share of the run to discard, by MSER-5 on the mean of the replications.

    The rule minimises the standard error of what is left. It cuts up to half, and half means "not settled".
    """
    batches = coarsened(course, course.shape[1] // _MSER_BATCH).mean(axis=0)
    cuts = range(len(batches) // 2 + 1)
    cut = int(np.argmin([batches[cut:].var() / (len(batches) - cut) for cut in cuts]))
    if cut == 0:
        return 0.0
    # The rule also cuts noise, at times a lot of it. A late cut stands only if its own end was off level.
    kept = batches[cut:]
    while cut > 1:
        last = batches[cut // 2 : cut]
        noise = kept.std() * math.sqrt(1 / len(last) + 1 / len(kept))
        if abs(last.mean() - kept.mean()) > max(3 * noise, _NEGLIGIBLE * abs(kept.mean())):
            break
        cut //= 2
    return cut / len(batches)


def memory(course: Floats) -> float:
    """The correlation of neighbouring stretches: near 0 once a stretch outlasts the system's memory."""
    centred = course - course.mean()
    variance = float(np.mean(centred**2))
    if math.sqrt(variance) <= 1e-9 * abs(course.mean()):
        return 0.0
    return float(np.mean(centred[:, 1:] * centred[:, :-1])) / variance


def levelled(course: Floats) -> Floats:
    """Without what sets one replication apart from another for all of its length."""
    return course - course.mean(axis=1, keepdims=True) + course.mean()


def remembers_start(course: Floats, lead: float) -> bool:
    """Whether the level moves so slowly that a warm-up of `lead` stretches was too short for it."""
    if memory(course) <= _LONG_MEMORY:
        return False
    return lead < 2 * course.shape[1] or course.var() > 0.1 * _free_variance(course, lead)


def wanders_freely(course: Floats, lead: float) -> bool:
    """Whether the level is as high, and the replications as far apart, as if nothing had pulled it back."""
    from scipy.special import chdtri

    course = _distinct(course)
    steps = np.diff(course)
    falls = (
        steps.mean() < -3 * steps.std() / math.sqrt(steps.size) or course[:, -1].mean() < course.mean() / 2
    )
    if falls or memory(course) <= _LONG_MEMORY:
        return False
    free, degrees = _free_variance(course, lead), len(course) - 1
    # The most that the spread may plausibly be: a few replications can lie close together by chance.
    spread = course.var(axis=0, ddof=1).mean() * degrees / chdtri(degrees, 0.99) if degrees else math.inf
    return bool(course.mean() ** 2 > _FREE_HEIGHT * free and spread > _FREE_SPREAD * free)


def _free_variance(course: Floats, lead: float) -> float:
    """σ² t for a random walk that takes such steps, in the middle of the course.

    The means of two neighbouring stretches differ by two thirds of the variance of one stretch.
    """
    return 1.5 * float(np.diff(course).var()) * (lead + course.shape[1] / 2)


def relative_variance(course: Floats) -> float:
    """Of one replication's mean over the whole course."""
    mean, correlation = float(course.mean()), min(max(memory(course), 0.0), 0.9)
    if mean <= 0:
        return 0.0
    return float(course.var()) / mean**2 / course.shape[1] * (1 + correlation) / (1 - correlation)


def start_bias(course: Floats, tests: int = 1) -> tuple[float, float] | None:
    """The mean of the whole run and of its second half, if the start differs by enough to matter."""
    course = _distinct(course)
    later = course[:, 2:]
    count, length = later.shape
    gaps = course[:, 0] - later.mean(axis=1)
    # The scatter within a replication understates the noise if its stretches are correlated.
    within = later.var(axis=1, ddof=1).mean() * (1 + 1 / length)
    noise = math.sqrt(max(within, gaps.var(ddof=1) if count > 1 else 0.0) / count)
    if abs(gaps.mean()) <= t_quantile(1 - 0.001 / tests, count * (length - 1)) * noise:
        return None
    mean, settled = float(course.mean()), float(course[:, course.shape[1] // 2 :].mean())
    half = (
        t_quantile(0.95, count - 1) * course.mean(axis=1).std(ddof=1) / math.sqrt(count) if count > 1 else 0
    )
    is_slight = math.isclose(mean, settled, rel_tol=_NEGLIGIBLE, abs_tol=_FAR_INSIDE * half)
    return None if is_slight else (mean, settled)


def grows_steadily(course: Floats, initial: float, lead: float, fastest: float = math.inf) -> bool:
    """Whether the level rises as fast late in the run as it has on average since time 0.

    An overloaded queue grows like t. One that is still filling grows like √t at most, and so at about half
    of its average pace. `lead` is the time before the course begins, in stretches. A rise of more than
    `fastest` times the average pace is taken for a swing about a level that was reached before.
    """
    course = _distinct(course)
    stretches = course.shape[1]
    average = (course[:, -1].mean() - initial) / (lead + stretches - 0.5)
    steps = np.diff(course[:, stretches // 2 - 1 :]).ravel()
    margin = t_quantile(0.98, len(steps) - 1) * steps.std(ddof=1) / math.sqrt(len(steps))
    return bool(
        average > 0 and 0.8 <= steps.mean() / average <= fastest and steps.mean() - margin >= 0.65 * average
    )


def _distinct(course: Floats) -> Floats:
    """Replications of a system without randomness count as one."""
    return course[:1] if (course == course[0]).all() else course
