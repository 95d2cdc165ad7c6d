"""Keeps a priority rule's scores until what they are made of changes."""

from simnet.engine.indexes.touched import FEW, TouchedPlaces
from simnet.engine.records.record import state
from simnet.engine.records.tournament import Tournament
from simnet.engine.shapes import Priority
from simnet.engine.state.queues import NONE


@state
class KeptScores(Priority):
    touched: TouchedPlaces
    tournament: Tournament

    def set_up(self) -> None:
        self.touched, self.tournament = TouchedPlaces(self.node.queues), Tournament(self.system.n)

    def best(self) -> tuple[int, float]:
        node, queues, tournament = self.node, self.node.queues, self.tournament
        if queues.active_count <= FEW:
            return self.scan()
        while self.touched.count:
            place = self.touched.take()
            rate = node.rate(queues.active[place]) if place < queues.active_count else 0.0
            tournament.set(place, self.rank(queues.active[place], rate) if rate > 0 else 0.0, rate > 0)
        if tournament.ties == 0 or tournament.best < self.least_served():
            return NONE, 0.0
        queue = queues.active[tournament.tied(self.own.random.below(tournament.ties))]
        return queue, node.rate(queue)


class OldestFirst(Priority):
    """For a rule whose score is the wait. Time changes those scores, but never their order."""

    def rank(self, queue: int, rate: float) -> float:
        return -self.node.arrived(queue)
