"""A rule that hands its decision to a caller outside the engine, and what that caller is shown.

The engine runs in a greenlet of its own. At a decision the rule writes the state into its memory and
switches out, from the middle of the compiled kernel. It goes on with the answer that it finds there.
"""

import ctypes
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from operator import attrgetter, methodcaller
from typing import Any

import numpy as np
from greenlet import getcurrent  # type: ignore[import-untyped]
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from simnet.common.arrays import Floats
from simnet.config.schema import Config
from simnet.engine.binding import policy_for
from simnet.engine.jit.native import TWINS
from simnet.engine.kernel import Kernel
from simnet.engine.models.model import Model
from simnet.engine.policy import Policy
from simnet.engine.state.averages import averages_for
from simnet.engine.streams import Streams
from simnet.engine.system import System
from simnet.errors import Invalid
from simnet.plugins.rules import Rule, Scheduler, Shape

FEATURES = ("backlog", "arrivals", "rate", "waited", "head_size", "work")
"""What can be observed of each queue. A choice of them is a number with a bit for each."""
ANSWER, IS_DROPPED, COST, TIME, MASK = range(5)
"""Places in the rule's memory. The mask has an entry for each queue, and the observation follows it."""
LARGEST = 3e38
"""It fits single precision."""

# This is getcurrent().parent.switch() with no Python frame. In one, ctypes would swallow Ctrl-C.
_switch_out = partial(next, map(methodcaller("switch"), map(attrgetter("parent"), iter(getcurrent, None))))
_CALLBACK = ctypes.CFUNCTYPE(None)(_switch_out)
_ADDRESS = ctypes.cast(_CALLBACK, ctypes.c_void_p).value or 0


def _call(address: int) -> None:
    _switch_out()


