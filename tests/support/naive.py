"""Reference simulators that handle one event at a time, with lists and no cleverness.

Arrivals are (time, queue, size). `rate(queue, step)` is the channel. Each gives the departures as
(time, queue, delay), the amount lost, and the area under the total occupancy.
"""

import math
from dataclasses import dataclass, field


@dataclass
class Job:
    born: float
    left: float
    queue: int


@dataclass
class History:
    departures: list = field(default_factory=list)
    lost: float = 0.0
    area: float = 0.0

    def depart(self, job, now):
        self.departures.append((now, job.queue, now - job.born))


def continuous(arrivals, n, end, buffer, speeds):
    """`speeds(queues, now)` is asked after every instant, and gives the speed of each queue's first job."""
    queues, pending, history, now = [[] for _ in range(n)], sorted(arrivals), History(), 0.0
    speed = [0.0] * n
    while True:
        finishes = [now + q[0].left / v if q and v else math.inf for q, v in zip(queues, speed, strict=True)]
        later = min(*finishes, pending[0][0] if pending else math.inf, end)
        history.area += (later - now) * sum(map(len, queues))
        if later == end:
            return history
        for queue, v, finish in zip(queues, speed, finishes, strict=True):
            if finish == later:
                history.depart(queue.pop(0), later)
            elif queue:
                queue[0].left -= v * (later - now)
        now = later
        while pending and pending[0][0] == now:
            _, queue, size = pending.pop(0)
            if len(queues[queue]) < buffer:
                queues[queue].append(Job(now, size, queue))
            else:
                history.lost += 1
        speed = speeds(queues, now)


def one_at_a_time(rate, score):
    """A server that finishes the packet it has begun. `score(queue, jobs, rate, now)` picks the next."""
    state = {"job": None, "speed": 0.0, "step": 0}

    def speeds(queues, now):
        if not any(q and q[0] is state["job"] for q in queues) and any(queues):
            state["step"] += 1
            waiting = [k for k, q in enumerate(queues) if q]
            chosen = max(waiting, key=lambda k: score(k, queues[k], rate(k, state["step"]), now))
            state["job"], state["speed"] = queues[chosen][0], rate(chosen, state["step"])
        return [state["speed"] if q and q[0] is state["job"] else 0.0 for q in queues]

    return speeds


def shared_by_weight(weights):
    def speeds(queues, now):
        busy = sum(weight for weight, q in zip(weights, queues, strict=True) if q)
        return [weight / busy if q else 0.0 for weight, q in zip(weights, queues, strict=True)]

    return speeds


def clocked(arrivals, ticks, n, end, buffer, rate, score):
    queues, history, now, step = [[] for _ in range(n)], History(), 0.0, 0
    events = sorted([(time, -1) for time in ticks] + [(time, queue) for time, queue, _ in arrivals])
    for time, queue in [*(event for event in events if event[0] < end), (end, None)]:
        history.area += (time - now) * sum(map(len, queues))
        now = time
        if queue == -1:
            step += 1
            if ready := [k for k in range(n) if queues[k] and rate(k, step) > 0]:
                history.depart(queues[max(ready, key=lambda k: score(k, queues[k], 1, now))].pop(0), now)
        elif queue is not None and len(queues[queue]) < buffer:
            queues[queue].append(Job(now, 1, queue))
        elif queue is not None:
            history.lost += 1
    return history


def slotted(arrivals, n, slots, buffer, on_arrival, service):
    """`service(backlogs, fresh, slot)` gives each queue's. Sizes and service must be exact in binary."""
    queues, history = [[] for _ in range(n)], History()

    def trim(k, slot):
        excess = sum(job.left for job in queues[k]) - buffer
        if excess > 0:
            history.lost += excess
            queues[k][-1].left -= excess
            queues[k] = [job for job in queues[k] if job.left > 0]

    for slot in range(slots):
        backlogs, fresh = [sum(job.left for job in q) for q in queues], []
        for k in range(n):
            work = sum(size for time, queue, size in arrivals if queue == k and math.floor(time) == slot)
            if work:
                queues[k].append(Job(slot, work, k))
            if on_arrival:
                trim(k, slot)
            fresh.append(sum(job.left for job in queues[k]) - backlogs[k])
        for k, amount in enumerate(service(backlogs, fresh, slot)):
            while queues[k] and amount >= queues[k][0].left:
                amount -= queues[k][0].left
                history.depart(queues[k].pop(0), slot)
            if queues[k]:
                queues[k][0].left -= amount
            trim(k, slot)
        history.area += sum(job.left for q in queues for job in q)
    return history


def flows(arrivals, slots, max_users, rate, score):
    """A job's `queue` is its class. `score(job, rate)` picks the user."""
    users, history = [], History()
    for slot in range(slots):
        for time, group, size in sorted(arrivals, key=lambda arrival: arrival[1]):
            if math.floor(time) == slot and len(users) < max_users:
                users.append(Job(slot, size, group))
            elif math.floor(time) == slot:
                history.lost += 1
        history.area += len(users)
        if ready := [user for user in users if rate(user.queue, slot) > 0]:
            user = max(ready, key=lambda user: score(user, rate(user.queue, slot)))
            user.left -= rate(user.queue, slot)
            if user.left <= 0:
                users.remove(user)
                history.depart(user, slot + 1)
    return history
