"""What the config alone says about how its runs must be planned and read."""

from simnet.config.schema import Config, Group
from simnet.plugins.distribution import Distribution
from simnet.plugins.origin import is_built_in
from simnet.plugins.source import Source
from simnet.plugins.trace import Trace
from simnet.theory import shapes
from simnet.theory.evaluation import draws_users

_BLIND_TO_BACKLOG = (
    *("static_priority", "weighted_fair", "cyclic_service"),
    *("proportional_fair", "best_relative_rate", "best_rate"),
)


def is_ergodic(config: Config) -> bool:
    return all(source.ergodic for source in config.sources())


def has_lasting_draws(config: Config) -> bool:
    """Whether replications differ by something that is drawn once, however long they last."""
    return not is_ergodic(config) or any(draws_users(config, name) for name in config.queues)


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
    return config.server.is_dedicated and config.traffic is None and not config.agents


def outranks(config: Config, name: str, other: str) -> bool:
    is_above = config.queues[name].weight > config.queues[other].weight
    return is_above and config.server.is_shared and config.scheduler.has_trait("static_priority")


def is_certain(config: Config) -> bool:
    """Whether nothing in a run is random. Only what is declared counts, so no rare event can be missed."""
    if config.features() or config.measure.probes or config.run.rare_events or config.server.is_clocked:
        return False
    groups = config.queues.values()
    return (
        all(_is_certain_source(source, config) for source in config.sources())
        and all(_is_certain_channel(group) for group in groups)
        and _decides_without_chance(config)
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


def _decides_without_chance(config: Config) -> bool:
    """Ties are broken at random, and a user's own rule may draw when it likes."""
    scheduler, server = config.scheduler, config.server
    if never_meet(config):
        return True
    if not is_built_in(scheduler.declared.definition) or not (server.is_shared or server.is_dedicated):
        return False
    if scheduler.has_trait("cyclic_service", "cyclic_routing", "weighted_fair"):
        return True
    groups = config.queues.values()
    if config.has_users and not all(group.saturated for group in groups):
        return False
    if scheduler.has_trait("static_priority"):
        return shapes.is_fluid(config) or len({group.weight for group in groups}) == config.n
    return config.n == 1
