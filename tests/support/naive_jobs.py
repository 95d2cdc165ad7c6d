"""A reference simulator of whole jobs. At every event it looks at all of them, and keeps no index."""

import math
from dataclasses import dataclass, field


@dataclass(eq=False)
class Job:
    born: float
    queue: int
    size: float
    rate: float
    patience: float = math.inf
    deadline: float = math.inf
    served_time: float = 0.0
    share: float = 0.0
    begun: bool = False

    @property
    def left(self):
        return self.size - self.served_time * self.rate

    @property
    def expires(self):
        return self.born + (self.deadline if self.begun else min(self.deadline, self.patience))


@dataclass
class History:
    exits: list = field(default_factory=list)
    """(time, kind, queue, time in the system)"""
    area: float = 0.0
    busy: float = 0.0
    waits: list = field(default_factory=list)


def by_score(score, preemptive):
    """Gives the shares of `count` servers. Ties go to a job in service, then to the earlier arrival."""

    def shares(jobs, count, now):
        def rank(job):
            return (not preemptive and job.share > 0, score(job, now), job.share > 0, -job.born)

        chosen = sorted(jobs, key=rank, reverse=True)[:count]
        return [float(job in chosen) for job in jobs]

    return shares


def by_level(level):
    """Jobs at the highest level share equally, and pass down what they cannot use."""

    def shares(jobs, count, now):
        levels = [level(job) for job in jobs]
        above = [sum(other > own + 1e-9 for other in levels) for own in levels]
        tied = [sum(abs(other - own) <= 1e-9 for other in levels) for own in levels]
        return [min(max(count - ahead, 0) / ties, 1.0) for ahead, ties in zip(above, tied, strict=True)]

    return shares


def run(arrivals, end, count, shares, buffer=math.inf, own_servers=False, route=None):
    """`arrivals` are `Job`s in order of time. `route(jobs)` gives the queue of each, if there is a router."""
    jobs, pending, history, now = [], list(arrivals), History(), 0.0
    while True:
        steps = [job.left / (job.rate * job.share) for job in jobs if job.share]
        steps += [job.expires - now for job in jobs]
        # Any job that catches up with another may change the shares.
        steps += [
            (slow.served_time - fast.served_time) / (fast.share - slow.share)
            for fast in jobs
            for slow in jobs
            if fast.share > slow.share and slow.served_time > fast.served_time + 1e-9
        ] * getattr(shares, "by_served_time", False)
        later = min([pending[0].born if pending else math.inf, end, *(now + step for step in steps)])
        history.area += (later - now) * len(jobs)
        for job in jobs:
            job.served_time += job.share * (later - now)
            history.busy += job.share * (later - now)
        if (now := later) == end:
            return history
        gone = [(job, "departure" if job.left < 1e-9 else "expiry") for job in jobs]
        for job, kind in gone:
            if kind == "departure" or job.expires <= now + 1e-12:
                history.exits.append((now, kind, job.queue, now - job.born))
                jobs.remove(job)
        while pending and pending[0].born == now:
            job = pending.pop(0)
            job.queue = route(jobs) if route else job.queue
            if sum(other.queue == job.queue for other in jobs) < buffer:
                jobs.append(job)
            else:
                history.exits.append((now, "drop", job.queue, 0.0))
        pools = {job.queue * own_servers for job in jobs}
        for pool in ([job for job in jobs if job.queue * own_servers == number] for number in pools):
            for job, share in zip(pool, shares(pool, count, now), strict=True):
                job.share = share
                if share and not job.begun:
                    job.begun = True
                    history.waits.append(now - job.born)
