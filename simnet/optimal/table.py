"""A solved policy as numbers in a rule's memory, and the functions with which a kernel reads them.

The table is data, so that a sweep compiles once. Beyond its box the rule takes the option with the least
sum of backlog × drift. That is MaxWeight, backpressure or JSQ, which are stable whenever any rule is.
"""

import math

import numpy as np

from simnet.common.arrays import Floats
from simnet.engine.system import System
from simnet.engine.views import Job
from simnet.theory.optimum.problem import Problem
from simnet.theory.optimum.solution import Solution

# The memory starts with these. The last three say where a list starts.
UNIT, LISTINGS, LISTING_MARKS, QUEUES, EVENTS = range(5)
# Of each queue.
TOP, HAS_BUFFER, FIRST_EVENT, RATE_COUNT, RATES, PER_QUEUE = range(6)
# Of each event. TABLE is -1 if it has none.
OPTION_COUNT, OPTIONS, TABLE, PER_EVENT = range(4)
# Of each option. After the drift of every queue comes the service of every queue of its server.
ANSWER, DRIFT = range(2)


def memory_of(problem: Problem, solution: Solution | None) -> Floats:
    pieces, length = [np.zeros(EVENTS + 1)], EVENTS + 1

    def put(numbers: object) -> int:
        nonlocal length
        pieces.append(np.ravel(np.asarray(numbers)))
        length += len(pieces[-1])
        return length - len(pieces[-1])

    tops = solution.top if solution else [-1] * problem.n
    queues = [
        (top, room < math.inf, first, len(rates), put(rates))
        for top, room, first, rates in zip(
            tops, problem.room, problem.first_events, problem.rates, strict=True
        )
    ]
    events, tables = [], iter(solution.choices if solution else ())
    for event in problem.events:
        rows = [
            (
                option.queue,
                *problem.drift(option.stages),
                *option.service,
                *[0] * (problem.n - len(option.service)),
            )
            for option in event.options
        ]
        events.append((len(rows), put(rows), put(next(tables)) if solution and len(rows) > 1 else -1))
    marks = [mark_of(np.array(listing)) for listing in problem.listings]
    pieces[0][:] = problem.unit, len(marks), put(marks), put(queues), put(events)
    return np.concatenate(pieces, dtype=float)


def mark_of(schedules: Floats) -> float:
    """A number that tells the server's states apart."""
    mark = 0.0
    for k in range(len(schedules)):
        mark += (schedules[k] + 1) / (k + math.pi)
    return mark


def nearest(memory: Floats, start: int, count: int, value: float) -> int:
    best = 0
    for k in range(1, count):
        if abs(memory[start + k] - value) < abs(memory[start + best] - value):
            best = k
    return best


def level_of(s: System, queue: int) -> int:
    """With this slot's arrivals, in units. A part of one, as of an initial backlog, counts as one."""
    own = queue - s.first_queue
    work = s.network_backlog[queue] + (s.arrivals[own] if 0 <= own < s.n else 0.0)
    return math.ceil(work / s.memory[UNIT] - 1e-6)


def event_of(s: System) -> int:
    """Where the event starts that this server faces now."""
    memory, sight = s.memory, 0
    if memory[LISTINGS] > 1:
        sight = nearest(
            memory, int(memory[LISTING_MARKS]), int(memory[LISTINGS]), mark_of(s.schedules.ravel())
        )
    own = int(memory[QUEUES]) + PER_QUEUE * s.first_queue
    for queue in range(s.n):
        about = own + PER_QUEUE * queue
        count = int(memory[about + RATE_COUNT])
        if count > 1:
            sight = sight * count + nearest(memory, int(memory[about + RATES]), count, s.rate(queue))
    return int(memory[EVENTS]) + PER_EVENT * (int(memory[own + FIRST_EVENT]) + sight)


def option_of(s: System) -> int:
    """Where the option starts that the policy takes."""
    if s.memory[UNIT] == 0:
        raise ValueError("it has no table, which is solved from a whole config")
    memory, n, event = s.memory, len(s.network_backlog), event_of(s)
    first, width = int(memory[event + OPTIONS]), DRIFT + 2 * n
    state, is_inside = 0, memory[event + TABLE] >= 0
    for queue in range(n):
        about = int(memory[QUEUES]) + PER_QUEUE * queue
        top, level = int(memory[about + TOP]), level_of(s, queue)
        is_inside = is_inside and (level <= top or memory[about + HAS_BUFFER] > 0)
        state = state * (top + 1) + min(level, top)
    if is_inside:
        return first + width * int(memory[int(memory[event + TABLE]) + state])
    best, least = first, math.inf
    for option in range(first, first + width * int(memory[event + OPTION_COUNT]), width):
        pressure = 0.0
        for queue in range(n):
            pressure += level_of(s, queue) * memory[option + DRIFT + queue]
        if pressure < least:
            best, least = option, pressure
    return best


def allocate(s: System, tolerance: float) -> Floats:
    service, start = s.service, option_of(s) + DRIFT + len(s.network_backlog)
    for queue in range(s.n):
        service[queue] = s.memory[start + queue]
    return service


def choose(s: System, tolerance: float) -> int:
    return int(s.memory[option_of(s) + ANSWER])


def in_turn(j: Job, tolerance: float) -> float:
    """For servers that have one queue each, and so nothing to choose."""
    return 0.0
