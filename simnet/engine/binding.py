"""Builds a scheduler's rule, with its parameters, into a `Policy`."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from simnet.common.arrays import Floats
from simnet.config.schema import Config
from simnet.engine.indexes.backlogs import IndexedBacklogs
from simnet.engine.indexes.choice import indexes_for
from simnet.engine.indexes.stamps import IndexedStamps
from simnet.engine.inspection import may_use
from simnet.engine.policy import Policy, Question
from simnet.engine.proportion import asking, claim_of
from simnet.engine.records.random import Random
from simnet.engine.shapes import (
    AmongPackets,
    Idling,
    InProportion,
    Priority,
    RecordingScores,
    Router,
    SeeingAll,
    Selector,
)
from simnet.engine.state.averages import Averages, averages_for
from simnet.engine.state.node import Node
from simnet.engine.system import Feasible, System, Workspace
from simnet.engine.views import FullUser, Recorder, User
from simnet.plugins.origin import all_positional
from simnet.plugins.rules import Scheduler

_SHAPES = {
    "priority": Priority,
    "selector": Selector,
    "router": Router,
    "allocator": Policy,
    "job_priority": Policy,
}
_SCORING = ("priority", "job_priority")


def recorder_for(scheduler: Scheduler) -> Recorder:
    names = scheduler.declared.records

    class Named(Recorder):
        def place_of(self, name: str) -> int:
            return names.index(name) if name in names else Recorder.place_of(self, name)

    return Named(is_on=scheduler.declared.shape not in _SCORING, sums=np.zeros(len(names)), names=names)


def policy_for(
    config: Config, whole: Config, scheduler: Scheduler, node: Node, compiled: bool, indexed: bool = False
) -> Policy:
    """`config` is of this server alone, which may be part of a `whole` network.

    An `indexed` policy changes how the node is built, and so cannot be added once there is a kernel.
    """
    system = System(
        _node=node,
        _own=Workspace(random=Random(), memory=scheduler.initial_memory(whole)),
        _feasible=Feasible(),
        recorder=recorder_for(scheduler),
    )
    indexes = indexes_for(config, scheduler, node, compiled) if indexed else ()
    if IndexedBacklogs in indexes:
        system._backlogs = IndexedBacklogs(node.queues)
    if IndexedStamps in indexes:
        system._stamps = IndexedStamps(node)
    return policy_on(system, averages_for(config, scheduler, node, compiled), scheduler, indexes=indexes)


def policy_on(
    system: System,
    averages: Averages,
    scheduler: Scheduler,
    instance: Any = None,
    indexes: tuple[type, ...] = (),
) -> Policy:
    """With the rule built in. A rule that is a class gets a new instance, unless it is given one."""
    rule, parameters = scheduler.declared, scheduler.parameters()
    definition, stamp, memory = rule.definition, rule.stamp, rule.memory
    function: Any = definition if inspect.isclass(definition) else all_positional(definition)
    unpack: Callable[[Floats], tuple[Any, ...]] = _no_arguments
    for position, value in enumerate(parameters.values()):
        unpack = _one_more_argument(unpack, position, value)

    claim = claim_of(definition)
    claim_at: Any = claim and asking(claim)
    bases: list[Any] = [index for index in indexes if issubclass(index, Policy)]
    if rule.idles:
        bases.append(Idling)
    if rule.records and rule.shape in _SCORING:
        bases.append(RecordingScores)
    if rule.shape == "priority" and may_use(scheduler, *FullUser._fields[len(User._fields) :], "record"):
        bases.append(SeeingAll)
    if rule.shape == "priority" and system._node.has_packets:
        bases.append(AmongPackets)
    bases.append(InProportion if claim else _SHAPES[rule.shape])

    class Function(*bases):  # type: ignore[misc]
        def memory_for(self, n: int) -> int:
            return memory(n) if memory else n + 16

        def ask(self, seen: Any) -> Any:
            return function(seen, *unpack(self.arguments))

        def claim(self, queue: int) -> float:
            return claim_at(self.node, queue, self.node.rate(queue), *unpack(self.arguments))

    class Stamping(Function):
        def stamp(self, queue: int, size: float) -> float:
            question = self.question
            question.queue, question.size, question.draws_before = queue, size, self.own.random.counter
            return stamp(self.system, queue, size, *unpack(self.arguments))  # type: ignore[misc]

    class Instance(Function):
        def renew(self) -> None:
            self.instance = definition(**parameters) if instance is None else instance

        def ask(self, seen: Any) -> Any:
            return self.instance(seen)

    policy = (Instance if inspect.isclass(definition) else Stamping if stamp else Function)(
        node=system._node,
        system=system,
        own=system._own,
        feasible=system._feasible,
        averages=averages,
        question=Question(),
        scheduler=scheduler,
        indexes=indexes,
        arguments=np.array([value if _is_number(value) else 0 for value in parameters.values()], float),
    )
    policy.set_up()
    return policy


def kind_of(scheduler: Scheduler) -> str:
    """Schedulers of one kind differ only in numbers, and so share their code."""
    values = [type(value) if _is_number(value) else value for value in scheduler.parameters().values()]
    return f"{scheduler.type} {values}"


def _is_number(value: Any) -> bool:
    return type(value) in (bool, int, float)


def _no_arguments(numbers: Floats) -> tuple[Any, ...]:
    return ()


def _one_more_argument(
    earlier: Callable[[Floats], tuple[Any, ...]], position: int, value: Any
) -> Callable[[Floats], tuple[Any, ...]]:
    if _is_number(value):
        convert = type(value)
        return lambda numbers: earlier(numbers) + (convert(numbers[position]),)  # noqa: RUF005
    constant = np.array(value) if isinstance(value, list) else value
    return lambda numbers: earlier(numbers) + (constant,)  # noqa: RUF005
