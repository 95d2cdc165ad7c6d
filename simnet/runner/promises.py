"""Holds a rule to its traits, on made-up states. Theory takes them on trust."""

from collections.abc import Callable, Iterator
from itertools import permutations
from typing import Any

import numpy as np

from simnet.common.arrays import Floats
from simnet.config.schema import Config
from simnet.plugins.rules import Scheduler

State = dict[str, Any]
"""The arguments of `testing.system`, or for a job rule those of `testing.job` with one entry per job."""
Choose = Callable[[State], Floats]
"""What the rule gives each queue. Of jobs, 1 for each that is first or tied for it."""
_Aims = dict[str, tuple[str, Callable[[State], Floats]]]

_STATES = 50
_OF_QUEUES: _Aims = {
    "max_weight": ("largest weight × backlog × rate", lambda s: s["weight"] * s["backlog"] * s["rate"]),
    "longest_connected": ("longest connected queue", lambda s: s["backlog"]),
    "first_come_first_served": ("oldest work", lambda s: s["waited"]),
    "static_priority": ("largest weight", lambda s: s["weight"]),
    "proportional_fair": (
        "largest weight × rate / average",
        lambda s: s["weight"] * s["rate"] / s["average"],
    ),
    "best_relative_rate": (
        "largest weight × rate / mean rate",
        lambda s: s["weight"] * s["rate"] / s["mean_rate"],
    ),
    "best_rate": ("largest weight × rate", lambda s: s["weight"] * s["rate"]),
}
_OF_ROUTERS: _Aims = {
    "shortest_queue": ("shortest queue", lambda s: -s["backlog"]),
    "least_work": ("least work / mean rate", lambda s: -s["work"] / s["mean_rate"]),
    "idle_first": ("empty queue", lambda s: 1.0 * (s["backlog"] == 0)),
}
_OF_JOBS: _Aims = {
    "first_come_first_served": ("oldest job", lambda j: j["waited"]),
    "last_come_first_served": ("newest job", lambda j: -j["waited"]),
    "static_priority": ("largest weight", lambda j: j["weight"]),
    "shortest_job": ("least size / rate", lambda j: -j["size"] / j["rate"]),
    "shortest_remaining": ("least left / rate", lambda j: (j["attained"] - j["size"]) / j["rate"]),
    "earliest_deadline": ("earliest deadline", lambda j: -j["time_to_deadline"]),
    "least_attained": ("job served for the shortest time", lambda j: -j["attained"] / j["rate"]),
    "cost_rate": (
        "largest cost × weight × rate / mean size",
        lambda j: j["cost"] * j["weight"] * j["rate"] / j["mean_size"],
    ),
}
_BLIND_TO = {
    "size_blind": ("head_size", "work", "size"),
    "rate_blind": ("rate", "mean_rate"),
    "ignores_weights": ("weight",),
    "relative_weights": ("weight",),
}
_TIES = {"processor_sharing": "shared", "least_attained": "least_served"}


def broken_promise(config: Config, choose: Choose) -> str:
    """How the rule fails one of its traits, on states like this system's. Empty if it fails none."""
    for trait, failure, state in _failures(config, choose):
        seen = ", ".join(f"{name}={np.asarray(value).tolist()}" for name, value in state.items())
        where = f"\n  The state: {seen}." if state else ""
        return f"has the trait '{trait}', but {failure}. Remove a trait that no longer holds.{where}"
    return ""


def _failures(config: Config, choose: Choose) -> Iterator[tuple[str, str, State]]:
    scheduler, rule = config.scheduler, config.scheduler.declared
    for trait in sorted(_TIES.keys() & rule.traits):
        if rule.ties != _TIES[trait]:
            yield trait, f'is no job rule with ties="{_TIES[trait]}"', {}
    # What a stamp has seen, or what was solved for this very system, cannot be made up.
    if (
        rule.stamp
        or "least_cost" in rule.traits
        or rule.traits.isdisjoint({*_aims(config), *_BLIND_TO, *_TIES})
    ):
        return
    for seed in range(_STATES):
        rng = np.random.default_rng(seed)
        state = _jobs(rng) if rule.shape == "job_priority" else _queues(rng, config, seed)
        given = choose(state)
        for trait, (words, score) in _aims(config).items():
            if not _is_best(given, score(state), state, scheduler):
                yield trait, f"chooses {np.flatnonzero(given).tolist()} and not the {words}", state
        if "processor_sharing" in rule.traits and not given.all():
            yield "processor_sharing", "prefers some jobs to others", state
        for trait, name, changed in _disguises(rng, state, config):
            other = choose({**state, name: changed})
            if not (np.array_equal(given > 0, other > 0) if "rate" in name else np.allclose(given, other)):
                yield trait, f"chooses otherwise with {name}={changed.tolist()}", state
    if rule.shape in ("priority", "selector", "router") and config.n > 1 and not _is_scheduled(config):
        for trait in sorted(_aims(config).keys() - {"first_come_first_served", "static_priority"}):
            tied = ({"backlog": np.ones(config.n), "seed": seed} for seed in range(_STATES))
            if len({int(choose(state).argmax()) for state in tied}) == 1:
                yield trait, "does not break ties at random", {}


