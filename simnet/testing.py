"""For a rule's own tests: call it on a hand-made state, or check that it conforms."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from simnet.common.arrays import Floats
from simnet.config.messages import validated
from simnet.engine import faults
from simnet.engine.binding import policy_on, recorder_for
from simnet.engine.records.random import Random
from simnet.engine.servers.schedules import listed_schedules
from simnet.engine.servers.single import SharedSlot
from simnet.engine.servers.switch import matchings
from simnet.engine.state.averages import Averages
from simnet.engine.state.clock import Clock
from simnet.engine.state.links import Links
from simnet.engine.state.node import Node
from simnet.engine.state.queues import NONE, Groups, Jobs, Queues
from simnet.engine.state.routes import Routes
from simnet.engine.state.workload import Workload
from simnet.engine.streams import Streams
from simnet.engine.system import Feasible, System, Workspace
from simnet.engine.views import Job, Recorder, User
from simnet.errors import InputError, Invalid
from simnet.plugins import registry
from simnet.plugins.rules import Scheduler
from simnet.runner.conformance import examine

__all__ = ["check", "decide", "job", "recorded", "system", "user"]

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
    time_to_deadline: float = math.inf,
    carrier: int = 0,
    last_failed: float = 0.0,
    downstream: float = 0.0,
    mean_size: float = 1.0,
    now: float = 0.0,
) -> User:
    """What a priority rule sees. Call the rule on it to get a score."""
    made = User(index, *map(float, (backlog, rate, mean_rate, average, weight, waited)))
    made.time_to_deadline, made.recorder = time_to_deadline, None
    made.carrier, made.last_failed, made.arrived = carrier, last_failed, float(now - waited)
    made.downstream, made.mean_size = float(downstream), float(mean_size)
    return made


def job(
    size: float = 1.0,
    *,
    attained: float = 0.0,
    waited: float = 0.0,
    time_to_deadline: float = math.inf,
    weight: float = 1.0,
    queue: int = 0,
    cost: float = 1.0,
    mean_size: float = 1.0,
    rate: float = 1.0,
    now: float = 0.0,
) -> Job:
    """What a job rule sees. Call the rule on it to get a score, or give `decide` a list of them."""
    progress = float(size), float(size - attained), float(attained), float(waited), float(time_to_deadline)
    return Job(*progress, weight, queue, now - waited, now + time_to_deadline, cost, mean_size, rate)


class _FixedLinks(Links):
    averages: Floats

    def fade(self, queue: int, group: int) -> float:
        return 1.0


class _FixedAverages(Averages):
    def of(self, queue: int) -> float:
        return cast(_FixedLinks, self.links).averages[queue]


class _FixedRoutes(Routes):
    ahead: Floats

    def downstream(self, group: int) -> float:
        return self.ahead[group]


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
    work: ArrayLike | None = None,
    downstream: ArrayLike = 0.0,
    mean_size: ArrayLike = 1.0,
    deadline: float = math.inf,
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
    queues.active, queues.place, queues.group = np.full(n, NONE), np.full(n, NONE), np.arange(n)
    for queue in np.flatnonzero(lengths + queues.arrivals > 0):
        queues.activate(int(queue))
    default_size = 1.0 if continuous else lengths
    links = _FixedLinks(gain=each("rate", rate), mean_rate=each("mean_rate", mean_rate))
    links.averages = each("average", average)
    jobs = Jobs(
        born=now - each("waited", waited),
        left=each("head_size", default_size if head_size is None else head_size),
        stamp=each("head_stamp", head_stamp),
    )
    clock, random = Clock(now=now, unit=1.0), Random(key=Streams(seed, 0).key("scheduler"))
    work_left = each("work", lengths if work is None else work)
    groups = Groups.__new__(Groups)
    groups.deadline, groups.mean_size = np.full(n, deadline), each("mean_size", mean_size)
    routes = _FixedRoutes(queues=queues)
    routes.ahead = each("downstream", downstream)
    return System(
        recorder=Recorder(),
        _node=Node(
            clock=clock,
            capacity=capacity,
            has_packets=continuous,
            queues=queues,
            jobs=jobs,
            links=links,
            groups=groups,
            routes=routes,
            workload=Workload(clock=clock, work=work_left, speed=np.zeros(n), since=np.zeros(n)),
        ),
        _own=Workspace(
            random=random,
            memory=np.zeros(n + 16),
            service=np.zeros(n),
            amounts=np.zeros(n),
            tied=np.zeros(n + 1),
        ),
        _feasible=Feasible(ports=ports, service=listed.ravel(), stop=len(listed)),
    )


def decide(rule: RuleOrName, state: System | Sequence[Job], /, **parameters: Any) -> Any:
    """What the engine would make of the rule's answer in this state. A bad answer is a `PluginError`.

    That is a queue (or -1) for a priority rule, selector or router, and each queue's service for an
    allocator or for a priority rule with `ports` or `schedules`. `rule` may be a scheduler's name, or
    an instance of a rule that is a class. A job rule takes a list of jobs, and gives the place of its first
    choice.
    """
    scheduler = _scheduler(rule, parameters)
    shape, definition = scheduler.declared.shape, scheduler.declared.definition
    instance = rule if isinstance(definition, type) and isinstance(rule, definition) else None
    if (shape == "job_priority") == isinstance(state, System):
        wanted = "a list of testing.job(...)" if shape == "job_priority" else "testing.system(...)"
        raise InputError(f"the {shape} rule '{scheduler.type}' decides on {wanted}")
    if not isinstance(state, System):
        ranks = _ranks(scheduler, state, instance)
        return min(range(len(state)), key=lambda place: (ranks[place], state[place].arrived))
    return _decision(scheduler, state, instance)


def _ranks(scheduler: Scheduler, jobs: Sequence[Job], instance: Any = None) -> list[tuple[float, float]]:
    """The lowest is served first."""
    policy = policy_on(system([1]), Averages(), scheduler, instance)
    policy.renew()
    by_service = scheduler.declared.ties == "least_served"
    return [(-policy.ask(one), one.attained / one.rate * by_service) for one in jobs]


def _decision(scheduler: Scheduler, state: System, instance: Any = None) -> Any:
    shape = scheduler.declared.shape
    if getattr(state.recorder, "names", None) != scheduler.declared.records:
        state.recorder = recorder_for(scheduler)
    policy = policy_on(state, _FixedAverages(links=state._node.links), scheduler, instance)
    policy.resize(state.n)
    policy.renew()
    try:
        if shape in ("router", "selector"):
            return policy.named_queue(0 if shape == "router" else NONE)
        if state.ports or len(state.schedules):
            policy.own.service[:] = 0.0
            (matchings if state.ports else listed_schedules)(policy, shape).allocate()
        elif shape == "allocator":
            policy.own.service[:] = 0.0
            SharedSlot(node=policy.node, policy=policy).allocate()
        else:
            return int(policy.choose()[0])
    except Exception as error:
        raise faults.explain_rule(error, policy, scheduler) from error
    return policy.own.service.copy()


def recorded(state: System) -> dict[str, float]:
    """The sums of what a rule has recorded in its decisions on this state."""
    return dict(zip(getattr(state.recorder, "names", ()), state.recorder.sums.tolist(), strict=True))


def check(
    rule: RuleOrName, /, *, system: Mapping[str, Any] | None = None, compile: bool = True, **parameters: Any
) -> None:
    """Run the rule on small systems in every model that it allows, and raise if it does not conform.

    It must give only usable answers, serve some work, repeat itself for one seed, and do what its traits
    say. A function must also compile, unless `compile` is false, and then give the same
    results. `system` is a config to use in place of the usual ones; its `scheduler` is ignored.
    """
    scheduler = _scheduler(rule, parameters)
    examine(scheduler, system, compile, partial(_shares, scheduler))


def _shares(scheduler: Scheduler, state: dict[str, Any]) -> Floats:
    if scheduler.declared.shape == "job_priority":
        jobs = [job(**dict(zip(state, values, strict=True))) for values in zip(*state.values(), strict=True)]
        ranks = _ranks(scheduler, jobs)
        return np.array([rank == min(ranks) for rank in ranks], dtype=float)
    answer = _decision(scheduler, system(**state))
    return answer if np.ndim(answer) else 1.0 * (np.arange(len(state["backlog"])) == answer)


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
