"""The claims of docs/models/optimum.md."""

import random
from collections.abc import Callable, Iterator
from typing import Any

import simnet
from simnet.report.excess import excesses
from simnet.report.view import View

Check = tuple[str, bool, str]
Data = dict[str, Any]

STUDY = "optimum"
LEAST, MAXWEIGHT = 1.09936, 1.17123
"""On independent unequal links, computed independently."""
CRISS_CROSS = {"light": 0.843, "medium": 2.829, "heavy": 9.970}
"""From Dai and Gluzman's table."""
DRAWS = 8
"""Of each kind of system."""


def checks() -> Iterator[Check]:
    study = simnet.run(STUDY, out=f"reports/{STUDY}")
    yield from _links(study["unequal-links"])
    for row in (row for row in study["criss-cross"].rows if row.key[:2] == ("cost", "all") and row.theory):
        value = CRISS_CROSS[row.point["case"]]
        is_right = abs(row.theory - value) < max(5e-4, 1e-3 * value) and row.verdict == "agrees"
        yield f"criss-cross: {value}", is_right, f"solved {row.theory:.4f}, simulated {row.estimate:.4f}"
    (learned,) = (
        one for one in excesses(View(study["learned"])) if one.point.labels["scheduler"] == "learned"
    )
    share = learned.share or 0
    is_between = -2 * learned.reach < share < MAXWEIGHT / LEAST - 1 - 2 * learned.reach
    yield "the learned policy lies between the optimum and MaxWeight", is_between, f"{share:.2%} above"
    yield from drawn_systems()


def _links(results: simnet.Results) -> Iterator[Check]:
    found = excesses(View(results))
    usual = {"good link": "independent", "scale": 1, "scheduler": "maxweight"}
    (one,) = (one for one in found if one.point.labels == usual)
    yield f"the optimum on unequal links is {LEAST}", abs(one.least - LEAST) < 5e-6, f"{one.least:.6f}"
    gap, share = MAXWEIGHT / LEAST - 1, one.share or 0
    yield f"MaxWeight is {gap:.2%} above it", abs(share - gap) < 2 * one.reach, f"{share:.2%}"
    least = min((one.share or 0) - one.reach for one in found)
    yield "MaxWeight and LCQ are above the optimum everywhere", least > 0, f"by at least {least:.2%}"


def drawn_systems() -> Iterator[Check]:
    """The engine and the solver share only the config, and must agree on every kind of system."""
    for kind, (draw, rivals) in _KINDS.items():
        rng, errors, margins = random.Random(kind), [], []
        for _ in range(DRAWS):
            run = {"duration": 200_000, "warmup": 2000, "replications": 16}
            results = simnet.run({**draw(rng), "run": run, "sweep": {"scheduler": ["optimal", *rivals]}})
            row = results.row("cost", scheduler="optimal")
            errors.append(abs(row.estimate - row.theory) / (row.ci_high - row.ci_low))
            margins += [one.share + 2 * one.reach for one in excesses(View(results)) if one.share is not None]
        yield f"{kind}: simulation agrees with the solver", max(errors) < 1, f"{max(errors):.2f} of a width"
        yield f"{kind}: no rule beats the optimum", min(margins) > -1e-9, f"{len(margins)} comparisons"


def _limits(rng: random.Random) -> Data:
    return {"cost": rng.choice([1, 2, 5]), "buffer": rng.choice([None, None, 2, 6])}


def _slotted_group(rng: random.Random, load: float, has_memory: bool) -> Data:
    rates, on = [0, rng.choice([1, 2])], rng.uniform(0.4, 0.9)
    channel: Data = {"type": "discrete", "values": rates, "probs": [1 - on, on]}
    if has_memory:
        channel = {"type": "markov", "values": rates, "generator": [[0, on], [1 - on, 0]]}
    work = load * on * rates[1]
    batches = {"type": "discrete", "values": [0, 2], "probs": [1 - work / 2, work / 2]}
    traffic = rng.choice([{"type": "poisson", "rate": work}, batches])
    overflow = rng.choice(["end_of_slot", "on_arrival"])
    return {"traffic": traffic, "channel": channel, "overflow": overflow, **_limits(rng)}


def _slots(rng: random.Random) -> Data:
    queues = {f"q{k}": _slotted_group(rng, 0.25, k == 0) for k in range(rng.choice([2, 3]))}
    return {"model": "slotted", "queues": queues}


def _schedules(rng: random.Random) -> Data:
    rows = [[[1, 0], [0, 1]], [[1, 1]], [[2, 0], [1, 1]], [[0, 2], [1, 0]]]
    server = {"type": "schedules", "states": [{"p": 0.5, "schedules": own} for own in rng.sample(rows, 2)]}
    queues = {f"q{k}": _slotted_group(rng, 0.3, k == 0) for k in range(2)}
    return {"model": "slotted", "queues": queues, "server": server}


def _routing_in_slots(rng: random.Random) -> Data:
    queues = {f"q{k}": _slotted_group(rng, 0.15, k == 0) for k in range(2)}
    return {"model": "slotted", "queues": queues, "traffic": {"type": "poisson", "rate": 0.45}}


def _routing(rng: random.Random) -> Data:
    speeds = [rng.uniform(0.3, 2) for _ in range(rng.choice([2, 3]))]
    queues = {
        f"q{k}": {"channel": {"type": "constant", "rate": s}, **_limits(rng)} for k, s in enumerate(speeds)
    }
    traffic = {"type": "poisson", "rate": 0.7 * sum(speeds), "size": "exponential"}
    return {"model": "continuous", "queues": queues, "traffic": traffic}


def _network(rng: random.Random) -> Data:
    def step(server: str, mean: float, rate: float, onward: Data) -> Data:
        size = {"type": "exponential", "mean": mean * rng.uniform(0.5, 1.2)}
        traffic = {"type": "poisson", "rate": rate, "size": size} if rate else None
        return {"server": server, "size": size, "traffic": traffic, "next": onward, **_limits(rng)}

    queues = {
        "a": step("front", 0.6, 0.4, {"b": 0.8}),
        "b": step("back", 2, 0, {"c": 0.7, "a": 0.1}),
        "c": step("front", 0.8, 0.1, {}),
    }
    servers = {"front": "single", "back": {"type": "pool", "count": 2, "scheduler": "fifo"}}
    return {"model": "continuous", "queues": queues, "servers": servers}


_KINDS: dict[str, tuple[Callable[[random.Random], Data], list[str]]] = {
    "slots": (_slots, ["maxweight"]),
    "listed schedules": (_schedules, ["maxweight"]),
    "routing in slots": (_routing_in_slots, ["jsq"]),
    "routing": (_routing, ["jsq"]),
    "network": (_network, ["fifo"]),
}
