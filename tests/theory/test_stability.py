"""A group is called stable or unstable only where there is a proof."""

import numpy as np
import pytest
from helpers import EXPONENTIAL, config_of, poisson
from hypothesis import given, settings
from hypothesis import strategies as st

import simnet
from simnet.theory.evaluation import judge_stability

DEAD = {"type": "constant", "rate": 0}
CLOCK = {"type": "clocked", "rate": 1}
TWO_RATES = {"type": "discrete", "values": [1, 3], "probs": [0.5, 0.5]}


def bernoulli(p):
    return {"type": "bernoulli", "p": p}


def on_off(p, rate=1):
    return {"type": "on_off", "p_on": p, "rate": rate}


def files(rate, size):
    return {"type": "files", "rate": rate, "size": size}


def group(traffic=None, channel="constant", **rest):
    return {"traffic": traffic, "channel": channel, **rest}


def system(model, scheduler, *groups, **rest):
    return {"model": model, "scheduler": scheduler, "queues": dict(zip("abcd", groups, strict=False)), **rest}


def verdicts(data):
    """A letter for each group and then for all: stable, unstable, or ? where nothing is proved."""
    judged = judge_stability(config_of(data))
    stable = judged.stable if judged else {}
    return "".join({True: "s", False: "u", None: "?"}[stable.get(name)] for name in (*data["queues"], "all"))


BOTH_DIVERGE = (group(bernoulli(0.45), on_off(0.7)), group(bernoulli(0.39), on_off(0.4)))
ONE_DIVERGES = (group(bernoulli(0.1), on_off(0.7)), group(bernoulli(0.6), on_off(0.4)))
BY_TURNS = {"type": "joint", "values": [[1, 0], [0, 1]], "probs": [0.5, 0.5]}
ROUTED = {"traffic": poisson(0.5, EXPONENTIAL)}
UNEVEN_STATES = {"type": "schedules", "states": [{"schedules": [[0.1, 0.9]]}]}
PULSES = {"type": "periodic_on_off", "peak": 1, "on_slots": 1, "period": 2, "sources": 3}

