"""Open networks in which each server holds what it would alone with Poisson arrivals."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.linalg import expm
from scipy.special import gammaln, xlogy

from simnet.common.arrays import Floats
from simnet.common.tallies import ALL
from simnet.config import routes
from simnet.config.schema import Config
from simnet.theory import shapes
from simnet.theory.capacity.search import Undecided
from simnet.theory.forecast import Findings, Prediction, Values, Withheld, prediction
from simnet.theory.jobs.erlang import Chain
from simnet.theory.jobs.sizes import share_up_to
from simnet.theory.networks.nodes import Node, between, is_infinite, nodes_of
from simnet.theory.networks.traffic import FEATURES, Flow, can_lose, open_flow

STATIONS = (
    "Each server shares itself among its jobs, has a place for every job, or takes exponential times of one "
    "mean that are drawn anew at each visit."
)
_MOST_JOBS = 5000
_MOST_STAGES = 100
_SMALLEST_TAIL = 1e-10


def is_symmetric(node: Node) -> bool:
    """In Kelly's sense: only the mean of the sizes matters, even if jobs keep them."""
    rule, is_prompt = node.station.service_rule, shapes.interrupts_jobs(node.station)
    is_stack = node.servers == 1 and rule.has_trait("last_come_first_served")
    return node.servers == math.inf or (is_prompt and (is_stack or rule.has_trait("processor_sharing")))


def unfit(flow: Flow, nodes: list[Node]) -> str:
    """Why the servers cannot be solved one by one, exactly or not."""
    config = flow.config
    if not config.has_packets:
        return "time passes in slots"
    if any(map(can_lose, config.queues.values())):
        return "jobs can be lost"
    if config.sources() and routes.trapped(config):
        return "the network is part open and part closed"
    for node in nodes:
        if not node.is_steady:
            return f"{node.label} does not serve at a constant rate"
        if not node.never_idles:
            return f"the rule of {node.label} may idle while work waits"
        if not node.is_split_at_random:
            return f"the queues of {node.label} do not get their jobs evenly at random"
        if not np.isfinite(node.busy).all():
            return f"the sizes at {node.label} have no mean"
    return ""


def obstacle(flow: Flow, nodes: list[Node]) -> str:
    """Why there is no product form. Empty if there is one."""
    if reason := unfit(flow, nodes):
        return reason
    if any(source.poisson_rate() is None for source in flow.config.sources()):
        return "the arrivals are not Poisson"
    for node in (node for node in nodes if not is_symmetric(node)):
        if not node.is_blind:
            return f"the rule of {node.label} tells its jobs apart"
        for hop in (hop for hop in flow.kept if set(hop) & set(node.groups)):
            return f"a job keeps its size from '{hop[0]}' to '{hop[1]}', which has no 'size' to draw anew"
        if not all(law.is_exponential() for name in node.groups for law in flow.laws_at(name)):
            return f"the sizes at {node.label} are not exponential"
        if not node.has_one_mean:
            return f"the jobs of {node.label} differ in mean service time"
    return ""


def per_visit(node: Node, present: Floats, scale: Floats | float = 1.0) -> Values:
    """What follows from each group's mean number of jobs. `scale` multiplies the flow."""
    values: Values = {}
    delays, times = present / (node.jobs * scale), node.busy / node.jobs
    is_whole = not (shapes.interrupts_jobs(node.station) or shapes.is_fluid(node.station)) or node.is_in_order
    for name, jobs, delay, time in zip(node.groups, present, delays, times, strict=True):
        values |= {("occupancy", name): float(jobs), ("delay", name): float(delay)}
        if is_whole and delay > time * (1 + shapes.MARGIN):
            values["wait", name] = float(delay - time)
        if is_symmetric(node) and node.flow.entering.any():
            values["slowdown", name] = float(delay / time)
    return values


def open_nodes(config: Config) -> tuple[Flow, list[Node]] | None:
    """Of a network with traffic, in continuous time."""
    try:
        flow = open_flow(config) if config.has_packets and config.sources() else None
    except Undecided:
        return None
    return (flow, nodes) if flow and (nodes := nodes_of(flow)) else None


def keep_up(nodes: list[Node]) -> bool:
    return all(shapes.is_below_one(node.load) for node in nodes)


@prediction("product_form", holds_with=FEATURES)
def product_form(config: Config) -> Findings:
    if not (config.is_network or is_infinite(config)) or not (found := open_nodes(config)):
        return
    flow, nodes = found
    if reason := obstacle(flow, nodes) or "a server's load is not below 1" * (not keep_up(nodes)):
        yield Withheld("Product form" if config.is_network else "M/G/∞", reason)
        return
    values: Values = {}
    total = 0.0
    for node in nodes:
        present = node.busy if node.servers == math.inf else node.busy * _stretch(node)
        values |= per_visit(node, present) | _tails(node)
        total += float(present.sum())
    values |= {("occupancy", ALL): total, ("delay", ALL): total / float(flow.entering.sum())}
    laws = [_law(node.busy.sum() / node.copies, node.servers) for node in nodes]
    values["occupancy_tail", ALL] = partial(_above, list(zip(laws, (n.copies for n in nodes), strict=True)))
    if stages := _line(flow, nodes):
        values["delay_tail", ALL] = partial(_stages_beyond, np.array(stages))
    if config.is_network:
        yield _network(values, nodes)
    else:
        yield _infinite_server(values, flow, nodes[0])


