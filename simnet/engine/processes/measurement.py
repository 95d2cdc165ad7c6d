"""The SimPy processes that measure a replication. They only look, so they change no result."""

import math
import reprlib
from collections import defaultdict
from collections.abc import Mapping
from numbers import Real

import numpy as np
from simpy.events import URGENT

from simnet.common.histogram import pack
from simnet.common.tallies import ALL, Key, Tallies
from simnet.engine.core import Engine, Overloaded
from simnet.engine.processes.environment import BEFORE_SERVER
from simnet.engine.processes.readings import Reading, Window, read
from simnet.engine.processes.sources import Process
from simnet.errors import InputError, PluginError
from simnet.plugins.observers import Probe
from simnet.plugins.origin import place_of


class Measurement:
    """Begins at time 0. `subject` is what probes are handed.

    The measured time is cut into equal `stretches`, in each of which every group's mean occupancy
    (`_level`) and throughput (`_rate`) are recorded. With `jobs`, it ends when that many have left, and the
    stretches hold equal numbers of them.
    """

    def __init__(
        self, engine: Engine, warmup: float, subject: object, stretches: int = 0, jobs: int | None = None
    ) -> None:
        self._engine, self._warmup = engine, warmup
        self._start = read(engine)
        self._samples: dict[Key, tuple[float, float]] = {}
        self._probed: dict[Key, list[float]] = defaultdict(lambda: [0.0, 0.0])
        env, measure = engine.env, engine.config.measure
        if warmup:
            env.process(self._end_warmup())
        if measure.every:
            env.process(self._record_series())
        self._counting = env.process(self._count(jobs, stretches)) if jobs else None
        if stretches and not jobs:
            env.process(self._record_course(stretches))
        for probe in measure.probes:
            env.process(self._probe(probe, subject))

    def run(self, until: float) -> Tallies:
        """Run on to `until`, or to the last job counted, and give the metrics since the warm-up."""
        engine, overloaded = self._engine, False
        # Unlike env.run(until=time), this lets the samples due at that time be taken.
        stop = engine.env.at(until, BEFORE_SERVER)
        try:
            engine.env.run(stop | self._counting if self._counting and not self.has_counted else stop)
        except Overloaded:
            # What was measured up to the stop still gives the throughput, and shows which groups grew.
            overloaded = True
            if engine.node.has_packets:
                engine.env.run(engine.env.at(engine.node.clock.now, URGENT))
        if engine.env.now == math.inf:
            raise InputError(
                f"fewer than {engine.config.run.jobs:,} jobs ever leave", hint="Lower 'run.jobs'."
            )
        end = read(engine)
        window = Window(engine.config, self._start, end)
        probed = {key: (total, count) for key, (total, count) in self._probed.items()}
        if self._counting:
            self._samples[Key("_duration")] = end.time - self._start.time, 1.0
            self._samples[Key("_gave_up")] = float(not (self.has_counted or overloaded)), 1.0
        histograms = end.sums["histogram"] - self._start.sums["histogram"]
        rows = zip([*engine.config.queues, ALL], histograms, strict=False)  # only a network has the last
        delays = {
            name: pack(row) for name, row in rows if name == ALL or not engine.config.queues[name].saturated
        }
        return Tallies({**dict(window.steady_state()), **probed, **self._samples}, overloaded, delays)

    @property
    def has_counted(self) -> bool:
        return self._counting is not None and not self._counting.is_alive

    def _end_warmup(self) -> Process:
        yield self._engine.env.at(self._warmup)
        self._start = read(self._engine)

    def _record_series(self) -> Process:
        engine, previous = self._engine, read(self._engine, detailed=False)
        for number, time in enumerate(engine.config.sample_times()):
            # `time` is rounded for its label, and may lie just beyond the start of a slot.
            yield engine.env.at(min(number * (engine.config.measure.every or 0), engine.end))
            reading = read(engine, detailed=False)
            self._samples.update(Window(engine.config, previous, reading).instant(time))
            previous = reading

    def _record_course(self, stretches: int) -> Process:
        engine, previous = self._engine, None
        for number, time in enumerate(np.linspace(self._warmup, engine.end, stretches + 1).tolist(), -1):
            yield engine.env.at(time)
            reading = read(engine, detailed=False)
            if previous:
                self._record_stretch(number, previous, reading)
            previous = reading

    def _count(self, jobs: int, stretches: int) -> Process:
        engine, parts = self._engine, stretches if 0 < stretches <= jobs else 1
        # A stretch that is never finished stays empty, which tells the analysis to pass this course over.
        for number in range(stretches if parts == stretches else 0):
            self._record_stretch(number, self._start, self._start)
        yield engine.env.at(self._warmup)
        previous, asked = read(engine, detailed=False), 0
        for number in range(parts):
            # Jobs that leave together take the countdown below 0.
            surplus = -engine.model.countdown if asked else 0
            if (due := jobs * (number + 1) // parts) > asked + surplus:
                yield engine.after_exits(due - asked - surplus)
                asked = due
            reading = read(engine, detailed=False)
            if parts == stretches:
                self._record_stretch(number, previous, reading)
            previous = reading

    def _record_stretch(self, number: int, start: Reading, end: Reading) -> None:
        for metric, total in (("_level", "occupancy"), ("_rate", "served")):
            gains = (end.sums[total] - start.sums[total]).tolist()
            for group, gain in zip(self._engine.config.queues, gains, strict=False):
                self._samples[Key(metric, group, float(number))] = gain, end.time - start.time

    def _probe(self, probe: Probe, subject: object) -> Process:
        for time in np.linspace(self._warmup, self._engine.end, probe.samples + 1)[1:]:
            yield self._engine.env.at(float(time))
            for metric, value in _checked(probe, probe.read(subject), time).items():
                sums = self._probed[Key(metric)]
                sums[0] += value
                sums[1] += 1


def _checked(probe: Probe, values: object, time: float) -> Mapping[str, float]:
    if isinstance(values, Mapping) and all(
        isinstance(name, str) and isinstance(value, Real | np.bool_) and math.isfinite(value)
        for name, value in values.items()
    ):
        return values
    cause = f"the probe '{probe.type}' gave {reprlib.repr(values)}, at time {time:g}"
    raise PluginError(
        cause, *place_of(type(probe).read), hint="It must give a dict of names and finite numbers."
    )
