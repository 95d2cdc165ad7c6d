"""What all replications of a point share: the kernel, and a state that each in turn starts from."""

import ctypes
import inspect
from collections.abc import Callable

from simnet.config.schema import Config
from simnet.engine import wiring
from simnet.engine.faults import dividing_strictly
from simnet.engine.jit.fallback import compile_or_explain
from simnet.engine.layout import Layout
from simnet.engine.state.record import Snapshot, specialise
from simnet.engine.station import Station
from simnet.engine.streams import Streams
from simnet.plugins.blame import blaming_plugins

_MOST_QUEUES_REUSED = 4096


class Blueprint:
    @blaming_plugins()
    def __init__(self, config: Config, compiled: bool = True) -> None:
        self.config = config
        self._layout = layout = Layout(config)
        self.groups, self.first_queue, self.unit = layout.groups, layout.first_queue, layout.unit
        self._spare: tuple[Station, Snapshot] | None = None
        self._is_spare_free = False
        self._wire(compiled)
        self.notice = ""
        """Why the kernel runs uncompiled, if that was not asked for."""
        self._native: Callable[[int], None] | None = None
        if compiled:
            self._native, self.notice = compile_or_explain(self.build(Streams(0, 0)), config)
            if self._native is None:
                self._wire(compiled=False)

    @property
    def compiled(self) -> bool:
        return self._native is not None

    def kernel(self, station: Station) -> Callable[[], None]:
        native, address = self._native, ctypes.addressof(station)
        return dividing_strictly()(station.advance) if native is None else lambda: native(address)

    def _wire(self, compiled: bool) -> None:
        self._station_class = specialise(Station, **wiring.station_methods(self.config, compiled))

    def build(self, streams: Streams) -> Station:
        """The state at time 0, before the initial backlog."""
        if inspect.isclass(self.config.scheduler.declared.definition):
            self._wire(compiled=False)  # a new instance, so that no replication learns from another
            station = self._layout.station(self._station_class)
        elif self._spare and self._is_spare_free:
            (station, pristine), self._is_spare_free = self._spare, False
            pristine.restore()
        else:
            station = self._layout.station(self._station_class)
            if self.config.n <= _MOST_QUEUES_REUSED:
                self._spare = station, Snapshot(station)
        plant = station.plant
        station.clock_key, plant.schedules.key = streams.key("clock"), streams.key("states")
        plant.dice.key, plant.links.shared_key = streams.key("scheduler"), streams.key("common fades")
        plant.links.group_key[:] = [streams.key("fades", group) for group in range(len(self.groups))]
        return station

    def take_back(self, station: Station) -> None:
        self._is_spare_free = self._spare is not None and self._spare[0] is station
