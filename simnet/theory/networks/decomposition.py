"""Whitt's queueing network analyzer: each flow is described by its rate and by one measure of variability."""

import math

import numpy as np

from simnet.common.arrays import Floats
from simnet.common.tallies import ALL
from simnet.config.schema import Config
from simnet.theory.forecast import Findings, Prediction, Values, prediction
from simnet.theory.jobs.erlang import Chain
from simnet.theory.networks.nodes import Node, between
from simnet.theory.networks.product_form import keep_up, obstacle, open_nodes, per_visit, unfit
from simnet.theory.networks.stability import why_stable
from simnet.theory.networks.traffic import FEATURES, Flow


@prediction("two_moments", holds_with=FEATURES)
def two_moments(config: Config) -> Findings:
    if not config.is_network or not (found := open_nodes(config)):
        return
    flow, nodes = found
    if unfit(flow, nodes) or flow.kept or not (obstacle(flow, nodes) and keep_up(nodes)):
        return
    if not all(node.copies == 1 and (node.is_in_order or node.servers == math.inf) for node in nodes):
        return
    if not why_stable(flow) or (waits := _waits(flow, nodes)) is None:
        return
    values: Values = {}
    present = [node.busy + node.jobs * wait for node, wait in zip(nodes, waits, strict=True)]
    for node, own in zip(nodes, present, strict=True):
        values |= per_visit(node, own)
    total = float(sum(own.sum() for own in present))
    yield Prediction(
        "Two-moment decomposition",
        "approximation",
        values | {("occupancy", ALL): total, ("delay", ALL): total / float(flow.entering.sum())},
        'EE[W] approx g (c_A^2 + c_S^2) / 2 EE[W_"M/M/c"], quad '
        "c_D^2 approx 1 + (1 - rho^2)(c_A^2 - 1) + rho^2 (c_S^2 - 1) / sqrt(c)",
        "Each server takes its jobs in order of arrival, and is solved as if their gaps A were independent. "
        "The departures D of one are split and merged into the arrivals of the next. "
        "The factor g ≤ 1 corrects for smooth arrivals.",
        "W. Whitt, The Queueing Network Analyzer (1983)",
    )


def _waits(flow: Flow, nodes: list[Node]) -> Floats | None:
    """Of a visit to each node. A job that comes straight back counts as one longer service."""
    rates, seconds = between(nodes), flow.moments(2)
    visits, busy = (
        np.array([own.sum() for own in part]) for part in zip(*((n.jobs, n.busy) for n in nodes), strict=True)
    )
    servers = np.array([node.servers for node in nodes])
    squares = np.array([(seconds[node.rows] / node.speeds**2).sum() for node in nodes])
    again = np.diag(rates) / visits
    of_sizes = np.where(servers < math.inf, again + (1 - again) * (squares * visits / busy**2 - 1), 1)
    np.fill_diagonal(rates, 0)
    arriving, loads = visits * (1 - again), busy / servers
    outside = [_outside(node) for node in nodes]
    if not np.isfinite([*of_sizes, *(c for own in outside for _, c in own)]).all():
        return None
    part_of, onward = rates / arriving, rates / arriving[:, None]
    concentration = (part_of**2).sum(axis=0) + [sum(r**2 for r, _ in own) for own in outside] / arriving**2
    weight = 1 / (1 + 4 * (1 - loads) ** 2 * (1 / concentration - 1))
    leaving = loads**2 * (1 + (np.maximum(of_sizes, 0.2) - 1) / np.sqrt(servers))
    given = [sum(r * c for r, c in own) for own in outside] / arriving
    given += (part_of * (1 - onward + onward * leaving[:, None])).sum(axis=0)
    passed = weight * part_of * onward * (1 - loads[:, None] ** 2)
    of_gaps = np.linalg.solve(np.eye(len(nodes)) - passed.T, 1 + weight * (given - 1))
    waits = list(map(_wait, busy, servers, of_gaps, of_sizes))
    return np.array(waits) * busy / visits


def _outside(node: Node) -> list[tuple[float, float]]:
    """The rate of each stream from outside, and the squared coefficient of variation of its gaps."""
    flow, streams = node.flow, []
    for name, k in zip(node.groups, node.rows, strict=True):
        own = node.station.queues[name].traffic
        for source, rates in ((own, flow.outside[k]), (node.station.traffic, flow.routed[k : k + 1])):
            if source and rates.any():
                gap, unknown = source.gap_distribution(), math.nan if source.poisson_rate() is None else 1.0
                variation = gap.moment(2) / gap.moment(1) ** 2 - 1 if gap else unknown
                streams += [(float(rate), variation) for rate in rates]
    return streams


def _wait(busy: float, servers: float, of_gaps: float, of_sizes: float) -> float:
    """In mean service times, with Kraemer and Langenbach-Belz's correction for one server."""
    if servers == math.inf or of_gaps + of_sizes <= 0:
        return 0.0
    smoothness = max(1 - of_gaps, 0) ** 2 / (of_gaps + of_sizes) if servers == 1 else 0.0
    correction = math.exp(-2 * (1 - busy) * smoothness / (3 * busy))
    return Chain(busy, int(servers)).wait * (of_gaps + of_sizes) / 2 * correction
