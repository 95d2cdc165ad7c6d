"""A load below 1 at every server does not make a network stable, so each verdict names its theorem."""

import itertools
import math
from contextlib import suppress
from graphlib import CycleError, TopologicalSorter

import numpy as np

from simnet.common.tallies import ALL
from simnet.config import routes
from simnet.config.schema import Config
from simnet.theory import shapes
from simnet.theory.capacity.search import Undecided
from simnet.theory.forecast import Findings, Prediction, Stability, Withheld, prediction, stability
from simnet.theory.networks import closed, product_form
from simnet.theory.networks.nodes import Node, between, carried, is_infinite, nodes_of
from simnet.theory.networks.region import Servers
from simnet.theory.networks.traffic import FEATURES, Flow, can_lose, has_density, is_closed, open_flow
from simnet.theory.queues.load import is_overloaded

_FAIR_ROUTERS = ("random_routing", "cyclic_routing", "shortest_queue", "shortest_of_d", "least_work")
_BELOW = "every server's load is below 1"


def load_fact(server: str) -> str:
    """The name under which a report finds a server's load."""
    return f"server {server}".strip() + ": load"


@stability("network", holds_with=FEATURES)
def network(config: Config) -> Stability | None:
    if not (config.is_network or is_infinite(config)):
        return None
    if not config.sources():
        facts = {load_fact(name): load for name, load in closed.loads(config).items()}
        reason = "the network is closed" if is_closed(config) else "no traffic comes in"
        return Stability(reason, dict.fromkeys(config.queues, True), facts=facts)
    fed = set(routes.reached(config, routes.entries(config)))
    stable = {
        name: True for name, g in config.queues.items() if name not in fed or shapes.is_bounded(config, g)
    }
    flow, loads = None, dict[str, float]()
    with suppress(Undecided):
        flow = open_flow(config)
        loads = Servers(flow).loads()
    load = max(loads.values()) if len(loads) == (len(config.servers) or 1) else None
    reason, found = _growth(config)
    if not found and flow and load is not None and shapes.is_below_one(load):
        reason = why_stable(flow)
        found = dict.fromkeys(config.queues, True) if reason else {}
        reason = reason or f"{_BELOW}, which for these rules and routes does not ensure stability"
    if len(stable) == len(config.queues):
        reason = "every group has a finite buffer, or jobs that expire"
    elif not reason:
        reason = "not every server's load is known"
        if load is not None:
            reason = "not every server's load is below 1, but no result tells which queues grow"
    return Stability(reason, found | stable, load, _facts(flow, loads) if flow and config.is_network else {})


def _facts(flow: Flow, loads: dict[str, float]) -> dict[str, float]:
    stations = flow.config.stations()
    facts = {load_fact(name): load for name, load in loads.items() if not is_infinite(stations[name])}
    return facts | {f"group {name}: arrival rate": float(flow.jobs[k]) for name, k in flow.number.items()}


def _growth(config: Config) -> tuple[str, dict[str, bool]]:
    """By the traffic that cannot be lost, all of which a stable network would carry."""
    flow = open_flow(config, only_kept=True)
    is_random = all(source.poisson_rate() is not None for source in config.sources())
    loads, nodes = Servers(flow).loads(), nodes_of(flow)
    if over := [name for name, load in loads.items() if is_overloaded(load, lambda: is_random)]:
        name = max(over, key=loads.__getitem__)
        server = f"the server '{name}'" if name else "the server"
        reason = f"the routes give {server} a load of {loads[name]:.4g}, which no rule can carry"
        # Only a group that depends on no other for its jobs is sure to get them all.
        alone = (node.groups[0] for node in nodes if node.name in over and len(node.station.queues) == 1)
        fed = dict.fromkeys((group for group in alone if set(flow.feeders(group)) <= {group}), False)
        return reason, {**fed, **_bottlenecks(flow, nodes), ALL: False}
    for first, second, load in _take_turns(flow, nodes):
        if load > 1 + shapes.MARGIN:
            reason = f"under these priorities '{first}' and '{second}' are never served at the same time"
            return f"{reason}, and together they have a load of {load:.4g}", {ALL: False}
    return "", {}


