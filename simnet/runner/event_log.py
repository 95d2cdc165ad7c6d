"""The optional CSV of single events."""

import csv
from contextlib import suppress
from pathlib import Path

from simnet.config.schema import Config
from simnet.engine.core import Overloaded
from simnet.engine.kernel import Kernel
from simnet.engine.processes.events import Event
from simnet.engine.processes.measurement import Measurement
from simnet.engine.state.queues import NONE
from simnet.results.tables import cell
from simnet.runner.planning.counting import longest_count
from simnet.simulation import Simulation


class _Full(BaseException):
    """Not an Exception, because it may pass through an agent's code and is no fault of the agent."""


def write_event_log(config: Config, end: float, file: Path, compiled: bool = True) -> str:
    """Run the first replication again, up to `run.event_log` events. Gives a warning if there are more."""
    limit, names, written = config.run.event_log or 0, list(map(cell, config.queues)), 0
    warmup, jobs = config.run.fixed_warmup or 0.0, config.run.jobs
    end = warmup + longest_count(config) if jobs else end
    simulation = Simulation._of(Kernel(config, compiled), 0, end)
    engine = simulation._engine
    file.parent.mkdir(parents=True, exist_ok=True)
    with file.open("w", newline="", encoding="utf-8") as out:
        writer = csv.writer(out)
        writer.writerow(["time", "event", "group", "queue", "job", "amount", "delay"])

        def write(event: Event) -> None:
            nonlocal written
            time = f"{event.time:.15g}"
            if written == limit:
                writer.writerow([time, "cut", *[""] * 5])
                raise _Full(time)
            queue, job = (None if number == NONE else number for number in (event.queue, event.job))
            delay = f"{event.delay:.15g}" if event.kind in ("departure", "hop") else None
            writer.writerow([time, event.kind, names[event.group], queue, job, event.amount, delay])
            written += 1

        engine.events.listen(write)
        try:
            with suppress(Overloaded):
                if jobs:
                    Measurement(engine, warmup, simulation, jobs=jobs).run(end)
                else:
                    engine.env.run(end)
        except _Full as full:
            return (
                f"The event log {file.name} is cut at time {float(full.args[0]):g}, after {limit:,} events."
            )
    return ""
