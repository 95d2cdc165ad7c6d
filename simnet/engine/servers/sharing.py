"""Pools whose servers are shared, as a fluid, by the jobs that tie: processor sharing and its kin."""

import math

from simnet.common.arrays import Floats, Ints
from simnet.config.schema import Config
from simnet.engine.jit.fingerprint import may_read
from simnet.engine.policy import Policy
from simnet.engine.records.calendar import Calendar
from simnet.engine.records.record import State, extend, state
from simnet.engine.servers.contract import Departures, EventService
from simnet.engine.servers.ranking import Places, RankedJobs, Waiting
from simnet.engine.state.heap import Heaps
from simnet.engine.state.queues import NONE
from simnet.plugins.rules import preempts

_REACHED = 1 - 2.0**-46
"""Progress that is this close to a mark has reached it, and lacks only what was rounded."""


def job_service(config: Config, policy: Policy, pools: int, count: int) -> EventService:
    """For a job rule on `pools` pools of `count` servers: one pool for all queues, or one for each."""
    rule = config.service_rule.declared
    if rule.ties == "earliest":
        service = RankedJobs(policy, pools, count)
        service.waiting, service.preempts = Waiting(policy, pools), preempts(config.service_rule)
        service.scores_age = may_read(rule.definition, "waited", "time_to_deadline")
        return service
    return SharingJobs(policy, pools, count, rule.ties == "least_served")


@state
class Tiers(State):
    """Jobs that tie, and so advance together. A pool's tiers form a list, from the best one down."""

    score: Floats
    progress: Floats
    """The server time that a job in it all along would have had. Under `least_served`, each has had it."""
    share: Floats
    """Of one server, for each job."""
    size: Ints
    first: Ints
    """The heap of its jobs, by the progress at which each is done."""
    below: Ints
    """The next tier, or the next free one."""
    free: int
    used: int
    heads: int
    """The first so many are no tiers, but each stands above the best of a pool."""
    # Of each job.
    speed: Floats
    """On a whole server."""
    joined: Floats
    """Its tier's progress then."""
    attained: Floats
    """The server time that it had had before."""

    def resize(self, count: int) -> None:
        extend(self, count, speed=0, joined=0, attained=0)
        extend(self, count + self.heads, score=0, progress=0, share=0, size=0, first=NONE, below=NONE)

    def create(self, score: float, progress: float, below: int) -> int:
        tier = self.free
        if tier == NONE:
            tier, self.used = self.used, self.used + 1
        else:
            self.free = self.below[tier]
        self.score[tier], self.progress[tier], self.share[tier] = score, progress, 0.0
        self.size[tier], self.first[tier], self.below[tier] = 0, NONE, below
        return tier

    def drop_below(self, above: int) -> None:
        tier = self.below[above]
        self.below[above], self.below[tier], self.free = self.below[tier], self.free, tier


