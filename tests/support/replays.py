"""Shorthand for the tests of traces."""

from itertools import islice
from pathlib import Path

import numpy as np
from helpers import config_of

import simnet

DATA = Path(__file__).parents[1] / "data"


def system(model="continuous", **group):
    return {"model": model, "queues": {"q": {"traffic": {"type": "poisson", "rate": 1}, **group}}}


def trace(file, **options):
    return {"type": "trace", "file": file, **options}


def source(file, count=1, **options):
    return config_of(system(traffic=trace(file, **options), count=count)).queues["q"].traffic


def arrivals(file, count=1, batch=2, **options):
    """The first (time, queue, size) triples."""
    batches = source(file, count, **options).arrivals(simnet.Feed(count, 1, np.inf, None, batch))
    return [
        triple
        for time, queue, size, _ in islice(batches, 20)
        for triple in zip(time, queue, size, strict=True)
    ]


def channel(file, **options):
    return config_of(system(channel=trace(file, **options))).queues["q"].channel


def changes(file, **options):
    return list(islice(channel(file, **options).changes(None), 20))


def doubts(part, length=None, slot=None):
    return " ".join(part.doubt_file(length, slot))


def run(data, duration):
    data = {**data, "run": {"duration": duration, "warmup": 0, "replications": 1}}
    return simnet.run(data, jobs=1, compile=False)
