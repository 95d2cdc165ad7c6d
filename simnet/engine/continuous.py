"""The continuous model: packets, and four kinds of server.

At one instant a departure comes first, then the arrivals, then the decision. Each server says what to
do when a packet is admitted (`receive`), when its own time comes (`complete`), when it must choose
(`decide`), and when a rate was changed from outside (`retime`).
"""

import math

from simnet.engine.state.arrivals import INJECTED, ROUTED
from simnet.engine.state.queues import NONE
from simnet.engine.state.random import uniform
from simnet.engine.station import Station
from simnet.engine.users import join_all


def advance(station: Station) -> None:
    plant, inbox = station.plant, station.plant.inbox
    if station.loading:
        join_all(station)
    if station.changed:
        station.retime()
    station.loading = station.changed = False
    while station.may_step():
        if station.undecided and plant.now < inbox.next_time and plant.now < station.until:
            station.undecided = False
            station.decide()
        # An injected job arrives at `until` itself, but still after a departure at that instant.
        if station.wake <= inbox.next_time and (station.wake < station.until or inbox.next_feed == INJECTED):
            plant.now = station.wake
            station.complete()
        elif inbox.next_time < station.until or inbox.next_feed == INJECTED:
            plant.now = inbox.next_time
            _arrive(station)
        else:
            break


def _arrive(station: Station) -> None:
    plant, queues = station.plant, station.plant.queues
    queue, size, injected = plant.inbox.take()
    if plant.links.are_alike:
        queues.expect(plant.inbox.next_target())
    if queue == ROUTED:
        plant.links.step_time = plant.now
        queue = station.route()
    group = queues.group[queue]
    plant.meters.arrived[group] += 1.0
    plant.note_arrival((queue, group), plant.inbox.serial, size, injected)
    if queues.backlog[queue] + 1 > plant.groups.buffer[group]:
        plant.meters.lost[group] += 1.0
        plant.note_drop((queue, group), plant.inbox.serial, size)
        return
    _enqueue(station, queue, size)
    queues.activate(queue)
    queues.backlog[queue] += 1.0
    plant.meters.change(queue, group, 1.0, queues.backlog[queue], plant.now)
    station.receive(queue)


def _enqueue(station: Station, queue: int, size: float) -> None:
    plant = station.plant
    job = plant.jobs.create(plant.now, size, plant.inbox.serial)
    plant.jobs.stamp[job] = station.stamp(queue, size)
    plant.queues.append(plant.jobs, queue, job)


def _depart(station: Station, queue: int) -> None:
    plant, queues = station.plant, station.plant.queues
    job, group = queues.head[queue], queues.group[queue]
    if plant.links.are_alike:
        plant.jobs.expect(job)
    size = plant.jobs.size[job]
    plant.meters.serve(queue, group, size)
    plant.meters.depart(group, 1.0, plant.now - plant.jobs.born[job], size)
    plant.remove_head(queue, plant.now)
    if plant.groups.saturated[group]:
        plant.meters.arrived[group] += 1.0
        plant.inbox.serial += 1
        _enqueue(station, queue, size)
        return
    queues.backlog[queue] -= 1.0
    plant.meters.change(queue, group, -1.0, queues.backlog[queue], plant.now)
    if queues.backlog[queue] == 0:
        queues.deactivate(queue)


def _next_decision(station: Station) -> None:
    station.plant.links.step += 1
    station.plant.links.step_time = station.plant.now


def _transmit(station: Station, queue: int, rate: float) -> float:
    """Start on the queue's oldest packet. Gives the time to finish, or to try again if nothing moves."""
    plant = station.plant
    speed = station.speed[queue] = max(plant.capacity * rate, 0.0)
    if speed > 0:
        plant.note_decision(queue, speed)
        return plant.now + plant.jobs.left[plant.queues.head[queue]] / speed
    return _retry_time(station)


def _retry_time(station: Station) -> float:
    return station.plant.now + station.retry


def _interrupt(station: Station, queue: int, finish: float) -> None:
    if station.speed[queue] > 0:
        plant = station.plant
        plant.jobs.left[plant.queues.head[queue]] = (finish - plant.now) * station.speed[queue]


def no_stamp(station: Station, queue: int, size: float) -> float:
    return 0.0


# One server that sends one packet at a time.


def single_receive(station: Station, queue: int) -> None:
    if station.serving == NONE:
        station.undecided, station.wake = True, math.inf


def single_complete(station: Station) -> None:
    if station.serving != NONE:
        _depart(station, station.serving)
    station.serving, station.undecided, station.wake = NONE, True, math.inf