@state
class SharingJobs(EventService):
    """An event touches only the tiers that are served, and those are no more than the servers.

    A job is scored once, when it arrives.
    """

    count: int
    by_attained: bool
    waiting: Waiting
    tiers: Tiers
    heaps: Heaps
    calendar: Calendar
    # Of each pool.
    since: Floats
    since_lag: Floats
    duration: Floats
    """From `since` to its next event."""
    lag: Floats
    busy: Floats
    head: int
    """The tier above the best of its first pool."""
    places: Places

    def __init__(self, policy: Policy, pools: int, count: int, by_attained: bool) -> None:
        node = policy.node
        super().__init__(node=node, policy=policy, wake=math.inf, count=count, by_attained=by_attained)
        self.waiting, self.calendar = Waiting(policy, pools), Calendar(pools)
        self.heaps = node.jobs.extra("sharing", lambda: Heaps(jobs=node.jobs))
        self.places = node.jobs.extra("places", Places)
        self.tiers = tiers = node.jobs.extra("tiers", lambda: Tiers(free=NONE))
        self.head = tiers.heads
        tiers.heads = tiers.used = tiers.heads + pools
        extend(self, pools, since=0, since_lag=0, duration=0, lag=0, busy=0)

    def receive(self, queue: int, job: int) -> None:
        self.tiers.attained[job] = 0.0
        self.waiting.add(queue, job)
        self.waiting.due.add(queue * self.waiting.stride)
        self.undecided = True

    def complete(self, model: Departures) -> None:
        tiers, pool = self.tiers, self.calendar.winner[1]
        self._interrupt(pool, self.duration[pool])
        above = self.head + pool
        while tiers.below[above] != NONE and tiers.share[tiers.below[above]] > 0:
            tier = tiers.below[above]
            job = tiers.first[tier]
            if tiers.progress[tier] >= self.heaps.key[job] * _REACHED:
                self._leave(above, job)
                model.depart(self.heaps.queue[job], job)
            else:
                above = tier

    def release(self, queue: int, job: int) -> None:
        tiers, pool = self.tiers, queue * self.waiting.stride
        if self.places.of[job] == NONE:
            self.waiting.remove(pool, job)
            return
        self._interrupt(pool, self._elapsed(pool))
        above = self.head + pool
        if tiers.below[tiers.below[self.head + pool]] != NONE:
            root = self.heaps.root_of(job)
            while tiers.first[tiers.below[above]] != root:
                above = tiers.below[above]
        self._leave(above, job)

    def retime(self) -> None:
        """All jobs go back to wait, and come in again at their new speeds."""
        for pool in range(len(self.busy)):
            self._interrupt(pool, self._elapsed(pool))
            while self.tiers.below[self.head + pool] != NONE:
                self._leave(self.head + pool, self.tiers.first[self.tiers.below[self.head + pool]])
            self.waiting.rescore(pool, self.places.of)

    def decide(self) -> None:
        while self.waiting.due.count:
            pool = self.waiting.due.take()
            self._advance(pool, self._elapsed(pool))
            while self.waiting.best[pool] != NONE and self._admit(pool, self.waiting.best[pool]):
                pass
            self._share_out(pool)

    def _elapsed(self, pool: int) -> float:
        return max(self.node.clock.since(self.since[pool], self.since_lag[pool]), 0.0)

    def _advance(self, pool: int, elapsed: float) -> None:
        tiers, tier = self.tiers, self.tiers.below[self.head + pool]
        while tier != NONE and tiers.share[tier] > 0:
            tiers.progress[tier] += tiers.share[tier] * elapsed
            tier = tiers.below[tier]
        self.since[pool], self.since_lag[pool] = self.node.clock.now, self.node.clock.lag

    def _interrupt(self, pool: int, elapsed: float) -> None:
        """Bring the pool up to date, and stop it until it has decided anew."""
        self._advance(pool, elapsed)
        self._wake_after(pool, math.inf)
        self.waiting.due.add(pool)
        self.undecided = True

    def _admit(self, pool: int, job: int) -> bool:
        """Into its tier, unless jobs with higher scores hold all the servers."""
        tiers, node, score, queue = (
            self.tiers,
            self.node,
            self.waiting.score(job),
            self.waiting.heaps.queue[job],
        )
        above, ahead = self.head + pool, 0
        while tiers.below[above] != NONE and tiers.score[tiers.below[above]] > score:
            above = tiers.below[above]
            ahead += tiers.size[above]
            if ahead >= self.count:
                return False
        tier, attained = tiers.below[above], self.tiers.attained[job] if self.by_attained else 0.0
        while tier != NONE and tiers.score[tier] == score and tiers.progress[tier] < attained * _REACHED:
            above, tier = tier, tiers.below[tier]
        if tier == NONE or not self._ties(score, attained, tier):
            tier = tiers.below[above] = tiers.create(score, attained, tier)
        self.waiting.remove(pool, job)
        self.policy.confirm_job(queue, job)
        self.places.of[job], self.tiers.joined[job] = pool, tiers.progress[tier]
        self.tiers.speed[job] = node.capacity * node.rate(queue)
        done_at = tiers.progress[tier] + node.jobs.left[job] / self.tiers.speed[job]
        tiers.first[tier] = self.heaps.push(tiers.first[tier], queue, job, done_at)
        tiers.size[tier] += 1
        node.note_decision(queue, self.tiers.speed[job])
        node.begin(queue, job)
        return True

    def _ties(self, score: float, attained: float, tier: int) -> bool:
        is_level = not self.by_attained or attained >= self.tiers.progress[tier] * _REACHED
        return self.tiers.score[tier] == score and is_level

    def _leave(self, above: int, job: int) -> None:
        tiers, node, tier = self.tiers, self.node, self.tiers.below[above]
        had, queue = tiers.progress[tier] - self.tiers.joined[job], self.heaps.queue[job]
        node.jobs.left[job] = max(self.heaps.key[job] - tiers.progress[tier], 0.0) * self.tiers.speed[job]
        node.meters.busy.area[self._busy_row(self.places.of[job])] -= had
        node.meters.busy.area[node.queues.group[queue]] += had
        self.tiers.attained[job], self.places.of[job] = tiers.progress[tier], NONE
        tiers.first[tier] = self.heaps.remove(tiers.first[tier], job)
        tiers.size[tier] -= 1
        if tiers.size[tier] == 0:
            tiers.drop_below(above)

    def _share_out(self, pool: int) -> None:
        """From the top down. The next event is a job's end, or a tier's catching up with the one below."""
        tiers, tier, spare, soonest = (
            self.tiers,
            self.tiers.below[self.head + pool],
            float(self.count),
            math.inf,
        )
        above, busy = NONE, 0.0
        while tier != NONE:
            below = tiers.below[tier]
            if below != NONE and self._ties(tiers.score[tier], tiers.progress[tier], below):
                tiers.first[tier] = self.heaps.meld(tiers.first[tier], tiers.first[below])
                tiers.size[tier] += tiers.size[below]
                tiers.drop_below(tier)
                continue
            share = tiers.share[tier] = min(spare / tiers.size[tier], 1.0)
            if above != NONE and tiers.score[above] == tiers.score[tier] and tiers.share[above] > share:
                gap = tiers.progress[tier] - tiers.progress[above]
                soonest = min(soonest, gap / (tiers.share[above] - share))
            if share > 0:
                soonest = min(soonest, (self.heaps.key[tiers.first[tier]] - tiers.progress[tier]) / share)
            elif below == NONE or tiers.share[below] == 0:
                break
            busy, spare = busy + min(spare, tiers.size[tier]), max(spare - tiers.size[tier], 0.0)
            above, tier = tier, below
        self._set_busy(pool, busy)
        self._wake_after(pool, max(soonest, 0.0))

    def _busy_row(self, pool: int) -> int:
        """Where groups share a pool, a job's server time is put down to its group when it leaves."""
        group = self.node.queues.group
        is_one = self.waiting.stride or group[0] == group[len(group) - 1]
        return group[pool] if is_one else len(self.node.meters.busy.level) - 1

    def _set_busy(self, pool: int, busy: float) -> None:
        node, change = self.node, busy - self.busy[pool]
        node.meters.busy.add(self._busy_row(pool), change, node.clock.now)
        node.workload.set_speed(pool, busy * node.capacity * node.rate(pool))
        self.busy[pool] = busy

    def _wake_after(self, pool: int, duration: float) -> None:
        time, self.lag[pool] = self.node.clock.after(duration)
        self.duration[pool] = duration
        self.calendar.set(pool, time)
        self.wake, self.wake_lag = self.calendar.time[1], self.lag[self.calendar.winner[1]]
