"""An input-queued switch."""

import math

import numpy as np

from simnet.common.arrays import Floats, Ints
from simnet.config.schema import Config
from simnet.engine.policy import BadAnswer, Policy
from simnet.engine.records.random import Random
from simnet.engine.records.record import State, extend, state
from simnet.engine.servers.contract import (
    SLACK,
    SlotService,
    WithCapacity,
)
from simnet.errors import Invalid
from simnet.plugins.part import register
from simnet.plugins.spec import Count


@register("switch")
class Switch(WithCapacity):
    """An input-queued switch. In each slot it serves a matching; queue number input × ports + output."""

    layout = "switch"
    shapes = ("priority", "allocator")
    models = ("slotted",)
    example = {"ports": 2}

    ports: Count

    def units(self, queues: int) -> float:
        return self.ports

    def crossbar_ports(self) -> int:
        return self.ports

    def check(self, config: Config) -> None:
        if config.n != self.ports**2:
            cause = f"a switch with {self.ports} ports has {self.ports**2} queues, not {config.n}"
            raise Invalid(cause, f"Give the group 'count: {self.ports**2}'.", ("server", "ports"))

    def in_slots(self, config: Config, policy: Policy) -> SlotService:
        policy.feasible.ports = self.ports
        return matchings(policy, config.service_rule.declared.shape)


def matchings(policy: Policy, shape: str) -> SlotService:
    if shape == "allocator":
        return AllocatedMatching(node=policy.node, policy=policy)
    return BestMatching(node=policy.node, policy=policy, crossbar=Crossbar(policy.feasible.ports))


class AllocatedMatching(SlotService):
    def allocate(self) -> None:
        policy, ports, service = self.policy, self.policy.feasible.ports, self.policy.own.service
        policy.allocate()
        for port in range(ports):
            sent = received = 0
            for other in range(ports):
                sent += service[port * ports + other] > 0
                received += service[other * ports + port] > 0
                if policy.share(port * ports + other) > SLACK:
                    policy.question.fault = port * ports + other
                    raise BadAnswer("gave an infeasible allocation: queue {} gets more than its link carries")
            if max(sent, received) > 1:
                policy.question.fault = port
                raise BadAnswer("gave an infeasible allocation: port {} is in two connections")


@state
class Crossbar(State):
    """Maximum-weight matching by shortest augmenting paths (the Hungarian method), in O(ports³).

    Rows and columns are the inputs and outputs in a random order, which is what breaks ties. Column
    number `ports` is where each path starts.
    """

    ports: int
    score: Floats
    """Of the queue at input × ports + output."""
    inputs: Ints
    outputs: Ints
    row_of: Ints
    previous: Ints
    visited: Ints
    slack: Floats
    row_price: Floats
    column_price: Floats

    def __init__(self, ports: int) -> None:
        order = {"inputs": np.arange(ports), "outputs": np.arange(ports)}
        super().__init__(ports=ports, score=np.zeros(ports**2), **order)
        extend(self, ports + 1, row_of=0, previous=0, visited=0, slack=0, row_price=0, column_price=0)

    def match(self, random: Random) -> None:
        _shuffle(self.inputs, random)
        _shuffle(self.outputs, random)
        for k in range(self.ports + 1):
            self.row_of[k] = -1
            self.row_price[k] = self.column_price[k] = 0.0
        for row in range(self.ports):
            self._augment(row)

    def matched_queue(self, column: int) -> int:
        return self.inputs[self.row_of[column]] * self.ports + self.outputs[column]

    def _augment(self, row: int) -> None:
        for k in range(self.ports + 1):
            self.slack[k], self.visited[k] = math.inf, 0
        column = self.ports
        self.row_of[column] = row
        while self.row_of[column] >= 0:
            column = self._reach_nearest(column)
        while column != self.ports:
            self.row_of[column] = self.row_of[self.previous[column]]
            column = self.previous[column]

    def _reach_nearest(self, column: int) -> int:
        self.visited[column] = 1
        row = self.row_of[column]
        scores = self.inputs[row] * self.ports
        gap, nearest = math.inf, 0
        for k in range(self.ports):
            if not self.visited[k]:
                cost = -self.score[scores + self.outputs[k]] - self.row_price[row] - self.column_price[k]
                if cost < self.slack[k]:
                    self.slack[k], self.previous[k] = cost, column
                if self.slack[k] < gap:
                    gap, nearest = self.slack[k], k
        for k in range(self.ports + 1):
            if self.visited[k]:
                self.row_price[self.row_of[k]] += gap
                self.column_price[k] -= gap
            else:
                self.slack[k] -= gap
        return nearest


def _shuffle(order: Ints, random: Random) -> None:
    for k in range(1, len(order)):
        other = random.below(k + 1)
        order[k], order[other] = order[other], order[k]


@state
class BestMatching(SlotService):
    """The one whose scores have the largest sum."""

    crossbar: Crossbar

    def allocate(self) -> None:
        node, crossbar, service = self.node, self.crossbar, self.policy.own.service
        for queue in range(len(service)):
            service[queue] = 0.0
            rate = node.rate(queue) if node.queues.is_active(queue) else 0.0
            crossbar.score[queue] = self.policy.score_to_sum(queue, rate)
        crossbar.match(self.policy.own.random)
        for column in range(crossbar.ports):
            queue = crossbar.matched_queue(column)
            service[queue] = node.capacity * node.rate(queue)
            if service[queue] > 0 and node.queues.is_active(queue):
                service[queue] *= self.policy.accepts(queue, node.rate(queue))
