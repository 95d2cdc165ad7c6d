"""The slotted model. In each slot: observe, decide on what was observed, add the arrivals, serve.

Work is a fluid. What a queue receives in one slot is one batch, and a delay is that of a unit of work.
"""

import math

from simnet.engine.slots import ROUNDING, begin_slot
from simnet.engine.state.arrivals import INJECTED, ROUTED
from simnet.engine.state.journal import DEPARTURE
from simnet.engine.state.queues import NONE
from simnet.engine.station import Station


def advance(station: Station) -> None:
    plant = station.plant
    if station.loading:
        station.join_all()
    while station.loading or (station.may_step() and begin_slot(station)):
        station.draw_state()
        _gather_arrivals(station)
        if plant.queues.active_count and not station.loading:
            station.serve()
        for k in range(station.touched_count):
            _keep_unserved(station, station.touched[k])
        if station.loading:
            station.loading = False
        else:
            station.record_ages()
            plant.now += 1


def _gather_arrivals(station: Station) -> None:
    """A router is asked once, before anything has arrived, and takes all of the slot's common traffic."""
    plant, inbox = station.plant, station.plant.inbox
    station.touched_count, target = 0, NONE
    if inbox.next_time <= plant.now and not station.loading:
        target = station.route()
    while inbox.next_time <= plant.now and (inbox.next_feed == INJECTED or not station.loading):
        queue, size, injected = inbox.take()
        _offer(station, target if queue == ROUTED else queue, size, injected)


def _offer(station: Station, queue: int, size: float, injected: bool) -> None:
    plant, queues, meters = station.plant, station.plant.queues, station.plant.meters
    group = queues.group[queue]
    is_first = queues.arrivals[queue] == 0
    if is_first:
        station.batch_serial[queue] = plant.inbox.serial
    meters.arrived[group] += size
    plant.note_arrival((queue, group), station.batch_serial[queue], size, injected)
    room = math.inf if plant.groups.saturated[group] else plant.groups.buffer[group] - queues.backlog[queue]
    if room <= ROUNDING * size:
        meters.saw_full[group] += size
    if plant.groups.drops_on_arrival[group]:
        size = _fit(station, queue, size, room - queues.arrivals[queue])
    if size > 0:
        if is_first:
            station.touched[station.touched_count] = queue
            station.touched_count += 1
        queues.arrivals[queue] += size
        queues.activate(queue)


def _fit(station: Station, queue: int, work: float, room: float) -> float:
    """The part of the work that there is room for. The rest is lost."""
    if work - room <= ROUNDING * work:
        return work
    kept, group = room if room > ROUNDING * work else 0.0, station.plant.queues.group[queue]
    station.plant.meters.lost[group] += work - kept
    station.plant.note_drop((queue, group), station.batch_serial[queue], work - kept)
    return kept


def drain(station: Station, queue: int, service: float) -> float:
    """Serve the oldest work first and this slot's arrivals last. Gives the work served."""
    plant, queues, jobs = station.plant, station.plant.queues, station.plant.jobs
    group, slack = queues.group[queue], ROUNDING * service
    if plant.groups.saturated[group]:
        plant.meters.serve(queue, group, service)
        return service
    served = 0.0
    while queues.head[queue] != NONE and service - served > slack:
        job = queues.head[queue]
        part = jobs.left[job] if jobs.left[job] <= service - served + slack else service - served
        jobs.left[job] -= part
        served += part
        plant.meters.depart(group, part, plant.now - jobs.born[job], jobs.size[job])
        if jobs.left[job] == 0:
            plant.remove_head(queue, plant.now)
    fresh = queues.arrivals[queue]
    if served > 0:
        _set_backlog(station, queue, 0.0 if queues.head[queue] == NONE else queues.backlog[queue] - served)
    if fresh > 0 and service - served > slack:
        part = fresh if fresh <= service - served + slack else service - served
        queues.arrivals[queue] -= part
        served += part
        plant.meters.depart(group, part, 0.0, fresh)
        if part == fresh:
            batch = (station.batch_serial[queue], fresh, plant.now)
            plant.journal.note(DEPARTURE, plant.now, (queue, group), batch)
    if queues.head[queue] == NONE and fresh == 0:
        queues.deactivate(queue)
    plant.meters.serve(queue, group, served)
    return served


def _keep_unserved(station: Station, queue: int) -> None:
    plant, queues = station.plant, station.plant.queues
    group, work = queues.group[queue], queues.arrivals[queue]
    queues.arrivals[queue] = 0.0
    if plant.groups.saturated[group]:
        return
    if work > 0 and plant.groups.buffer[group] < math.inf:
        work = _fit(station, queue, work, plant.groups.buffer[group] - queues.backlog[queue])
    if work > 0:
        queues.append(plant.jobs, queue, plant.jobs.create(plant.now, work, station.batch_serial[queue]))
        _set_backlog(station, queue, queues.backlog[queue] + work)
    elif queues.head[queue] == NONE:
        queues.deactivate(queue)


def _set_backlog(station: Station, queue: int, backlog: float) -> None:
    plant, queues = station.plant, station.plant.queues
    plant.meters.change(queue, queues.group[queue], backlog - queues.backlog[queue], backlog, plant.now)
    queues.backlog[queue] = backlog


def record_ages(station: Station) -> None:
    """Count each queue by the age, in slots, of the oldest work left at the end of this slot.

    That age has the law of the virtual delay: the whole slots that pass before the work ahead of an
    arrival at the start of a slot is gone.
    """
    plant, queues = station.plant, station.plant.queues
    for k in range(queues.active_count):
        queue = queues.active[k]
        if queues.head[queue] != NONE:
            age = plant.now - plant.jobs.born[queues.head[queue]]
            plant.meters.age_bands.add(queues.group[queue], age, 1.0)


def draw_state(station: Station) -> None:
    station.plant.schedules.draw_state(station.plant.links.step)


def no_router(station: Station) -> int:
    return NONE
