"""How each shape of rule, and each option that it may have, turns its answers into a decision."""

from typing import Any

from simnet.engine.policy import Policy
from simnet.engine.records.primitives import rarely
from simnet.engine.state.queues import NONE


class Priority(Policy):
    def choose(self) -> tuple[int, float]:
        queue, rate = self.best()
        if queue != NONE:
            self.confirm(queue, rate)
        return queue, rate

    def best(self) -> tuple[int, float]:
        return self.scan()

    def rank(self, queue: int, rate: float) -> float:
        """The score, or anything that puts the queues in the same order."""
        return self.score(queue, rate)

    def scan(self) -> tuple[int, float]:
        """Ties are collected without a branch: they are frequent."""
        node, queues, tied = self.node, self.node.queues, self.own.tied
        best, ties = self.least_served(), 0
        for k in range(queues.active_count):
            queue = queues.active[k]
            rate = node.rate(queue)
            if not rarely(not rate > 0):
                score = self.rank(queue, rate)
                ties *= score <= best
                tied[ties] = queue
                ties += score >= best
                best = max(best, score)
        if ties == 0:
            return NONE, 0.0
        # Ties are rare only among packets, so only there is the draw worth a branch.
        if ties + (not node.has_packets) > 1:
            queue = tied[self.own.random.below(ties)]
        else:
            queue, self.own.random.counter = tied[0], self.own.random.counter + 1
        return queue, node.rate(queue)


class AmongPackets(Priority):
    def best(self) -> tuple[int, float]:
        """Often one queue alone has work. Then the processor need not wait for its score."""
        node, queues = self.node, self.node.queues
        if queues.active_count != 1:
            return self.scan()
        queue, rate = queues.active[0], node.rate(queues.active[0])
        if rarely(not (rate > 0 and self.rank(queue, rate) >= self.least_served())):
            return NONE, 0.0
        self.own.random.counter += 1
        return queue, rate


class Selector(Policy):
    def choose(self) -> tuple[int, float]:
        """Choosing an empty or disconnected queue wastes the turn."""
        queue = self.named_queue(NONE)
        if queue != NONE and self.node.queues.is_active(queue):
            rate = self.node.rate_of_any(queue)
            if rate > 0:
                return queue, rate
        return NONE, 0.0


class Router(Policy):
    def route(self) -> int:
        self.question.is_routing = True
        queue = self.named_queue(0)
        self.question.is_routing = False
        return queue


class InProportion(Policy):
    """Its rule writes only the service of queues with work, and is feasible by construction."""

    def divide_time(self) -> float:
        for k in range(self.node.queues.active_count):
            self.own.service[self.node.queues.active[k]] = 0.0
        self.ask(self.system)
        return 1.0


class KeptClaims(InProportion):
    def keeps_claims(self) -> bool:
        return True


class RecordingScores(Policy):
    def confirm(self, queue: int, rate: float) -> None:
        self.system.recorder.is_on = True
        self.score(queue, rate)
        self.system.recorder.is_on = False

    def confirm_job(self, queue: int, job: int) -> None:
        self.system.recorder.is_on = True
        self.job_score(queue, job, self.node.jobs.left[job])
        self.system.recorder.is_on = False


class Idling(Policy):
    def least_served(self) -> float:
        return 1e-300


class SeeingAll(Policy):
    def seen(self, queue: int, rate: float) -> Any:
        return self.full_user(queue, rate)
