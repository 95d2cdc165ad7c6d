"""Estimates tails and losses from tilted paths, each weighted by its likelihood ratio."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from simnet.common.arrays import Floats, Ints
from simnet.common.tallies import ALL, Key
from simnet.config.schema import Config
from simnet.engine.models.slots import ROUNDING
from simnet.engine.streams import Streams
from simnet.rare.bench import Runner
from simnet.rare.inputs import Tilted, tilted_law
from simnet.rare.mixture import Mixture, Target, mixture_for
from simnet.rare.model import Model, model_of

METRICS = ("tail", "virtual_delay_tail", "loss")
_CELLS_AT_ONCE = 1 << 18


def check(config: Config) -> None:
    """Raise `Invalid` if the config asks for rare events, and they cannot be estimated."""
    if config.run.rare_events:
        model = model_of(config)
        for target in _targets(config):
            mixture_for(model, target)


class RareEvents:
    """Prepares a point once, and then gives any replication's ratios for `METRICS`."""

    def __init__(self, config: Config, compiled: bool = True) -> None:
        self._config, model = config, model_of(config)
        self._samplers = {target: _Sampler(model, target, compiled) for target in _targets(config)}
        self._offered = {
            name: queues.work.cumulants(0.0, 1).mean * model.link.scale
            for name, queues in model.link.groups.items()
        }
        is_ergodic = all(source.ergodic for source in config.sources())
        # Other sources get many replications for the sake of their means, so each needs few paths.
        self._paths = getattr(config.run, "paths", None) or (2000 if is_ergodic else 100)

    def __call__(self, replication: int) -> dict[Key, tuple[float, float]]:
        streams, groups = Streams(self._config.seed, replication), self._config.queues
        sums: dict[Key, Floats] = defaultdict(lambda: np.zeros(2))
        for target, sampler in self._samplers.items():
            metric, name, at = target
            total = sampler.weighted_sum(streams.generator("rare events", *target), self._paths)
            for group in (name, ALL):
                sums[Key(metric, group, at)] += np.multiply((total, self._paths), groups[name].count)
        if Key("loss") in sums:
            sums[Key("loss")][1] = self._paths * sum(self._offered[n] * g.count for n, g in groups.items())
            for name in groups:
                if Key("loss", name) in sums:
                    sums[Key("loss", name)][1] *= self._offered[name]
        return {key: (float(total), float(count)) for key, (total, count) in sums.items()}


def _targets(config: Config) -> Iterator[Target]:
    for name, group in config.queues.items():
        for metric in ("tail", "virtual_delay_tail"):
            yield from (Target(metric, name, at) for at in getattr(config.measure, metric))
        if group.buffer is not None:
            yield Target("loss", name, None)


class _Tilting:
    """One input under every row of a mixture."""

    def __init__(self, first: Ints, stop: Ints, tilts: Floats, slots: int) -> None:
        self._first, self._stop, self._tilts, self._slots = first, stop, tilts, slots

    def by_slot(self) -> Floats:
        time = np.arange(self._slots)
        return self._tilts[:, None] * ((self._first[:, None] <= time) & (time < self._stop[:, None]))

    def exponents(self, work: Floats) -> Floats:
        """Σ tilts × work, by path and row."""
        before = np.zeros((len(work), self._slots + 1))
        np.cumsum(work, axis=1, out=before[:, 1:])
        return (before[:, self._stop] - before[:, self._first]) * self._tilts


class _Sampler:
    def __init__(self, model: Model, target: Target, compiled: bool) -> None:
        self._model, self._target = model, target
        self._mixture = mixture = mixture_for(model, target)
        self._inputs = list(_tilted_inputs(model, mixture))
        queues = [model.config.queues[name] for name in np.repeat(mixture.groups, mixture.numbers)]
        self._runner = Runner(queues, mixture.lag, compiled)

    def weighted_sum(self, rng: np.random.Generator, paths: int) -> float:
        at_once = max(1, _CELLS_AT_ONCE // (self._mixture.slots * len(self._inputs)))
        return sum(
            float(self.draw(rng, min(at_once, paths - done)).sum()) for done in range(0, paths, at_once)
        )

    def draw(self, rng: np.random.Generator, paths: int) -> Floats:
        """Each path's outcome, times its likelihood under the true law over that under the whole mixture."""
        shares, model = self._mixture.shares, self._model
        rows = rng.choice(len(shares), paths, p=shares)
        drawn = [sample(rng, rows) for _, (_, sample) in self._inputs]
        capacities = drawn[-1] if model.has_random_service else np.full(drawn[0].shape, model.service.mean)
        outcomes = self._outcomes(*self._runner.run(np.stack(drawn[: model.config.n]), capacities))
        hits = np.flatnonzero(outcomes)
        logs = np.log(shares)
        for work, (tilting, (log_norms, _)) in zip(drawn, self._inputs, strict=True):
            logs = logs + tilting.exponents(work[hits]) - log_norms
        outcomes[hits] *= np.exp(-np.logaddexp.reduce(logs, axis=1))
        return outcomes

    def _outcomes(self, backlog: Floats, overdue: Floats, lost: Floats) -> Floats:
        metric, _, at = self._target
        slack = ROUNDING * self._model.service.mean
        if at is None:
            return np.where(lost > slack, lost, 0.0)
        return (backlog > at * (1 + ROUNDING) + slack if metric == "tail" else overdue > slack).astype(float)


def _tilted_inputs(model: Model, mixture: Mixture) -> Iterator[tuple[_Tilting, Tilted]]:
    """Each queue's arrivals, and then the service if it is random."""
    for k, (name, number) in enumerate(zip(mixture.groups, mixture.numbers, strict=True)):
        tilting = _Tilting(*mixture.windows(k), mixture.slots)
        yield from [(tilting, model.inputs[name].tilted(tilting.by_slot()))] * number
    if model.has_random_service:
        first, _, tilts = mixture.windows(0)
        tilting = _Tilting(first, np.full_like(first, mixture.slots), -tilts, mixture.slots)
        yield tilting, tilted_law(model.service, tilting.by_slot())
