"""Where jobs can go in a network, and the routes that make no sense."""

import math
from collections.abc import Iterable, Mapping

from simnet.config.schema import Config
from simnet.errors import Invalid, suggest

_WHOLE = 1e-9


def way_out(config: Config, name: str) -> float:
    """The share of the group's served jobs that leave."""
    rest = 1 - math.fsum(config.queues[name].next.values())
    return rest if rest > _WHOLE else 0.0


def reached(config: Config, starts: Iterable[str]) -> list[str]:
    return _closure({name: _targets(config, name) for name in config.queues}, starts)


def trapped(config: Config) -> list[str]:
    """The groups from which no job ever leaves."""
    feeders: dict[str, list[str]] = {name: [] for name in config.queues}
    for name in config.queues:
        for target in _targets(config, name):
            feeders[target].append(name)
    free = set(_closure(feeders, (name for name in config.queues if way_out(config, name))))
    return [name for name in config.queues if name not in free]


def cycle_starts(config: Config) -> list[str]:
    """One group of each closed network, if possible one with jobs at time 0. Coming to it ends a round."""
    starts, settled = [], set[str]()
    for name in sorted(trapped(config), key=lambda name: not config.queues[name].initial):
        if name not in settled:
            ahead = reached(config, [name])
            leads_back = {name: [one for one in ahead if name in _targets(config, one)] for name in ahead}
            if len(_closure(leads_back, [name])) == len(ahead):
                starts.append(name)
                settled.update(ahead)
    return starts


def entries(config: Config) -> list[str]:
    """The groups that get traffic from outside."""
    stations = config.stations().values()
    return [name for one in stations for name, group in one.queues.items() if group.traffic or one.traffic]


def check_names(config: Config) -> None:
    for name, group in config.queues.items():
        if group.server is None and config.servers:
            raise Invalid("this group names no 'server'", suggest("", config.servers), ("queues", name))
        if group.server is not None and group.server not in config.servers:
            hint = suggest(group.server, config.servers) or "List it under 'servers'."
            raise Invalid(f"there is no server '{group.server}'", hint, ("queues", name, "server"))
        for target in group.next:
            path = ("queues", name, "next", target)
            if target not in config.queues:
                raise Invalid(f"there is no group '{target}'", suggest(target, config.queues), path)
            if config.queues[target].saturated:
                raise Invalid(f"'{target}' is saturated, and takes no jobs", path=path)
        if (total := math.fsum(group.next.values())) > 1 + _WHOLE:
            hint = "They may sum to at most 1. The rest leave."
            raise Invalid(f"the shares sum to {total:.10g}", hint, ("queues", name, "next"))
    for name in config.servers.keys() - {group.server for group in config.queues.values()}:
        raise Invalid("this server has no queue", f"Give a group 'server: {name}'.", ("servers", name))


def check_routes(config: Config) -> None:
    if config.has_users:
        path = ("servers",) if config.servers else ("queues",)
        raise Invalid("the flows model is of one cell", "Use the continuous or slotted model.", path)
    stuck = set(trapped(config))
    for name in (name for name in reached(config, entries(config)) if name in stuck):
        hint = (
            "Let the shares of some group sum to less than 1. A closed network has 'initial' and no traffic."
        )
        raise Invalid(
            "jobs come in from outside, but have no way out from here", hint, ("queues", name, "next")
        )
    targets, stations = (
        {target for group in config.queues.values() for target in group.next},
        config.stations(),
    )
    for station in stations.values():
        for name in targets & station.queues.keys():
            if station.scheduler.declared.shape == "router" and 1 < station.queues[name].count < station.n:
                cause = f"the router '{station.scheduler.type}' could send this group's jobs to another group"
                raise Invalid(cause, "Give the group a server of its own.", ("queues", name))
    if config.traffic and (routers := sum(bool(station.traffic) for station in stations.values())) != 1:
        cause = f"the top-level traffic goes to the one server that has a router, and {routers} have"
        raise Invalid(cause, "Give the traffic to a group.", ("traffic",))


def _targets(config: Config, name: str) -> list[str]:
    return [target for target, share in config.queues[name].next.items() if share > 0]


def _closure(neighbours: Mapping[str, list[str]], starts: Iterable[str]) -> list[str]:
    found = list(starts)
    seen = set(found)
    for name in found:
        found += [other for other in neighbours[name] if other not in seen]
        seen.update(neighbours[name])
    return found
