"""Reads the meters, and turns two readings into the metrics of the time between them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from simnet.common.arrays import Floats
from simnet.common.tallies import ALL, Key
from simnet.config.schema import Config
from simnet.config.server import ServerSpec
from simnet.engine.core import Engine
from simnet.engine.processes import users
from simnet.engine.state.meters import SUMS, TIMES, Gauges
from simnet.errors import PluginError
from simnet.plugins.origin import place_of

Ratios = Iterator[tuple[Key, tuple[float, float]]]
_Rows = list[int]
_RECORDED = "recorded "


@dataclass(frozen=True)
class Reading:
    time: float
    sums: dict[str, Floats]
    """Since time 0, with one row per group, in the user's units of time."""
    present: list[float]
    above: Floats
    """How many queues of each group are above each limit now."""


def read(engine: Engine, detailed: bool = True) -> Reading:
    """Changes nothing. `detailed` adds the sums whose cost grows with the queues, jobs and levels."""
    node, meters, groups = engine.node, engine.node.meters, len(engine.kernel.groups)
    now, unit = engine.env.now if node.has_packets else node.clock.now, node.clock.unit

    def area(gauges: Gauges) -> Floats:
        return (gauges.area + gauges.level * (now - gauges.since)) * unit

    sums = {name: getattr(meters, name).copy() for name in SUMS}
    sums |= {name: getattr(meters, name) * unit for name in TIMES}
    sums["occupancy"] = area(meters.occupancy)
    for name, total in _recorded(engine):
        sums[f"{_RECORDED}{name}"] = sums.get(f"{_RECORDED}{name}", 0.0) + np.array([total])
    if detailed:
        ahead = np.maximum(meters.booked_until - now, 0.0)
        for station in engine.model.stations():
            ahead[station.node.first :][: station.policy.system.n] -= station.service.unbooked(now)
        sums["busy"] = area(meters.busy) - np.bincount(node.queues.group, ahead, groups + 1)
        sums["histogram"] = meters.histogram()
        sums["served_by_queue"] = meters.served_by_queue.copy()
        sums["targets"] = node.targets.counts(now)
        sums["ages"] = np.array([_total_age(engine, now) * unit])
        lengths, totals = meters.lengths, meters.totals
        for name, gauges, width in (
            ("above", lengths.above, len(lengths.limits)),
            ("any_above", lengths.any_above, len(lengths.limits)),
            ("total_above", totals.above, len(totals.limits)),
        ):
            if width:
                sums[name] = area(gauges).reshape(-1, width)
        for name, scale in (
            ("delay_bands", 1),
            ("size_bands", 1),
            ("size_band_delays", unit),
            ("age_bands", unit),
            ("wait_bands", 1),
            ("slowdown_bands", 1),
            ("slowdown_band_sums", 1),
        ):
            if len((bands := getattr(meters, name)).limits):
                sums[name] = bands.sums.reshape(-1, len(bands.limits) + 1) * scale
    above = meters.lengths.above.level.reshape(groups + 1, -1).copy()
    return Reading(now * unit, sums, meters.occupancy.level.tolist(), above)


def _recorded(engine: Engine) -> Iterator[tuple[str, float]]:
    for policy in (policy for station in engine.model.stations() for policy in station.policies()):
        scheduler = policy.scheduler
        for name, total in zip(scheduler.declared.records, policy.system.recorder.sums.tolist(), strict=True):
            if not math.isfinite(total):
                cause = f"the scheduler '{scheduler.type}' recorded a value of '{name}' that is not finite"
                raise PluginError(cause, *place_of(scheduler.declared.definition))
            yield name, total


def _total_age(engine: Engine, now: float) -> float:
    """The time that the jobs now present have spent in the system."""
    jobs, used = engine.node.jobs, engine.node.jobs.used
    amounts = jobs.left[:used] if engine.config.has_fluid else jobs.size[:used] >= 0
    return float((amounts * (now - jobs.born[:used])).sum())


