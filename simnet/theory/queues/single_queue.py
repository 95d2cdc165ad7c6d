"""Poisson arrivals to one server in continuous time: M/M/1, M/M/1/K and M/G/1."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import gammaincc

from simnet.common.tallies import ALL
from simnet.config.schema import Config, Group
from simnet.theory import shapes
from simnet.theory.forecast import Findings, Prediction, Values, Withheld, prediction

KLEINROCK = "L. Kleinrock, Queueing Systems, Volume I: Theory (1975)"


@dataclass(frozen=True)
class Stream:
    """A group's Poisson arrivals, and the time that one of them takes to serve."""

    rate: float
    mean: float
    second_moment: float
    is_exponential: bool
    mean_size: float


def stream_of(group: Group, config: Config, queues: int) -> Stream | None:
    source, channel_rate = group.traffic, shapes.constant_rate(group.channel)
    if not (source and channel_rate and (rate := source.poisson_rate()) and (size := source.job_size())):
        return None
    speed = config.server.speed() * channel_rate
    if config.server.is_clocked:
        return Stream(rate * queues, 1 / speed, 2 / speed**2, True, 1.0)
    mean = size.moment(1)
    return Stream(rate * queues, mean / speed, size.moment(2) / speed**2, size.is_exponential(), mean)


@prediction("single_queue")
def single_queue(config: Config) -> Findings:
    if not config.has_packets or config.traffic:
        return
    for finding in _if_never_idle(config):
        if isinstance(finding, Prediction) and not shapes.never_idles(config):
            yield Withheld(finding.title, shapes.MAY_IDLE)
        else:
            yield finding


def _if_never_idle(config: Config) -> Findings:
    group = shapes.sole_group(config)
    if group and (shapes.are_served_apart(config) or (config.server.is_clocked and config.n == 1)):
        if stream := stream_of(group, config, 1):
            yield from _separate_queues(stream, group)
    elif (config.server.is_shared or config.server.is_clocked) and shapes.is_unlimited(config):
        yield from _shared_server(config)


def _separate_queues(stream: Stream, group: Group) -> Findings:
    load = stream.rate * stream.mean
    if group.buffer is None and shapes.is_below_one(load):
        yield _mm1(stream, group.count) if stream.is_exponential else _mg1({ALL: stream}, group.count)
    elif group.buffer and group.buffer <= 1e6 and stream.is_exponential:
        yield _mm1k(stream, int(group.buffer), group.count)


def _shared_server(config: Config) -> Findings:
    """Several queues act as one if served in order of arrival, or if packets are alike and memoryless."""
    found = {name: stream_of(group, config, group.count) for name, group in config.queues.items()}
    streams = {name: stream for name, stream in found.items() if stream}
    if len(streams) < len(found) or not shapes.is_below_one(sum(s.rate * s.mean for s in streams.values())):
        return
    first = next(iter(streams.values()))
    if config.scheduler.has_trait("first_come_first_served"):
        yield _mg1(streams, 1)
    elif all(stream.is_exponential and math.isclose(stream.mean, first.mean) for stream in streams.values()):
        if not shapes.is_size_blind(config):
            yield Withheld(
                "M/M/1 total", "the rule may look at sizes: it does not have the trait 'size_blind'"
            )
            return
        rate = sum(stream.rate for stream in streams.values())
        load = rate * first.mean
        yield Prediction(
            "M/M/1 total",
            "exact",
            {
                ("occupancy", ALL): load / (1 - load),
                ("delay", ALL): first.mean / (1 - load),
                ("occupancy_tail", ALL): lambda at: load ** (math.floor(at) + 1),
            },
            equation="P(N = i) = (1 - rho) rho^i, quad rho = lambda slash mu",
            assumptions=(
                "Poisson arrivals of total rate λ and exponential service of rate μ in every queue. The "
                "server never idles while work waits, and the scheduler does not look at sizes."
            ),
            citation=KLEINROCK,
        )


def _mm1(stream: Stream, count: int) -> Prediction:
    load = stream.rate * stream.mean
    delay = stream.mean / (1 - load)
    return Prediction(
        "M/M/1",
        "exact",
        {
            ("occupancy", ALL): count * load / (1 - load),
            ("delay", ALL): delay,
            ("throughput", ALL): count * stream.rate * stream.mean_size,
            ("tail", ALL): lambda at: load ** (math.floor(at) + 1),
            ("delay_tail", ALL): lambda at: math.exp(-at / delay),
            ("wait_tail", ALL): lambda at: load * math.exp(-at / delay),
        },
        equation="pi_i = (1 - rho) rho^i, quad P(W > t) = e^(-(mu - lambda) t), quad rho = lambda slash mu",
        assumptions="Poisson arrivals of rate λ, exponential service of rate μ > λ, in order of arrival.",
        citation=KLEINROCK,
    )


def _mm1k(stream: Stream, size: int, count: int) -> Prediction:
    levels = np.arange(size + 1)
    weights = levels * math.log(stream.rate * stream.mean)
    law = np.exp(weights - weights.max())
    law /= law.sum()
    mean, admitted = float(levels @ law), float(law[:-1].sum())
    return Prediction(
        "M/M/1/K",
        "exact",
        {
            ("occupancy", ALL): count * mean,
            ("delay", ALL): mean / (stream.rate * admitted),
            ("throughput", ALL): count * stream.rate * admitted * stream.mean_size,
            ("loss", ALL): law[-1],
            ("tail", ALL): lambda at: law[math.floor(at) + 1 :].sum(),
            ("delay_tail", ALL): lambda at: law[:-1] @ gammaincc(levels[1:], at / stream.mean) / admitted,
            ("wait_tail", ALL): lambda at: law[1:-1] @ gammaincc(levels[1:-1], at / stream.mean) / admitted,
        },
        equation='pi_i = rho^i / (sum_(j=0)^K rho^j), quad P_"loss" = pi_K, quad rho = lambda slash mu',
        assumptions="Poisson arrivals, exponential service, and room for K with the one in service.",
        citation=KLEINROCK,
    )


def _mg1(streams: dict[str, Stream], count: int) -> Prediction:
    load = sum(stream.rate * stream.mean for stream in streams.values())
    wait = sum(stream.rate * stream.second_moment for stream in streams.values()) / (2 * (1 - load))
    values: Values = {}
    for name, members in {**{name: [s] for name, s in streams.items()}, ALL: list(streams.values())}.items():
        present = sum(stream.rate * (wait + stream.mean) for stream in members)
        values["occupancy", name] = count * present
        values["delay", name] = present / sum(stream.rate for stream in members)
        values["wait_tail", name] = lambda at: load if at == 0 else None
        values["throughput", name] = count * sum(stream.rate * stream.mean_size for stream in members)
    return Prediction(
        "M/G/1 (Pollaczek–Khinchine)",
        "exact",
        values,
        equation="EE[W] = EE[S] + (lambda EE[S^2]) / (2 (1 - rho)), quad rho = lambda EE[S]",
        assumptions="Poisson arrivals of rate λ and independent service times S, in order of arrival; ρ < 1.",
        citation=KLEINROCK,
    )
