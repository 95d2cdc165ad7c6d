"""The environment: its spaces, its episodes and its steps."""

import math
import operator
import warnings
import weakref
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any, Literal

import greenlet  # type: ignore[import-untyped]
import gymnasium
import numpy as np

from simnet.config.checks import check
from simnet.config.loading import ConfigSource, Study, load
from simnet.config.schema import Config
from simnet.engine.policy import Policy
from simnet.engine.processes.measurement import Measurement
from simnet.errors import InputError, Invalid, suggest
from simnet.gym import handover, trained
from simnet.gym.handover import ANSWER, COST, FEATURES, IS_DROPPED, MASK, TIME, describe
from simnet.results.metrics import Metrics
from simnet.simulation import Simulation

_ID = "simnet/Scheduling-v0"
_DEFAULT_STEPS = 1000
_Observation = np.ndarray[Any, np.dtype[np.float32]]


def make(config: ConfigSource, **options: Any) -> "Environment":
    """The environment of a config file, a bundled example or a dictionary. For `options`, see its class."""
    env = Environment(config, **options)
    env.spec = replace(gymnasium.spec(_ID), kwargs={"config": config, **options})
    return env


class Environment(gymnasium.Env[_Observation, int]):
    """A step is one decision. The action is a queue's number, and the reward is minus the cost since.

    An episode lasts `duration`: by default the config's warm-up plus duration, or else 1000 slots or mean
    packets. `observe` names the features of each queue. Where one rule routes and another serves,
    `decision` says which the agent replaces, and in a network `server` says where. `set` and `compile` are
    those of `simnet.Simulation`.
    """

    def __init__(
        self,
        config: ConfigSource,
        *,
        set: Mapping[str, Any] | None = None,
        duration: float | None = None,
        observe: Sequence[str] | None = None,
        decision: Literal["routing", "service"] | None = None,
        server: str | None = None,
        compile: bool = True,
        render_mode: None = None,
    ) -> None:
        self.config = system = _one_system(config, set or {})
        server = _server(system, server)
        station = system.stations()[server]
        has_router = station.scheduler.declared.shape == "router"
        if decision not in (None, "service", *["routing"] * has_router):
            hint = "Give 'service', or 'routing' if the config has a router."
            raise InputError(f"this system has no decision {decision!r}", hint=hint)
        self._routes, self._width = has_router and decision != "service", _width(station)
        self.features = _features(observe, has_arrivals=system.has_fluid and not self._routes)
        """In the order of the observation, which holds each for all queues."""
        bits = sum(1 << FEATURES.index(name) for name in self.features)
        self._decision = handover.Decision(system, server, self._routes, bits, self._width)
        self._size = self._decision.size
        (self._warmup, self._end), self._compiles = _episode(system, duration), compile
        try:
            check(self._decision.handed_over())
        except Invalid as error:
            hint = "An action is one queue: to serve on a single, clocked or pool server, or to route to."
            raise InputError(f"this system cannot be an environment: {error.cause}", hint=hint) from None
        if not any(group.cost and not group.saturated for group in system.queues.values()):
            warnings.warn("no queue of this system has a cost, so every reward is 0", stacklevel=3)
        self.action_space = gymnasium.spaces.Discrete(self._width)  # type: ignore[assignment]
        self.observation_space = gymnasium.spaces.Box(0, handover.LARGEST, (self._size,))
        self._episode: _Episode | None = None
        self._seed: int | None = None
        self._replication = 0

    @cached_property
    def _kernel(self) -> handover.OpenKernel:
        kernel = handover.OpenKernel(self._decision, self._compiles)
        if kernel.notice:
            warnings.warn(kernel.notice, stacklevel=4)
        return kernel

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[_Observation, dict[str, Any]]:
        """With a seed, the first replication of the config under that seed. Without, the next one."""
        super().reset(seed=seed)
        self.close()
        self._replication += 1
        if seed is not None or self._seed is None:
            self._seed, self._replication = int(self.np_random.integers(2**63)) if seed is None else seed, 0
        self._kernel.config = self._kernel.config.model_copy(update={"seed": self._seed})
        episode = _Episode(self._kernel, self._replication, self._warmup, self._end)
        self._drop = weakref.finalize(self, episode.drop)
        self._drop.atexit = False
        self._episode, self._paid, self._is_told = episode, 0.0, False
        self._adviser: Policy | None = None
        episode.thread.switch()
        return self._look(episode.outside.own.memory)

    def step(self, action: int) -> tuple[_Observation, float, bool, bool, dict[str, Any]]:
        episode, queue = self._episode, operator.index(action)
        if episode is None or self._is_told or (episode.thread.dead and episode.metrics is None):
            raise gymnasium.error.ResetNeeded("no episode is under way: call reset()")
        if not self._routes - 1 <= queue < self._width:
            raise InputError(f"there is no queue {queue}", hint=f"Give a number from 0 to {self._width - 1}.")
        own = episode.outside.own
        if episode.metrics is None:
            # In the flows model, a seat that nobody has needed yet does not exist.
            own.memory[ANSWER] = queue if queue < len(own.service) else -1
            episode.thread.switch()
        observation, info = self._look(own.memory)
        cost = own.memory.item(COST)
        reward, self._paid = self._paid - cost, cost
        if episode.metrics is not None:
            info["metrics"], info["overloaded"], self._is_told = episode.metrics, episode.overloaded, True
        return observation, reward, False, self._is_told, info

    def _look(self, memory: Any) -> tuple[_Observation, dict[str, Any]]:
        first = MASK + self._width
        info = {"action_mask": memory[MASK:first].astype(np.int8), "time": memory.item(TIME)}
        return memory[first : first + self._size].astype(np.float32), info

    def close(self) -> None:
        if self._episode:
            self._drop()
            self._episode = None

    def __getstate__(self) -> dict[str, Any]:
        """A copy has no episode under way."""
        running = ("_kernel", "_drop", "_adviser")
        return {name: value for name, value in vars(self).items() if name not in running} | {"_episode": None}

    def _under_way(self) -> "_Episode":
        if self._episode is None:
            raise gymnasium.error.ResetNeeded("no episode is under way: call reset()")
        return self._episode

    def action_masks(self) -> np.ndarray[Any, np.dtype[np.bool_]]:
        """The useful actions, or all if none is. sb3-contrib asks for them by this name."""
        return self._under_way().outside.own.memory[MASK : MASK + self._width].astype(bool)

    def rule_action(self) -> int:
        """What the config's own scheduler does now, or -1 if it idles. Ask once a step: it may have state."""
        episode, rule = self._under_way(), self._kernel.replaced
        if rule.declared.shape not in ("priority", "selector", "router") or rule.declared.stamp:
            raise InputError(f"what '{rule.type}' decides is more than one queue's number")
        self._adviser = adviser = self._adviser or self._kernel.adviser(episode.model)
        if len(adviser.own.service) < adviser.system.n:
            adviser.resize(adviser.system.n)
        return int(adviser.route() if self._routes else adviser.choose()[0])

    def register(self, name: str, policy: Any) -> None:
        """Make `scheduler: name` do what the policy does here.

        It is a function of the observation, or of that and the mask, or a model with a `predict` method.
        """
        trained.register(name, policy, self._decision)


