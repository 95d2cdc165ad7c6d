"""In the flows model, scores many slots at once, in loops that compile to vector instructions."""

import math
from typing import cast

from simnet.common.arrays import Floats, Ints
from simnet.engine.indexes.fades import BLOCK, ROW, DrawnAhead
from simnet.engine.records.primitives import pick, rarely
from simnet.engine.records.random import uniform
from simnet.engine.records.record import extend, state
from simnet.engine.shapes import Priority
from simnet.engine.state.queues import NONE, Watcher

_SPAN = 32
"""The slots that are decided together. When a user comes or goes, the rest of them are decided again."""


@state
class Plan(Watcher):
    until: int
    """It holds for the slots before this one."""
    # Of each slot.
    winner: Ints
    """A place among the active queues, or their count if none is served."""
    best: Floats
    ties: Ints
    draws_before: Ints
    scores: Floats
    """A row for each user."""

    def touch(self, queue: int, place: int) -> None:
        self.until = 0

    def touch_all(self) -> None:
        self.until = 0


@state
class ScoredAhead(Priority):
    """For a rule whose score changes only with the user's rate. It chooses just as a scan would."""

    links: DrawnAhead
    plan: Plan
    is_given_up: bool

    def set_up(self) -> None:
        self.links, self.plan = cast(DrawnAhead, self.node.links), Plan()
        self.node.queues.watcher = self.plan
        extend(self.plan, _SPAN, winner=0, best=0, ties=0, draws_before=0)

    def resize(self, n: int) -> None:
        super().resize(n)
        extend(self.plan, n * _SPAN, scores=0)

    def look_ahead(self, stop: int) -> int:
        if self.links.step >= self.plan.until and not self.is_given_up:
            self._score_span()
            self._break_ties()
        return stop if self.is_given_up else min(stop, self.plan.until)

    def best(self) -> tuple[int, float]:
        plan, random, slot = self.plan, self.own.random, self.links.step & (_SPAN - 1)
        # A server may ask more or less often than once a slot.
        if rarely(plan.until == 0 or random.counter != plan.draws_before[slot]):
            return self.scan()
        if rarely(plan.winner[slot] == self.node.queues.active_count):
            return NONE, 0.0
        random.counter += 1
        queue = self.node.queues.active[plan.winner[slot]]
        return queue, self.node.rate(queue)

    def _score_span(self) -> None:
        """It asks about slots that may never come. So after any fault it leaves the rule to the scan."""
        plan, links, queues = self.plan, self.links, self.node.queues
        self.is_given_up = self.question.is_trial = True
        plan.until = 0
        for slot in range(len(plan.best)):
            plan.best[slot], plan.ties[slot] = self.least_served(), 0
        for place in range(queues.active_count):
            queue = queues.active[place]
            row, gain = queue * ROW + (links.step & (BLOCK - _SPAN)), links.gain[queue]
            for slot in range(_SPAN):
                rate, best = links.ahead[row + slot] * gain, plan.best[slot]
                # Asked whatever the rate, since a branch around the rule would keep the loop scalar.
                score = self.ask(self.seen(queue, pick(rate > 0, rate, 1.0))) * 1.0
                # NaN from the rule becomes infinity, to be noticed below. Here it stands for no part.
                score = pick(rate > 0, pick(score < math.inf, score, math.inf), math.nan)
                plan.ties[slot] = pick(score > best, 0, plan.ties[slot]) + (score >= best)
                plan.best[slot], plan.scores[place * _SPAN + slot] = pick(score > best, score, best), score
        infinite = 0
        for slot in range(len(plan.best)):
            infinite += plan.best[slot] == math.inf
        self.is_given_up, self.question.is_trial = infinite > 0, False

    def _break_ties(self) -> None:
        plan, random = self.plan, self.own.random
        draws = random.counter
        for slot in range(self.links.step & (_SPAN - 1), _SPAN):
            plan.draws_before[slot] = draws
            draws += plan.ties[slot] > 0
        for slot in range(_SPAN):
            plan.ties[slot] = int(uniform(random.key, plan.draws_before[slot] + 1) * plan.ties[slot])
            plan.winner[slot] = 0
        # Count the places that lie before the tied one which was drawn.
        for place in range(self.node.queues.active_count):
            for slot in range(_SPAN):
                plan.ties[slot] -= plan.scores[place * _SPAN + slot] == plan.best[slot]
                plan.winner[slot] += plan.ties[slot] >= 0
        plan.until = 0 if self.is_given_up else (self.links.step | (_SPAN - 1)) + 1
