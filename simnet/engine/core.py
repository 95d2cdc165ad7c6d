"""One replication: a SimPy environment in which sources, channels and the server run."""

import math
import sys
from functools import partial

import numpy as np
import simpy

from simnet.common.arrays import Floats, Ints
from simnet.engine import faults, storage
from simnet.engine.blueprint import Blueprint
from simnet.engine.processes.clock import LAST, Clock
from simnet.engine.processes.events import Dispatcher
from simnet.engine.processes.sources import Process, run_channel, run_source, slots_before
from simnet.engine.state.arrivals import INJECTED, ROUTED
from simnet.engine.streams import Streams
from simnet.errors import PluginError
from simnet.plugins.origin import place_of
from simnet.plugins.source import Feed, Source

LONGEST_BATCH = 16384
MOST_JOBS = 2_000_000
"""A replication that holds this many more jobs than it started with, and 20 a queue, is stopped."""
MOST_USERS = 4096
"""The same in the flows model, where the cost of a slot grows with the users."""
_STEPS_PER_CALL = 1 << 18
# Enough that a saturated queue still has a packet when one leaves.
_SATURATED_PACKETS = 2


class Overloaded(Exception):
    """The queues have outgrown the limit that keeps memory bounded."""


class Engine:
    """Runs until `end`. `simnet.Simulation` is its public face."""

    def __init__(
        self, blueprint: Blueprint, replication: int, end: float, batch: int = LONGEST_BATCH
    ) -> None:
        self.blueprint, self.config, self.end = blueprint, blueprint.config, end
        self.env = Clock()
        self.streams = Streams(self.config.seed, replication)
        self.station = blueprint.build(self.streams)
        self.plant = self.station.plant
        self._slot = None if self.config.has_packets else self.config.slot
        self._batch = batch
        self._kernel = blueprint.kernel(self.station)
        groups = len(blueprint.groups)
        self._post = storage.Post(self.plant)
        self.events = Dispatcher(self.env, self.plant, self._post.make_room)
        self._posted_gain = np.ones(groups)
        self._sources: dict[int, tuple[simpy.Process, int]] = {}
        self.group_scale = np.ones(groups)
        self.queue_scale = np.ones(0 if self.config.has_users else self.config.n)
        """With `group_scale`, what agents multiply the channels by."""

        self.station.most_jobs = sys.maxsize
        self._load_initial()
        room = MOST_USERS if self.config.has_users else max(MOST_JOBS, 20 * self.config.n)
        self.station.most_jobs = self.plant.jobs.used + room
        for number, group in enumerate(blueprint.groups):
            if group.traffic and not group.saturated:
                self.start_source(number, group.traffic)
            changes = group.channel.changes(partial(self.streams.generator, "channel", number))
            self.env.process(run_channel(self.env, changes, partial(self._post_gain, number)))
        if self.config.traffic:
            self.start_source(ROUTED, self.config.traffic)
        self.env.process(self._serve())

    def retire(self) -> None:
        """Hand the state back for the next replication. Nothing may use this engine afterwards."""
        self.blueprint.take_back(self.station)

    def feed(self, group: int, restart: int = 0) -> Feed:
        """What a source of this group, or of the common traffic if `ROUTED`, is told."""
        count = 1 if group == ROUTED else self.blueprint.groups[group].count
        stream = partial(self.streams.generator, "traffic", group, restart)
        return Feed(count, self.config.slot, self.end - self.env.now, stream, self._batch, self.config.model)

    def start_source(self, group: int, source: Source) -> None:
        """Begin the group's traffic, in place of any that it had."""
        feed_number = 1 if group == ROUTED else group + 2
        restart = 0
        if group in self._sources:
            running, restart = self._sources[group]
            self._post.clear(feed_number)
            if running.is_alive:
                running.interrupt()

        def post(time: Floats, queue: Ints | int, size: Floats | float) -> None:
            # A source that is replaced before its first step still takes that step.
            if self._sources[group][0] is process:
                self._post.append(feed_number, time, self._target(group, np.asarray(queue)), size)

        # With slots, it starts at the first that has not been served.
        origin = self.env.now if self._slot is None else self.plant.now * self._slot
        feed = self.feed(group, restart)
        process = self.env.process(run_source(self.env, source, feed, self._slot, post, origin))
        self._sources[group] = process, restart + 1

    def inject(self, target: int, size: float) -> simpy.Event:
        """Work for a queue, a class of users or the router. The event fires when it leaves or is lost."""
        self._post.append(INJECTED, np.array([self._engine_time(self.env.now)]), target, size)
        done = self.events.follow_injection()
        if self._slot is None:
            self._advance(self.env.now)
        return done

    def refresh_gain(self, group: int) -> None:
        links, queues = self.plant.links, self.plant.queues
        links.group_gain[group] = gain = self._posted_gain[group] * self.group_scale[group]
        if self.config.has_users:
            links.gain[(queues.group == group) & (queues.place >= 0)] = gain
        else:
            members = slice(*self.blueprint.first_queue[group : group + 2])
            links.gain[members] = gain * self.queue_scale[members]
            links.are_alike &= bool((self.queue_scale[members] == 1).all())
        self.station.changed = True

    def _post_gain(self, group: int, factor: float) -> None:
        if not 0 <= factor < math.inf:
            channel = self.blueprint.groups[group].channel
            cause = f"the channel '{channel.type}' gave the factor {factor:g}, at time {self.env.now:g}"
            raise PluginError(
                cause, *place_of(type(channel).changes), hint="It must be finite, and 0 or more."
            )
        self._posted_gain[group] = factor
        self.refresh_gain(group)

    def _target(self, group: int, queue: Ints | int) -> Ints | int:
        if group == ROUTED or self.config.has_users:
            return group
        first = int(self.blueprint.first_queue[group])
        return queue + first if first else queue

    def _engine_time(self, time: float) -> float:
        return time if self._slot is None else slots_before(time, self._slot)

    def _load_initial(self) -> None:
        model = self.config.model
        for number, group in enumerate(self.blueprint.groups):
            source = group.traffic or self.config.traffic
            size = source.job_size() if source else None
            if group.saturated:
                jobs = _SATURATED_PACKETS if model == "continuous" else 1
            else:
                jobs = int(group.initial > 0 if model == "slotted" else group.initial)
            if not jobs:
                continue
            queues = np.repeat(np.arange(group.count), jobs)
            sizes: Floats | float = 1.0
            if group.saturated and model == "flows":
                sizes = math.inf
            elif model == "slotted":
                sizes = group.initial or 1.0
            elif size:
                sizes = size.sample(self.streams.generator("initial", number), len(queues))
            self._post.append(INJECTED, np.zeros(len(queues)), self._target(number, queues), sizes)
        self._advance(0.0)

    def _serve(self) -> Process:
        """Act last at any instant, then run the kernel up to the next SimPy event."""
        env = self.env
        yield env.at(0.0, LAST)
        while env.now < self.end:
            if self.events.has_news():
                yield from self.events.deliver(min(env.peek(), self.end))
                continue
            horizon = min(env.peek(), self.end)
            if self._advance(horizon):
                yield env.at(horizon, LAST)

    def _advance(self, horizon: float) -> bool:
        """Handle the events before `horizon`. False if it stopped sooner, at an exit that is awaited."""
        station, plant = self.station, self.plant
        station.until = self._engine_time(horizon)
        if self._slot is None:
            plant.now = self.env.now
        while True:
            station.fuel = _STEPS_PER_CALL
            try:
                self._kernel()
            except Exception as error:
                raise faults.explain(error, station, self.config) from error
            if plant.jobs.used > station.most_jobs:
                raise Overloaded
            paused = plant.journal.wants_pause
            if plant.journal.count:
                self.events.collect()
            if station.needs_seats:
                storage.add_seats(station, self.config)
                self._post.make_room()
            elif self.events.has_news() and horizon > self.env.now:
                return False
            elif station.fuel >= 0 and not paused:
                return True