@intrinsic
def _compiled_call(typing: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.call(builder.inttoptr(arguments[0], ir.FunctionType(ir.VoidType(), []).as_pointer()), [])
        return context.get_dummy_value()

    return types.none(types.int64), generate


TWINS[_call] = _compiled_call


def describe(s: System, features: int, width: int, routes: bool, mask: Floats, seen: Floats) -> None:
    """Fill `mask`, and `seen` with one feature after another for `width` queues, and then the network's."""
    node, useful = s._node, 0.0
    for queue in range(width):
        if queue >= s.n:
            mask[queue] = 0.0
        elif routes:
            room = node.groups.buffer[node.queues.group[queue]] - s.backlog[queue]
            mask[queue] = 1.0 if room >= 1 or (room > 0 and not node.has_packets) else 0.0
        else:
            mask[queue] = 1.0 if node.queues.is_active(queue) and s.rate(queue) > 0 else 0.0
        useful += mask[queue]
    if useful == 0:
        for queue in range(min(width, s.n)):
            mask[queue] = 1.0
    place = 0
    for feature in range(len(FEATURES)):
        if features >> feature & 1:
            for queue in range(width):
                seen[place] = min(max(_feature(s, feature, queue), 0.0), LARGEST) if queue < s.n else 0.0
                place += 1
    for queue in range(len(seen) - place):
        backlog = s.network_backlog[queue]
        seen[place + queue] = 1.0 if backlog > LARGEST else backlog


def _feature(s: System, feature: int, queue: int) -> float:
    node = s._node
    if node.has_users and not node.queues.is_active(queue):
        return 0.0
    if feature == 2:
        return s.rate(queue)
    if feature == 1:
        return s.arrivals[queue]
    if feature == 3:
        return s.waited(queue)
    amount = s.backlog[queue] if feature == 0 else s.head_size(queue) if feature == 4 else s.work(queue)
    return 1.0 if amount > LARGEST else amount  # a saturated queue's is infinite


def cost_until(s: System, now: float) -> float:
    """The integral from time 0 of the metric `cost`. `now` is in the engine's time."""
    node, total = s._node, 0.0
    held = node.meters.occupancy
    for group in range(len(node.groups.cost)):
        if not node.groups.saturated[group]:
            area = held.area[group] + held.level[group] * (now - held.since[group])
            total += node.groups.cost[group] * area
    return total * node.clock.unit


def _hand_over(s: System, address: int, features: int, width: int, size: int, routes: bool) -> int:
    memory = s.memory
    if not memory[IS_DROPPED]:
        first = MASK + width
        describe(s, features, width, routes, memory[MASK:first], memory[first : first + size])
        memory[COST], memory[TIME] = cost_until(s, s._node.clock.now), s.now
        _call(address)
    return int(memory[ANSWER])


@dataclass(frozen=True)
class Decision:
    """One rule's place in a system, and how the state there is laid out."""

    config: Config
    server: str
    """Empty unless the config has named servers."""
    routes: bool
    features: int
    width: int

    @property
    def size(self) -> int:
        """Of an observation. In a network, the backlogs of all its queues come last."""
        return self.width * self.features.bit_count() + self.config.n * bool(self.config.servers)

    def rule_in(self, config: Config) -> Scheduler:
        station = config.stations()[self.server]
        return station.scheduler if self.routes else station.service_rule

    def handed_over(self) -> Config:
        """The config with this decision, and no other, left to the caller."""
        config, memory = self.config, MASK + self.width + self.size
        values = {"address": _ADDRESS, "features": self.features, "width": self.width}
        values |= {"size": self.size, "routes": self.routes}
        shape: Shape = "router" if self.routes else "selector"

        class Outside(Scheduler):
            plugin_name = "agent"
            declared = Rule(shape, _hand_over, None, None, None, frozenset())

            def parameters(self) -> dict[str, Any]:
                return values

            def initial_memory(self, config: Any) -> Floats:
                return np.zeros(memory)

        rule, changes = Outside(type="agent"), list[dict[str, Any]]()
        if config.servers:
            own = config.servers[self.server].model_copy(update={"scheduler": rule})
            changes.append({"servers": {**config.servers, self.server: own}})
        elif not self.routes:
            server = config.server.model_copy(update={"scheduler": rule if config.traffic else None})
            return config.model_copy(
                update={"server": server} | ({} if config.traffic else {"scheduler": rule})
            )
        for change in (*changes, {"scheduler": rule}):
            changed = config.model_copy(update=change)
            if self.rule_in(changed) is rule and self._others(changed) == self._others(config):
                return changed
        raise Invalid(f"the server '{self.server}' cannot leave just this decision to an agent")

    def _others(self, config: Config) -> dict[tuple[str, bool], Scheduler]:
        stations = config.stations().items()
        rules = ((name, rule) for name, one in stations for rule in (one.scheduler, one.service_rule))
        places = {(name, rule.declared.shape == "router"): rule for name, rule in rules}
        return {place: rule for place, rule in places.items() if place != (self.server, self.routes)}


class OpenKernel(Kernel):
    """It stops at a decision. The rule that made that in the config can still be asked."""

    def __init__(self, decision: Decision, compiled: bool) -> None:
        self.decision, self.replaced = decision, decision.rule_in(decision.config)
        self._station = decision.config.stations()[decision.server]
        self._number = list(decision.config.stations()).index(decision.server)
        super().__init__(decision.handed_over(), compiled)

    def outside(self, model: Model) -> Policy:
        station = model.stations()[self._number]
        return station.router if self.decision.routes else station.policy

    def advance_of(self, model: Model) -> Callable[[], None]:
        # Uncompiled, the usual filter of warnings would stay in force while the caller runs.
        return super().advance_of(model) if self.compiled else model.advance

    def _new_model(self, compiled: bool) -> Model:
        model, self._spare = super()._new_model(compiled), None
        policy = self.outside(model)
        policy.averages = averages_for(self._station, self.replaced, policy.node, compiled=True)
        policy.averages.resize(policy.system.n)
        return model

    def prepare(self) -> Model:
        """The state that the next replication will start from. A rule may be asked before `Engine` exists."""
        self._next = self._new_model(self.compiled)
        return self._next

    def start(self, streams: Streams) -> Model:
        self._next.seed(streams)
        return self._next

    def adviser(self, model: Model) -> Policy:
        """The replaced rule, uncompiled, with the averages and the random numbers that it would have had."""
        outside = self.outside(model)
        policy = policy_for(self._station, self.decision.config, self.replaced, outside.node, compiled=False)
        policy.averages, policy.own.random.key = outside.averages, outside.own.random.key
        policy.resize(outside.system.n)
        policy.renew()
        return policy
