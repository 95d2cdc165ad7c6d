"""Cheaper rivals of MaxWeight, for switches and ad hoc networks."""

import numpy as np

import simnet

# iSLIP's memory is five tables with one number per port.
_GRANT_POINTER, _ACCEPT_POINTER, _INPUT_BUSY, _OUTPUT_BUSY, _BEST_GRANT = range(5)


@simnet.allocator(
    "greedy_maximal", servers=("switch", "schedules"), memory=lambda n: 4 * n, traits=("greedy_matching",)
)
def greedy_maximal(s: simnet.System) -> np.ndarray:
    """Greedy maximal matching: serve the largest weight × backlog × rate, then the largest that still fits.

    On a `schedules` or `conflict_graph` server, each queue in that order gets the most that any schedule
    gives it without taking from those before.
    """
    waiting, score = s.memory[: s.n], s.memory[s.n : 2 * s.n]
    count = 0
    for queue in s.active:
        rate = s.rate(queue)
        if rate > 0:
            score[queue] = s.weight[queue] * s.backlog[queue] * rate
            # Each goes to a random place, so that whichever of a tie comes first is a fair choice.
            place = int(s.random() * (count + 1))
            waiting[count], waiting[place] = waiting[place], queue
            count += 1
    if s.ports:
        match_greedily(s, waiting[:count], score)
    else:
        schedule_greedily(s, waiting[:count], score)
    return s.service


def match_greedily(s: simnet.System, waiting: np.ndarray, score: np.ndarray) -> None:
    """Each pass serves the queues of one score, drops those that are blocked, and finds the next score."""
    is_busy = s.memory[2 * s.n : 2 * (s.n + s.ports)]
    is_busy[:] = 0
    count, highest = len(waiting), np.inf
    while count:
        kept, next_highest = 0, 0.0
        for entry in waiting[:count]:
            queue = int(entry)
            source, target = divmod(queue, s.ports)
            if is_busy[source] + is_busy[s.ports + target]:
                continue
            if score[queue] < highest:
                waiting[kept], next_highest = queue, max(next_highest, score[queue])
                kept += 1
            else:
                s.service[queue] = s.capacity * s.rate(queue)
                is_busy[source] = is_busy[s.ports + target] = 1
        count, highest = kept, next_highest


def schedule_greedily(s: simnet.System, waiting: np.ndarray, score: np.ndarray) -> None:
    """The greedy choice is the schedule that comes first when they are compared in order of score."""
    for place in range(len(waiting)):
        for k in range(place + 1, len(waiting)):
            if score[int(waiting[k])] > score[int(waiting[place])]:
                waiting[place], waiting[k] = waiting[k], waiting[place]
    schedules, best = s.schedules, 0
    for row in range(1, len(schedules)):
        for entry in waiting:
            gain = schedules[row, int(entry)] - schedules[best, int(entry)]
            if gain != 0:
                best = row if gain > 0 else best
                break
    for entry in waiting:
        queue = int(entry)
        s.service[queue] = s.capacity * s.rate(queue) * schedules[best, queue]


@simnet.allocator("islip", servers=("switch",), traits=("ignores_weights",))
def islip(s: simnet.System, iterations: simnet.Count = 4) -> np.ndarray:
    """iSLIP: rounds of request, grant and accept, with round-robin pointers (McKeown, 1999).

    A pointer moves past its match only in the first round. The rule sees which queues have work, not how
    much, so it carries any uniform load but can lose throughput on other traffic.
    """
    for port in range(s.ports):
        per_port(s, _INPUT_BUSY)[port] = per_port(s, _OUTPUT_BUSY)[port] = 0
    for iteration in range(iterations):
        grant(s)
        if not accept(s, iteration == 0):
            break
    return s.service


def per_port(s: simnet.System, which: int) -> np.ndarray:
    return s.memory[which * s.ports : (which + 1) * s.ports]


def grant(s: simnet.System) -> None:
    """Each free output grants the first free input, from its pointer on, that has work for it.

    An input keeps only its best grant, as the number of steps from its own pointer to that output.
    """
    ports, best_grant, input_busy = s.ports, per_port(s, _BEST_GRANT), per_port(s, _INPUT_BUSY)
    for source in range(ports):
        best_grant[source] = ports
    for target in range(ports):
        source = int(per_port(s, _GRANT_POINTER)[target])
        for _ in range(0 if per_port(s, _OUTPUT_BUSY)[target] else ports):
            queue = source * ports + target
            if not input_busy[source] and s.demand(queue) > 0 and s.rate(queue) > 0:
                steps = (target - int(per_port(s, _ACCEPT_POINTER)[source])) % ports
                best_grant[source] = min(best_grant[source], steps)
                break
            source = source + 1 if source + 1 < ports else 0


def accept(s: simnet.System, moves_pointers: bool) -> bool:
    """Each input accepts its best grant. Tells whether any did."""
    ports, pointer, matched = s.ports, per_port(s, _ACCEPT_POINTER), False
    for source in range(ports):
        steps = per_port(s, _BEST_GRANT)[source]
        if steps < ports:
            target, matched = int(pointer[source] + steps) % ports, True
            per_port(s, _INPUT_BUSY)[source] = per_port(s, _OUTPUT_BUSY)[target] = 1
            s.service[source * ports + target] = s.capacity * s.rate(source * ports + target)
            if moves_pointers:
                pointer[source] = (target + 1) % ports
                per_port(s, _GRANT_POINTER)[target] = (source + 1) % ports
    return matched
