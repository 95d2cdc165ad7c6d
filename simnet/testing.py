"""For a rule's own tests: call it on a hand-made state, or check that it conforms."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from simnet.common.arrays import Floats
from simnet.config.messages import validated
from simnet.engine import decisions, faults
from simnet.engine.fabric import Schedules
from simnet.engine.layout import crossbar
from simnet.engine.plant import Plant
from simnet.engine.state.links import Links
from simnet.engine.state.queues import NONE, Jobs, Queues
from simnet.engine.state.random import Dice
from simnet.engine.state.record import extend, specialise
from simnet.engine.station import Station
from simnet.engine.streams import Streams
from simnet.engine.system import System, User
from simnet.errors import InputError, Invalid
from simnet.plugins import registry
from simnet.plugins.rules import Scheduler
from simnet.runner.conformance import examine

__all__ = ["check", "decide", "system", "user"]

RuleOrName = Callable[..., Any] | str


def user(
    backlog: float = 1.0,
    rate: float = 1.0,
    *,
    index: int = 0,
    mean_rate: float = 1.0,
    average: float = 1.0,
    weight: float = 1.0,
    waited: float = 0.0,
) -> User:
    """What a priority rule sees. Call the rule on it to get a score."""
    return User(index, *map(float, (backlog, rate, mean_rate, average, weight, waited)))


class _FixedPlant(Plant):
    averages: Floats

    def rate(self, queue: int) -> float:
        return self.links.gain[queue]


def system(
    backlog: ArrayLike,
    *,
    rate: ArrayLike = 1.0,
    arrivals: ArrayLike = 0.0,
    weight: ArrayLike = 1.0,
    mean_rate: ArrayLike = 1.0,
    average: ArrayLike = 1.0,
    waited: ArrayLike = 0.0,
    head_size: ArrayLike | None = None,
    head_stamp: ArrayLike = 0.0,
    capacity: float = 1.0,
    now: float = 0.0,
    continuous: bool = False,
    ports: int = 0,
    schedules: ArrayLike = (),
    seed: int = 0,
) -> System:
    """A `System` with one queue per entry of `backlog`. A single number stands for every queue.

    Its memory and its random stream carry on from one decision to the next. Nothing is ever served.
    """
    lengths = np.array(backlog, dtype=float).ravel()
    n = len(lengths)

    def each(name: str, values: ArrayLike) -> Floats:
        if np.shape(values) not in ((), (n,)):
            raise InputError(f"'{name}' has {np.size(values)} values for {n} queues")
        return np.full(n, values, dtype=float)

    listed = np.array(schedules, dtype=float)
    if listed.size and listed.shape[1:] != (n,):
        raise InputError(f"'schedules' needs rows of {n} amounts, one per queue")
    if ports and ports**2 != n:
        raise InputError(f"a switch with {ports} ports has {ports**2} queues, not {n}")
    queues = Queues(backlog=lengths, arrivals=each("arrivals", arrivals), weight=each("weight", weight))
    queues.head = np.where(lengths > 0, np.arange(n), NONE)
    queues.active, queues.place = np.full(n, NONE), np.full(n, NONE)
    for queue in np.flatnonzero(lengths + queues.arrivals > 0):
        queues.activate(int(queue))
    default_size = 1.0 if continuous else lengths
    plant = _FixedPlant(
        now=now,
        unit=1.0,
        capacity=capacity,
        is_continuous=continuous,
        queues=queues,
        jobs=Jobs(
            born=now - each("waited", waited),
            left=each("head_size", default_size if head_size is None else head_size),
            stamp=each("head_stamp", head_stamp),
        ),
        links=Links(gain=each("rate", rate), mean_rate=each("mean_rate", mean_rate)),
        schedules=Schedules(service=listed.ravel(), stop=len(listed)),
        crossbar=crossbar(ports),
        dice=Dice(key=Streams(seed, 0).key("scheduler")),
        memory=np.zeros(n + 16),
        service=np.zeros(n),
    )
    plant.averages = each("average", average)
    return System(_plant=plant)


def decide(rule: RuleOrName, state: System, /, **parameters: Any) -> Any:
    """What the engine would make of the rule's answer in this state. A bad answer is a `PluginError`.

    That is a queue (or -1) for a priority rule, selector or router, and each queue's service for an
    allocator or for a priority rule with `ports` or `schedules`. `rule` may be a scheduler's name, or
    an instance of a rule that is a class.
    """
    scheduler = _scheduler(rule, parameters)
    declared, plant = scheduler.declared, cast(_FixedPlant, state._plant)
    if declared.memory:
        extend(plant, max(len(plant.memory), declared.memory(state.n)), memory=0)
    has_schedules = len(state.schedules) > 0
    feasible = decisions.check_schedule if has_schedules else decisions.check_shares
    station = specialise(
        Station,
        rule=_asking(rule, scheduler),
        average=lambda station, queue: plant.averages[queue],
        check_allocation=decisions.check_matching if state.ports else feasible,
    )(
        plant=plant,
        system=state,
        tied=np.zeros(1 + max(state.n, len(state.schedules))),
        speed=np.zeros(state.n),
    )
    try:
        if declared.shape == "router":
            return decisions.routed(station)
        if declared.shape == "selector":
            return decisions.named_queue(station, NONE)
        if declared.shape == "allocator":
            decisions.allocated(station)
        elif state.ports or has_schedules:
            plant.service[:] = 0.0
            (decisions.best_matching if state.ports else decisions.best_schedule)(station)
        else:
            return int(decisions.highest_score(station)[0])
    except Exception as error:
        raise faults.explain_rule(error, station, scheduler) from error
    return plant.service.copy()


def check(
    rule: RuleOrName, /, *, system: Mapping[str, Any] | None = None, compile: bool = True, **parameters: Any
) -> None:
    """Run the rule on small systems in every model that it allows, and raise if it does not conform.

    It must give only usable answers, serve some work, repeat itself for one seed, and be work-conserving
    if its traits say so. A function must also compile, unless `compile` is false, and then give the same
    results. `system` is a config to use in place of the usual ones; its `scheduler` is ignored.
    """
    examine(_scheduler(rule, parameters), system, compile)


def _asking(given: RuleOrName, scheduler: Scheduler) -> Callable[[Station, Any], Any]:
    definition, values = scheduler.declared.definition, scheduler.parameters()
    call: Any
    if isinstance(definition, type):
        call = given if isinstance(given, definition) else definition(**values)
    else:
        call = partial(
            definition, **{k: np.array(v) if isinstance(v, list) else v for k, v in values.items()}
        )

    def rule(station: Station, seen: Any) -> Any:
        return call(seen)

    return rule


def _scheduler(rule: RuleOrName, parameters: dict[str, Any]) -> Scheduler:
    known = registry.entries(Scheduler.plugin_kind)
    names = (name for name, entry in known.items() if entry.definition in (rule, type(rule)))
    name = rule if isinstance(rule, str) else next(names, None)
    if name is None:
        hint = "Decorate it, for example with @simnet.priority('my_rule')."
        raise InputError(f"{rule!r} is not a registered scheduler", hint=hint)
    try:
        return validated(Scheduler, {"type": name, **parameters})
    except Invalid as error:
        raise InputError(error.cause, key=".".join(map(str, error.path)), hint=error.hint) from None
