"""A scheduler at work: asks its rule, and checks the answer before anything acts on it."""

import inspect
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from simnet.common.arrays import Floats, Ints
from simnet.config.schema import Config
from simnet.engine.state.averages import Averages, averages_for
from simnet.engine.state.node import Node
from simnet.engine.state.primitives import rarely
from simnet.engine.state.queues import NONE
from simnet.engine.state.random import Random
from simnet.engine.state.record import State, extend, state
from simnet.engine.system import Feasible, System, User, Workspace
from simnet.plugins.rules import Scheduler

# Sums of scores must stay finite.
_LARGEST_SCORE = 1e290


class BadAnswer(Exception):
    """The rule's answer cannot be used. The text may refer to `Question.fault` as {}."""


@state
class Question(State):
    """What the rule was asked last, so that a fault can be repeated and explained."""

    queue: int
    offered_rate: float
    """If above 0, what the user was scored at, in place of its channel's rate."""
    size: float
    draws_before: int
    fault: float


@state
class Policy(State):
    """The base serves and routes nothing. Each shape of rule overrides what it decides."""

    node: Node
    system: System
    own: Workspace
    feasible: Feasible
    averages: Averages
    question: Question
    arguments: Floats
    """The rule's numeric parameters. They are data, so that sweeping one compiles nothing."""
    tied: Ints
    proposal: Floats

    def resize(self, n: int) -> None:
        extend(self.own, n, service=0)
        extend(self.own, max(len(self.own.memory), self.memory_for(n)), memory=0)
        extend(self, n + 1, tied=0, proposal=0)
        self.averages.resize(n)

    def memory_for(self, n: int) -> int:
        raise NotImplementedError

    def renew(self) -> None:
        """A replication begins."""

    def ask(self, seen: Any) -> Any:
        raise NotImplementedError

    def stamp(self, queue: int, size: float) -> float:
        return 0.0

    def choose(self) -> tuple[int, float]:
        """The queue to serve and its rate."""
        return NONE, 0.0

    def route(self) -> int:
        return NONE

    def user(self, queue: int, rate: float) -> User:
        node, queues = self.node, self.node.queues
        mean_rate, average = node.links.mean_rate[queue], self.averages.of(queue)
        backlog, weight, waited = queues.backlog[queue], queues.weight[queue], node.waited(queue)
        # Uncompiled, NumPy's numbers would not behave as a rule's author expects of Python's.
        rates = float(rate), float(mean_rate), float(average)
        return User(int(queue), float(backlog), *rates, float(weight), float(waited))

    def score(self, queue: int, rate: float) -> float:
        self.question.queue = queue
        score = float(self.ask(self.user(queue, rate)) * 1.0)  # numba has no float(bool)
        if rarely(score != score):
            raise BadAnswer("gave the score NaN")
        return score

    def score_to_sum(self, queue: int, rate: float) -> float:
        """For a server that serves several queues together."""
        self.question.offered_rate = rate
        return min(max(self.score(queue, rate), -_LARGEST_SCORE), _LARGEST_SCORE) if rate > 0 else 0.0

    def named_queue(self, lowest: int) -> int:
        self.question.draws_before = self.own.random.counter
        answer = self.ask(self.system)
        if not lowest <= answer < self.system.n or answer != int(answer):
            self.question.fault = answer
            raise BadAnswer("chose queue {}, which does not exist")
        return int(answer)

    def allocate(self) -> None:
        """Fill `own.service` with an allocator's answer. The server checks that it is feasible."""
        service, n = self.own.service, self.system.n
        for queue in range(n):
            service[queue] = 0.0
        self.question.draws_before = self.own.random.counter
        answer = self.ask(self.system)
        if len(answer) != n:
            self.question.fault = len(answer)
            raise BadAnswer("gave service for {} queues, not one amount per queue")
        for queue in range(n):
            self.proposal[queue] = answer[queue]
        # In two passes, since the answer may be any view of `service`.
        for queue in range(n):
            service[queue] = self.proposal[queue]
            if not 0 <= service[queue] < math.inf:
                self.question.fault = service[queue]
                raise BadAnswer("gave a queue the service {}")

    def share(self, queue: int) -> float:
        """The allocated service as a share of what the queue's channel could carry."""
        service = self.own.service[queue]
        if service == 0:
            return 0.0
        most = self.node.capacity * self.node.rate(queue)
        return service / most if most > 0 else math.inf


class _Priority(Policy):
    def choose(self) -> tuple[int, float]:
        """Ties are collected without a branch: they are frequent."""
        node, queues = self.node, self.node.queues
        best, ties = -math.inf, 0
        for k in range(queues.active_count):
            queue = queues.active[k]
            rate = node.rate(queue)
            if not rarely(not rate > 0):
                score = self.score(queue, rate)
                ties *= score <= best
                self.tied[ties] = queue
                ties += score >= best
                best = max(best, score)
        if ties == 0:
            return NONE, 0.0
        queue = self.tied[self.own.random.below(ties)]
        return queue, node.rate(queue)


class _Selector(Policy):
    def choose(self) -> tuple[int, float]:
        """Choosing an empty or disconnected queue wastes the turn."""
        queue = self.named_queue(NONE)
        if queue != NONE and self.node.queues.is_active(queue):
            rate = self.node.rate_of_any(queue)
            if rate > 0:
                return queue, rate
        return NONE, 0.0


class _Router(Policy):
    def route(self) -> int:
        return self.named_queue(0)


_SHAPES = {"priority": _Priority, "selector": _Selector, "router": _Router, "allocator": Policy}


def policy_for(config: Config, node: Node, compiled: bool) -> Policy:
    system = System(_node=node, _own=Workspace(random=Random()), _feasible=Feasible())
    return policy_on(system, averages_for(config, config.scheduler, node, compiled), config.scheduler)


def policy_on(system: System, averages: Averages, scheduler: Scheduler, instance: Any = None) -> Policy:
    """With the rule built in. A rule that is a class gets a new instance, unless it is given one."""
    rule, parameters = scheduler.declared, scheduler.parameters()
    definition, stamp, memory = rule.definition, rule.stamp, rule.memory
    function: Any = definition if inspect.isclass(definition) else _all_positional(definition)
    unpack: Callable[[Floats], tuple[Any, ...]] = _no_arguments
    for position, value in enumerate(parameters.values()):
        unpack = _one_more_argument(unpack, position, value)

    shape: Any = _SHAPES[rule.shape]

    class Function(shape):
        def memory_for(self, n: int) -> int:
            return memory(n) if memory else n + 16

        def ask(self, seen: Any) -> Any:
            return function(seen, *unpack(self.arguments))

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

    return (Instance if inspect.isclass(definition) else Stamping if stamp else Function)(
        node=system._node,
        system=system,
        own=system._own,
        feasible=system._feasible,
        averages=averages,
        question=Question(),
        arguments=np.array([value if _is_number(value) else 0 for value in parameters.values()], float),
    )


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


def _all_positional(function: Any) -> Callable[..., Any]:
    """The same function, with any keyword-only parameters made ordinary ones."""
    code = getattr(function, "py_func", function).__code__
    if not code.co_kwonlyargcount:
        return function
    plain = code.replace(co_argcount=code.co_argcount + code.co_kwonlyargcount, co_kwonlyargcount=0)
    return type(function)(plain, function.__globals__, function.__name__, None, function.__closure__)
