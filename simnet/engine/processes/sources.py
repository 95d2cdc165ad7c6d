"""The SimPy processes of sources and channels."""

import math
from collections.abc import Callable, Generator, Iterator
from typing import Any

import numpy as np
import simpy

from simnet.common.arrays import Floats, Ints
from simnet.engine.processes.environment import Environment
from simnet.errors import PluginError
from simnet.plugins.channel import Factor
from simnet.plugins.origin import place_of
from simnet.plugins.source import Arrivals, Feed, Source

Process = Generator[simpy.Event, Any, None]


def slot_of(time: Any, slot: float) -> Any:
    """The slot that contains a time. k × slot is in slot k, however it was rounded."""
    return np.floor(time / slot * (1 + 1e-14))


def slots_before(time: float, slot: float) -> float:
    """How many slots start before a time."""
    return float(math.ceil(time / slot * (1 - 1e-14))) if time < math.inf else time


def run_source(
    env: Environment,
    source: Source,
    feed: Feed,
    slot: float | None,
    post: Callable[[Floats, Ints | int, Floats | float], None],
    origin: float,
) -> Process:
    """Post a batch of future arrivals, and sleep until the server could run out of them.

    The source's own time starts at `origin`. Times are posted as slot numbers if `slot` is given.
    """
    known_until = 0.0
    try:
        for batch in source.arrivals(feed):
            if not isinstance(batch, Arrivals):
                cause = f"the source '{source.type}' gave {type(batch).__name__}, not simnet.Arrivals"
                raise PluginError(cause, *place_of(type(source).arrivals))
            time = np.atleast_1d(np.asarray(batch.time, dtype=float))
            if len(time):
                _check(source, time, batch, known_until, feed.count)
                known_until = time[-1]
                time = time + origin if origin else time
                if slot is not None:
                    time = np.maximum(slot_of(time, slot), slots_before(origin, slot))
                post(time, batch.queue, batch.size)
            known_until = max(known_until, batch.until or 0.0)
            # The next batch may add to the last instant or slot of this one, so it is posted before then.
            due = float(origin + known_until if slot is None else slot_of(origin + known_until, slot) * slot)
            if due > env.now:
                yield env.at(due)
    except simpy.Interrupt:
        return


def _check(source: Source, time: Floats, batch: Arrivals, earliest: float, count: int) -> None:
    """The kernel trusts these numbers as indices and times."""
    queue, size = np.asarray(batch.queue), np.asarray(batch.size)
    if not {queue.shape, size.shape} <= {time.shape, ()}:
        fault = "times, queues and sizes of different lengths"
    elif not (time[0] >= earliest * (1 - 1e-14) and (time[1:] >= time[:-1]).all() and time[-1] < np.inf):
        fault = "times that are negative, out of order or not finite"
    elif queue.dtype.kind not in "iu" or not _is_within(queue, count):
        fault = f"a queue that is not a whole number from 0 to {count - 1}"
    elif not _is_within(size, np.inf):
        fault = "a size that is negative or not finite"
    else:
        return
    raise PluginError(f"the source '{source.type}' gave {fault}", *place_of(type(source)))


def _is_within(values: Any, bound: float) -> bool:
    """Whether all are from 0 up to the bound, and none is NaN."""
    lowest, highest = (values.min(), values.max()) if values.ndim else (values.item(), values.item())
    return bool(lowest >= 0 and highest < bound)


def run_channel(
    env: Environment, changes: Iterator[tuple[float, Factor]], post: Callable[[Factor], None]
) -> Process:
    """Post the channel's state, and sleep until it changes."""
    for time, factor in changes:
        if time > env.now:
            yield env.at(float(time))
        post(factor)
