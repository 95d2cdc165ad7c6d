"""One queue in discrete time: Geo/Geo/1, Geo/Geo/1/B, and the drift bound for G/G/1."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import xlogy

from simnet.common.tallies import ALL
from simnet.config.schema import Config, Group
from simnet.plugins.law import Law
from simnet.plugins.source import Source
from simnet.theory import shapes
from simnet.theory.forecast import Findings, Prediction, Values, Withheld, prediction

_NOTES = "Lecture notes “05. Queueing Theory” on discrete-time queues (2015)"
_RATIO = "r = (lambda (1 - mu)) / (mu (1 - lambda))"
_SLOTS = "In each slot the arrivals come first, then the service, and work served at once has delay 0."


@prediction("discrete_time_queue", holds_with=("expiry",))
def discrete_time_queue(config: Config) -> Findings:
    group = shapes.sole_group(config)
    if not config.has_fluid or group is None or group.traffic is None or config.traffic:
        return
    if not shapes.are_served_apart(config) or (rates := shapes.long_run_law(group.channel)) is None:
        return
    for result in _results(config, group, rates.scaled(config.server.speed() * config.slot)):
        if not shapes.never_idles(config):
            yield Withheld(result.title, shapes.MAY_IDLE)
        elif not group.channel.is_memoryless():
            yield Withheld(result.title, "it needs a channel that is independent across slots")
        else:
            yield result


def _results(config: Config, group: Group, service: Law) -> Iterator[Prediction]:
    assert group.traffic
    arrivals, packet = group.traffic.slot_law(config.slot), shapes.packet_size(config)
    lam, mu = arrivals and arrivals.scaled(1 / packet).bernoulli(), service.scaled(1 / packet).bernoulli()
    initial, room = group.initial / packet, (group.buffer or 0) / packet
    if lam and mu and lam < 1 and shapes.are_whole([initial, room]):
        if group.deadline is not None:
            if group.buffer is None and (slots := math.floor(group.deadline / config.slot + 1e-9)) <= 1e6:
                yield _in_work(_with_deadline(lam, mu, slots, group.count, config.slot), packet)
        elif group.buffer is None and shapes.is_below_one(lam / mu):
            yield _in_work(_geo_geo_1(lam, mu, group.count, config.slot), packet)
        elif 0 < room <= 1e6:
            yield _in_work(_finite_buffer(lam, mu, round(room), group, config.slot), packet)
    if shapes.can_grow(config, group):
        yield from _drift_bound(group.traffic, group.count, service, config.slot)


def _in_work(result: Prediction, packet: float) -> Prediction:
    return replace(result, values=in_work(result.values, packet))


def in_work(values: Mapping[tuple[str, str], Any], packet: float) -> Values:
    """Values that count packets of this size, in the user's unit of work."""

    def converted(metric: str, value: Any) -> Any:
        if metric in ("tail", "occupancy_tail"):
            return lambda at: value(math.floor(at / packet * (1 + shapes.MARGIN)))
        return value * packet if metric in ("occupancy", "throughput") else value

    return {key: converted(key[0], value) for key, value in values.items()}


def _geo_geo_1(lam: float, mu: float, count: int, slot: float) -> Prediction:
    ratio = lam * (1 - mu) / (mu * (1 - lam))
    mean = ratio / (1 - ratio)
    return Prediction(
        "Geo/Geo/1",
        "exact",
        {
            ("occupancy", ALL): count * mean,
            ("delay", ALL): mean / lam * slot,
            ("throughput", ALL): count * lam / slot,
            ("tail", ALL): lambda at: ratio ** (math.floor(at) + 1),
            # A geometric number of geometric services is geometric.
            ("delay_tail", ALL): lambda at: ((1 - mu) / (1 - lam)) ** (math.floor(at / slot + 1e-9) + 1),
        },
        equation=f"pi_i = (1 - r) r^i, quad W = r / ((1 - r) lambda), quad {_RATIO}",
        assumptions=f"Bernoulli arrivals (λ) and service (μ), with λ < μ. {_SLOTS}",
        citation=_NOTES,
    )


