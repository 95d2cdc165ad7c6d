"""A generalized switch: the feasible schedules are listed, for each of some random states."""

import math
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from simnet.common.arrays import Floats, Ints
from simnet.config.schema import Config
from simnet.config.server import ChannelState
from simnet.engine.policy import BadAnswer, Policy
from simnet.engine.records.random import uniform
from simnet.engine.records.record import state
from simnet.engine.servers.contract import (
    SLACK,
    SlotService,
    WithCapacity,
)
from simnet.engine.streams import Streams
from simnet.errors import Invalid
from simnet.plugins.part import register


class Listed(WithCapacity):
    layout = "schedules"
    models = ("slotted",)

    def units(self, queues: int) -> float:
        return queues

    def in_slots(self, config: Config, policy: Policy) -> SlotService:
        states = self.listed_states()
        policy.feasible.service = np.concatenate([np.ravel(state.schedules) for state in states])
        service = listed_schedules(policy, config.service_rule.declared.shape)
        service.cumulative = np.cumsum([state.p for state in states])
        service.first = np.cumsum([0] + [len(state.schedules) for state in states])
        return service


@register("schedules")
class Schedules(Listed):
    """A generalized switch. Each slot draws a state, and serves one of that state's schedules."""

    shapes = ("priority", "allocator", "router")
    example = {"states": [{"schedules": [[1, 0, 1, 0], [0, 1, 0, 1], [1, 0, 0, 1]]}]}

    states: Annotated[list[ChannelState], Field(min_length=1)]

    @model_validator(mode="after")
    def _is_a_distribution(self) -> Self:
        if not math.isclose(total := math.fsum(state.p for state in self.states), 1, abs_tol=1e-9):
            raise Invalid(f"the states' probabilities sum to {total:.10g}, not 1", path=("states",))
        return self

    def listed_states(self) -> list[ChannelState]:
        return self.states

    def check(self, config: Config) -> None:
        for k, listed in enumerate(self.states):
            if config.service_rule.declared.shape == "router" and len(listed.schedules) > 1:
                hint = "Give each state one schedule."
                raise Invalid("a router does not choose among schedules", hint, ("scheduler",))
            for row, schedule in enumerate(listed.schedules):
                if len(schedule) != config.n:
                    cause = f"this schedule has {len(schedule)} entries for {config.n} queues"
                    path = ("server", "states", k, "schedules", row)
                    raise Invalid(cause, "Give one amount per queue.", path)


@state
class RandomStates(SlotService):
    key: int
    cumulative: Floats
    """The states' cumulative probabilities."""
    first: Ints
    """State k owns the schedules from first[k] up to first[k + 1]."""
    rate: Floats
    tied: Ints

    def seed(self, streams: Streams) -> None:
        self.key = streams.key("states")

    def begin_slot(self) -> None:
        draw, chosen = uniform(self.key, self.node.links.step), 0
        while chosen < len(self.cumulative) - 1 and draw >= self.cumulative[chosen]:
            chosen += 1
        self.policy.feasible.start, self.policy.feasible.stop = self.first[chosen], self.first[chosen + 1]

    def listed(self, row: int, queue: int) -> float:
        return self.policy.feasible.service[row * len(self.rate) + queue]

    def follow(self, row: int) -> None:
        node, queues = self.node, self.node.queues
        for k in range(queues.active_count):
            queue = queues.active[k]
            self.policy.own.service[queue] = node.capacity * self.listed(row, queue) * node.rate(queue)
            if self.policy.own.service[queue] > 0:
                self.policy.own.service[queue] *= self.accepts(
                    queue, self.listed(row, queue) * self.rate[queue]
                )

    def accepts(self, queue: int, rate: float) -> bool:
        return True


class BestSchedule(RandomStates):
    """The one whose scores have the largest sum."""

    def allocate(self) -> None:
        policy, queues = self.policy, self.node.queues
        for k in range(queues.active_count):
            self.rate[queues.active[k]] = self.node.rate(queues.active[k])
        best, ties = -math.inf, 0
        for row in range(policy.feasible.start, policy.feasible.stop):
            total = 0.0
            for k in range(queues.active_count):
                queue = queues.active[k]
                total += policy.score_to_sum(queue, self.listed(row, queue) * self.rate[queue])
            ties *= total <= best
            self.tied[ties] = row
            ties += total >= best
            best = max(best, total)
        self.follow(self.tied[policy.own.random.below(ties)])

    def accepts(self, queue: int, rate: float) -> bool:
        return self.policy.accepts(queue, rate)


class AllocatedSchedule(RandomStates):
    def allocate(self) -> None:
        policy, n = self.policy, len(self.rate)
        policy.allocate()
        for row in range(policy.feasible.start, policy.feasible.stop):
            queue = 0
            while queue < n and policy.share(queue) <= self.listed(row, queue) * SLACK:
                queue += 1
            if queue == n:
                return
        raise BadAnswer("gave an infeasible allocation: no schedule of this slot covers it")


class CorrelatedServers(RandomStates):
    """Behind a router, where each state has one schedule."""

    def start(self) -> None:
        """A router that weighs the servers by their mean rates must see the listed service in them."""
        for queue in range(len(self.rate)):
            mean = below = 0.0
            for row in range(len(self.cumulative)):
                mean += (self.cumulative[row] - below) * self.listed(row, queue)
                below = self.cumulative[row]
            self.node.links.mean_rate[queue] *= mean

    def allocate(self) -> None:
        self.follow(self.policy.feasible.start)


def listed_schedules(policy: Policy, shape: str) -> RandomStates:
    service = {"priority": BestSchedule, "allocator": AllocatedSchedule, "router": CorrelatedServers}[shape]
    n, entries = policy.system.n, len(policy.feasible.service)
    return service(node=policy.node, policy=policy, rate=np.zeros(n), tied=np.zeros(entries // n + 1))