def _network(values: Values, nodes: list[Node]) -> Prediction:
    is_jackson = not any(map(is_symmetric, nodes))
    return Prediction(
        "Jackson network" if is_jackson else "Product form (BCMP)",
        "exact",
        values,
        "lambda = a + P^top lambda, "
        "quad pi(n) prop product_j product_(k=1)^(n_j) (lambda_j EE[S_j]) / min(k, c_j)",
        f"Poisson arrivals of rates a, routes with the shares P, and c servers at each station. {STATIONS}",
        "J. R. Jackson, Networks of waiting lines (1957)"
        if is_jackson
        else "F. Baskett and others, Open, closed, and mixed networks of queues (1975)",
    )


def _infinite_server(values: Values, flow: Flow, node: Node) -> Prediction:
    values |= {("throughput", name): float(flow.work[flow.number[name]]) for name in node.groups}
    values |= {("throughput", ALL): float(flow.work.sum()), ("wait", ALL): 0.0, ("slowdown", ALL): 1.0}
    values |= {("wait", name): 0.0 for name in node.groups}
    values["delay_tail", ALL] = partial(_service_beyond, node, node.groups)
    return Prediction(
        "M/G/∞",
        "exact",
        values,
        "pi_n = e^(-a) a^n / n!, quad a = lambda EE[S], quad T = S",
        "Poisson arrivals of rate λ, and a server for every job. Only the mean of S matters to their number.",
        "F. P. Kelly, Reversibility and Stochastic Networks (1979)",
    )


def _chain(node: Node) -> Chain:
    return Chain(float(node.busy.sum()) / node.copies, int(node.servers))


def _stretch(node: Node) -> float:
    return _chain(node).mean / _chain(node).offered


_Pmf = Callable[[int], Floats]
"""The probabilities of 0 to so many jobs."""


def _law(offered: float, servers: float) -> _Pmf:
    def pmf(most: int) -> Floats:
        if servers == math.inf:
            return np.exp(xlogy(np.arange(most + 1), offered) - offered - gammaln(np.arange(most + 1) + 1))
        chain = Chain(offered, int(servers))
        beyond = chain.law[-1] * (1 - chain.ratio) * chain.ratio ** np.arange(most + 1)
        return np.append(chain.law[:-1], beyond)[: most + 1]

    return pmf


def _above(terms: list[tuple[_Pmf, int]], at: float) -> float | None:
    """Of a sum of independent counts, each of which is there so many times."""
    if not 0 <= (most := math.floor(at)) <= _MOST_JOBS:
        return None
    total = np.ones(1)
    for pmf, copies in terms:
        power = pmf(most)
        while copies:
            copies, is_odd = divmod(copies, 2)
            total = np.convolve(total, power)[: most + 1] if is_odd else total
            power = np.convolve(power, power)[: most + 1] if copies else power
    tail = 1 - math.fsum(total)
    return tail if tail > _SMALLEST_TAIL else None


def _tails(node: Node) -> Values:
    values: Values = {}
    for name, busy in zip(node.groups, node.busy / node.copies, strict=True):
        count, law = node.station.queues[name].count, None
        if node.servers == math.inf or len(node.groups) == 1:
            law = _law(busy, node.servers)
        elif node.servers == 1:
            law = _law(busy / (1 - node.load + busy), 1)
        if law:
            values["occupancy_tail", name] = partial(_above, [(law, node.copies)])
        if law and count == node.copies:
            values["tail", name] = partial(_above, [(law, 1)])
        if node.servers == math.inf:
            values["delay_tail", name] = partial(_service_beyond, node, [name])
        elif node.is_in_order:
            # A job that comes, from outside or not, finds the others in their steady state.
            chain, mean = _chain(node), float(node.busy.sum() / node.jobs.sum())
            values["wait_tail", name] = partial(_in_units, chain.waits_beyond, mean)
            values["delay_tail", name] = partial(_in_units, chain.stays_beyond, mean)
    return values


def _in_units(tail: Callable[[float], float], unit: float, at: float) -> float:
    return tail(at / unit)


def _service_beyond(node: Node, names: list[str], at: float) -> float | None:
    flow, beyond, total = node.flow, 0.0, 0.0
    for name in names:
        limit = np.array([at * node.speeds[node.groups.index(name)] * (1 + shapes.MARGIN)])
        for law, rate in zip(flow.laws, flow.mix[flow.number[name]], strict=True):
            beyond += rate * (1 - share_up_to(law, limit)[0]) if rate else 0.0
            total += rate
    return beyond / total if beyond > _SMALLEST_TAIL * total else None


def _line(flow: Flow, nodes: list[Node]) -> list[float]:
    """The rates of a trip's exponential stays, if all jobs pass single servers in one order (Reich, 1957)."""
    is_plain = all(node.servers == node.copies == 1 and node.is_in_order for node in nodes)
    rates, total = between(nodes), flow.entering.sum()
    if not is_plain or len(nodes) > _MOST_STAGES or np.count_nonzero(flow.entering.sum(axis=1)) > 1:
        return []
    is_line = np.count_nonzero(rates) == len(nodes) - 1 and np.allclose(rates[rates > 0], total, 1e-9, 0)
    return [total * (1 - node.load) / node.load for node in nodes] if is_line else []


def _stages_beyond(rates: Floats, at: float) -> float:
    return float(expm((np.diag(rates[:-1], 1) - np.diag(rates)) * at)[0].sum())
