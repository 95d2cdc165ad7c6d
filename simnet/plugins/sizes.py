"""How large a typical job is. Defaults are scaled by it, since the unit of work is the user's own."""

import math
from itertools import islice

import numpy as np

from simnet.plugins.blame import blaming_plugins
from simnet.plugins.distribution import Distribution
from simnet.plugins.part import Model
from simnet.plugins.source import Feed, Source


def typical(size: Distribution) -> float:
    return mean if (mean := size.moment(1)) < math.inf else size.law(2).mean


@blaming_plugins()
def typical_job(source: Source, count: int, slot: float, model: Model) -> float | None:
    """From the first arrivals if the source names no law. None if it has none, as when a process injects."""
    if size := source.job_size():
        return typical(size)
    feed = Feed(count, slot, math.inf, lambda name: np.random.default_rng(0), 256, model)
    means = (float(np.mean(batch.size)) for batch in islice(source.arrivals(feed), 4) if np.size(batch.time))
    return next((mean for mean in means if 0 < mean < math.inf), None)
