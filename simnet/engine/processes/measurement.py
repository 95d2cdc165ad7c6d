"""The SimPy processes that measure a replication. They only look, so they change no result."""

import math
import reprlib
from collections import defaultdict
from collections.abc import Mapping
from numbers import Real

import numpy as np
from simpy.events import URGENT

from simnet.common.histogram import pack
from simnet.common.tallies import Key, Tallies
from simnet.engine.core import Engine, Overloaded
from simnet.engine.processes.environment import BEFORE_SERVER
from simnet.engine.processes.readings import Window, read
from simnet.engine.processes.sources import Process
from simnet.errors import PluginError
from simnet.plugins.observers import Probe
from simnet.plugins.origin import place_of


class Measurement:
    """Begins at time 0. `subject` is what probes are handed.

    The measured time is cut into equal `stretches`, in each of which every group's mean occupancy
    (`_level`) and throughput (`_rate`) are recorded.
    """

    def __init__(self, engine: Engine, warmup: float, subject: object, stretches: int = 0) -> None:
        self._engine, self._warmup = engine, warmup
        self._start = read(engine)
        self._samples: dict[Key, tuple[float, float]] = {}
        self._probed: dict[Key, list[float]] = defaultdict(lambda: [0.0, 0.0])
        env, measure = engine.env, engine.config.measure
        if warmup:
            env.process(self._end_warmup())
        if measure.every:
            env.process(self._record_series())
        if stretches:
            env.process(self._record_course(stretches))
        for probe in measure.probes:
            env.process(self._probe(probe, subject))

    def run(self, until: float) -> Tallies:
        """Run on to `until`, and give the metrics from the end of the warm-up to then."""
        engine, overloaded = self._engine, False
        try:
            # Unlike env.run(until=time), this lets the samples due at that time be taken.
            engine.env.run(engine.env.at(until, BEFORE_SERVER))
        except Overloaded:
            # What was measured up to the stop still gives the throughput, and shows which groups grew.
            overloaded = True
            if engine.node.has_packets:
                engine.env.run(engine.env.at(engine.node.clock.now, URGENT))
        end = read(engine)
        window = Window(engine.config, self._start, end)
        probed = {key: (total, count) for key, (total, count) in self._probed.items()}
        histograms = end.sums["histogram"] - self._start.sums["histogram"]
        groups = zip(engine.config.queues.items(), histograms, strict=True)
        delays = {name: pack(histogram) for (name, group), histogram in groups if not group.saturated}
        return Tallies({**dict(window.steady_state()), **probed, **self._samples}, overloaded, delays)

    def _end_warmup(self) -> Process:
        yield self._engine.env.at(self._warmup)
        self._start = read(self._engine)

    def _record_series(self) -> Process:
        engine, previous = self._engine, read(self._engine, detailed=False)
        for time in engine.config.sample_times():
            yield engine.env.at(min(time, engine.end))
            reading = read(engine, detailed=False)
            self._samples.update(Window(engine.config, previous, reading).instant(time))
            previous = reading

    def _record_course(self, stretches: int) -> Process:
        engine, previous = self._engine, None
        for number, time in enumerate(np.linspace(self._warmup, engine.end, stretches + 1).tolist(), -1):
            yield engine.env.at(time)
            reading = read(engine, detailed=False)
            if previous:
                for metric, total in (("_level", "occupancy"), ("_rate", "served")):
                    gains = (reading.sums[total] - previous.sums[total]).tolist()
                    for group, gain in zip(engine.config.queues, gains, strict=True):
                        self._samples[Key(metric, group, float(number))] = gain, reading.time - previous.time
            previous = reading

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