class _Episode:
    """One replication, in a greenlet that runs to the next decision each time that it is switched to."""

    def __init__(self, kernel: handover.OpenKernel, replication: int, warmup: float, end: float) -> None:
        self.metrics: Metrics | None = None
        at, first = kernel.decision, MASK + kernel.decision.width

        def run() -> None:
            simulation = Simulation._of(kernel, replication, end)
            engine = simulation._engine
            tallies = Measurement(engine, warmup, simulation).run(end)
            system, memory, node = self.outside.system, self.outside.own.memory, engine.node
            if not memory[IS_DROPPED]:
                now = engine.env.now if node.has_packets else node.clock.now
                describe(
                    system, at.features, at.width, at.routes, memory[MASK:], memory[first : first + at.size]
                )
                memory[COST], memory[TIME] = handover.cost_until(system, now), now * node.clock.unit
                self.metrics, self.overloaded = Metrics.of(tallies, kernel.config), tallies.overloaded

        self.model = kernel.prepare()
        self.outside, self.thread = kernel.outside(self.model), greenlet.greenlet(run)

    def drop(self) -> None:
        """The kernel is in the middle of a call. With no room for jobs, it returns after this step."""
        if self.thread:
            self.outside.own.memory[[ANSWER, IS_DROPPED]], self.model.most_jobs = (0, 1), -1
            with suppress(greenlet.error, ValueError):  # it belongs to another thread, and ends with that
                self.thread.parent = greenlet.getcurrent()
                self.thread.switch()


def _one_system(source: ConfigSource, settings: Mapping[str, Any]) -> Config:
    """A sweep of schedulers is one system, since the agent replaces them."""
    experiment = load(source, list(settings.items()))
    if isinstance(experiment, Study):
        raise InputError("an environment is one system, not a study", hint="Name one of its experiments.")
    if (
        len({point.config.model_dump_json(exclude={"scheduler", "params"}) for point in experiment.points})
        > 1
    ):
        choice = {key: choices[0].label for key, choices in experiment.axes.items() if key != "scheduler"}
        raise InputError("an environment is one system, not a sweep", hint=f"Choose one: set={choice}.")
    return experiment.points[0].config


def _server(config: Config, name: str | None) -> str:
    """By default the only one that has a choice of queues."""
    if name is not None and name not in config.servers:
        raise InputError(f"there is no server {name!r}", hint=suggest(str(name), config.servers))
    names = [one for one, station in config.stations().items() if station.n > 1] or [*config.stations()]
    if name is None and len(names) > 1:
        raise InputError("an agent decides at one server", hint=f"Give server= one of: {', '.join(names)}.")
    return name or names[0]


def _features(observe: Sequence[str] | None, has_arrivals: bool) -> tuple[str, ...]:
    if observe is None:
        return ("backlog", "arrivals", "rate") if has_arrivals else ("backlog", "rate")
    names = [observe] if isinstance(observe, str) else list(observe)
    for name in names or [""]:
        if name not in FEATURES:
            raise InputError(f"there is no feature {name!r} to observe", hint=suggest(str(name), FEATURES))
    if names != (ordered := [name for name in FEATURES if name in names]):
        raise InputError("an observation has each feature once, in a fixed order", hint=f"Give {ordered}.")
    return tuple(names)


def _width(config: Config) -> int:
    """The queues, or in the flows model the most users that there can be."""
    if not config.has_users or all(group.saturated for group in config.queues.values()):
        return config.n
    if (most := config.server.user_limit()) == math.inf:
        cause = "an environment has a fixed number of actions, and this system any number of users"
        raise InputError(cause, hint="Set 'server.max_users'.")
    return int(most)


def _episode(config: Config, duration: float | None) -> tuple[float, float]:
    """When its warm-up and it end."""
    if duration is not None:
        if not (isinstance(duration, int | float | np.number) and 0 < duration < math.inf):
            raise InputError(f"'duration' must be a finite number above 0, not {duration!r}")
        return 0.0, float(duration)
    if config.run.duration:
        return (warmup := config.run.fixed_warmup or 0.0), warmup + config.run.duration
    return 0.0, _DEFAULT_STEPS * (config.transmission_time() if config.has_packets else config.slot)


gymnasium.register(_ID, entry_point="simnet.gym:Environment")
