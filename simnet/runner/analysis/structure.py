"""What the config alone says about how its runs must be planned and read."""

import math

from simnet.common.memory import remembered
from simnet.config.schema import Config, Group
from simnet.plugins.distribution import Distribution
from simnet.plugins.origin import is_built_in
from simnet.plugins.rules import Scheduler
from simnet.plugins.source import Source
from simnet.plugins.trace import Trace
from simnet.theory import shapes
from simnet.theory.evaluation import draws_users
from simnet.theory.jobs.stations import stations_of

_BLIND_TO_BACKLOG = (
    *("static_priority", "weighted_fair", "cyclic_service"),
    *("proportional_fair", "best_relative_rate", "best_rate", "cost_rate"),
)
_BY_SIZE = ("shortest_job", "shortest_remaining", "least_attained")
_WITHOUT_CHANCE = {"pool", "job_rule", "expiry", "two_rules"}
"""The features that draw nothing of themselves."""


@remembered
def is_ergodic(config: Config) -> bool:
    return all(source.ergodic for source in config.sources())


@remembered
def has_lasting_draws(config: Config) -> bool:
    """Whether replications differ by something that is drawn once, however long they last."""
    return not is_ergodic(config) or any(draws_users(config, name) for name in config.queues)


@remembered
def recording_end(config: Config) -> float | None:
    """When the last recording of traffic or of a channel stops. None if there is none that does."""
    channels = [group.channel.end() for group in config.queues.values()]
    ends = [*(source.end() for source in config.sources()), *channels]
    return max((end for end in ends if end is not None), default=None)


def is_blind_to_backlog(config: Config) -> bool:
    """Whether the rule asks only if a queue has work, and not how much or since when."""
    return config.scheduler.has_trait(*_BLIND_TO_BACKLOG)


def never_meet(config: Config) -> bool:
    """Whether each queue has its own server and its own traffic."""
    is_fed_apart = config.traffic is None and not (config.agents or config.is_network)
    return config.server.is_dedicated and is_fed_apart


def outranks(config: Config, name: str, other: str) -> bool:
    ranks = _strict_ranks(config)
    return ranks.get(name, -math.inf) > ranks.get(other, math.inf)


@remembered
def _strict_ranks(config: Config) -> dict[str, float]:
    """Of the groups that never wait for one of a lower rank."""
    if config.is_network or not config.server.is_shared:
        return {}
    ranks = {name: shapes.rank(config, group) for name, group in config.queues.items()}
    return {name: rank for name, rank in ranks.items() if rank is not None}


def hidden_relaxation(config: Config) -> dict[str, float]:
    """By group, how long the work takes to build up under a rule that keeps it in a few large jobs.

    Their number hardly shows that it is still building. The time is that of a reflected Brownian motion.
    """
    if config.is_network or not config.service_rule.has_trait(*_BY_SIZE):
        return {}
    times: dict[str, float] = {}
    for station in stations_of(config):
        variance = sum(jobs.rate * jobs.second_moment for jobs in station.classes)
        if station.is_plain and variance < math.inf:
            time = variance / (station.servers * (1 - station.load)) ** 2
            times |= {jobs.name: time for jobs in station.classes}
    return times


def never_waits(config: Config) -> bool:
    """Whether every job that is let in begins at once."""
    groups = config.queues.values()
    if config.agents or config.is_network or not all(shapes.constant_rate(group.channel) for group in groups):
        return False
    come_singly = all(source.poisson_rate() is not None for source in config.sources())
    prompt = ("processor_sharing", "least_attained", *["last_come_first_served"] * come_singly)
    if shapes.interrupts_jobs(config) and config.service_rule.has_trait(*prompt):
        return True
    rooms = [math.inf if group.buffer is None else group.buffer for group in groups]
    if config.server.is_dedicated:
        return max(rooms) <= 1
    has_enough = shapes.per_queue(config, rooms).sum() <= shapes.shared_servers(config)
    return bool(has_enough) and shapes.never_idles(config)


def is_certain(config: Config) -> bool:
    """Whether nothing in a run is random. Only what is declared counts, so no rare event can be missed."""
    if config.features() - _WITHOUT_CHANCE:
        return False
    if config.measure.probes or config.run.rare_events or config.server.is_clocked:
        return False
    groups = config.queues.values()
    return (
        all(_is_certain_source(source, config) for source in config.sources())
        and all(_is_certain_channel(group) for group in groups)
        and all(_is_constant(group.patience) and _is_constant(group.size) for group in groups)
        and all(_decides_without_chance(config, rule) for rule in (config.scheduler, config.service_rule))
    )


def _is_certain_source(source: Source, config: Config) -> bool:
    if not is_built_in(type(source)):
        return False
    if source.saturated or isinstance(source, Trace):
        return _is_constant(source.job_size())
    law = source.slot_law(config.slot)
    is_even = source.poisson_rate() == 0 or (law is not None and len(law.values) == 1)
    return is_even and _is_constant(source.job_size())


def _is_constant(size: Distribution | None) -> bool:
    return size is None or (size.is_constant() and len(size.law(2).values) == 1)


def _is_certain_channel(group: Group) -> bool:
    is_recorded = isinstance(group.channel, Trace) and is_built_in(type(group.channel))
    return is_recorded or shapes.constant_rate(group.channel) is not None


def _decides_without_chance(config: Config, scheduler: Scheduler) -> bool:
    """Ties are broken at random, and a user's own rule may draw when it likes."""
    server, rule = config.server, scheduler.declared
    if rule.shape == "job_priority":
        return is_built_in(rule.definition)  # its ties go by arrival, or are shared
    if never_meet(config) or (server.is_dedicated and rule.shape != "router"):
        return True
    if not is_built_in(rule.definition) or not (shapes.shared_servers(config) or server.is_dedicated):
        return False
    if scheduler.has_trait("cyclic_service", "cyclic_routing", "weighted_fair"):
        return True
    groups = config.queues.values()
    if config.has_users and not all(group.saturated for group in groups):
        return False
    if scheduler.has_trait("static_priority"):
        return shapes.is_fluid(config) or len({group.weight for group in groups}) == config.n
    return config.n == 1
