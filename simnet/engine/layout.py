"""Lays out the arrays and numbers of a config's state at time 0."""

import math
from typing import Any

import numpy as np

from simnet.common.arrays import Floats, Ints
from simnet.config.schema import Config
from simnet.engine import storage, wiring
from simnet.engine.fabric import Crossbar, Schedules
from simnet.engine.plant import Plant
from simnet.engine.state.arrivals import Inbox
from simnet.engine.state.journal import Journal
from simnet.engine.state.links import Links
from simnet.engine.state.meters import BINS, Bands, Exceedances, Gauges, Meters
from simnet.engine.state.queues import NONE, Groups, Jobs, Queues
from simnet.engine.state.random import Dice
from simnet.engine.state.record import ARRAYS, State, specialise
from simnet.engine.station import Averages, Calendar, Station
from simnet.engine.system import System

DEFAULT_WINDOW = 1000.0
MANY_QUEUES = 4096


class Layout:
    def __init__(self, config: Config) -> None:
        self.config = config
        self.groups = list(config.queues.values())
        self.unit = 1.0 if config.has_packets else config.slot
        self.first_queue = np.cumsum([0] + [group.count for group in self.groups])
        self._fadings = [group.channel.fading(config.slot) for group in self.groups]
        self._kinds = list({(fading.rate, fading.join): fading for fading in self._fadings}.values())
        self._tables = [np.asarray(fading.table, dtype=float).ravel() for fading in self._fadings]
        self._mean_rates = [group.channel.mean_rate() for group in self.groups]
        self._links_class = specialise(Links, **wiring.link_methods(config, self._kinds))
        self._meters_class = specialise(Meters, **wiring.meter_methods(config))

    def station(self, station_class: type[Station]) -> Station:
        config = self.config
        plant, parameters = self._plant(), config.scheduler.parameters()
        window = max(float(parameters.get("window", DEFAULT_WINDOW)), 1.0)
        station = _new(
            station_class,
            plant=plant,
            system=System(_plant=plant),
            averages=_new(Averages, keep=1 - 1 / window, start=parameters.get("initial_average", 1.0)),
            calendar=_calendar(config.n if config.server.is_dedicated else 1),
            loading=True,
            changed=True,
            wake=math.inf,
            serving=NONE,
            retry=config.server.retry_time() or self._typical_transmission(),
            peak_rate=self._peak_rate(),
            max_users=config.server.user_limit(),
        )
        if config.has_users:
            storage.add_seats(station, config)
        else:
            storage.set_queue_count(station, config, config.n)
            self._fill_queues(plant.queues)
        storage.open_feeds(plant, len(self.groups) + 2)
        return station

    def _fill_queues(self, queues: Queues) -> None:
        for number, group in enumerate(self.groups):
            members = slice(*self.first_queue[number : number + 2])
            queues.group[members], queues.weight[members] = number, group.weight
            if group.saturated:
                queues.backlog[members] = math.inf

    def _plant(self) -> Plant:
        config, groups = self.config, self.groups
        return _new(
            Plant,
            unit=self.unit,
            capacity=config.server.speed() * self.unit,
            is_continuous=config.has_packets,
            is_flows=config.has_users,
            queues=_new(Queues),
            groups=Groups(
                weight=[group.weight for group in groups],
                buffer=[math.inf if group.buffer is None else group.buffer for group in groups],
                drops_on_arrival=[group.overflow == "on_arrival" for group in groups],
                saturated=[group.saturated for group in groups],
            ),
            jobs=_new(Jobs, free=NONE),
            links=self._links(),
            inbox=_new(Inbox),
            meters=self._meters(),
            journal=_new(Journal),
            schedules=self._schedules(),
            crossbar=crossbar(getattr(config.server, "ports", 0)),
            dice=Dice(),
            arguments=wiring.numeric_arguments(config.scheduler),
        )

    def _links(self) -> Links:
        kinds, count = [(kind.rate, kind.join) for kind in self._kinds], len(self.groups)
        lengths = [len(table) for table in self._tables]
        return _new(
            self._links_class,
            are_alike=count == 1 and not self.config.has_users and self.config.n >= MANY_QUEUES,
            slot=self.unit,
            memory_width=max(fading.memory for fading in self._fadings),
            kind=[kinds.index((fading.rate, fading.join)) for fading in self._fadings],
            table_start=np.cumsum([0, *lengths[:-1]]),
            table_length=lengths,
            tables=np.concatenate(self._tables),
            group_key=np.zeros(count),
            group_gain=np.ones(count),
            group_mean=self._mean_rates,
            joined=np.zeros(count),
        )

    def _meters(self) -> Meters:
        measure, count = self.config.measure, len(self.groups)
        sums = ("arrived", "lost", "saw_full", "departed", "delay", "served")
        return _new(
            self._meters_class,
            **{name: np.zeros(count) for name in sums},
            delay_histogram=np.zeros(count * BINS),
            occupancy=_gauges(count),
            lengths=_exceedances(
                measure.length_limits, count if self.config.has_users else self.config.n, count
            ),
            totals=_exceedances(self.config.total_limits, count + 1, count + 1),
            delay_bands=_bands(np.divide(measure.delay_tail, self.unit), count),
            size_bands=_bands(measure.delay_by_size, count),
            size_band_delays=_bands(measure.delay_by_size, count),
            age_bands=_bands(np.divide(measure.virtual_delay_tail, self.unit), count),
        )

    def _schedules(self) -> Schedules:
        states = self.config.server.listed_states()
        if not states:
            return _new(Schedules)
        return Schedules(
            cumulative=np.cumsum([state.p for state in states]),
            first=np.cumsum([0] + [len(state.schedules) for state in states]),
            service=np.concatenate([np.ravel(state.schedules) for state in states]),
        )

    def _peak_rate(self) -> float:
        if not self.config.server.is_clocked:
            return 1.0
        return max(1.0, *(group.channel.peak_rate() for group in self.groups))

    def _typical_transmission(self) -> float:
        sizes = [size.moment(1) for source in self.config.sources() if (size := source.job_size())]
        mean_size = min((mean for mean in sizes if math.isfinite(mean)), default=1.0)
        return mean_size / (self.config.server.speed() * max(1.0, *self._mean_rates))


