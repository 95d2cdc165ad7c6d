"""How much happens in a unit of time, as far as the config tells without a run."""

from simnet.config.run import Run
from simnet.config.schema import Config, Group
from simnet.plugins.sizes import typical, typical_job
from simnet.plugins.source import Source
from simnet.runner.replication import QUEUES_PER_EVENT
from simnet.theory.networks.traffic import pace

_SPANS = {"years": 525_960, "days": 1440, "hours": 60, "minutes": 1}
"""In minutes. The default budget takes about one."""


def events_per_time(config: Config) -> float:
    """Roughly, in the events that a budget counts. The rows of a recording are too few to matter."""
    arrivals = sum(_jobs(source, count, config) or 0 for source, count in _feeds(config))
    if config.is_network and (rates := pace(config)) and rates[0]:
        trips, visits = rates
        arrivals = visits if config.has_packets else arrivals * visits / trips
    if not config.has_packets:
        slot = max(len(config.servers), 1) + config.n / QUEUES_PER_EVENT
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
    size = typical(law) if law else _mean_size(group.traffic or config.traffic, group.count, config)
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


def _mean_size(source: Source | None, count: int, config: Config) -> float:
    return (source and typical_job(source, count, config.slot, config.model)) or 1.0