class Window:
    """The metrics between two readings."""

    def __init__(self, config: Config, start: Reading, end: Reading) -> None:
        self._config, self._start, self._end = config, start, end
        self._span = end.time - start.time
        self._can_expire = any(one.patience or one.deadline is not None for one in config.queues.values())
        self._is_network = config.is_network
        self._groups = groups = list(config.queues.values())
        # As lists: a short replication would spend more time on tiny arrays than on simulating.
        self._sums = {
            name: (sums - start.sums[name]).tolist()
            for name, sums in end.sums.items()
            if name not in ("histogram", "served_by_queue", "targets")
        }
        self._rows = {name: [number] for number, name in enumerate(config.queues)}
        # Saturated queues have throughput and nothing else.
        self._finite = {name: rows for name, rows in self._rows.items() if not groups[rows[0]].saturated}
        if self._finite:
            self._finite[ALL] = [rows[0] for rows in self._finite.values()]
        self._rows[ALL] = list(range(len(groups)))

    def steady_state(self) -> Ratios:
        for name, rows in self._finite.items():
            area = self._sum("occupancy", rows)
            yield Key("occupancy", name), (area, self._span)
            yield Key("queue_length", name), (area, self._span * self._queues(rows))
            yield from self._flows_through(name, rows, None)
            yield from self._tails(name, rows)
            yield from self._balance(name, rows)
            yield from self._jobs(name, rows)
        yield from self._throughputs(None)
        yield from self._users()
        yield from self._failures()
        yield from self._utilisations()
        if self._finite.get(ALL) == (rows := self._rows[ALL]):
            # Little's law on this very path: the area is the delays, corrected for jobs cut by the edges.
            delays = self._sum("delay", rows) + self._sum("expired_time", rows) + self._sum("ages", [0])
            yield Key("_little"), (delays, self._sum("occupancy", rows))

    def instant(self, time: float) -> Ratios:
        """Levels at the second reading, and rates since the first."""
        limits = self._config.measure.length_limits
        for name, rows in self._finite.items():
            present = sum(self._end.present[row] for row in rows)
            yield Key("occupancy", name, None, time), (present, 1.0)
            yield Key("queue_length", name, None, time), (present, self._queues(rows))
            for at in self._config.measure.tail:
                if self._config.has_users:
                    yield Key("tail", name, at, time), (float(present > at), 1.0)
                else:
                    above = float(self._end.above[rows, limits.index(at)].sum())
                    yield Key("tail", name, at, time), (above, self._queues(rows))
            if self._span > 0:
                yield from self._flows_through(name, rows, time)
        if self._span > 0:
            yield from self._throughputs(time)

    def _trips(self, name: str, rows: _Rows) -> _Rows:
        """The rows that count the jobs once: in a network, "all" is from end to end."""
        return [len(self._groups)] if name == ALL and self._is_network else rows

    def _sum(self, name: str, rows: _Rows) -> float:
        values = self._sums[name]
        return values[rows[0]] if len(rows) == 1 else sum(values[row] for row in rows)

    def _columns(self, name: str, rows: _Rows, first: int, stop: int | None = None) -> float:
        return sum(sum(self._sums[name][row][first:stop]) for row in rows)

    def _cell(self, name: str, rows: _Rows, column: int) -> float:
        return self._columns(name, rows, column, column + 1)

    def _queues(self, rows: _Rows) -> float:
        return float(sum(self._groups[row].count for row in rows))

    def _throughputs(self, time: float | None) -> Ratios:
        for name, rows in self._rows.items():
            yield (
                Key("throughput", name, None, time),
                (self._sum("served", self._trips(name, rows)), self._span),
            )
        for name in self._sums:
            if name.startswith(_RECORDED):
                yield Key(name.removeprefix(_RECORDED), ALL, None, time), (self._sums[name][0], self._span)

    def _server_of(self, name: str) -> ServerSpec:
        return self._config.server if name == ALL else self._config.server_of(name)

    def _utilisations(self) -> Ratios:
        for name, rows in self._rows.items():
            server = self._server_of(name)
            units = server.units(int(self._queues(rows)))
            if server.is_clocked or units == math.inf or (name == ALL and self._config.servers):
                continue
            busy = sum(self._sums["busy"]) if name == ALL else self._sum("busy", rows)
            yield Key("utilisation", name), (busy, self._span * units)

    def _jobs(self, name: str, rows: _Rows) -> Ratios:
        config, measure = self._config, self._config.measure
        yield (
            Key("cost", name),
            (sum(self._groups[k].cost * self._sums["occupancy"][k] for k in rows), self._span),
        )
        if self._can_expire:
            yield (
                Key("expired", name),
                (self._sum("expired", rows), self._sum("arrived", self._trips(name, rows))),
            )
            yield Key("_expired", name), (self._sum("expired", rows), 1.0)
        is_whole_trip = self._trips(name, rows) is not rows
        if config.has_fluid or is_whole_trip or self._server_of(name).is_clocked:
            return
        yield Key("slowdown", name), (self._sum("slowdown", rows), self._sum("slowed", rows))
        for k, at in enumerate(measure.slowdown_by_size):
            total, jobs = self._cell("slowdown_band_sums", rows, k), self._cell("slowdown_bands", rows, k)
            yield Key("slowdown_by_size", name, at), (total, jobs)
        if config.has_packets:
            yield Key("wait", name), (self._sum("wait", rows), self._sum("begun", rows))
        for k, at in enumerate(measure.wait_tail):
            yield (
                Key("wait_tail", name, at),
                (self._columns("wait_bands", rows, k + 1), self._sum("begun", rows)),
            )

    def _flows_through(self, name: str, rows: _Rows, time: float | None) -> Ratios:
        trips = self._trips(name, rows)
        yield Key("delay", name, None, time), (self._sum("delay", trips), self._sum("departed", trips))
        yield Key("loss", name, None, time), (self._sum("lost", rows), self._sum("arrived", trips))

    def _balance(self, name: str, rows: _Rows) -> Ratios:
        before = after = 0.0
        for row in rows:
            before, after = before + self._start.present[row], after + self._end.present[row]
        yield Key("unfinished", name), (after, 1.0)
        yield Key("_growth", name), (after - before, self._span)
        for count in ("arrived", "departed", "lost"):
            yield (
                Key(f"_{count}", name),
                (self._sum(count, rows if count == "lost" else self._trips(name, rows)), 1.0),
            )
        if self._config.has_fluid and any(self._groups[row].buffer is not None for row in rows):
            yield Key("sees_full", name), (self._sum("saw_full", rows), self._sum("arrived", rows))

    def _users(self) -> Ratios:
        start, end = self._start.sums, self._end.sums
        yield from users.throughputs(
            self._config, start["served_by_queue"], end["served_by_queue"], self._span
        )
        if self._config.measure.target:
            yield from users.satisfied(self._config, *(end["targets"] - start["targets"]))

    def _failures(self) -> Ratios:
        for name, rows in self._rows.items() if any(group.can_fail for group in self._groups) else ():
            yield Key("failed", name), (self._sum("failed", rows), self._sum("sent", rows))

    def _tails(self, name: str, rows: _Rows) -> Ratios:
        config, measure, span, trips = self._config, self._config.measure, self._span, self._trips(name, rows)
        # The kernel's row for all queues counts the saturated ones too, so it may be of no use.
        whole = rows if len(rows) == 1 else [len(self._groups)] if len(rows) == len(self._groups) else []
        for at in measure.tail:
            if not config.has_users:
                above = self._cell("above", rows, measure.length_limits.index(at))
                yield Key("tail", name, at), (above, span * self._queues(rows))
            elif whole:
                yield (
                    Key("tail", name, at),
                    (self._cell("total_above", whole, config.total_limits.index(at)), span),
                )
        for at in measure.max_tail if whole else ():
            yield (
                Key("max_tail", name, at),
                (self._cell("any_above", whole, measure.length_limits.index(at)), span),
            )
        for at in measure.occupancy_tail if whole else ():
            above = self._cell("total_above", whole, config.total_limits.index(at))
            yield Key("occupancy_tail", name, at), (above, span)
        for k, at in enumerate(measure.delay_tail):
            beyond = self._columns("delay_bands", trips, k + 1)
            yield Key("delay_tail", name, at), (beyond, self._sum("departed", trips))
        for k, at in enumerate(measure.virtual_delay_tail):
            beyond = self._columns("age_bands", rows, k + 1)
            yield Key("virtual_delay_tail", name, at), (beyond, span * self._queues(rows))
        for k, at in enumerate(measure.delay_by_size):
            delays, jobs = self._cell("size_band_delays", trips, k), self._cell("size_bands", trips, k)
            yield Key("delay_by_size", name, at), (delays, jobs)