def _with_deadline(lam: float, mu: float, longest: int, count: int, slot: float) -> Prediction:
    """The age of the oldest packet is a Markov chain, whose cuts balance as in the queue without one."""
    ages = np.arange(longest + 1)
    logs = xlogy(ages, (1 - mu) / (1 - lam))
    weights = np.exp(logs - logs.max())
    served, late = mu * weights, (1 - mu) * float(weights[-1])
    expired, law = late / (served.sum() + late), weights / weights.sum()
    delay = float(ages @ law)
    return Prediction(
        "Geo/Geo/1 with a deadline",
        "exact",
        {
            ("occupancy", ALL): count * lam * ((1 - expired) * delay + expired * longest),
            ("delay", ALL): delay * slot,
            ("throughput", ALL): count * lam * (1 - expired) / slot,
            ("expired", ALL): expired,
            ("delay_tail", ALL): lambda at: law[math.floor(at / slot + 1e-9) + 1 :].sum(),
        },
        equation=(
            'P_"expired" = ((1 - mu) s^D) / (mu sum_(k=0)^D s^k + (1 - mu) s^D), '
            "quad s = (1 - mu) / (1 - lambda)"
        ),
        assumptions=f"Bernoulli arrivals (λ) and service (μ), and a delay of at most D slots. {_SLOTS}",
    )


def _finite_buffer(lam: float, mu: float, size: int, group: Group, slot: float) -> Prediction:
    on_arrival = group.overflow == "on_arrival"
    up, down = lam * (1 - mu), np.full(size, mu * (1 - lam))
    if on_arrival:
        down[-1] = mu  # a full queue refuses the arrival, so any service shortens it
    with np.errstate(divide="ignore"):
        weights = np.concatenate([[0], np.cumsum(np.log(up / down))])
    law = np.exp(weights - weights.max())
    law /= law.sum()
    loss = law[-1] if on_arrival else law[-1] * (1 - mu)
    mean, carried = float(np.arange(size + 1) @ law), lam * (1 - loss)
    last_term = 'pi_B = pi_(B-1) lambda (1 - mu) slash mu, quad P_"loss" = pi_B'
    return Prediction(
        "Geo/Geo/1/B",
        "exact",
        {
            ("occupancy", ALL): group.count * mean,
            ("delay", ALL): mean / carried * slot,
            ("throughput", ALL): group.count * carried / slot,
            ("loss", ALL): loss,
            ("sees_full", ALL): law[-1],
            ("tail", ALL): lambda at: law[math.floor(at) + 1 :].sum(),
        },
        equation=(
            f"pi_i prop r^i quad (i < B), quad {last_term}"
            if on_arrival
            else 'pi_i = ((1 - r) r^i) / (1 - r^(B+1)), quad P_"loss" = pi_B (1 - mu)'
        )
        + f", quad {_RATIO}",
        assumptions=(
            "Bernoulli arrivals (λ) and service (μ), and room for B. An arrival sees a full buffer with the "
            "time-average probability (BASTA). Under on_arrival it is then lost; under end_of_slot, only if "
            "that slot also serves nothing."
        ),
        citation=_NOTES,
    )


def _drift_bound(source: Source, count: int, service: Law, slot: float) -> Iterator[Prediction]:
    rates, variances = source.work_rates(count, slot), source.slot_variances(count, slot)
    if (
        rates is None
        or variances is None
        or not rates.any()
        or rates.max() * slot >= service.mean * (1 - shapes.MARGIN)
    ):
        return
    gaps = service.mean - rates * slot
    bound = float(np.sum((variances + service.variance + gaps**2) / (2 * gaps)))
    yield Prediction(
        "G/G/1 drift bound",
        "upper_bound",
        {("occupancy", ALL): bound, ("delay", ALL): bound / rates.sum()},
        equation="EE[q] <= EE[(a - s)^2] / (2 (mu - lambda))",
        assumptions=(
            "Arrivals a and service s are independent across slots, with means λ < μ. The bound is tight in "
            "heavy traffic. The notes omit the factor 2."
        ),
        citation=_NOTES,
    )
