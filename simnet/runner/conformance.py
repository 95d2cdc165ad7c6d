"""The runs behind `simnet.testing.check`."""

import inspect
from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import product
from typing import Any

import numpy as np

from simnet.common.arrays import Floats
from simnet.config import checks
from simnet.config.messages import validated
from simnet.config.schema import Config
from simnet.engine.kernel import Kernel
from simnet.engine.processes.readings import read
from simnet.errors import InputError, Invalid, PluginError
from simnet.plugins import registry
from simnet.plugins.rules import Scheduler
from simnet.runner.promises import Choose, broken_promise
from simnet.simulation import Simulation

_DURATION = 300.0
_MOST_MADE_UP = 256
_FADING = {"type": "discrete", "values": [0, 0.5, 2], "probs": [0.25, 0.25, 0.5]}
_PLAIN = "equal queues"
# By description: the groups, and the work that is offered per unit of capacity.
_CASES: dict[str, tuple[list[dict[str, Any]], float]] = {
    "unequal weights and fading channels": ([{"count": 3, "channel": _FADING}, {"weight": 2.5}], 0.6),
    "unequal weights and rates": (
        [{"count": 3}, {"weight": 2.5, "channel": {"type": "constant", "rate": 2}}],
        0.8,
    ),
    _PLAIN: ([{"count": 4}], 0.7),
    "one queue": ([{}], 0.5),
    "overloaded queues with buffers": ([{"count": 4, "buffer": 3, "initial": 2}], 3.0),
    "queues with deadlines": ([{"count": 3, "deadline": 2}, {"deadline": 5}], 1.2),
}


def examine(scheduler: Scheduler, system: Mapping[str, Any] | None, compile: bool, choose: Choose) -> None:
    configs = dict(_usual_systems(scheduler)) if system is None else {"your system": _own(system, scheduler)}
    if not configs:
        raise InputError(
            f"'{scheduler.type}' fits none of the usual systems", hint="Give it one: system={...}."
        )
    must_compile = compile and not inspect.isclass(scheduler.declared.definition)
    for number, (description, config) in enumerate(configs.items()):
        try:
            # Compiling takes seconds, so it is tried on the first and most varied system alone.
            failure = _failure(config, description.endswith(_PLAIN), must_compile and number == 0)
            if not failure and (system or description.endswith(_PLAIN)) and config.n <= _MOST_MADE_UP:
                failure = broken_promise(config, choose)
        except PluginError as fault:
            fault.add_note(f"The system: {description}.")
            raise
        if failure:
            raise AssertionError(f"'{scheduler.type}' {failure}\n  The system: {description}.")


def _failure(config: Config, is_plain: bool, must_compile: bool) -> str:
    kernel, rule = Kernel(config, compiled=False), config.scheduler.declared
    served, area = _outcome(kernel)
    if not served.any():
        return "never serves any work."
    if not np.array_equal([served, area], _outcome(kernel)):
        return "gives other results when it is run again. Keep its state in s.memory, or in an instance."
    # With equal rates and unit sizes, the total backlog is the same under every rule that never idles.
    is_comparable = config.has_fluid or (
        config.has_packets and rule.shape not in ("allocator", "job_priority")
    )
    if is_plain and is_comparable and "work_conserving" in rule.traits and config.server.is_shared:
        fifo = config.model_copy(update={"scheduler": validated(Scheduler, "fifo")})
        if not np.isclose(area.sum(), _outcome(Kernel(fifo, compiled=False))[1].sum()):
            return "has the trait 'work_conserving', but idles while work waits."
    if must_compile:
        compiled = Kernel(config)
        if compiled.notice:
            return f"does not compile. Pass compile=False if that is expected.\n  {compiled.notice}"
        if not np.allclose([served, area], _outcome(compiled), rtol=1e-9, atol=0):
            return (
                "gives other results when it is compiled. Look for whole numbers that overflow, or k ** -1."
            )
    return ""


def _outcome(kernel: Kernel) -> tuple[Floats, Floats]:
    """Each group's work served, and the area under its occupancy."""
    config = kernel.config
    end = config.run.duration or _DURATION * kernel.config.time_unit
    simulation = Simulation._of(kernel, 0, end)
    simulation.env.run(end)
    sums = read(simulation._engine, detailed=False).sums
    return sums["served"], sums["occupancy"]


def _own(system: Mapping[str, Any], scheduler: Scheduler) -> Config:
    try:
        return _config(system, scheduler)
    except Invalid as error:
        raise InputError(error.cause, key=".".join(map(str, error.path)), hint=error.hint) from None


def _config(system: Mapping[str, Any], scheduler: Scheduler) -> Config:
    config = validated(Config, {**system, "scheduler": scheduler}, params=system.get("params", {}))
    checks.check(config)
    return config


def _usual_systems(scheduler: Scheduler) -> Iterator[tuple[str, Config]]:
    is_router = scheduler.declared.shape == "router"
    is_by_job = scheduler.declared.shape == "job_priority"
    usual = ("single", "pool") if is_by_job else ("parallel" if is_router else "single",)
    servers = scheduler.declared.servers or usual
    examples = {name: entry.plugin.example for name, entry in registry.entries("server").items()}
    for case, model, server in product(_CASES, scheduler.models, servers):
        groups, load = _CASES[case]
        n = sum(group.get("count", 1) for group in groups)
        source = {
            "type": "files" if model == "flows" else "poisson",
            "rate": load * n if is_router else load / n,
            "size": "exponential" if is_by_job else 1,
        }
        system = {
            "model": model,
            "server": {"type": server, **examples.get(server, {})},
            "traffic": source if is_router else None,
            "queues": {f"g{k}": g | {"traffic": None if is_router else source} for k, g in enumerate(groups)},
        }
        with suppress(Invalid):  # not every combination makes sense
            yield f"the {model} model, a {server} server, {case}", _config(system, scheduler)
