"""The random inputs of a slotted system, in a form that can be exponentially tilted."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol, runtime_checkable

import numpy as np

from simnet.common.arrays import Floats, Ints
from simnet.plugins.law import Law
from simnet.plugins.source import Source
from simnet.theory.gps.work import Work, rounded, work_of

Sampler = Callable[[np.random.Generator, Ints], Floats]
"""Gives one path of work, slot by slot, for each of the given rows of tilts."""
Tilted = tuple[Floats, Sampler]
"""For rows of tilts, each row's log E exp(Σ tilts × work), and a sampler of paths so weighted."""


@runtime_checkable
class Tiltable(Protocol):
    """A source with memory says itself how it is tilted."""

    def tilted(self, tilts: Floats, slot: float) -> Tilted: ...


class Input(NamedTuple):
    work: Work
    tilted: Callable[[Floats], Tilted]


def input_of(source: Source, slot: float, scale: float) -> Input | None:
    """None for a source that cannot be tilted. Its `work` is divided by `scale`."""
    work = work_of(source, slot, scale)
    if work and isinstance(source, Tiltable):
        return Input(work, lambda tilts: source.tilted(tilts, slot))
    if work and (law := source.slot_law(slot)):
        return Input(work, lambda tilts: tilted_law(law, tilts))
    rate, size = source.poisson_rate(), source.job_size()
    if rate is not None and size and (size.is_constant() or size.is_exponential()):
        return _poisson(rate * slot, size.moment(1), size.is_exponential(), scale)
    return None


def tilted_law(law: Law, tilts: Floats) -> Tilted:
    """For work that is independent from slot to slot."""
    distinct, which = np.unique(tilts, return_inverse=True)
    which = which.reshape(tilts.shape)
    logs = np.outer(distinct, law.values) + np.log(law.probs)
    norms = np.logaddexp.reduce(logs, axis=1)
    # One increasing table for all tilts: tilt number k has the stretch from k to k + 1.
    table = np.exp(logs - norms[:, None]).cumsum(axis=1)
    table = (table / table[:, -1:] + np.arange(len(distinct))[:, None]).ravel()
    values = np.tile(law.values, len(distinct))

    def sample(rng: np.random.Generator, rows: Ints) -> Floats:
        draws = rng.random((len(rows), tilts.shape[1])) + which[rows]
        return values[table[:-1].searchsorted(draws, side="right")]

    return norms[which].sum(axis=1), sample


def _poisson(mean_count: float, mean_size: float, is_exponential: bool, scale: float) -> Input:
    def size_mgf(tilts: Floats | float) -> Any:
        scaled = np.multiply(tilts, mean_size)
        # Exponential sizes have no MGF from 1 / mean on. A huge value there turns any search back.
        return 1 / np.maximum(1 - scaled, 1e-6 * np.exp(-scaled)) if is_exponential else np.exp(scaled)

    def tilted(tilts: Floats) -> Tilted:
        gains = size_mgf(tilts)

        def sample(rng: np.random.Generator, rows: Ints) -> Floats:
            counts = rng.poisson(mean_count * gains[rows])
            return rng.gamma(counts, mean_size * gains[rows]) if is_exponential else counts * mean_size

        return mean_count * (gains - 1).sum(axis=1), sample

    def log_mgf(tilt: float, slots: int) -> float:
        return slots * mean_count * (float(size_mgf(tilt)) - 1)

    name = f"poisson {mean_count} {mean_size} {is_exponential}"
    return Input(Work(name, rounded(1 / scale), mean_size, log_mgf), tilted)


def net_of_service(work: Work, service: Law, lag: int, scale: float) -> Work:
    """The work, plus the service's shortfall from its mean over a window that is `lag` slots longer."""

    def log_mgf(tilt: float, slots: int) -> float:
        shortfall = (slots + lag) * (service.log_mgf(-tilt) + tilt * service.mean) / scale
        return work.copies * (work.log_mgf(tilt, slots) or 0.0) + shortfall

    name = f"{work.name} {work.copies} {service.values.tolist()} {service.probs.tolist()} {lag} {scale}"
    return Work(name, 1.0, math.sqrt(work.unit * max(work.unit, service.values[-1])), log_mgf)
