"""The cases by name."""

from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

from benchmarks import (
    against_peers,
    cell,
    first_report,
    flat,
    gym,
    job_rules,
    networks,
    reading,
    rivals,
    scaling,
)
from benchmarks.measure import Line

_SCALING = (
    first_report.first_report,
    scaling.workers,
    scaling.length,
    scaling.queues,
    flat.many_servers,
    flat.many_queues,
    flat.many_groups,
    rivals.doppler,
    rivals.matching,
    scaling.users,
    scaling.sources,
    scaling.plugin,
    job_rules.backlog,
    reading.reading,
    cell.sionna,
    cell.carriers,
    networks.ciw_network,
    networks.stations,
    gym.gym,
)
CASES = {
    **{name: partial(against_peers.race, *race) for name, race in against_peers.RACES.items()},
    **{case.__name__: case for case in _SCALING},
}


def lines_of(name: str) -> list[Line]:
    return list(CASES[name]())


def in_own_process(name: str) -> list[Line]:
    """So that no case inherits another's compiler state or garbage."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(lines_of, name).result()
