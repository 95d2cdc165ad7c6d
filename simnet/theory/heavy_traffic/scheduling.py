"""Heavy traffic in slots: one server, and the generalized and input-queued switches under MaxWeight."""

import numpy as np

from simnet.common.arrays import Floats
from simnet.common.tallies import ALL
from simnet.config.schema import Config
from simnet.theory import shapes
from simnet.theory.capacity.position import (
    OperatingPoint,
    has_own_traffic,
    maxweight_weights,
    operating_point,
)
from simnet.theory.capacity.regions import Facet, port_members
from simnet.theory.capacity.search import Undecided
from simnet.theory.forecast import Findings, Prediction, Values, Withheld, prediction
from simnet.theory.heavy_traffic import laws

CORNER_RATIO = 4
"""A point is near a corner if a second facet is less than this many times ε away."""
_SHARP_LOAD = 0.9


@prediction("heavy_traffic_one_server")
def one_server(config: Config) -> Findings:
    """Each queue with a server of its own."""
    if not (has_own_traffic(config) and shapes.are_served_apart(config) and shapes.never_idles(config)):
        return
    columns = []
    for group in config.queues.values():
        law, source = shapes.memoryless_law(group.channel), group.traffic
        if law is None or source is None or group.buffer is not None:
            return
        rates = source.work_rates(group.count, config.slot)
        variances = source.slot_variances(group.count, config.slot)
        if rates is None or variances is None:
            return
        service = law.scaled(config.server.speed() * config.slot)
        columns.append(
            [rates * config.slot, np.full(group.count, service.mean), variances + service.variance]
        )
    yield from separate_servers(config, *np.concatenate(columns, axis=1))


def separate_servers(config: Config, offered: Floats, speeds: Floats, variances: Floats) -> Findings:
    """The limit of queues with these means and this variance of arrivals minus service, per slot."""
    if not ((offered >= laws.LEAST_LOAD * speeds) & (offered < speeds * (1 - 1e-9))).all():
        return
    if not np.isfinite(variances).all():
        yield Withheld(laws.LIMIT, laws.DEPENDENT_ARRIVALS)
    elif variances.any():
        means = variances / (2 * (speeds - offered))
        yield Prediction(
            f"{laws.LIMIT} of one server",
            "limit",
            laws.exponential_limit(config, means, offered.sum() / config.slot, together=config.n == 1),
            equation='epsilon q => "Exponential with mean" (sigma_a^2 + sigma_s^2) / 2',
            assumptions=(
                "Arrivals a and service s are independent across slots, and ε = E[s] − E[a] tends to 0."
            ),
            citation=f"{laws.PAPER}, Theorem 3.2",
            # In lighter traffic the drift bound, which holds at any load, is the more useful.
            rank=0 if (offered >= _SHARP_LOAD * (1 - 1e-9) * speeds).all() else -1,
        )


@prediction("heavy_traffic_switch")
def small_switch(config: Config) -> Findings:
    return generalized_switch(config) if _is_quick(config) else ()


@prediction("heavy_traffic_large_switch", smooth=False)
def large_switch(config: Config) -> Findings:
    return () if _is_quick(config) else generalized_switch(config)


def _is_quick(config: Config) -> bool:
    """Whether the facets are found quickly enough to draw a line between the swept values."""
    channels = [group.channel.law() for group in config.queues.values()] if config.has_fluid else []
    outcomes = max((len(law.values) for law in channels if law), default=1)
    if outcomes == 1 and not config.server.listed_states():
        return config.n <= 1024
    return config.n <= 5 and outcomes <= 4


def generalized_switch(config: Config) -> Findings:
    if not has_own_traffic(config) or shapes.are_served_apart(config):
        return
    weights = maxweight_weights(config)
    if weights is None and config.server.is_shared:
        return
    try:
        if not shapes.is_unlimited(config):
            raise Undecided(laws.FINITE_BUFFERS)
        point = operating_point(config)
        if not point.is_inside:
            raise Undecided("the traffic is not inside the capacity region")
        yield from _lower_bound(point, config)
        if weights is None:
            raise Undecided(f"it is a result about MaxWeight, not about {config.scheduler.type}")
        if point.load < laws.LEAST_LOAD:
            raise Undecided(laws.TOO_LIGHT)
        if _saturates_all_ports(point, config):
            yield _all_ports(point, config, weights)
        else:
            yield _one_facet(point, config, weights)
    except Undecided as reason:
        yield Withheld(laws.LIMIT, str(reason))


def _arrival_variances(config: Config, weights: Floats) -> Floats:
    """Of each row of weights times a slot's arrivals."""
    total = np.zeros(len(weights))
    for name, queues in shapes.members(config).items():
        if source := config.queues[name].traffic:
            if (variances := laws.weighted_variances(source, weights[:, queues], config.slot)) is None:
                raise Undecided(laws.DEPENDENT_ARRIVALS)
            total += variances
    return total


def _of_total(total: float, point: OperatingPoint, config: Config) -> Values:
    """The delay follows by Little's law."""
    return {("occupancy", ALL): total, ("delay", ALL): total / point.rates.sum() * config.slot}