def single_decide(station: Station) -> None:
    if station.plant.queues.active_count:
        _next_decision(station)
        queue, rate = station.choose()
        if queue == NONE or station.plant.capacity == 0:
            station.wake = _retry_time(station)
        else:
            station.credit(queue, rate)
            station.serving, station.wake = queue, _transmit(station, queue, rate)


def single_retime(station: Station) -> None:
    """The packet goes on at the new speed. If that is 0, it keeps its progress and the server moves on."""
    queue, plant = station.serving, station.plant
    if queue != NONE:
        speed = plant.capacity * plant.rate(queue)
        if speed == station.speed[queue] or station.wake == plant.now:
            return
        _interrupt(station, queue, station.wake)
        if speed > 0:
            station.wake = _transmit(station, queue, plant.rate(queue))
            return
    station.serving, station.undecided, station.wake = NONE, True, math.inf


# A server for each queue.


def parallel_receive(station: Station, queue: int) -> None:
    if station.calendar.get(queue) == math.inf:
        _parallel_start(station, queue)


def parallel_complete(station: Station) -> None:
    queue = station.calendar.winner[1]
    if station.speed[queue] > 0:
        _depart(station, queue)
    station.plant.links.turn[queue] += 1
    _parallel_start(station, queue)


def parallel_retime(station: Station) -> None:
    plant, queues = station.plant, station.plant.queues
    for k in range(queues.active_count):
        queue = queues.active[k]
        finish = station.calendar.get(queue)
        if finish > plant.now and plant.capacity * plant.rate(queue) != station.speed[queue]:
            _interrupt(station, queue, finish)
            _parallel_start(station, queue)


def _parallel_start(station: Station, queue: int) -> None:
    plant, finish = station.plant, math.inf
    if plant.queues.is_active(queue):
        plant.links.step_time = plant.now
        finish = _transmit(station, queue, plant.rate(queue))
    station.calendar.set(queue, finish)
    station.wake = station.calendar.time[1]


# A Poisson clock. It ticks fast enough for the best channel rate, and thins its ticks for the others.


def clocked_complete(station: Station) -> None:
    plant = station.plant
    _next_decision(station)
    if plant.queues.active_count:
        queue, rate = station.choose()
        if queue != NONE:
            plant.note_decision(queue, rate)
            station.credit(queue, rate)
            if rate >= station.peak_rate or _clock_draw(station, 1) * station.peak_rate < rate:
                _depart(station, queue)
    clocked_retime(station)


def clocked_retime(station: Station) -> None:
    plant = station.plant
    rate = plant.capacity * station.peak_rate
    if station.wake <= plant.now or station.wake == math.inf:
        gap = -math.log(1 - _clock_draw(station, 0))
    elif rate != station.clock_rate:
        gap = (station.wake - plant.now) * station.clock_rate
    else:
        return
    if rate == 0:
        _next_decision(station)  # part of this gap has passed, so the clock restarts with a fresh one
    station.clock_rate = rate
    station.wake = plant.now + gap / rate if rate > 0 else math.inf


def _clock_draw(station: Station, purpose: int) -> float:
    return uniform(station.clock_key, 2 * station.plant.links.step + purpose)


# One server shared as a fluid: an allocator sets the speed of every queue's oldest packet.


def fluid_receive(station: Station, queue: int) -> None:
    if station.plant.queues.head[queue] == station.plant.queues.tail[queue]:
        station.speed[queue] = 0.0
    station.undecided = True


def fluid_retime(station: Station) -> None:
    station.undecided = True


def fluid_complete(station: Station) -> None:
    queues = station.plant.queues
    for k in range(queues.active_count - 1, -1, -1):
        queue = queues.active[k]
        if _fluid_finish(station, queue) <= station.plant.now:
            station.speed[queue] = 0.0
            _depart(station, queue)
    station.undecided, station.wake = True, math.inf


def fluid_decide(station: Station) -> None:
    plant, queues, left = station.plant, station.plant.queues, station.plant.jobs.left
    for k in range(queues.active_count):
        queue = queues.active[k]
        done = station.speed[queue] * (plant.now - station.since)
        left[queues.head[queue]] = max(left[queues.head[queue]] - done, 0.0)
    station.since, station.wake = plant.now, math.inf
    if queues.active_count:
        _next_decision(station)
        station.allocate()
        for k in range(queues.active_count):
            queue = queues.active[k]
            station.speed[queue] = plant.service[queue]
            station.wake = min(station.wake, _fluid_finish(station, queue))
            if station.speed[queue] > 0:
                plant.note_decision(queue, station.speed[queue])


def _fluid_finish(station: Station, queue: int) -> float:
    speed, plant = station.speed[queue], station.plant
    return station.since + plant.jobs.left[plant.queues.head[queue]] / speed if speed > 0 else math.inf


def ignore(station: Station) -> None:
    pass


def ignore_packet(station: Station, queue: int) -> None:
    pass
