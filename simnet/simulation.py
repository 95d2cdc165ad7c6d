"""One replication that your own SimPy processes can take part in."""

import math
import numbers
import warnings
from collections.abc import Generator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import simpy

from simnet.common.arrays import Floats
from simnet.common.tallies import ALL
from simnet.config.experiment import Experiment
from simnet.config.loading import ConfigSource, load
from simnet.config.messages import validated
from simnet.config.schema import Config
from simnet.engine.core import LONGEST_BATCH, Engine
from simnet.engine.global_generators import seed_global_generators
from simnet.engine.kernel import Kernel
from simnet.engine.processes.measurement import Measurement
from simnet.engine.state.arrivals import ROUTED
from simnet.engine.state.clock import rounding_warning
from simnet.engine.state.journal import ARRIVAL, DROP
from simnet.engine.state.node import Node
from simnet.engine.state.queues import NONE
from simnet.errors import InputError, Invalid, PluginError, suggest
from simnet.plugins.blame import blaming_plugins, title_of
from simnet.plugins.origin import place_of
from simnet.plugins.part import Part
from simnet.plugins.source import Source
from simnet.results.metrics import Metrics

Where = int | str | None


class Simulation:
    """A system at time 0. Add processes to `env`, then call `run`.

    `where` is a queue's number, a group's name, or None for all queues. `set` is that of `simnet.run`,
    and must leave one value of each sweep key.
    """

    def __init__(
        self,
        config: ConfigSource,
        *,
        set: Mapping[str, Any] | None = None,
        replication: int = 0,
        compile: bool = True,
    ) -> None:
        experiment = load(config, list((set or {}).items()))
        if not isinstance(experiment, Experiment):
            raise InputError("a Simulation is one system, not a study", hint="Name one of its experiments.")
        if len(experiment.points) > 1:
            choice = {key: choices[0].label for key, choices in experiment.axes.items()}
            raise InputError("a Simulation is one system, not a sweep", hint=f"Choose one: set={choice}.")
        point = experiment.points[0].config
        warmup = 0.0 if isinstance(point.run.warmup, str) else point.run.warmup or 0.0
        self._planned_end = warmup + (point.run.duration or math.inf)
        if point.measure.probes and not point.run.duration:
            raise InputError("probes need a run of known length", hint="Set 'run.duration'.")
        kernel = Kernel(point, compile)
        if kernel.notice:
            warnings.warn(kernel.notice, stacklevel=2)
        # Probes spread their looks over the planned run. Without them, it may go on for any time.
        self._start(kernel, replication, self._planned_end if point.measure.probes else math.inf)
        self._folder = experiment.document.folder
        self._measurement = Measurement(self._engine, warmup, self, jobs=point.run.jobs)

    @classmethod
    def _of(cls, kernel: Kernel, replication: int, end: float, batch: int = LONGEST_BATCH) -> "Simulation":
        """For the runner, which does the measuring itself."""
        simulation = cls.__new__(cls)
        simulation._start(kernel, replication, end, batch)
        return simulation

    def _start(self, kernel: Kernel, replication: int, end: float, batch: int = LONGEST_BATCH) -> None:
        seed_global_generators(kernel, replication)
        with blaming_plugins():
            self._engine = engine = Engine(kernel, replication, end, batch)
            self.config: Config = kernel.config
            self.env: simpy.Environment = engine.env
            self._node, self._folder = engine.node, Path()
            self._has_seats = self.config.has_users
            self._numbers = {name: number for number, name in enumerate(self.config.queues)}
            self._groups = list(self.config.queues.values())
            self._sources = {number: group.traffic for number, group in enumerate(self._groups)}
            self._sources[ROUTED] = self.config.traffic
            for name, number in (*self._numbers.items(), (ALL, ROUTED)):
                source = self._sources[number]
                if source and _is_reactive(source):
                    self._launch(source, source.process(self, name, engine.feed(number)))
            for agent in self.config.agents:
                self._launch(agent, agent.process(self))

    def _launch(self, part: Part, process: Any) -> None:
        if isinstance(process, Generator):
            self.env.process(process)
        elif process is not None:
            cause = f"process() of {title_of(part)} returned {type(process).__name__}, and must yield events"
            raise PluginError(cause, *place_of(type(part)))

    def run(self, until: float | None = None) -> Metrics:
        """Run on to a time, by default the config's warm-up plus duration. It may be called again.

        It stops sooner when `run.jobs` jobs have left.
        The metrics cover the time since the warm-up ended, or since 0 if it has not.
        """
        if not hasattr(self, "_measurement") or self.env.active_process:
            raise InputError("a process cannot call run()", hint="To wait: yield simulation.env.timeout(1).")
        is_counting = until is None and bool(self.config.run.jobs)
        if until is None and self._planned_end == math.inf and not is_counting:
            raise InputError("the run has no end", hint="Give run(until=...), or set 'run.duration'.")
        if is_counting:
            until = self.now if self._measurement.has_counted else math.inf
        else:
            until = _amount("until", self._planned_end if until is None else until)
        if until < self.now:
            raise InputError(f"cannot run until {until:g}: the time is already {self.now:g}")
        if until > self._engine.end:
            raise InputError(f"a run with probes ends at {self._engine.end:g}", hint="Raise 'run.duration'.")
        tallies = self._measurement.run(until)
        if rounding := rounding_warning(self.config, self.now):
            warnings.warn(rounding, stacklevel=2)
        if tallies.overloaded:
            cause = f"the system is overloaded: at time {self.now:g} its queues outgrew the limit on memory"
            raise InputError(cause, hint="Lower the load, or give the queues a 'buffer'.")
        return Metrics.of(tallies, self.config)

    # Reading the state.

    @property
    def now(self) -> float:
        return self.env.now

    @property
    def backlog(self) -> Floats:
        """Of each queue, as a scheduler sees it. In the flows model, of each seat."""
        return self._node.queues.backlog.copy()

    @property
    def weight(self) -> Floats:
        return self._node.queues.weight.copy()

    @property
    def capacity(self) -> float:
        """Work per unit of time at channel rate 1. Of a clocked server, its rate."""
        return self._node_of(None).capacity / self._node.clock.unit

    def rate(self, queue: int) -> float:
        """The queue's channel rate: in the coming slot, or in continuous time at the last decision."""
        queue = self._queue(queue)
        node = [one.node for one in self._engine.model.stations() if one.node.first <= queue][-1]
        return float(node.rate_of_any(queue - node.first))

    def waited(self, queue: int) -> float:
        """How long the queue's oldest work has waited."""
        node = self._node
        head = node.queues.head[self._queue(queue)]
        now = self.now if node.has_packets else node.clock.now * node.clock.unit
        return 0.0 if head == NONE else float(now - node.jobs.born[head] * node.clock.unit)

    def queues(self, where: Where = None) -> list[int]:
        """The numbers of a group's queues. In the flows model, the seats that its users hold now."""
        return np.arange(len(self._node.queues.backlog))[self._members(where)].tolist()

    def occupancy(self, where: Where = None) -> float:
        """The packets, work or users that are there now."""
        members = self._members(where)
        if self._has_seats:
            return float(np.count_nonzero(self._node.queues.place[members] != NONE))
        return float(self._node.queues.backlog[members].sum())

    def random(self, name: str) -> np.random.Generator:
        """A new generator, whose draws depend only on the seed, the replication and the name."""
        return self._engine.streams.generator("agent", name)

    def departure(self, where: Where = None) -> simpy.Event:
        """The next departure. Its value has `time`, `kind`, `queue`, `group`, `job`, `amount`, `delay`."""
        if where is None or where == ALL:
            return self._engine.events.next_departure(lambda event: True)
        if isinstance(where, str):
            group = self._group(where)
            return self._engine.events.next_departure(lambda event: event.group == group)
        queue = self._queue(where)
        return self._engine.events.next_departure(lambda event: event.queue == queue)

    # Changing it.

    def inject(self, where: Where = None, size: float = 1.0) -> simpy.Event:
        """Add a job to a queue, to a class of users, or with None to the router's traffic.

        The event fires when the job departs or is dropped. Its value is like that of `departure`.
        """
        size = _amount("size", size, may_be_zero=not self.config.has_fluid)
        if self.config.traffic and where in (None, ALL):
            return self._engine.inject(ROUTED, size)
        queue, group = self._destination(where)
        return self._engine.inject(group if self._has_seats else queue, size)

    def reject(self, where: Where = None, size: float = 1.0) -> None:
        """Count a job as arrived and lost, as an admission controller does with one that it turns away."""
        node, size, place = self._node, _amount("size", size), self._destination(where)
        for meter in (node.meters.arrived, node.meters.lost):
            meter[place[1]] += size if self.config.has_fluid else 1.0
        node.meters.arrived[len(self._groups) :] += size if self.config.has_fluid else 1.0
        self._engine.model.arrivals.serial += 1
        now = self.now if node.has_packets else node.clock.now
        node.targets.offer(place[0], self._engine.model.arrivals.serial)
        node.targets.spoil(place[0])
        for kind in (ARRIVAL, DROP):
            node.journal.note(kind, now, place, (self._engine.model.arrivals.serial, size, now))
        self._engine.events.collect()

    def scale_channel(self, where: Where, factor: float) -> None:
        """From now on, the rate is `factor` times what the config's channel gives. 0 is an outage."""
        engine, factor = self._engine, _amount("factor", factor)
        groups = self._groups_of(where)
        if self._has_seats:
            engine.group_scale[groups] = factor
        else:
            engine.queue_scale[self._members(where)] = factor
            for station in engine.model.stations():
                station.service.amplify(engine.queue_scale.max())
        for group in groups:
            engine.refresh_gain(group)

    def set_weight(self, where: Where, weight: float) -> None:
        weight = _amount("weight", weight, may_be_zero=False)
        if self._has_seats:
            self._node.groups.weight[self._groups_of(where)] = weight
        self._node.queues.weight[self._members(where)] = weight
        self._engine.model.changed = True

    def set_capacity(self, capacity: float, server: str | None = None) -> None:
        """`server` is its name, if there are several."""
        self._node_of(server).capacity = _amount("capacity", capacity) * self._node.clock.unit
        self._engine.model.changed = True

    def set_traffic(self, group: str | None = None, /, **parameters: Any) -> None:
        """Restart a source with other parameters, such as `rate=2`, or with `type=` as another source.

        None is the router's traffic, or else the only group.
        """
        is_common = self.config.traffic is not None and group in (None, ALL)
        number = ROUTED if is_common else self._group(self._sole_group() if group is None else group)
        old = self._sources[number]
        kept = {} if old is None or "type" in parameters else dict(old)
        try:
            new = validated(Source, kept | parameters, params=self.config.params, folder=self._folder)
            if self.config.model not in new.models:
                raise Invalid(f"'{new.type}' makes no sense in the {self.config.model} model")
            count = 1 if is_common else self._groups[number].count
            new.check(self.config.model, count, self.config.slot)
        except Invalid as error:
            raise InputError(error.cause, key=".".join(map(str, error.path)), hint=error.hint) from None
        for source in filter(None, (old, new)):
            if source.saturated or _is_reactive(source):
                raise InputError(f"the source '{source.type}' cannot be started or changed during a run")
        self._sources[number] = new
        self._engine.start_source(number, new)

    # The kernel trusts its indices, so every one is checked here.

    def _node_of(self, server: str | None) -> Node:
        names = list(self.config.servers)
        if server not in names and (server is not None or len(names) > 1):
            cause = "there are several servers" if server is None else f"there is no server {server!r}"
            raise InputError(cause, hint=suggest(str(server or ""), names))
        return self._engine.model.stations()[names.index(server) if server else 0].node

    def _group(self, name: Any) -> int:
        if not isinstance(name, str) or name not in self._numbers:
            raise InputError(f"there is no group {name!r}", hint=suggest(str(name), self._numbers))
        return self._numbers[name]

    def _queue(self, queue: Any) -> int:
        count = len(self._node.queues.backlog)
        if isinstance(queue, bool) or not isinstance(queue, numbers.Integral) or not 0 <= int(queue) < count:
            raise InputError(f"there is no queue {queue!r}", hint=f"Give a number from 0 to {count - 1}.")
        return int(queue)

    def _sole_group(self) -> str:
        if len(self._numbers) > 1:
            raise InputError("there are several groups", hint=f"Name one of: {', '.join(self._numbers)}.")
        return next(iter(self._numbers))

    def _groups_of(self, where: Where) -> list[int]:
        if where is None or where == ALL:
            return list(self._numbers.values())
        if self._has_seats or isinstance(where, str):
            return [self._group(where)]
        return [int(self._node.queues.group[self._queue(where)])]

    def _members(self, where: Where) -> Any:
        """An index into the arrays of queues."""
        queues = self._node.queues
        if where is not None and not isinstance(where, str):
            return slice(self._queue(where), self._queue(where) + 1)
        groups = self._groups_of(where)
        if self._has_seats:
            return np.flatnonzero((queues.place != NONE) & np.isin(queues.group, groups))
        first = self._engine.kernel.first_queue
        return slice(first[groups[0]], first[groups[-1] + 1])

    def _destination(self, where: Where) -> tuple[int, int]:
        """The one queue that a job goes to, and its group. A new user has no seat yet."""
        where = self._sole_group() if where is None or where == ALL else where
        (group,) = self._groups_of(where)
        if self._groups[group].saturated:
            raise InputError("a saturated queue never runs out of work, and takes no jobs")
        if self._has_seats:
            return NONE, group
        members = self._members(where)
        if members.stop - members.start > 1:
            hint = f"Give a number from {members.start} to {members.stop - 1}."
            raise InputError(f"the group '{where}' has several queues", hint=hint)
        return int(members.start), group


def _is_reactive(source: Source) -> bool:
    return type(source).process is not Source.process


def _amount(name: str, value: Any, may_be_zero: bool = True) -> float:
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not (is_number and 0 <= value < math.inf and (may_be_zero or value > 0)):
        least = "0 or more" if may_be_zero else "above 0"
        raise InputError(f"{name} must be a finite number that is {least}, not {value!r}")
    return float(value)
