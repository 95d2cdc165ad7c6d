"""A scheduler at work: asks its rule, and checks the answer before anything acts on it."""

import math
from typing import Any

from simnet.common.arrays import Floats
from simnet.engine.proportion import LARGEST_SUMMED
from simnet.engine.records.primitives import rarely
from simnet.engine.records.record import State, extend, state
from simnet.engine.state.averages import Averages
from simnet.engine.state.node import Node
from simnet.engine.state.queues import NONE
from simnet.engine.system import Feasible, System, Workspace
from simnet.engine.views import FullUser, Job, User, user_at


class BadAnswer(Exception):
    """The rule's answer cannot be used. The text may refer to `Question.fault` as {}."""


@state
class Question(State):
    """What the rule was asked last, so that a fault can be repeated and explained."""

    is_routing: bool
    is_trial: bool
    """It was about what may never happen. If the rule fails, the kernel is run again and does without."""
    queue: int
    job: int
    left: float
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

    def set_up(self) -> None:
        """Make what it keeps. This and the next three run in Python."""

    def resize(self, n: int) -> None:
        extend(self.own, n, service=0, amounts=0)
        extend(self.own, n + 1, tied=0)
        extend(self.own, max(len(self.own.memory), self.memory_for(n)), memory=0)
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

    def look_ahead(self, stop: int) -> int:
        """The same users may stay until this slot. Gives the slot, no later, at which to be told again."""
        return stop

    def route(self) -> int:
        return NONE

    def user(self, queue: int, rate: float) -> User:
        return user_at(self.node, queue, rate, self.averages.of(queue))

    def seen(self, queue: int, rate: float) -> Any:
        return self.user(queue, rate)

    def full_user(self, queue: int, rate: float) -> FullUser:
        node, user, head = self.node, self.user(queue, rate), self.node.queues.head[queue]
        group, sizes = node.queues.group[queue], node.groups.mean_size
        deadline = node.groups.deadline[group] if head == NONE else node.deadline_of(group, head)
        size = sizes[group] if len(sizes) and sizes[group] < math.inf else 1.0
        more = (
            float(deadline * node.clock.unit - user.waited),
            float(node.routes.downstream(group)),
            float(size),
            int(node.links.carrier()),
            float(node.links.last_failed(queue)),
            float(node.arrived(queue) * node.clock.unit),
        )
        return FullUser(
            user[0], user[1], user[2], user[3], user[4], user[5], user[6], *more, self.system.recorder
        )

    def job(self, queue: int, job: int, left: float) -> Job:
        node, groups, group = self.node, self.node.groups, self.node.queues.group[queue]
        size, arrived = float(node.jobs.size[job]), float(node.jobs.born[job])
        waited, deadline = float(node.clock.since(arrived, 0.0)), float(node.deadline_of(group, job))
        return Job(
            size=size,
            left=float(left),
            attained=size - float(left),
            waited=waited,
            time_to_deadline=deadline - waited,
            weight=float(node.queues.weight[queue]),
            queue=int(queue),
            arrived=arrived,
            deadline=arrived + deadline,
            cost=float(groups.cost[group]),
            mean_size=float(groups.mean_size[group]),
            rate=float(node.rate(queue)),
            recorder=self.system.recorder,
        )

    def job_score(self, queue: int, job: int, left: float) -> float:
        self.question.queue, self.question.job, self.question.left = queue, job, left
        return _number(self.ask(self.job(queue, job, left)))

    def confirm(self, queue: int, rate: float) -> None:
        """The queue is served. A rule that records is asked once more, and this time it counts."""

    def confirm_job(self, queue: int, job: int) -> None:
        pass

    def least_served(self) -> float:
        """The lowest score that is."""
        return -math.inf

    def accepts(self, queue: int, rate: float) -> bool:
        """Whether a queue in the best schedule is served."""
        if self.least_served() > 0 and self.score(queue, rate) <= 0:
            return False
        self.confirm(queue, rate)
        return True

    def score(self, queue: int, rate: float) -> float:
        self.question.queue = queue
        return _number(self.ask(self.seen(queue, rate)))

    def score_to_sum(self, queue: int, rate: float) -> float:
        """For a server that serves several queues together."""
        self.question.offered_rate = rate
        least = 0.0 if self.least_served() > 0 else -LARGEST_SUMMED
        return min(max(self.score(queue, rate), least), LARGEST_SUMMED) if rate > 0 else 0.0

    def named_queue(self, lowest: int) -> int:
        self.question.draws_before = self.own.random.counter
        answer = self.ask(self.system)
        if not lowest <= answer < self.system.n or answer != int(answer):
            self.question.fault = answer
            raise BadAnswer("chose queue {}, which does not exist")
        return int(answer)

    def allocate(self) -> None:
        """Fill `own.service` with an allocator's answer. The server checks that it is feasible."""
        service, proposal, n = self.own.service, self.own.amounts, self.system.n
        for queue in range(n):
            service[queue] = 0.0
        self.question.draws_before = self.own.random.counter
        answer = self.ask(self.system)
        if len(answer) != n:
            self.question.fault = len(answer)
            raise BadAnswer("gave service for {} queues, not one amount per queue")
        # In two passes, since the answer may be any view of `service`. With no way out, both are vectorised.
        for queue in range(n):
            proposal[queue] = answer[queue]
        usable = 0
        for queue in range(n):
            service[queue] = proposal[queue]
            usable += _is_amount(proposal[queue])
        for queue in range(n if usable < n else 0):
            if not _is_amount(service[queue]):
                self.question.fault = service[queue]
                raise BadAnswer("gave a queue the service {}")

    def divide_time(self) -> float:
        """`allocate`, for one server. Gives the share of its time that is given, even to empty queues."""
        self.allocate()
        queues, service, total, left_out = self.node.queues, self.own.service, 0.0, 0
        for queue in range(self.system.n):
            left_out += service[queue] != 0
        for k in range(queues.active_count):
            total += self.share(queues.active[k])
            left_out -= service[queues.active[k]] != 0
        for queue in range(self.system.n if left_out else 0):
            total += 0.0 if queues.is_active(queue) else self.share(queue)
        return total

    def claim(self, queue: int) -> float:
        """What a rule made by `in_proportion` gives this queue."""
        raise NotImplementedError

    def keeps_claims(self) -> bool:
        """Whether a claim holds until its queue is touched."""
        return False

    def share(self, queue: int) -> float:
        """The allocated service as a share of what the queue's channel could carry."""
        service = self.own.service[queue]
        if service == 0:
            return 0.0
        most = self.node.capacity * self.node.rate(queue)
        return service / most if most > 0 else math.inf


def _is_amount(service: float) -> bool:
    return (service >= 0) & (service < math.inf)


def _number(answer: Any) -> float:
    score = float(answer * 1.0)  # numba has no float(bool)
    if rarely(score != score):
        raise BadAnswer("gave the score NaN")
    return score
