"""Closed networks with a product form."""

import itertools
import math

import numpy as np
from scipy.special import logsumexp

from simnet.common.arrays import Floats
from simnet.common.tallies import ALL
from simnet.config.schema import Config
from simnet.theory.capacity.search import Undecided
from simnet.theory.forecast import Findings, Prediction, Values, Withheld, prediction
from simnet.theory.networks.nodes import carried, nodes_of
from simnet.theory.networks.product_form import STATIONS, obstacle, per_visit
from simnet.theory.networks.traffic import FEATURES, closed_flow, has_density, is_closed

_TITLE = "Mean value analysis"
_MOST_POPULATIONS = 50_000
_MOST_TERMS = 2e7


@prediction("mean_values", holds_with=FEATURES)
def mean_values(config: Config) -> Findings:
    if not (config.has_packets and is_closed(config)):
        return
    try:
        values = _solved(config)
    except Undecided as reason:
        yield Withheld(_TITLE, str(reason))
        return
    yield Prediction(
        _TITLE,
        "exact",
        values,
        "T_j (n) = EE[S_j] (1 + N_j (n - 1)), quad X(n) = n / (sum_j v_j T_j (n)), "
        "quad N_j (n) = X(n) v_j T_j (n)",
        f"n jobs make v visits to each station in a round, and X rounds end in a unit of time. {STATIONS} "
        "A job that comes to a station finds it as it would be without that job.",
        "M. Reiser and S. S. Lavenberg, Mean-value analysis of closed multichain queuing networks (1980)",
    )


def loads(config: Config) -> dict[str, float]:
    """The busy share of each server, where it is known. Of parallel servers, that of the busiest."""
    try:
        values = _solved(config) if config.has_packets and is_closed(config) else {}
    except Undecided:
        return {}
    found = {}
    for name, station in config.stations().items():
        if own := [
            one for group in station.queues if isinstance(one := values.get(("utilisation", group)), float)
        ]:
            found[name] = max(own) if station.server.is_dedicated else sum(own)
    return found


def _solved(config: Config) -> Values:
    flow, circuits = closed_flow(config)
    nodes = nodes_of(flow)
    if reason := obstacle(flow, nodes) if nodes else "no job stays in the network":
        raise Undecided(reason)
    if not all(any(has_density(law) for g in one.groups for law in flow.laws_at(g)) for one in circuits):
        raise Undecided("no size has a density, so the jobs may stay in step for ever")
    circuit_of = np.zeros(len(flow.jobs), int)
    for k, circuit in enumerate(circuits):
        circuit_of[[flow.number[name] for name in circuit.groups]] = k
    demands = np.array(
        [np.bincount(circuit_of[node.rows], node.busy, len(circuits)) for node in nodes], float
    )
    servers, copies = np.array([node.servers for node in nodes]), np.array([node.copies for node in nodes])
    populations = [int(circuit.population) for circuit in circuits]
    servers[servers >= sum(populations)] = math.inf
    has_pools = ((servers > 1) & (servers < math.inf)).any()
    rounds, present = (_with_pools if has_pools else _recursion)(demands, servers, copies, populations)
    values: Values = dict(carried(flow, nodes, rounds[circuit_of]))
    for node, jobs, demand in zip(nodes, present, demands, strict=True):
        own = circuit_of[node.rows]
        values |= per_visit(node, jobs[own] * node.busy / demand[own], rounds[own])
    values["throughput", ALL] = float(rounds @ flow.work[[flow.number[one.start] for one in circuits]])
    return values | {("occupancy", ALL): sum(populations), ("delay", ALL): sum(populations) / rounds.sum()}


def _recursion(
    demands: Floats, servers: Floats, copies: Floats, populations: list[int]
) -> tuple[Floats, Floats]:
    """Each circuit's rate of rounds, and its jobs at each node. `demands` is by node and circuit."""
    count = math.prod(jobs + 1 for jobs in populations)
    if count > _MOST_POPULATIONS or count * len(demands) > _MOST_TERMS:
        raise Undecided("there are too many jobs")
    met, crowding = np.zeros((count, len(demands))), (servers == 1) / copies
    strides = np.array(
        [math.prod(jobs + 1 for jobs in populations[k + 1 :]) for k in range(len(populations))]
    )
    for place, jobs in enumerate(itertools.product(*(range(jobs + 1) for jobs in populations))):
        times = demands * (1 + met[(place - strides).clip(0)].T)
        rounds = np.array(jobs) / times.sum(axis=0)
        met[place] = times @ rounds * crowding
    return rounds, times * rounds


def _with_pools(
    demands: Floats, servers: Floats, copies: Floats, populations: list[int]
) -> tuple[Floats, Floats]:
    """The same by Buzen's convolution, since the recursion for pools loses all its digits at high load."""
    if len(populations) > 1:
        raise Undecided("several closed routes share a network with pools")
    jobs = np.arange(populations[0] + 1)
    if len(demands) * len(jobs) ** 2 > _MOST_TERMS:
        raise Undecided("there are too many jobs")

    def joined(first: Floats, second: Floats) -> Floats:
        apart = jobs[:, None] - jobs
        return logsumexp(np.where(apart >= 0, first + second[apart], -math.inf), axis=1)

    # Like single servers hold k jobs in (k + copies − 1 choose k) ways.
    steps = [
        demand / count * (jobs[1:] + count - 1) / jobs[1:] if own == 1 else demand / np.minimum(jobs[1:], own)
        for demand, own, count in zip(demands[:, 0], servers, copies, strict=True)
    ]
    weights, empty = [np.append(0, np.log(step).cumsum()) for step in steps], np.where(jobs, -math.inf, 0.0)
    before = list(itertools.accumulate(weights, joined, initial=empty))
    after = list(itertools.accumulate(weights[:0:-1], joined, initial=empty))[::-1]
    whole = before[-1]
    laws = [
        np.exp(own + joined(a, b)[::-1] - whole[-1])
        for own, a, b in zip(weights, before, after, strict=False)
    ]
    return np.exp(whole[-2:-1] - whole[-1]), (np.array(laws) @ jobs)[:, None]
