"""What the two models with slots share: the start of a slot, and its service."""

from simnet.engine.state.queues import NONE
from simnet.engine.station import Station

ROUNDING = 1e-9
"""Work this small, relative to a slot's service, is served too: ten slots of 0.1 finish a job of 1."""


def begin_slot(station: Station) -> bool:
    """Skip the slots in which nothing can happen. Tells whether a slot is left before `until`."""
    plant = station.plant
    if plant.queues.active_count == 0:
        plant.now = max(plant.now, min(plant.inbox.next_time, station.until))
    plant.links.step, plant.links.step_time = int(plant.now), plant.now * plant.unit
    return plant.now < station.until


def serve_one(station: Station) -> None:
    queue, rate = station.choose()
    if queue != NONE:
        _grant(station, queue, station.plant.capacity * rate)


def serve_many(station: Station) -> None:
    station.allocate()
    queues = station.plant.queues
    for k in range(queues.active_count - 1, -1, -1):
        queue = queues.active[k]
        if station.plant.service[queue] > 0:
            _grant(station, queue, station.plant.service[queue])


def _grant(station: Station, queue: int, work: float) -> None:
    station.plant.note_decision(queue, work)
    used = station.drain(queue, work)
    station.credit(queue, used / station.plant.capacity if used > 0 else 0.0)
