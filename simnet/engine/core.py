"""One replication: a SimPy environment in which sources, channels and the server run."""

import math
import sys
from functools import partial

import numpy as np
import simpy

from simnet.common.arrays import Floats, Ints
from simnet.engine import faults
from simnet.engine.kernel import Kernel
from simnet.engine.processes.environment import LAST, Environment
from simnet.engine.processes.events import Dispatcher
from simnet.engine.processes.feeds import Feeds
from simnet.engine.processes.sources import Process, run_channel, run_source, slots_before
from simnet.engine.state.arrivals import INJECTED, ROUTED
from simnet.engine.streams import Streams
from simnet.errors import PluginError, shortened
from simnet.plugins.channel import Factor
from simnet.plugins.origin import place_of
from simnet.plugins.source import Feed, Source

LONGEST_BATCH = 16384
MOST_JOBS = 2_000_000
"""A replication that holds this many more jobs than it started with, and 20 a queue, is stopped."""
MOST_USERS = 4096
"""The same in the flows model, where the cost of a slot grows with the users."""
_MOST_POSTED = 1 << 20
_STEPS_PER_CALL = 1 << 18


class Overloaded(Exception):
    """The queues have outgrown the limit that keeps memory bounded."""


class Engine:
    """Runs until `end`. `simnet.Simulation` is its public face."""

    def __init__(self, kernel: Kernel, replication: int, end: float, batch: int = LONGEST_BATCH) -> None:
        self.kernel, self.config, self.end = kernel, kernel.config, end
        self.env = Environment()
        self.streams = Streams(self.config.seed, replication)
        self.model = kernel.start(self.streams)
        self.node = self.model.node
        self._slot = None if self.config.has_packets else self.config.slot
        self._batch = min(batch, max(_MOST_POSTED // len(kernel.groups), 256))
        self._advance_model = kernel.advance_of(self.model)
        groups = len(kernel.groups)
        self._feeds = Feeds(self.model)
        self.events = Dispatcher(self.env, self.node, self._feeds.make_room)
        self._posted_gain: list[Factor] = [1.0] * groups
        self._sources: dict[int, tuple[simpy.Process, int]] = {}
        self.group_scale = np.ones(groups)
        self.queue_scale = np.ones(0 if self.config.has_users else self.config.n)
        """With `group_scale`, what agents multiply the channels by."""

        self.model.most_jobs = sys.maxsize
        self._load_initial()
        room = MOST_USERS if self.config.has_users else max(MOST_JOBS, 20 * self.config.n)
        bearable = [most for one in self.model.stations() if (most := one.service.most_jobs()) < math.inf]
        self.model.most_jobs = self.node.jobs.used + int(min(room, sum(bearable) or room))
        for number, group in enumerate(kernel.groups):
            if group.traffic and not group.saturated:
                self.start_source(number, group.traffic)
            changes = group.channel.changes(partial(self.streams.generator, "channel", number))
            self.env.process(run_channel(self.env, changes, partial(self._post_gain, number)))
        if self.config.traffic:
            self.start_source(ROUTED, self.config.traffic)
        self.env.process(self._serve())

    def retire(self) -> None:
        """Hand the state back for the next replication. Nothing may use this engine afterwards."""
        self.kernel.take_back(self.model)

    def feed(self, group: int, restart: int = 0) -> Feed:
        """What a source of this group, or of the common traffic if `ROUTED`, is told."""
        count = 1 if group == ROUTED else self.kernel.groups[group].count
        stream = partial(self.streams.generator, "traffic", group, restart)
        return Feed(count, self.config.slot, self.end - self.env.now, stream, self._batch, self.config.model)

    def start_source(self, group: int, source: Source) -> None:
        """Begin the group's traffic, in place of any that it had."""
        feed_number = 1 if group == ROUTED else group + 2
        restart = 0
        if group in self._sources:
            running, restart = self._sources[group]
            self._feeds.clear(feed_number)
            if running.is_alive:
                running.interrupt()

        def post(time: Floats, queue: Ints | int, size: Floats | float) -> None:
            # A source that is replaced before its first step still takes that step.
            if self._sources[group][0] is process:
                self._feeds.append(feed_number, time, self._target(group, np.asarray(queue)), size)

        # With slots, it starts at the first that has not been served.
        origin = self.env.now if self._slot is None else self.node.clock.now * self._slot
        feed = self.feed(group, restart)
        process = self.env.process(run_source(self.env, source, feed, self._slot, post, origin))
        self._sources[group] = process, restart + 1

    def inject(self, target: int, size: float) -> simpy.Event:
        """Work for a queue, a class of users or the router. The event fires when it leaves or is lost."""
        self._feeds.append(INJECTED, np.array([self._engine_time(self.env.now)]), target, size)
        done = self.events.follow_injection()
        if self._slot is None:
            self._advance(self.env.now)
        return done

    def after_exits(self, jobs: int) -> simpy.Event:
        """Fires when this many more jobs have finished, been lost or expired. One may wait at a time."""
        self.model.countdown, self._counted = jobs, self.env.event()
        return self._counted

    def refresh_gain(self, group: int) -> None:
        links, queues = self.node.links, self.node.queues
        gain = self._posted_gain[group] * self.group_scale[group]
        members = slice(*self.kernel.first_queue[group : group + 2])
        links.keep_gains(group, members, int(self.node.clock.now))
        if isinstance(gain, np.ndarray):
            links.are_alike = False
        else:
            links.group_gain[group] = gain
        if self.config.has_users:
            links.gain[(queues.group == group) & (queues.place >= 0)] = gain
        else:
            links.gain[members] = gain * self.queue_scale[members]
            links.are_alike &= bool((self.queue_scale[members] == 1).all())
        self.model.changed = True

    def _post_gain(self, group: int, factor: Factor) -> None:
        if isinstance(factor, np.ndarray):
            fits = factor.shape == (self.kernel.groups[group].count,) and not self.config.has_users
            is_valid = fits and 0 <= factor.min() <= factor.max() < math.inf
        else:
            is_valid = 0 <= factor < math.inf
        if not is_valid:
            channel = self.kernel.groups[group].channel
            shown = shortened(factor) if np.ndim(factor) else f"{factor:g}"
            cause = f"the channel '{channel.type}' gave the factor {shown}, at time {self.env.now:g}"
            raise PluginError(
                cause, *place_of(type(channel).changes), hint="It must be finite, and 0 or more."
            )
        self._posted_gain[group] = factor
        self.refresh_gain(group)

    def _target(self, group: int, queue: Ints | int) -> Ints | int:
        if group == ROUTED or self.config.has_users:
            return group
        first = int(self.kernel.first_queue[group])
        return queue + first if first else queue

    def _engine_time(self, time: float) -> float:
        return time if self._slot is None else slots_before(time, self._slot)

    def _load_initial(self) -> None:
        for number, group in enumerate(self.kernel.groups):
            jobs, size = self.model.initial_jobs(self.config, group)
            if not jobs:
                continue
            queues, source = np.repeat(np.arange(group.count), jobs), group.traffic or self.config.traffic
            sizes: Floats | float = size or 1.0
            if size is None and (law := group.size or (source and source.job_size())):
                sizes = law.sample(self.streams.generator("initial", number), len(queues))
            self._feeds.append(INJECTED, np.zeros(len(queues)), self._target(number, queues), sizes)
        self._advance(0.0)

    def _serve(self) -> Process:
        """Act last at any instant, then run the kernel up to the next SimPy event."""
        env = self.env
        yield env.at(0.0, LAST)
        while env.now < self.end:
            if self.events.has_news():
                yield from self.events.deliver(min(env.peek(), self.end))
                continue
            if self.model.has_counted:
                yield env.at(min(self.node.clock.now * self.node.clock.unit, env.peek()), LAST)
                self.model.has_counted = False
                self._counted.succeed()
                yield env.at(env.now, LAST)
                continue
            horizon = min(env.peek(), self.end)
            if self._advance(horizon):
                yield env.at(horizon, LAST)

    def _advance(self, horizon: float) -> bool:
        """Handle the events before `horizon`. False if it stopped sooner, at an exit that is awaited."""
        model, node = self.model, self.node
        model.until = self._engine_time(horizon)
        if self._slot is None and node.clock.now != self.env.now:
            node.clock.now, node.clock.lag = self.env.now, 0.0
        while True:
            model.fuel = _STEPS_PER_CALL
            try:
                self._advance_model()
            except Exception as error:
                if model.at_work().policy.question.is_trial:
                    model.at_work().policy.question.is_trial = False
                    continue
                raise faults.explain(error, model, self.config) from error
            if node.jobs.used > model.most_jobs:
                raise Overloaded
            paused = node.journal.wants_pause
            if node.journal.count:
                self.events.collect()
            if needs_room := model.needs_room:
                model.grow()
                self._feeds.make_room()
            if (self.events.has_news() or model.has_counted) and horizon > self.env.now:
                return False
            if not needs_room and model.fuel >= 0 and not paused:
                return True
