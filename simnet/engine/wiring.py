"""Chooses the methods that make a kernel for one model, server, scheduler and set of channels."""

import inspect
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from simnet.common.arrays import Floats
from simnet.config.schema import Config
from simnet.engine import continuous, decisions, flows, slots, slotted, users
from simnet.engine.jit.fingerprint import may_read
from simnet.engine.state.links import draw_block, draw_rest_of_block, drawn_fade, no_own_mean, own_turn
from simnet.engine.state.meters import measure_delay_bands, measure_tails
from simnet.engine.station import Station
from simnet.plugins.channel import Fading, Link
from simnet.plugins.rules import Scheduler

Methods = dict[str, Callable[..., Any]]

_CONTINUOUS_SERVERS: dict[str, tuple[Callable[..., None], ...]] = {
    "single": (
        continuous.single_receive,
        continuous.single_complete,
        continuous.single_decide,
        continuous.single_retime,
    ),
    "fluid": (
        continuous.fluid_receive,
        continuous.fluid_complete,
        continuous.fluid_decide,
        continuous.fluid_retime,
    ),
    "parallel": (
        continuous.parallel_receive,
        continuous.parallel_complete,
        continuous.ignore,
        continuous.parallel_retime,
    ),
    "clocked": (
        continuous.ignore_packet,
        continuous.clocked_complete,
        continuous.ignore,
        continuous.clocked_retime,
    ),
}
_ALLOCATION_CHECKS = {
    "single": decisions.check_shares,
    "switch": decisions.check_matching,
    "schedules": decisions.check_schedule,
}
_PRIORITY_ALLOCATIONS = {"switch": decisions.best_matching, "schedules": decisions.best_schedule}


def station_methods(config: Config, compiled: bool) -> Methods:
    rule, layout = config.scheduler.declared, config.server.layout
    smooths = rule.shape == "priority" and (not compiled or may_read(rule.definition, "average"))
    methods: Methods = {
        "average": users.smoothed_average if smooths else users.no_average,
        "credit": users.credit_average if smooths else users.no_credit,
        "route": decisions.routed if rule.shape == "router" else slotted.no_router,
        "stamp": continuous.no_stamp,
        **_rule_methods(config.scheduler),
    }
    if rule.shape == "allocator":
        methods |= {"allocate": decisions.allocated, "check_allocation": _ALLOCATION_CHECKS[layout]}
    elif layout == "parallel":
        methods["allocate"] = decisions.all_servers
    elif layout in _PRIORITY_ALLOCATIONS:
        methods["allocate"] = (
            decisions.only_schedule if rule.shape == "router" else _PRIORITY_ALLOCATIONS[layout]
        )
    else:
        methods["choose"] = decisions.highest_score if rule.shape == "priority" else decisions.selected

    if config.has_packets:
        server = _CONTINUOUS_SERVERS["fluid" if rule.shape == "allocator" else layout]
        events = zip(("receive", "complete", "decide", "retime"), server, strict=True)
        return {**methods, **dict(events), "advance": continuous.advance}
    has_correlated_servers = layout == "schedules" and rule.shape == "router"
    model = flows if config.has_users else slotted
    return {
        **methods,
        "advance": model.advance,
        "join_all": users.join_correlated_servers if has_correlated_servers else users.join_all,
        "drain": model.drain,
        "serve": slots.serve_one if "choose" in methods else slots.serve_many,
        "draw_state": slotted.draw_state if layout == "schedules" else continuous.ignore,
        "record_ages": slotted.record_ages if config.measure.virtual_delay_tail else continuous.ignore,
    }


def meter_methods(config: Config) -> Methods:
    measure, methods = config.measure, Methods()
    if measure.tail or measure.max_tail or measure.occupancy_tail:
        methods["follow_levels"] = measure_tails
    if measure.delay_tail or measure.delay_by_size:
        methods["follow_delays"] = measure_delay_bands
    return methods


def link_methods(config: Config, kinds: Sequence[Fading]) -> Methods:
    methods: Methods = {
        "draw": _by_kind([kind.rate for kind in kinds]),
        "start": _by_kind([kind.join or no_own_mean for kind in kinds]),
    }
    if config.has_packets and config.server.is_dedicated:
        methods["step_of"] = own_turn
    if config.has_users and config.scheduler.declared.shape == "priority":
        methods |= {"prepare_newcomer": draw_rest_of_block, "prepare": draw_block, "fade": drawn_fade}
    return methods


def _by_kind(functions: Sequence[Callable[[Link], float]]) -> Callable[[Any, int, Link], float]:
    """A method that calls `functions[kind]`, as a chain of tests that can be inlined."""
    last, number = functions[-1], len(functions) - 1
    if number == 0:
        return lambda links, kind, link: float(last(link))
    earlier = _by_kind(functions[:-1])
    return lambda links, kind, link: float(last(link)) if kind == number else earlier(links, kind, link)


def numeric_arguments(scheduler: Scheduler) -> Floats:
    """The kernel reads these as data, so that sweeping one compiles nothing."""
    return np.array([value if _is_number(value) else 0 for value in scheduler.parameters().values()], float)


def _is_number(value: Any) -> bool:
    return type(value) in (bool, int, float)


def _rule_methods(scheduler: Scheduler) -> Methods:
    function, stamp = scheduler.declared.definition, scheduler.declared.stamp
    if inspect.isclass(function):
        instance: Any = function(**scheduler.parameters())
        return {"rule": lambda station, seen: instance(seen)}
    function = _all_positional(function)
    unpack: Callable[[Floats], tuple[Any, ...]] = _no_arguments
    for position, value in enumerate(scheduler.parameters().values()):
        unpack = _one_more_argument(unpack, position, value)

    def rule(station: Station, seen: Any) -> Any:
        return function(seen, *unpack(station.plant.arguments))

    if stamp is None:
        return {"rule": rule}

    def stamped(station: Station, queue: int, size: float) -> float:
        station.consulted, station.answer, station.dice_before = queue, size, station.plant.dice.counter
        return stamp(station.system, queue, size, *unpack(station.plant.arguments))

    return {"rule": rule, "stamp": stamped}


def _no_arguments(numbers: Floats) -> tuple[Any, ...]:
    return ()


def _one_more_argument(
    earlier: Callable[[Floats], tuple[Any, ...]], position: int, value: Any
) -> Callable[[Floats], tuple[Any, ...]]:
    if _is_number(value):
        convert = type(value)
        return lambda numbers: earlier(numbers) + (convert(numbers[position]),)  # noqa: RUF005
    constant = np.array(value) if isinstance(value, list) else value
    return lambda numbers: earlier(numbers) + (constant,)  # noqa: RUF005


def _all_positional(function: Any) -> Callable[..., Any]:
    """The same function, with any keyword-only parameters made ordinary ones."""
    code = getattr(function, "py_func", function).__code__
    if not code.co_kwonlyargcount:
        return function
    plain = code.replace(co_argcount=code.co_argcount + code.co_kwonlyargcount, co_kwonlyargcount=0)
    return type(function)(plain, function.__globals__, function.__name__, None, function.__closure__)
