"""For `measure.target`: how many of each queue's jobs were delivered whole and in time."""

import math

import numpy as np

from simnet.common.arrays import Floats, Ints
from simnet.config.schema import Config
from simnet.engine.records.record import State, extend, state
from simnet.engine.state.queues import NONE, Jobs


class Targets(State):
    """The base is for runs without a target, and compiles to nothing."""

    def offer(self, queue: int, serial: int) -> None:
        """In slots, all that a queue receives in one slot has the same serial and is one job."""

    def spoil(self, queue: int) -> None:
        """Some or all of the queue's latest job is lost."""

    def keep(self, queue: int, job: int) -> None:
        """What is left of the latest has joined the queue as this job."""

    def finish(self, queue: int, job: int, delay: float) -> None:
        """`NONE` is the latest, done before it joined."""

    def resize(self, count: int) -> None:
        """Jobs are numbered below this."""

    def counts(self, now: float) -> Floats:
        """For each queue, the jobs that met the target, and those whose fate is known."""
        return np.zeros((2, 0))


@state
class CountedTargets(Targets):
    jobs: Jobs
    limit: float
    # Per queue.
    offered: Floats
    met: Floats
    latest: Ints
    is_whole: Ints
    # Per job.
    owner: Ints
    """`NONE` if part of it was lost."""

    def offer(self, queue: int, serial: int) -> None:
        if serial != self.latest[queue]:
            self.offered[queue] += 1.0
            self.latest[queue], self.is_whole[queue] = serial, 1

    def spoil(self, queue: int) -> None:
        self.is_whole[queue] = 0

    def keep(self, queue: int, job: int) -> None:
        self.owner[job] = queue if self.is_whole[queue] else NONE

    def finish(self, queue: int, job: int, delay: float) -> None:
        is_whole = self.is_whole[queue] > 0 if job == NONE else self.owner[job] != NONE
        if is_whole and delay <= self.limit:
            self.met[queue] += 1.0

    def resize(self, count: int) -> None:
        extend(self, count, owner=NONE)

    def counts(self, now: float) -> Floats:
        jobs, used = self.jobs, self.jobs.used
        may_meet = (
            (jobs.size[:used] >= 0) & (self.owner[:used] != NONE) & (now - jobs.born[:used] <= self.limit)
        )
        pending = np.bincount(self.owner[:used][may_meet], minlength=len(self.met))
        return np.array([self.met, self.offered - pending])


def targets_for(config: Config, jobs: Jobs) -> Targets:
    if (target := config.measure.target) is None:
        return Targets()
    limit = math.inf if target.delay is None else target.delay / config.time_unit * (1 + 1e-9)
    offered, met, is_whole = np.zeros((3, config.n))
    latest = np.full(config.n, NONE)
    return CountedTargets(jobs=jobs, limit=limit, offered=offered, met=met, latest=latest, is_whole=is_whole)