def _bottlenecks(flow: Flow, nodes: list[Node]) -> dict[str, bool]:
    """Of a single-class network: an overloaded server passes on only what it serves (Goodman and Massey)."""
    config = flow.config
    try:
        is_whole = np.allclose(open_flow(config).jobs, flow.jobs, atol=0) and not routes.trapped(config)
    except Undecided:
        return {}
    if not is_whole or flow.kept or not all(_is_single_class(node) and node.is_steady for node in nodes):
        return {}
    rates = np.array([node.jobs.sum() for node in nodes])
    shares = between(nodes) / rates[:, None]
    outside = np.array([flow.entering[node.rows].sum() for node in nodes])
    most = shapes.utilisation(rates, [node.load for node in nodes])
    is_full = most < math.inf
    while True:
        given = outside + np.where(is_full, most, 0) @ shares
        rates = np.linalg.solve(np.eye(len(nodes)) - shares.T * ~is_full, given)
        if not (spare := is_full & (rates < most * (1 - shapes.MARGIN))).any():
            break
        is_full &= ~spare
    is_known = ~is_full | (rates > most * (1 + shapes.MARGIN))
    return {nodes[k].groups[0]: not is_full[k] for k in np.flatnonzero(is_known)}


def _take_turns(flow: Flow, nodes: list[Node]) -> list[tuple[str, str, float]]:
    """Pairs of groups that each preempt all that feeds the other: Dai and Vande Vate's virtual stations."""
    config, groups = flow.config, flow.config.queues
    ranked = (node for node in nodes if config.has_packets and node.is_steady and node.servers == 1)
    home = {
        name: node
        for node in ranked
        if node.station.service_rule.has_trait("static_priority") and shapes.is_fluid(node.station)
        for name in node.groups
    }
    if any(can_lose(group) or group.saturated for group in groups.values()):
        return []
    entries = set(routes.entries(config))
    feeders = {name: [one for one in groups if groups[one].next.get(name)] for name in home.keys() - entries}

    def starves(name: str, other: str) -> bool:
        return all(
            home.get(feeder) is home[name]
            and groups[feeder].weight < groups[name].weight
            and all(map(has_density, flow.laws_at(feeder)))
            for feeder in feeders[other]
        )

    def load(name: str) -> float:
        return float(home[name].busy[home[name].groups.index(name)])

    pairs = itertools.combinations([name for name in home if name in feeders], 2)
    return [(a, b, load(a) + load(b)) for a, b in pairs if starves(a, b) and starves(b, a)]


def why_stable(flow: Flow) -> str:
    """Of a network whose loads are all below 1. Empty if no theorem applies."""
    config, nodes = flow.config, nodes_of(flow)
    if not nodes:
        return "no traffic comes in"
    if routes.trapped(config) or not np.isfinite(flow.work).all():
        return ""
    if all(node.servers == math.inf and node.is_steady for node in nodes):
        return "every job has a server to itself"
    if all(map(_wastes_nothing, nodes)) and all(map(_spreads_evenly, nodes)) and _is_feedforward(nodes):
        return f"{_BELOW}, none idles while work waits, and no job returns to a server that it has left"
    # Losses could leave a mix of jobs for which the theorems below fail.
    if any(map(can_lose, config.queues.values())):
        return ""
    if not flow.kept and all(map(_is_single_class, nodes)):
        return f"{_BELOW}, and each has one class of jobs"
    if not flow.kept and all(_is_single_class(node) or _is_kelly(node) for node in nodes):
        return f"{_BELOW}, and each serves in order of arrival with one mean service time (Bramson, 1996)"
    if not product_form.obstacle(flow, nodes):
        return f"{_BELOW}, and the network has a product form"
    if not flow.kept and all(map(_has_max_pressure, nodes)):
        return "the traffic is inside the capacity region, all of which backpressure carries"
    return ""


