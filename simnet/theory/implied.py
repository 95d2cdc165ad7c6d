"""The values that follow from those which a prediction gives."""

import math
from collections.abc import Iterator

import numpy as np

from simnet.common.tallies import ALL, Key
from simnet.config.schema import Config
from simnet.theory import shapes
from simnet.theory.jobs.sizes import mean_inverse

_Values = dict[Key, float]
_Found = Iterator[tuple[Key, float]]


def complete(values: _Values, config: Config, is_exact: bool) -> _Values:
    """What the prediction says itself comes first. What this system does not measure is left out."""
    implied = dict(_from_occupancy(values, config))
    if is_exact and not config.features():
        implied |= _without_interruption(values, config)
        implied |= _slot_use(values, config)
    lacking = ["wait"] * (not config.has_packets) + ["slowdown", "slowdown_by_size"] * config.has_fluid
    lacking += ["wait", "slowdown", "utilisation"] * config.server.is_clocked
    values = values | {key: value for key, value in implied.items() if key not in values}
    return {key: value for key, value in values.items() if key.metric not in lacking}


def _from_occupancy(values: _Values, config: Config) -> _Found:
    costs = {name: group.cost for name, group in config.queues.items() if not group.saturated}
    if len(set(costs.values())) == 1:
        costs[ALL] = max(costs.values())
    counts, paid = shapes.counts(config), {}
    for key, value in values.items():
        if key.metric == "occupancy":
            yield key._replace(metric="queue_length"), value / counts[key.group]
            if key.time is None and key.group in costs:
                paid[key.group] = costs[key.group] and costs[key.group] * value
    if paid and ALL not in costs and (paid.keys() == costs.keys() or math.inf in paid.values()):
        paid[ALL] = sum(paid.values())
    yield from ((Key("cost", name), value) for name, value in paid.items())


def _without_interruption(values: _Values, config: Config) -> _Found:
    """A job that is sent whole at a steady rate, and whose size the rule did not see, waits the rest."""
    if not config.has_packets or config.server.is_clocked or shapes.is_fluid(config):
        return
    if not (shapes.is_size_blind(config) or (config.n == 1 and not config.traffic)):
        return
    if config.traffic and len(config.sources()) > 1:
        return
    times, inverses = {}, {}
    for name, group in config.queues.items():
        source, rate = group.traffic or config.traffic, shapes.constant_rate(group.channel)
        if not (source and rate and (size := source.job_size())) or group.saturated:
            return
        speed = config.server.speed() * rate
        times[name], inverses[name] = size.moment(1) / speed, (mean_inverse(size) or math.nan) * speed
    rates, waits = {}, {}
    for name in (*config.queues, ALL):
        delay, occupancy = values.get(Key("delay", name), 0.0), values.get(Key("occupancy", name), 0.0)
        if not (0 < delay < math.inf and occupancy):
            continue
        rates[name] = occupancy / delay
        if name != ALL:
            waits[name] = max(delay - times[name], 0.0)
            time, slowdown = times[name], 1 + waits[name] * inverses[name]
        elif waits.keys() == times.keys():
            time = sum(rates[own] * times[own] for own in times) / rates[ALL]
            slowdown = 1 + sum(rates[own] * waits[own] * inverses[own] for own in times) / rates[ALL]
        elif math.isclose(min(times.values()), max(times.values())):
            time, slowdown = max(times.values()), math.nan
        else:
            return
        yield Key("wait", name), delay - time if delay > time * (1 + 1e-12) else 0.0
        yield Key("slowdown", name), slowdown
        yield Key("utilisation", name), rates[name] * time / config.server.units(shapes.counts(config)[name])


def _slot_use(values: _Values, config: Config) -> _Found:
    """The share of its slots that a queue with one rate, or none, fills."""
    group = shapes.sole_group(config)
    if not (config.has_fluid and group and shapes.are_served_apart(config)) or config.server.listed_states():
        return
    if (law := shapes.memoryless_law(group.channel)) and np.count_nonzero(law.values) == 1:
        for key, value in values.items():
            if key.metric == "throughput" and key.time is None:
                most = config.n * config.server.speed() * float(law.values[-1])
                yield key._replace(metric="utilisation"), value / most