def _is_scheduled(config: Config) -> bool:
    return bool(config.server.crossbar_ports() or config.server.listed_states())


def _aims(config: Config) -> _Aims:
    rule = config.scheduler.declared
    aims = {"router": _OF_ROUTERS, "job_priority": _OF_JOBS}.get(rule.shape, _OF_QUEUES)
    kept = aims.keys() & rule.traits
    if rule.shape != "priority":
        kept -= {"proportional_fair"}  # its averages are its own, and cannot be made up
    if _is_scheduled(config):
        kept &= {"max_weight"}
    return {trait: aims[trait] for trait in sorted(kept)}


def _queues(rng: np.random.Generator, config: Config, seed: int) -> State:
    n, backlog = config.n, rng.integers(0, 7, config.n) * (1 + seed % 3 * 20.0)
    backlog[seed % n] += 1  # a rule is not asked while there is no work
    state: State = {name: rng.choice([0.5, 1, 1.5, 2, 3], n) for name in ("weight", "mean_rate", "average")}
    state |= {"backlog": backlog, "rate": rng.choice([0, 0.5, 1, 2, 3], n), "seed": seed}
    state |= {"waited": (rng.permutation(n) + 1.0) * (backlog > 0), "work": backlog}
    if config.has_packets:
        sizes = rng.integers(1, 9, n) / 4
        state |= {"continuous": True, "head_size": sizes, "work": backlog * sizes}
    if ports := config.server.crossbar_ports():
        return state | {"ports": ports, "rate": np.ones(n)}
    if listed := config.server.listed_states():
        return state | {"schedules": np.array(listed[seed % len(listed)].schedules), "rate": np.ones(n)}
    # So little that the first choice can use it all.
    return state | {"capacity": 0.25}


def _jobs(rng: np.random.Generator, count: int = 5) -> State:
    names = ("weight", "cost", "mean_size", "rate")
    state: State = {name: rng.choice([0.5, 1, 1.5, 2, 3], count) for name in names}
    state |= {name: rng.permutation(count) + 1.0 for name in ("waited", "time_to_deadline")}
    size = rng.integers(1, 40, count) / 4
    return state | {"size": size, "attained": size * rng.integers(0, 4, count) / 4}


def _is_best(given: Floats, scores: Floats, state: State, scheduler: Scheduler) -> bool:
    if "ports" in state or "schedules" in state:
        if (ports := state.get("ports", 0)) > 6:
            return True  # too many matchings to list
        options = state["schedules"] if not ports else np.eye(ports)[list(permutations(range(ports)))]
        return bool(given @ scores >= (options.reshape(len(options), -1) @ scores).max() * (1 - 1e-9))
    if scheduler.declared.shape not in ("router", "job_priority"):
        can_send = (state["backlog"] > 0) & (state["rate"] > 0)
        if not can_send.any():
            return True
        scores = np.where(can_send, scores, -np.inf)
    return bool(given.any() and np.isclose(scores[given > 0], scores.max(), rtol=1e-8, atol=0).all())


def _disguises(rng: np.random.Generator, state: State, config: Config) -> Iterator[tuple[str, str, Floats]]:
    """Changes that a trait says the rule cannot see."""
    traits = set(config.scheduler.declared.traits)
    if "sees_sizes" in traits or not config.has_packets:
        traits.discard("size_blind")
    for trait in sorted(_BLIND_TO.keys() & traits):
        for name in (name for name in _BLIND_TO[trait] if name in state):
            if name != "rate" or not _is_scheduled(config):
                factors = 4 if trait == "relative_weights" else rng.choice([1, 2, 8], len(state[name]))
                yield trait, name, state[name] * factors