def _lower_bound(point: OperatingPoint, config: Config) -> Findings:
    """Facets that have no queue in common each bound their own part of the total."""
    facets = point.near or [point.binding]
    variances = _arrival_variances(config, np.array([facet.normal for facet in facets]))
    bounds = [
        laws.pooled_bound(variance + f.service.variance, f.distance(point.rates), f.service.values[-1])
        / f.normal.max()
        for f, variance in zip(facets, variances, strict=True)
    ]
    total, counted = 0.0, np.zeros(config.n, bool)
    for k in np.argsort(np.negative(bounds), kind="stable"):
        if not counted[facets[k].normal > 0].any():
            total += bounds[k]
            counted |= facets[k].normal > 0
    if total > 0:
        yield Prediction(
            laws.BOUND,
            "lower_bound",
            _of_total(total, point, config),
            equation='EE[c dot q] >= (c^top "Cov"(a) c + sigma_B^2 + epsilon^2) / (2 epsilon) - B_max / 2',
            assumptions=(
                "Under any scheduler, c·q is at least one queue that receives c·a and is served by B, the "
                "most of c·s that a slot allows. The total is at least c·q over the largest entry of c, "
                "summed over facets that have no queue in common."
            ),
            citation=laws.DRIFT_PAPER,
        )


def _check_pooling(point: OperatingPoint) -> Facet:
    if not point.near:
        raise Undecided("the capacity region has too many facets to tell whether a corner is near")
    facet, *others = point.near
    epsilon = facet.distance(point.rates)
    if others and (second := others[0].distance(point.rates)) < CORNER_RATIO * epsilon:
        raise Undecided(
            "the traffic is near a corner of the capacity region, where resource pooling fails: the nearest "
            f"facet is {epsilon:.3g} away, and another only {second:.3g}"
        )
    if (point.rates < epsilon * facet.normal * (1 - 1e-9)).any():
        raise Undecided("a queue of the nearest facet has too little traffic to grow with the others")
    return facet


def _one_facet(point: OperatingPoint, config: Config, weights: Floats) -> Prediction:
    facet = _check_pooling(point)
    epsilon = facet.distance(point.rates)
    scaled_mean = float(_arrival_variances(config, facet.normal[None])[0] + facet.service.variance) / 2
    if scaled_mean < 1e-12 * facet.service.mean**2:
        raise Undecided("neither the arrivals nor the service vary along the facet's normal")
    direction = facet.normal / weights
    means = direction / (direction @ facet.normal) * scaled_mean / epsilon
    values = laws.exponential_limit(config, means, point.rates.sum() / config.slot)
    for name, queues in shapes.members(config).items():
        if means[queues].any():
            values["delay", name] = means[queues].sum() / point.rates[queues].sum() * config.slot
    is_port = config.server.crossbar_ports() > 0 and facet.service.variance == 0
    return Prediction(
        f"{laws.LIMIT} of {'one saturated port' if is_port else 'the generalized switch'}",
        "limit",
        values,
        equation="epsilon q => Upsilon c, quad EE[Upsilon] = (c^top Sigma_a c + sigma_B^2) / 2",
        assumptions=(
            "Υ is exponential. MaxWeight, with arrivals of covariance Σ and channel states that are "
            "independent across slots. The distance ε to one facet, whose unit normal is c, tends to 0. B is "
            "the most of c·s that a slot's state allows. With unequal weights, it is weight × q that lies "
            "along c."
        ),
        citation=f"{laws.PAPER}, {'Proposition 5.5' if is_port else 'Theorem 5.3'}",
        facts={"ε": epsilon, "mean of Υ": scaled_mean},
    )


def _saturates_all_ports(point: OperatingPoint, config: Config) -> bool:
    rates = {shapes.constant_rate(group.channel) for group in config.queues.values()}
    if not config.server.crossbar_ports() or config.n == 1 or len(rates) > 1 or None in rates:
        return False
    traffic = port_members(config.server.crossbar_ports()) @ point.rates
    return bool(point.load * (1 - traffic.min() / traffic.max()) <= 0.01 * (1 - point.load))


def _all_ports(point: OperatingPoint, config: Config, weights: Floats) -> Prediction:
    if np.ptp(weights) > 0 or not point.rates.all():
        raise Undecided("with all ports saturated, it needs equal weights and traffic at every queue")
    ports = config.server.crossbar_ports()
    sums = np.vstack([port_members(ports), np.ones(config.n)])
    variances, saturated = _arrival_variances(config, sums), point.rates / point.load
    cell = shapes.packet_size(config)
    if saturated.max() < cell and np.allclose(
        variances, sums @ (point.rates * (cell - point.rates)), 1e-9, 0
    ):
        # Independent Bernoulli arrivals, whose variances at load 1 follow from the rates.
        variances = sums @ (saturated * (cell - saturated))
    # N/2 times the trace of Cov(a), projected on the queue vectors of the form q_ij = u_i + v_j.
    scaled_total = (variances[:-1].sum() - variances[-1] / ports) / 2
    epsilon = (sums[:-1] @ point.rates).max() * (1 / point.load - 1)
    total = float(scaled_total / epsilon)
    return Prediction(
        f"{laws.LIMIT} with all ports saturated",
        "limit",
        _of_total(total, point, config),
        equation="(1 - rho) EE[sum_(i j) q_(i j)] -> (1 - 1 / (2 N)) sum_(i j) sigma_(i j)^2",
        assumptions=(
            "MaxWeight on an N × N switch whose ports all have a load ρ that tends to 1. For uniform "
            "Bernoulli traffic the limit is N − 3/2 + 1/(2N). With correlated arrivals it is half of the "
            "ports' summed variances, less the variance of all arrivals over 2N."
        ),
        citation=(
            "S. T. Maguluri and R. Srikant, Heavy Traffic Queue Length Behavior in a Switch under the "
            "MaxWeight Algorithm (2016)"
        ),
        facts={"limit of (1 − load) × total": total * (1 - point.load)},
    )
