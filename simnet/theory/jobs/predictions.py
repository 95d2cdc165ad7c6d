"""Gives each station to the first result that fits it."""

from simnet.config.schema import Config
from simnet.theory import shapes
from simnet.theory.forecast import Findings, Prediction, Withheld, prediction
from simnet.theory.jobs.disciplines import Solution, one_server
from simnet.theory.jobs.erlang import birth_death
from simnet.theory.jobs.renewal import g_m_1, kingman
from simnet.theory.jobs.stations import Station, added_up, stations_of

_SPLIT = " Poisson arrivals that are split at random stay Poisson, so each server is such a queue."


@prediction("jobs", holds_with=("pool", "job_rule", "expiry"))
def jobs(config: Config) -> Findings:
    by_title: dict[str, list[tuple[Station, Solution]]] = {}
    for station in stations_of(config):
        if not _is_classic(station) and (solution := _solve(station)):
            by_title.setdefault(solution.title, []).append((station, solution))
    for title, solved in by_title.items():
        if not shapes.never_idles(config):
            yield Withheld(title, shapes.MAY_IDLE)
            continue
        first = solved[0][1]
        values = added_up(config, [(station, solution.ratios) for station, solution in solved])
        is_split = config.traffic is not None and not config.scheduler.has_trait("least_work")
        assumptions = first.assumptions + _SPLIT * is_split
        yield Prediction(title, first.kind, values, first.equation, assumptions, first.citation)


def _is_classic(station: Station) -> bool:
    """One server, whose rule chooses among queues, is in `theory/queues/` and `theory/routing/`."""
    config = station.config
    return station.is_poisson and not config.features() and not config.scheduler.has_trait("least_work")


def _solve(station: Station) -> Solution | None:
    order = [birth_death, one_server] if station.is_in_order else [one_server, birth_death]
    return next(filter(None, (solve(station) for solve in (*order, g_m_1, kingman))), None)
