"""The flows model. Each file is a user with a channel of its own, served slot by slot.

A user takes a seat at the start of the slot in which it arrives, and leaves at the end of the slot in
which its file is complete.
"""

from simnet.engine.slots import ROUNDING, begin_slot
from simnet.engine.state.arrivals import INJECTED
from simnet.engine.state.links import BLOCK
from simnet.engine.state.primitives import rarely
from simnet.engine.state.queues import NONE
from simnet.engine.station import Station
from simnet.engine.users import join


def advance(station: Station) -> None:
    plant, inbox = station.plant, station.plant.inbox
    while station.loading or (station.may_step() and begin_slot(station)):
        if rarely(plant.links.step >= plant.links.ahead_until):
            _begin_block(station)
        while rarely(inbox.next_time <= plant.now) and (inbox.next_feed == INJECTED or not station.loading):
            if station.free_count == 0 and plant.queues.active_count < station.max_users:
                station.needs_seats = True
                return
            _arrive(station)
        if station.loading:
            station.loading = False
        elif plant.queues.active_count:
            _serve_same_users(station)
        else:
            plant.now += 1


def _serve_same_users(station: Station) -> None:
    """Slot after slot, with nothing else to check, until a user comes or goes or the block ends."""
    plant, links = station.plant, station.plant.links
    users, first = plant.queues.active_count, links.step
    stop = int(min(plant.inbox.next_time, station.until, links.ahead_until))
    if plant.jobs.used > station.most_jobs:
        stop = first + 1  # where an overloaded run ends must not depend on `until`
    for step in range(first, stop):
        plant.now = float(step)
        links.step, links.step_time = step, plant.now * plant.unit
        station.serve()
        if rarely(plant.queues.active_count != users or plant.journal.wants_pause):
            break
    plant.now += 1
    station.fuel -= links.step - first


def _begin_block(station: Station) -> None:
    links, queues = station.plant.links, station.plant.queues
    links.ahead_until = (links.step & -BLOCK) + BLOCK
    for k in range(queues.active_count):
        links.prepare(queues.active[k], queues.group[queues.active[k]])


def _arrive(station: Station) -> None:
    plant, queues, meters = station.plant, station.plant.queues, station.plant.meters
    group, size, injected = plant.inbox.take()
    # Blocked users count too, so that the k-th file meets the same fades under every scheduler.
    ordinal = plant.links.joined[group]
    plant.links.joined[group] += 1
    meters.arrived[group] += 1.0
    users = meters.occupancy.level[group]
    if queues.active_count >= station.max_users or users + 1 > plant.groups.buffer[group]:
        meters.lost[group] += 1.0
        plant.note_arrival((NONE, group), plant.inbox.serial, size, injected)
        plant.note_drop((NONE, group), plant.inbox.serial, size)
        return
    station.free_count -= 1
    seat = station.free_seats[station.free_count]
    queues.group[seat], queues.weight[seat], queues.backlog[seat] = group, plant.groups.weight[group], size
    queues.append(plant.jobs, seat, plant.jobs.create(plant.now, size, plant.inbox.serial))
    queues.activate(seat)
    join(station, seat, ordinal)
    plant.note_arrival((seat, group), plant.inbox.serial, size, injected)
    meters.change(group, group, 1.0, users + 1, plant.now)


def drain(station: Station, seat: int, service: float) -> float:
    """Gives the work served."""
    plant, queues = station.plant, station.plant.queues
    left = queues.backlog[seat]
    if rarely(left <= service * (1 + ROUNDING)):
        plant.meters.serve(seat, queues.group[seat], left)
        _leave(station, seat)
        return left
    queues.backlog[seat] = left - service
    plant.meters.serve(seat, queues.group[seat], service)
    return service


def _leave(station: Station, seat: int) -> None:
    plant, queues, meters = station.plant, station.plant.queues, station.plant.meters
    job, group, slot_end = queues.head[seat], queues.group[seat], plant.now + 1
    meters.depart(group, 1.0, slot_end - plant.jobs.born[job], plant.jobs.size[job])
    meters.change(group, group, -1.0, meters.occupancy.level[group] - 1, slot_end)
    plant.remove_head(seat, slot_end)
    queues.deactivate(seat)
    queues.backlog[seat] = plant.links.gain[seat] = 0.0
    station.free_seats[station.free_count] = seat
    station.free_count += 1