def _wastes_nothing(node: Node) -> bool:
    """In a slot only one queue is served, and what it cannot use is lost to the others."""
    station = node.station
    if not node.never_idles or station.features() & {"carriers", "errors"}:
        return False
    if station.has_fluid and shapes.are_served_apart(station):
        return True
    is_whole = station.has_packets or station.service_rule.declared.shape == "allocator"
    return node.is_steady and (is_whole or _fills_slots(node.flow.config))


def _fills_slots(config: Config) -> bool:
    """Whether all work comes in whole packets, of which every server sends one a slot."""
    groups = config.queues.items()
    rates = {config.server_of(n).speed() * (shapes.constant_rate(g.channel) or 0) for n, g in groups}
    laws = [source.slot_law(config.slot) for source in config.sources()]
    if len(rates) > 1 or not all(laws) or any(config.server_of(n).listed_states() for n, _ in groups):
        return False
    amounts = [x for law in laws if law for x in law.values]
    amounts += [x for _, group in groups for x in (group.initial, group.buffer or 0)]
    return shapes.are_whole(np.array(amounts) / (rates.pop() * config.slot))


def _spreads_evenly(node: Node) -> bool:
    router = node.station.scheduler
    if node.copies == 1 or router.declared.shape != "router":
        return True
    returns = node.flow.shares[node.rows[0], node.rows[0]] > 0
    return node.is_split_at_random or (router.has_trait(*_FAIR_ROUTERS) and not returns)


def _is_feedforward(nodes: list[Node]) -> bool:
    rates = between(nodes)
    np.fill_diagonal(rates, 0)
    try:
        TopologicalSorter({k: np.flatnonzero(row).tolist() for k, row in enumerate(rates)}).prepare()
    except CycleError:
        return False
    return True


def _is_single_class(node: Node) -> bool:
    if len(node.groups) > 1 or not (_wastes_nothing(node) and node.is_split_at_random):
        return False
    return node.station.has_fluid or node.has_one_mean


def _is_kelly(node: Node) -> bool:
    is_plain = node.station.has_packets and _wastes_nothing(node) and node.is_split_at_random
    return is_plain and (node.servers == math.inf or (node.is_in_order and node.has_one_mean))


def _has_max_pressure(node: Node) -> bool:
    """Unequal weights on one server would scale a difference of backlogs, which no theorem covers."""
    station, flow = node.station, node.flow
    groups = [station.queues[name] for name in node.groups]
    if not station.scheduler.has_trait("max_pressure") or len({group.weight for group in groups}) > 1:
        return False
    if station.has_fluid:
        return all(shapes.memoryless_law(group.channel) for group in groups)
    # The rule must be told the true mean size.
    told = {name: station.queues[name].size or flow.config.size_laws()[name] for name in node.groups}
    return node.is_steady and all(
        law and math.isclose(law.moment(1), own.moment(1))
        for name, law in told.items()
        for own in flow.laws_at(name)
    )


@prediction("traffic_equations", holds_with=FEATURES)
def traffic_equations(config: Config) -> Findings:
    if not (config.is_network and config.sources()) or any(map(can_lose, config.queues.values())):
        return
    try:
        flow = open_flow(config)
    except Undecided:
        return
    loads = list(Servers(flow).loads().values())
    if len(loads) == (len(config.servers) or 1) and shapes.is_below_one(max(loads)) and why_stable(flow):
        yield Prediction(
            "Traffic equations",
            "exact",
            {**carried(flow, nodes_of(flow)), ("throughput", ALL): float(flow.work_in.sum())},
            "lambda = a + P^top lambda",
            "Jobs enter at the rates a, and P holds the routes' shares. The network is stable, and lossless.",
        )
    elif config.has_fluid:  # in continuous time, the product form says what it lacks
        yield Withheld("Traffic equations", "no theorem shows that the network is stable")
