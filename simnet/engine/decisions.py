"""Asks the scheduler, and checks its answer before anything acts on it."""

import math

from simnet.engine.state.primitives import rarely
from simnet.engine.state.queues import NONE
from simnet.engine.station import Station
from simnet.engine.system import User

_SLACK = 1 + 1e-9
# Sums of scores must stay finite.
_LARGEST_SCORE = 1e290


class BadAnswer(Exception):
    """The rule's answer cannot be used. The text may refer to `Station.answer` as {}."""


def user_of(station: Station, queue: int, rate: float) -> User:
    plant, queues = station.plant, station.plant.queues
    mean_rate, average = plant.links.mean_rate[queue], station.average(queue)
    backlog, weight, waited = queues.backlog[queue], queues.weight[queue], plant.waited(queue)
    # Uncompiled, NumPy's numbers would not behave as a rule's author expects of Python's.
    return User(
        int(queue),
        float(backlog),
        float(rate),
        float(mean_rate),
        float(average),
        float(weight),
        float(waited),
    )


def score_of(station: Station, queue: int, rate: float) -> float:
    station.consulted = queue
    score = float(station.rule(user_of(station, queue, rate)) * 1.0)  # numba has no float(bool)
    if rarely(score != score):
        raise BadAnswer("gave the score NaN")
    return score


def highest_score(station: Station) -> tuple[int, float]:
    """The queue to serve and its rate. Ties are collected without a branch: they are frequent."""
    plant, queues = station.plant, station.plant.queues
    best, ties = -math.inf, 0
    for k in range(queues.active_count):
        queue = queues.active[k]
        rate = plant.rate(queue)
        if not rarely(not rate > 0):
            score = score_of(station, queue, rate)
            ties *= score <= best
            station.tied[ties] = queue
            ties += score >= best
            best = max(best, score)
    if ties == 0:
        return NONE, 0.0
    queue = station.tied[plant.dice.below(ties)]
    return queue, plant.rate(queue)


def selected(station: Station) -> tuple[int, float]:
    """The queue to serve and its rate. Choosing an empty or disconnected queue wastes the turn."""
    queue = named_queue(station, NONE)
    if queue != NONE and station.plant.queues.is_active(queue):
        rate = station.plant.rate_of_any(queue)
        if rate > 0:
            return queue, rate
    return NONE, 0.0


def routed(station: Station) -> int:
    return named_queue(station, 0)


def named_queue(station: Station, lowest: int) -> int:
    station.dice_before = station.plant.dice.counter
    answer = station.rule(station.system)
    if not lowest <= answer < station.system.n or answer != int(answer):
        station.answer = answer
        raise BadAnswer("chose queue {}, which does not exist")
    return int(answer)


def allocated(station: Station) -> None:
    """Fill `plant.service` with the allocator's answer."""
    plant, n = station.plant, station.system.n
    for queue in range(n):
        plant.service[queue] = 0.0
    station.dice_before = plant.dice.counter
    answer = station.rule(station.system)
    if len(answer) != n:
        station.answer = len(answer)
        raise BadAnswer("gave service for {} queues, not one amount per queue")
    for queue in range(n):
        station.speed[queue] = answer[queue]
    # In two passes, since the answer may be any view of `service`.
    for queue in range(n):
        plant.service[queue] = station.speed[queue]
        if not 0 <= plant.service[queue] < math.inf:
            station.answer = plant.service[queue]
            raise BadAnswer("gave a queue the service {}")
    station.check_allocation()


def _share(station: Station, queue: int) -> float:
    """The allocated service as a share of what the queue's channel could carry."""
    service = station.plant.service[queue]
    if service == 0:
        return 0.0
    most = station.plant.capacity * station.plant.rate(queue)
    return service / most if most > 0 else math.inf


def check_shares(station: Station) -> None:
    total = 0.0
    for queue in range(station.system.n):
        total += _share(station, queue)
    if total > _SLACK:
        station.answer = total
        raise BadAnswer("gave an infeasible allocation: {} times what the server can do")


def check_matching(station: Station) -> None:
    ports, service = station.plant.crossbar.ports, station.plant.service
    for port in range(ports):
        sent = received = 0
        for other in range(ports):
            sent += service[port * ports + other] > 0
            received += service[other * ports + port] > 0
            if _share(station, port * ports + other) > _SLACK:
                station.answer = port * ports + other
                raise BadAnswer("gave an infeasible allocation: queue {} gets more than its link carries")
        if max(sent, received) > 1:
            station.answer = port
            raise BadAnswer("gave an infeasible allocation: port {} is in two connections")


def check_schedule(station: Station) -> None:
    listed, n = station.plant.schedules, station.system.n
    for row in range(listed.start, listed.stop):
        queue = 0
        while queue < n and _share(station, queue) <= listed.service[row * n + queue] * _SLACK:
            queue += 1
        if queue == n:
            return
    raise BadAnswer("gave an infeasible allocation: no schedule of this slot covers it")


def _bounded_score(station: Station, queue: int, rate: float) -> float:
    station.answer = rate
    return min(max(score_of(station, queue, rate), -_LARGEST_SCORE), _LARGEST_SCORE) if rate > 0 else 0.0


def best_schedule(station: Station) -> None:
    """Fill `plant.service` with the listed schedule whose scores have the largest sum."""
    plant, queues, listed, n = station.plant, station.plant.queues, station.plant.schedules, station.system.n
    for k in range(queues.active_count):
        station.speed[queues.active[k]] = plant.rate(queues.active[k])
    best, ties = -math.inf, 0
    for row in range(listed.start, listed.stop):
        total = 0.0
        for k in range(queues.active_count):
            queue = queues.active[k]
            total += _bounded_score(station, queue, listed.service[row * n + queue] * station.speed[queue])
        ties *= total <= best
        station.tied[ties] = row
        ties += total >= best
        best = max(best, total)
    _follow(station, station.tied[plant.dice.below(ties)])


def only_schedule(station: Station) -> None:
    _follow(station, station.plant.schedules.start)


def _follow(station: Station, row: int) -> None:
    plant, queues = station.plant, station.plant.queues
    for k in range(queues.active_count):
        queue = queues.active[k]
        listed = plant.schedules.service[row * station.system.n + queue]
        plant.service[queue] = plant.capacity * listed * plant.rate(queue)


def best_matching(station: Station) -> None:
    """Fill `plant.service` with the matching whose scores have the largest sum."""
    plant, crossbar = station.plant, station.plant.crossbar
    for queue in range(station.system.n):
        plant.service[queue] = 0.0
        rate = plant.rate(queue) if plant.queues.is_active(queue) else 0.0
        crossbar.score[queue] = _bounded_score(station, queue, rate)
    crossbar.match(plant.dice)
    for column in range(crossbar.ports):
        queue = crossbar.matched_queue(column)
        plant.service[queue] = plant.capacity * plant.rate(queue)


def all_servers(station: Station) -> None:
    plant, queues = station.plant, station.plant.queues
    for k in range(queues.active_count):
        plant.service[queues.active[k]] = plant.capacity * plant.rate(queues.active[k])
