"""Two queues that a rule keeps level, as a Markov chain that is solved numerically."""

import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Mapping
from functools import partial

import numpy as np

from simnet.common.arrays import Floats, Ints
from simnet.config.schema import Config
from simnet.theory import shapes
from simnet.theory.capacity.position import has_own_traffic, maxweight_weights
from simnet.theory.forecast import Findings, Prediction, Values, prediction
from simnet.theory.queues.discrete_time import in_work
from simnet.theory.routing.servers import Farm, plain_farm

_WIDEST_GAP = 48
_LONGEST_QUEUE = 600
_NEGLIGIBLE = 1e-9
_METHOD = "The chain of the two lengths is solved, cut off where less than 10⁻⁹ of the probability lies."

_Steps = Mapping[tuple[int, int], Floats | float]
"""The rate of each change of the two lengths, in each state."""


@prediction("two_servers")
def two_servers(config: Config) -> Findings:
    farm = plain_farm(config) if config.n == 2 else None
    if farm is None or (rates := farm.markov_rates()) is None or not farm.speeds.all():
        return
    if (to_shorter := _chance_of_shorter(farm)) is None:
        return
    rate, speeds = rates

    def steps(lengths: Ints) -> _Steps:
        to_first = 0.5 + (to_shorter - 0.5) * np.sign(lengths[1] - lengths[0])
        return {
            (1, 0): rate * to_first,
            (0, 1): rate * (1 - to_first),
            (-1, 0): speeds[0],
            (0, -1): speeds[1],
        }

    if solved := _solve(steps, farm.load):
        lengths, law = solved
        yield Prediction(
            "Two servers: the solved chain",
            "exact",
            _values(config, lengths, law, speeds * ((lengths > 0) @ law)),
            equation="pi Q = 0",
            assumptions=f"Poisson arrivals and exponential sizes. {_METHOD}",
            citation="J. F. C. Kingman, Two Similar Queues in Parallel (1961)",
        )


def _chance_of_shorter(farm: Farm) -> float | None:
    rule = farm.config.scheduler
    if rule.has_trait("shortest_of_d") and farm.has_like_servers and (d := rule.trait_parameter("d")) > 1:
        return 1 - 0.5**d * rule.trait_parameter("replace")
    return 1.0 if rule.has_trait("shortest_queue") else None


@prediction("two_links")
def two_links(config: Config) -> Findings:
    """MaxWeight at one server, with Bernoulli arrivals and on/off channels."""
    if config.n != 2 or not config.server.is_shared or not has_own_traffic(config):
        return
    weights, chances = maxweight_weights(config), _bernoulli_chances(config)
    if weights is None or weights[0] != weights[1] or chances is None or not shapes.is_unlimited(config):
        return
    (rates, ons), any_on = chances, 1 - np.prod(1 - chances[1])
    if not shapes.is_below_one(max(*rates / ons, rates.sum() / any_on)):
        return
    # The ratio of the tail of one queue that has all arrivals and all service, in heavy traffic.
    ratio = math.exp(-2 * (any_on - rates.sum()) / (rates @ (1 - rates) + any_on * (1 - any_on)))
    if solved := _solve(partial(_slot_steps, rates, ons), ratio):
        yield Prediction(
            "Two on/off links: the solved chain",
            "exact",
            in_work(_values(config, *solved, rates / config.slot), shapes.packet_size(config)),
            equation="pi P = pi",
            assumptions=(
                "Bernoulli arrivals and independent on/off channels. The longer of the connected queues that "
                f"have work, counted before the slot's arrivals, is served. {_METHOD}"
            ),
            citation=(
                "L. Tassiulas and A. Ephremides, Dynamic Server Allocation to Parallel Queues with Randomly "
                "Varying Connectivity (1993)"
            ),
        )


def _bernoulli_chances(config: Config) -> Floats | None:
    """The probabilities of an arrival (first row) and of a connection, for each queue."""
    columns, packet = [], shapes.packet_size(config)
    for group in config.queues.values():
        arrivals = group.traffic.slot_law(config.slot) if group.traffic else None
        channel = shapes.memoryless_law(group.channel)
        if arrivals is None or channel is None or not shapes.are_whole(group.initial / packet):
            return None
        column = [
            law.scaled(1 / packet).bernoulli()
            for law in (arrivals, channel.scaled(config.server.speed() * config.slot))
        ]
        if not all(column):
            return None
        columns += [column] * group.count
    return np.array(columns).T


def _slot_steps(rates: Floats, ons: Floats, lengths: Ints) -> _Steps:
    steps: dict[tuple[int, int], Floats | float] = defaultdict(float)
    first_wins = (1 + np.sign(lengths[0] - lengths[1])) / 2
    for one, two, first_on, second_on in itertools.product((0, 1), repeat=4):
        chance = np.where([[one, two], [first_on, second_on]], [rates, ons], [1 - rates, 1 - ons]).prod()
        first, second = first_on * (lengths[0] + one > 0), second_on * (lengths[1] + two > 0)
        steps[one - 1, two] += chance * first * (1 - second * (1 - first_wins))
        steps[one, two - 1] += chance * second * (1 - first * first_wins)
        steps[one, two] += chance * (1 - first) * (1 - second)
    return steps


def _solve(steps: Callable[[Ints], _Steps], ratio: float) -> tuple[Ints, Floats] | None:
    """The two lengths in each state, and the stationary law. The total's tail falls roughly by `ratio`."""
    from scipy import sparse
    from scipy.sparse.linalg import spsolve

    longest = _WIDEST_GAP + math.ceil(math.log(_NEGLIGIBLE) / math.log(np.clip(ratio, 0.01, 0.999)) / 2)
    if longest > _LONGEST_QUEUE:
        return None
    levels = np.arange(longest + 1)
    lengths = np.array(np.nonzero(abs(levels - levels[:, None]) <= _WIDEST_GAP))
    states = np.arange(lengths.shape[1])
    # A step out of the chain, to -1 as well, ends in the extra row or column and is left out.
    number = np.full((longest + 2, longest + 2), -1)
    number[tuple(lengths)] = states
    flow = sparse.csc_matrix((len(states), len(states)))
    for step, rate in steps(lengths).items():
        target = number[lengths[0] + step[0], lengths[1] + step[1]]
        flow += sparse.csc_matrix((rate * (target >= 0), (target.clip(0), states)), flow.shape)
    balance = (flow - sparse.diags(np.ravel(flow.sum(axis=0)))).tocsc()
    law = np.append(1, spsolve(balance[1:, 1:], -balance[1:, 0].toarray(), permc_spec="MMD_AT_PLUS_A"))
    law /= law.sum()
    at_edge = (np.ptp(lengths, axis=0) == _WIDEST_GAP) | (lengths.max(axis=0) == longest)
    return (lengths, law) if law[at_edge].sum() <= _NEGLIGIBLE else None


def _values(config: Config, lengths: Ints, law: Floats, carried: Floats) -> Values:
    values: Values = {}
    for name, part in shapes.parts(config).items():
        total = lengths[part].sum(axis=0)
        values["occupancy", name] = mean = float(total @ law)
        values["delay", name] = float(mean / carried[part].sum())
        values["tail", name] = partial(mean_tail, lengths[part], law)
        values["occupancy_tail", name] = partial(mean_tail, total[None], law)
    return values


def mean_tail(lengths: Ints, law: Floats, at: float) -> float:
    return float((lengths > at).mean(axis=0) @ law)
