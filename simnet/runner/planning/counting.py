"""Runs that end after a number of jobs. They are planned as if they took the time that is expected."""

import math
from collections.abc import Sequence
from statistics import fmean

from simnet.common.tallies import Key, Tallies
from simnet.config.schema import Config
from simnet.runner.analysis.structure import recording_end
from simnet.runner.planning.cost import arrival_rate, service_rate
from simnet.theory.networks.traffic import is_closed, pace

_PATIENCE = 1000
_FEWEST_JOBS = 1000


def expected_count(config: Config) -> float:
    """Roughly the time in which `run.jobs` jobs leave."""
    groups = config.queues.values()
    if is_closed(config) and (rates := pace(config)) and rates[0]:
        return (config.run.jobs or 0) / rates[0]
    serving = [service_rate(group, config) for group in groups if group.saturated and config.has_packets]
    rate = (arrival_rate(config) or 0) + max(serving, default=0)
    return (config.run.jobs or 0) / (rate or max(service_rate(group, config) for group in groups) or 1)


def longest_count(config: Config) -> float:
    """A replication gives up after this time, since jobs may have stopped coming or leaving."""
    stretch = _PATIENCE * max(_FEWEST_JOBS / (config.run.jobs or 1), 1)
    cycles = (source.period_of_rate() or 0 for source in config.sources())
    return stretch * max(expected_count(config), config.slot * config.has_users) + max(
        [recording_end(config) or 0, *cycles]
    )


def mean_duration(runs: Sequence[Tallies]) -> float:
    """Above 0, even if all the jobs left at once."""
    return fmean(run.ratios[Key("_duration")][0] for run in runs) or math.ulp(1.0)


def shortfalls(config: Config, runs: Sequence[Tallies]) -> list[str]:
    if not (count := sum(run.ratios[Key("_gave_up")][0] for run in runs)):
        return []
    return [
        f"In {count:.0f} of {len(runs):,} replications, fewer than {config.run.jobs:,} jobs had left after a "
        f"time of {longest_count(config):.3g}. They ended there, and their averages cover all that time. "
        "Lower 'run.jobs', or set 'run.duration' in its place."
    ]
