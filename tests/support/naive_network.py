"""Reference simulators of networks with fixed routes, and the Markov chain of an exponential one."""

import itertools
import math

import numpy as np
from naive_jobs import Job
from scipy import sparse
from scipy.sparse.linalg import spsolve


def continuous(arrivals, end, home, following, servers, buffer=math.inf, deadline=math.inf):
    """`arrivals` are (time, group, size). `home[group]` is its server, and `following[group]` is (the next
    group, the size there) or None. `servers[k]` is (count, shares), as in `naive_jobs`.

    Gives (time, kind, group) for each end of a visit, and the end-to-end delays.
    """
    jobs, pending, events, delays, now = [], sorted(arrivals), [], [], 0.0

    def join(group, size, entered):
        if sum(job.queue == group for job in jobs) >= buffer:
            events.append((now, "drop", group))
        else:
            jobs.append(Job(now, group, size, 1.0))
            jobs[-1].entered = entered

    while True:
        times = [now + job.left / job.share for job in jobs if job.share]
        times += [job.entered + deadline for job in jobs]
        later = min([pending[0][0] if pending else math.inf, end, *times])
        for job in jobs:
            job.served_time += job.share * (later - now)
        if (now := later) == end:
            return events, delays
        done = [job for job in jobs if job.left < 1e-9]
        late = [job for job in jobs if job not in done and job.entered + deadline <= now + 1e-12]
        jobs[:] = [job for job in jobs if job not in done + late]
        events += [(now, "expiry", job.queue) for job in late]
        for job in done:
            events.append((now, "hop" if following[job.queue] else "departure", job.queue))
            if following[job.queue]:
                join(following[job.queue][0], following[job.queue][1] or job.size, job.entered)
            else:
                delays.append(now - job.entered)
        while pending and pending[0][0] == now:
            join(*pending.pop(0)[1:], now)
        for server, (count, shares) in enumerate(servers):
            own = [job for job in jobs if home[job.queue] == server]
            for job, share in zip(own, shares(own, count, now), strict=True):
                job.share = share


def slotted(arrivals, slots, following, chosen):
    """Whole packets, one a slot from each queue in `chosen(backlogs)`. Gives the delays and the area."""
    queues, delays, area = [[] for _ in following], [], 0
    for slot in range(slots):
        served = chosen([len(queue) for queue in queues])
        for time, queue in arrivals:
            queues[queue] += [slot] * (time == slot)
        for queue, entered in [(queue, queues[queue].pop(0)) for queue in served if queues[queue]]:
            if following[queue] is None:
                delays.append(slot - entered)
            else:
                queues[following[queue]].append(entered)
        area += sum(map(len, queues))
    return delays, area


def mean_lengths(limits, moves):
    """Of the chain on a box of lengths, where `moves(state)` yields (rate, next state)."""
    states = list(itertools.product(*(range(limit + 1) for limit in limits)))
    number = {state: k for k, state in enumerate(states)}
    rates = sparse.lil_matrix((len(states), len(states)))
    for state in states:
        for rate, following in moves(state):
            rates[number[following], number[state]] += rate
            rates[number[state], number[state]] -= rate
    rates[0, :] = 1.0
    return spsolve(rates.tocsc(), np.eye(len(states), 1).ravel()) @ np.array(states)
