"""How much happens in a unit of time, as far as the config tells without a run."""

import math
from itertools import islice

import numpy as np

from simnet.config.run import Run
from simnet.config.schema import Config, Group
from simnet.plugins.blame import blaming_plugins
from simnet.plugins.distribution import Distribution
from simnet.plugins.source import Feed, Source
from simnet.theory.networks.traffic import pace

_QUEUES_PER_EVENT = 6
_SPANS = {"years": 525_960, "days": 1440, "hours": 60, "minutes": 1}
"""In minutes. The default budget takes about one."""


def events_per_time(config: Config) -> float:
    """Roughly, in the events that a budget counts. The rows of a recording are too few to matter."""
    arrivals = sum(_jobs(source, count, config) or 0 for source, count in _feeds(config))
    if config.is_network and (rates := pace(config)) and rates[0]:
        trips, visits = rates
        arrivals = visits if config.has_packets else arrivals * visits / trips
    if not config.has_packets:
        slot = max(len(config.servers), 1) + config.n / _QUEUES_PER_EVENT
        return arrivals + config.server.carriers() * slot / config.slot
    saturated = [service_rate(group, config) for group in config.queues.values() if group.saturated]
    return 2 * arrivals + max(saturated, default=0.0)


def in_words(events: float) -> str:
    minutes = events / Run().budget
    unit = next((unit for unit, span in _SPANS.items() if minutes >= 2 * span), "minutes")
    return f"roughly {float(f'{minutes / _SPANS[unit]:.2g}'):,g} {unit}"


def arrival_rate(config: Config) -> float | None:
    """Jobs per unit of time, if all sources say. Saturated queues have none."""
    rates = [_jobs(source, count, config) for source, count in _feeds(config)]
    total = sum(filter(None, rates), 0.0)
    return None if None in rates or (config.agents and not total) else total


def service_rate(group: Group, config: Config) -> float:
    """Jobs per unit of time, while the group has the server to itself."""
    law, server = group.size, config.servers.get(group.server or "", config.server)
    size = _typical(law) if law else _mean_size(group.traffic or config.traffic, group.count, config)
    return server.speed() * group.channel.mean_rate() / size


def _feeds(config: Config) -> list[tuple[Source, int]]:
    feeds = [(group.traffic, group.count) for group in config.queues.values() if not group.saturated]
    return [(source, count) for source, count in (*feeds, (config.traffic, 1)) if source is not None]


def _jobs(source: Source, count: int, config: Config) -> float | None:
    if (work := source.work_rates(count, config.slot)) is None:
        return None
    if config.has_fluid and source.poisson_rate() is None and work.any():
        # A slot's work is one arrival, whatever its amount.
        law = source.slot_law(config.slot)
        return count * (float(law.probs[law.values > 0].sum()) if law else 1.0) / config.slot
    return float(work.sum()) / _mean_size(source, count, config)


def _typical(size: Distribution) -> float:
    return size.moment(1) if size.moment(1) < math.inf else float(size.quantile(np.array([0.5]))[0])


@blaming_plugins()
def _mean_size(source: Source | None, count: int, config: Config) -> float:
    """Of the first arrivals if the source names no law, since the unit of work is the user's own."""
    if source is None:
        return 1.0
    if size := source.job_size():
        return _typical(size)
    feed = Feed(count, config.slot, math.inf, lambda name: np.random.default_rng(0), 256, config.model)
    means = (float(np.mean(batch.size)) for batch in islice(source.arrivals(feed), 4) if np.size(batch.time))
    return next((mean for mean in means if 0 < mean < math.inf), 1.0)