_EMPTY: dict[Any, Any] = {kind: np.empty(0, dtype) for kind, dtype in ARRAYS.items()}


def _new(cls: type[State], **fields: Any) -> Any:
    """An instance whose other arrays are empty, until `storage` gives them a length."""
    instance = cls(**fields)
    for name, kind in cls.array_fields.items():
        instance.__dict__.setdefault(name, _EMPTY[kind])
    return instance


def _just_above(limits: Any) -> Floats:
    """Rounding errors must not carry a level that equals a limit over it."""
    exact = np.asarray(limits, dtype=float)
    return exact * (1 + 1e-9) + 1e-9 * (exact == 0)


def _gauges(count: int) -> Gauges:
    return Gauges(level=np.zeros(count), since=np.zeros(count), area=np.zeros(count))


def _exceedances(limits: list[float], items: int, rows: int) -> Exceedances:
    if not limits:
        return _new(Exceedances, rank=np.zeros(items, np.int64), above=_new(Gauges), any_above=_new(Gauges))
    cells = (rows + 1) * len(limits)
    return Exceedances(
        limits=_just_above(limits), rank=np.zeros(items), above=_gauges(cells), any_above=_gauges(cells)
    )


def _bands(limits: Any, groups: int) -> Bands:
    return Bands(limits=np.multiply(limits, 1 + 1e-9), sums=np.zeros(groups * (len(limits) + 1)))


def _calendar(count: int) -> Calendar:
    leaves = 1 << (count - 1).bit_length()
    winners: Ints = np.concatenate([np.zeros(leaves, np.int64), np.arange(leaves)])
    return Calendar(time=np.full(2 * leaves, math.inf), winner=winners)


def crossbar(ports: int) -> Crossbar:
    if not ports:
        return _new(Crossbar)
    scratch = ("row_of", "previous", "visited", "slack", "row_price", "column_price")
    return Crossbar(
        ports=ports,
        score=np.zeros(ports**2),
        inputs=np.arange(ports),
        outputs=np.arange(ports),
        **{name: np.zeros(ports + 1) for name in scratch},
    )
