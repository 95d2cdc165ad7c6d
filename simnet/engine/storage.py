"""Sizes and fills the kernel's arrays. A kernel never allocates: all that it can need is there first."""

import math

import numpy as np

from simnet.common.arrays import Floats, Ints
from simnet.config.schema import Config
from simnet.engine.plant import Plant
from simnet.engine.state.journal import FLUSH_AT
from simnet.engine.state.links import ROW
from simnet.engine.state.queues import NONE
from simnet.engine.state.record import extend
from simnet.engine.station import Station

_FIRST_SEATS = 32
_FIRST_ROOM = 320


def set_queue_count(station: Station, config: Config, n: int) -> None:
    plant, memory = station.plant, config.scheduler.declared.memory
    extend(plant.queues, n, backlog=0, arrivals=0, weight=0, group=0)
    extend(plant.queues, n, head=NONE, tail=NONE, active=NONE, place=NONE)
    extend(plant.links, n, key=0, gain=0, mean_rate=0, turn=0)
    extend(plant.links, n * plant.links.memory_width, memory=0)
    extend(plant.meters, n, served_by_queue=0)
    extend(plant, n, service=0)
    extend(plant, max(len(plant.memory), memory(n) if memory else n + 16), memory=0)
    extend(station.averages, n, value=0, step=0)
    extend(station, n, speed=0, touched=0, batch_serial=0, free_seats=0)
    extend(station, 1 + max(n, len(plant.schedules.service) // n), tied=0)


def add_seats(station: Station, config: Config) -> None:
    """Double the seats of the flows model, which are all taken."""
    seated = station.system.n
    permanent = sum(group.count for group in config.queues.values() if group.saturated)
    only_permanent = all(group.saturated for group in config.queues.values())
    wanted = 2 * seated or permanent + (0 if only_permanent else _FIRST_SEATS)
    seats = int(min(wanted, station.max_users))
    set_queue_count(station, config, seats)
    extend(station.plant.links, seats * ROW, ahead=0)
    station.free_count, station.needs_seats = seats - seated, False
    station.free_seats[: seats - seated] = np.arange(seats - 1, seated - 1, -1)


def open_feeds(plant: Plant, feeds: int) -> None:
    """With room enough that a short replication never has to grow anything."""
    extend(plant.inbox, feeds * _FIRST_ROOM, time=math.inf, target=0, size=0)
    plant.inbox.cursor = np.arange(feeds) * _FIRST_ROOM
    plant.inbox.find_next()
    _extend_jobs(plant, 4 * _FIRST_ROOM)


def _extend_jobs(plant: Plant, jobs: int) -> None:
    extend(plant.jobs, jobs, born=0, size=0, left=0, stamp=0, serial=0, behind=0)


class Post:
    """Writes batches of arrivals into the inbox, and makes room for the jobs that they will become."""

    def __init__(self, plant: Plant) -> None:
        self._plant, self._inbox = plant, plant.inbox
        self._stop: list[int] = plant.inbox.cursor.tolist()
        self._edges = [*self._stop, len(plant.inbox.time)]

    def append(self, feed: int, time: Floats, target: Ints | int, size: Floats | float) -> None:
        """Add arrivals behind those that the feed still has."""
        inbox = self._inbox
        waiting = self._stop[feed] - inbox.cursor.item(feed)
        if self._edges[feed] + waiting + len(time) >= self._edges[feed + 1]:
            self._widen(feed, 2 * (waiting + len(time)))
        start, cursor = self._edges[feed], inbox.cursor.item(feed)
        self._stop[feed] = stop = start + waiting + len(time)
        for column, values in ((inbox.time, time), (inbox.target, target), (inbox.size, size)):
            if waiting:
                column[start : start + waiting] = column[cursor : cursor + waiting]
            column[start + waiting : stop] = values
        inbox.cursor[feed], inbox.time[stop] = start, math.inf
        inbox.offer(feed)
        self.make_room()

    def clear(self, feed: int) -> None:
        self._inbox.cursor[feed] = self._stop[feed]
        self._inbox.find_next()

    def make_room(self) -> None:
        """For the worst case: every posted arrival stays, or all of them and all jobs exit in one step."""
        plant = self._plant
        jobs = plant.jobs.used + sum(self._stop) - sum(self._inbox.cursor.tolist()) + 1
        if jobs > len(plant.jobs.born):
            _extend_jobs(plant, jobs + jobs // 2)
        entries = FLUSH_AT + 3 * len(plant.jobs.born) + 2 * len(plant.queues.backlog)
        if plant.journal.on and entries > len(plant.journal.kind):
            extend(plant.journal, entries, kind=0, time=0, queue=0, group=0, serial=0, amount=0, born=0)

    def _widen(self, feed: int, room: int) -> None:
        inbox, end = self._inbox, self._edges[feed + 1]
        extra = self._edges[feed] + room - end
        for name in ("time", "target", "size"):
            column = getattr(inbox, name)
            setattr(inbox, name, np.concatenate([column[:end], np.empty(extra, column.dtype), column[end:]]))
        inbox.cursor[feed + 1 :] += extra
        for positions in (self._edges, self._stop):
            positions[feed + 1 :] = [position + extra for position in positions[feed + 1 :]]
