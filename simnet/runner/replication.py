"""Runs one replication of one point."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from simnet.common.tallies import Key, Tallies
from simnet.config.schema import Config
from simnet.engine.core import LONGEST_BATCH, Engine
from simnet.engine.indexes.choice import MANY
from simnet.engine.indexes.scores import OldestFirst
from simnet.engine.kernel import Kernel, model_for
from simnet.engine.processes.measurement import Measurement
from simnet.rare.estimator import METRICS, RareEvents
from simnet.runner.task import Task
from simnet.simulation import Simulation
from simnet.stats.trends import STRETCHES

_WATCHED = 32
"""This many replications record their course, which is enough to see a drift or a slow start."""
_EVENTS_PER_WAKE = 200
QUEUES_PER_EVENT = 6
"""A look at so many costs as much as an arrival."""
_INDEXED_QUEUES = 18
"""With an index, a decision costs as much as a look at so many."""
_BYTES_KEPT = 1 << 24


class Replicator:
    """Prepares a point once, compiling its kernel if need be, and then runs any of its replications."""

    def __init__(self, config: Config, compiled: bool = True, batch: int = LONGEST_BATCH) -> None:
        # Having freed a block this large, glibc keeps what one replication frees for the next. Otherwise it
        # hands it back to the system, and every page of every array faults again.
        np.empty(_BYTES_KEPT, np.uint8)
        self.kernel, self._batch = Kernel(config, compiled), batch
        self._rare = RareEvents(config, self.kernel.compiled) if config.run.rare_events else None

    def __call__(self, task: Task) -> Tallies:
        end = task.warmup + task.duration
        simulation = Simulation._of(self.kernel, task.replication, end, self._batch)
        engine = simulation._engine
        stretches = task.windows or (STRETCHES if task.replication < _WATCHED else 0)
        jobs = None if task.windows else self.kernel.config.run.jobs
        tallies = Measurement(engine, task.warmup, simulation, stretches, jobs).run(end)
        extra = {}
        if task.windows:
            extra[Key("_jobs")] = float(engine.model.arrivals.serial), 1.0
            extra[Key("_events")] = _events(engine, task.windows, self._is_indexed), engine.env.now or end
        elif self._rare:
            extra = self._rare(task.replication)
        engine.retire()
        return replace(tallies, ratios={**tallies.ratios, **extra}) if extra else tallies

    @cached_property
    def _is_indexed(self) -> bool:
        """Once compiled. The length of a run must not depend on whether it is."""
        config = self.kernel.config
        if config.is_network or not config.has_packets or config.n < MANY:
            return False
        return bool({*model_for(config, compiled=True).router.indexes} - {OldestFirst})


def is_weighted(config: Config, key: Key) -> bool:
    """Whether the metric comes from importance sampling, and not from the plain run."""
    return config.run.rare_events and key.metric in METRICS and key.time is None


def sampling_events(config: Config) -> float:
    """Roughly what importance sampling adds to the work of a replication."""
    if not config.run.rare_events:
        return 0.0
    levels = len(config.measure.tail) + len(config.measure.virtual_delay_tail)
    targets = sum(levels + (group.buffer is not None) for group in config.queues.values())
    paths, per_path = (2000, 4000) if all(source.ergodic for source in config.sources()) else (100, 400)
    return targets * (config.run.paths or paths) * per_path


def _events(engine: Engine, own_wakes: int, is_indexed: bool) -> float:
    """The work that a run took, in units of one arrival or one simple decision."""
    node, shape = engine.node, engine.config.scheduler.declared.shape
    queues = len(node.queues.backlog) / max(len(engine.config.servers), 1)
    if shape == "priority" and not engine.config.server.crossbar_ports():
        looked_at: float = node.queues.active_count
    else:
        # A selector or a router may look at all queues or at two.
        looked_at = queues if shape in ("priority", "allocator") else min(queues, 64)
    if is_indexed:
        looked_at = min(looked_at, _INDEXED_QUEUES)
    arrivals = engine.model.arrivals.serial
    decisions = max(node.links.step * node.links.carrier_count(), arrivals if node.has_packets else 0)
    wakes = max(next(engine.env._eid) - 2 * own_wakes, 0)
    return float(1 + arrivals + decisions * (1 + looked_at / QUEUES_PER_EVENT) + wakes * _EVENTS_PER_WAKE)