CASES = {
    # Overload: who grows?
    "LCQ keeps overloaded queues level": (system("slotted", "lcq", *BOTH_DIVERGE), "uuu"),
    "a queue that its own channel overloads grows alone": (system("slotted", "lcq", *ONE_DIVERGES), "?uu"),
    "so too at a clock": (
        system(
            "continuous",
            "lcq",
            group(poisson(0.45), on_off(0.7)),
            group(poisson(0.39), on_off(0.4)),
            server=CLOCK,
        ),
        "uuu",
    ),
    "a heavy weight only slows the growth": (
        system("slotted", "maxweight", {**BOTH_DIVERGE[0], "weight": 1e5}, BOTH_DIVERGE[1]),
        "uuu",
    ),
    "and with packets": (system("continuous", "lcq", group(poisson(0.1)), group(poisson(1))), "uuu"),
    "JSQ keeps overloaded servers level": (
        system("continuous", "jsq", group(), group(), traffic=poisson(3)),
        "uuu",
    ),
    # A load of exactly 1
    "random service": (
        system("slotted", "fifo", group(bernoulli(1), on_off(0.5, 2)), server="parallel"),
        "uu",
    ),
    "random service, shared": (system("slotted", "fifo", group(bernoulli(1), on_off(0.5, 2))), "uu"),
    "random service, routed": (
        system("slotted", "jsq", group(None, on_off(0.5), count=2), traffic=bernoulli(1)),
        "uu",
    ),
    "random routing": (
        system(
            "slotted", "random", group(None, {"type": "constant", "rate": 0.5}, count=2), traffic=bernoulli(1)
        ),
        "uu",
    ),
    "no randomness": (system("slotted", "fifo", group(bernoulli(1)), server="parallel"), "ss"),
    "another queue's randomness": (
        system("slotted", "fifo", group(bernoulli(1)), group(bernoulli(0.5)), server="parallel"),
        "sss",
    ),
    "randomness that cancels": (system("slotted", "gps", group(BY_TURNS, count=2)), "??"),
    "unknown randomness": (
        system("slotted", "fifo", group(PULSES, {"type": "constant", "rate": 1.5}), server="parallel"),
        "??",
    ),
    "a sum that rounds below 1": (
        system("continuous", "fifo", *(group(poisson(rate)) for rate in (0.7, 0.2, 0.1))),
        "uuuu",
    ),
    "the first class keeps up": (
        system("continuous", "strict_priority", group(poisson(0.5), weight=2), group(poisson(0.5))),
        "suu",
    ),
    "files": (system("flows", "round_robin", *(group(files(r, 10)) for r in (0.07, 0.02, 0.01))), "uuuu"),
    # Dead servers and channels
    "JSQ feeds a dead server": (system("continuous", "jsq", group(), group(None, DEAD), **ROUTED), "suu"),
    "so do two samples": (
        system("continuous", "power_of_d", group(count=2), group(None, DEAD), **ROUTED),
        "?uu",
    ),
    "but not samples by rate": (
        system("continuous", {"type": "power_of_d", "by_rate": True}, group(), group(None, DEAD), **ROUTED),
        "sss",
    ),
    "all servers are dead": (system("continuous", "jsq", group(None, DEAD, count=2), **ROUTED), "uu"),
    "FIFO passes over a dead queue": (
        system("continuous", "fifo", group(poisson(0.5)), group(poisson(0.1), DEAD)),
        "suu",
    ),
    "round robin wastes turns on it": (
        system("slotted", "round_robin", group(bernoulli(0.7)), group(None, DEAD, initial=1)),
        "???",
    ),
    "a dead channel among fading ones": (
        system("slotted", "maxweight", group(bernoulli(0.3), on_off(0.5)), group(bernoulli(0.1), on_off(0))),
        "suu",
    ),
    # Allocators
    "files share a slot": (system("flows", "gps", group(files(2, 0.1))), "ss"),
    "files cannot share a slot": (system("flows", "max_rate", group(files(2, 0.1))), "uu"),
    "small files of a favoured class take whole slots": (
        system("flows", "max_rate", group(files(0.6, 0.001), weight=2), group(files(0.006, 100))),
        "s?u",
    ),
    # Rules that are blind to the channel
    "slight overload": (
        system("slotted", "round_robin", group(bernoulli(0.2525), on_off(0.5), count=2)),
        "uu",
    ),
    "slight underload": (
        system("slotted", "round_robin", group(bernoulli(0.2475), on_off(0.5), count=2)),
        "ss",
    ),
    "a light queue gets its turns": (
        system(
            "slotted", "round_robin", group(bernoulli(0.2), on_off(0.5)), group(bernoulli(0.4), on_off(0.5))
        ),
        "suu",
    ),
    "a turn is a packet of any size": (
        system("continuous", "round_robin", group(poisson(0.3, 1)), group(poisson(0.19, 4))),
        "usu",
    ),
    "LCQ gets the mean rate": (system("slotted", "lcq", group(poisson(1.1), TWO_RATES, count=2)), "uu"),
    "so does FIFO": (system("slotted", "fifo", group(poisson(1.1), TWO_RATES, count=2)), "uu"),
    "MaxWeight gets the best": (
        system("slotted", "maxweight", group(poisson(1.1), TWO_RATES, count=2)),
        "ss",
    ),
    "below the mean rate": (system("slotted", "lcq", group(poisson(0.9), TWO_RATES, count=2)), "ss"),
    # Routers
    "sampling by rate does not know the states": (
        system(
            "slotted",
            {"type": "random", "by_rate": True},
            group(),
            group(),
            traffic=bernoulli(0.5),
            server=UNEVEN_STATES,
        ),
        "usu",
    ),
    "turns may fall in step with a period": (
        system("slotted", "round_robin_router", group(count=2), traffic=PULSES),
        "??",
    ),
    "fixed shares in overload": (
        system(
            "continuous",
            "random",
            group(),
            group(None, {"type": "constant", "rate": 0.1}),
            traffic=poisson(1.5),
        ),
        "suu",
    ),
    # Buffers on some groups
    "the rest overload the server": (
        system("continuous", "fifo", group(poisson(1.2)), group(poisson(0.1), buffer=3)),
        "usu",
    ),
    "only the buffered group overloads it": (
        system("continuous", "fifo", group(poisson(0.2)), group(poisson(5), buffer=3)),
        "?s?",
    ),
    "a long queue comes before a buffer": (
        system("slotted", "maxweight", group(bernoulli(0.4), on_off(0.5)), group(bernoulli(0.9), buffer=3)),
        "sss",
    ),
    # Saturated groups beside others
    "an infinite backlog starves the rest": (
        system("slotted", "maxweight", group(bernoulli(0.1)), group("saturated")),
        "u?u",
    ),
    "GPS protects them": (system("slotted", "gps", group(bernoulli(0.4)), group("saturated")), "s??"),
    "so do turns": (system("slotted", "round_robin", group(bernoulli(0.6)), group("saturated")), "u?u"),
    "own servers": (
        system("slotted", "fifo", group(poisson(2)), group("saturated"), server="parallel"),
        "u?u",
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_verdicts(case):
    data, expected = CASES[case]
    assert verdicts(data) == expected


def test_the_reason_is_about_the_queues_that_grow():
    data, _ = CASES["the rest overload the server"]
    assert "more work arrives" in judge_stability(config_of(data)).reason


@settings(max_examples=15, deadline=None, derandomize=True)
@given(
    st.sampled_from(["lcq", "maxweight", "round_robin", "fifo", "gps", "strict_priority"]),
    st.lists(
        st.tuples(
            st.sampled_from([0.1, 0.35, 0.7]), st.sampled_from([0, 0.4, 1]), st.sampled_from([None, None, 2])
        ),
        min_size=2,
        max_size=3,
    ),
)
def test_a_run_bears_out_the_verdicts(scheduler, queues):
    groups = [
        group(bernoulli(p), on_off(on), buffer=room, weight=1 + k / 2)
        for k, (p, on, room) in enumerate(queues)
    ]
    data = system("slotted", scheduler, *groups)
    run = simnet.Simulation(data, compile=False)
    run.run(until=4000)
    # A walk without drift reaches about √4000 = 63, and no stable queue here comes near that.
    for verdict, backlog in zip(verdicts(data), np.array(run.backlog), strict=False):
        assert {"s": backlog < 40, "u": backlog > 10, "?": True}[verdict], (data, run.backlog)
