"""Turns an exception inside a kernel into a message about the plugin that caused it.

Machine code leaves no traceback. But it shares its state with Python, so the call that failed is made
again uncompiled, which gives the line that raised or returned.
"""

import inspect
import numbers
import reprlib
import sys
import traceback
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from types import FrameType
from typing import Any, NamedTuple

import numpy as np

from simnet.config.schema import Config
from simnet.engine.indexes.fades import BLOCK, DrawnAhead
from simnet.engine.jit.fingerprint import mentions
from simnet.engine.models.model import Model
from simnet.engine.policy import BadAnswer, Policy
from simnet.errors import PluginError
from simnet.plugins.channel import Link
from simnet.plugins.origin import Place, is_built_in, place_of, raised_at, summary
from simnet.plugins.rules import Scheduler

_MOST_SHOWN = 12
_MOST_REPLAYED = 100_000
_EXPECTED = {
    "priority": "a score",
    "job_priority": "a score",
    "selector": "a queue's number or -1",
    "router": "a queue's number",
    "allocator": "one amount of service per queue",
}


class _Replay(NamedTuple):
    answer: Any = None
    error: Exception | None = None
    returned_at: Place | None = None


@contextmanager
def dividing_strictly() -> Iterator[None]:
    """Uncompiled, a plugin's division by zero in a NumPy number must fail as it does when compiled."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        message = r"(divide by zero|invalid value) encountered in scalar (divide|floor_divide|remainder)"
        warnings.filterwarnings("error", message, RuntimeWarning, r"(?!(simnet\.engine|numpy|scipy)\b)")
        yield


def explain(error: Exception, model: Model, config: Config) -> Exception:
    """A `PluginError`, unless no plugin is to blame."""
    model = model.at_work()
    if not isinstance(error, BadAnswer) and (fault := _channel_fault(error, model, config)):
        return fault
    policy = model.router if model.router.question.is_routing else model.policy
    return explain_rule(error, policy, policy.scheduler)


def explain_rule(error: Exception, policy: Policy, scheduler: Scheduler) -> Exception:
    rule, frames = scheduler.declared, _functions_in(error)
    was_compiled = not any(module in ("simnet.engine.policy", "simnet.engine.shapes") for module, _ in frames)
    seen = _state_seen(policy, scheduler)
    place = raised_at(error, rule.definition) if _passed_through(error, "ask", "stamp") else None
    if isinstance(error, BadAnswer):
        deed = str(error).format(f"{policy.question.fault:g}")
        place = _replay_rule(policy, scheduler).returned_at
    elif _passed_through(error, "ask", "stamp"):
        deed = _raised(error)
    elif (replay := _replay_rule(policy, scheduler)).error:
        deed, place = _raised(replay.error), raised_at(replay.error, rule.definition)
    elif not _is_answer(replay.answer, rule.shape):
        deed = f"returned {reprlib.repr(replay.answer)}, not {_EXPECTED[rule.shape]}"
        place = replay.returned_at
    elif rule.stamp and (stamping := _replay(partial(_stamp_again, policy)).error):
        deed, place = _raised(stamping), raised_at(stamping, rule.stamp)
    elif is_built_in(rule.definition):
        return RuntimeError(f"simnet's kernel failed at time {policy.system.now:g}: {summary(error)}")
    elif was_compiled:
        deed = _raised(error)
        seen += "\n  Run it uncompiled (--no-compile) to get the exact line."
    else:
        deed = f"did not return {_EXPECTED[rule.shape]} ({summary(error)})"
    cause = f"the scheduler '{scheduler.type}' {deed}, at time {policy.system.now:g}"
    return PluginError(cause, *(place or place_of(rule.definition)), hint=seen)


def _raised(error: Exception) -> str:
    if isinstance(error, RuntimeWarning) and "encountered in scalar" in str(error):
        return "raised ZeroDivisionError: division by zero"
    if isinstance(error, ValueError) and "read-only" in str(error):
        return "wrote to an array that it may only read (copy it first)"
    return f"raised {summary(error)}"


def _is_answer(answer: Any, shape: str) -> bool:
    if shape != "allocator":
        return isinstance(answer, numbers.Real) or getattr(answer, "shape", None) == ()
    try:
        return all(_is_answer(answer[queue], "priority") for queue in range(len(answer)))
    except (TypeError, LookupError):
        return False


def _functions_in(error: Exception) -> list[tuple[str, str]]:
    frames = (frame for frame, _ in traceback.walk_tb(error.__traceback__))
    return [(frame.f_globals.get("__name__", ""), frame.f_code.co_name) for frame in frames]


def _passed_through(error: Exception, *names: str) -> bool:
    """Whether the traceback, which only uncompiled code leaves, has one of these methods of the kernel."""
    return any(module.startswith("simnet.") and name in names for module, name in _functions_in(error))


def _replay(call: Callable[[], Any], definition: Any = None) -> _Replay:
    function = definition.__call__ if inspect.isclass(definition) else definition
    wanted, lines = place_of(function), list[Place]()

    def note_return(frame: FrameType, event: str, argument: Any) -> None:
        if event == "return" and Place(frame.f_code.co_filename, frame.f_code.co_firstlineno) == wanted:
            lines.append(Place(wanted.file, frame.f_lineno))

    profiler = sys.getprofile()
    with dividing_strictly():
        sys.setprofile(note_return)
        try:
            return _Replay(call(), None, lines[-1] if lines else None)
        except Exception as error:
            return _Replay(error=error)
        finally:
            sys.setprofile(profiler if callable(profiler) else None)


def _replay_rule(policy: Policy, scheduler: Scheduler) -> _Replay:
    def ask() -> Any:
        if _EXPECTED[scheduler.declared.shape] == "a score":
            return policy.ask(_scored(policy, scheduler))
        policy.own.random.counter = policy.question.draws_before
        policy.own.service[:] = 0.0
        return policy.ask(policy.system)

    return _replay(ask, scheduler.declared.definition)


def _stamp_again(policy: Policy) -> None:
    policy.own.random.counter = policy.question.draws_before
    policy.stamp(policy.question.queue, policy.question.size)


def _scored(policy: Policy, scheduler: Scheduler) -> Any:
    asked = policy.question
    if scheduler.declared.shape == "job_priority":
        return policy.job(asked.queue, asked.job, asked.left)
    return policy.seen(asked.queue, asked.offered_rate or policy.node.rate(asked.queue))


def _state_seen(policy: Policy, scheduler: Scheduler) -> str:
    system = policy.system
    with suppress(Exception):  # a broken channel has no rate to show
        if _EXPECTED[scheduler.declared.shape] == "a score":
            fields = _scored(policy, scheduler)._asdict()
            fields.pop("recorder", None)
            if not mentions(scheduler.declared.definition, "average"):
                fields.pop("average", None)  # a compiled kernel does not keep it then
            listed = ", ".join(f"{name}={value:g}" for name, value in fields.items())
            return f"It saw {'Job' if 'size' in fields else 'User'}({listed})."
    shown = range(system.n) if system.n <= _MOST_SHOWN else sorted(system.active)[:_MOST_SHOWN]
    shown = shown or range(_MOST_SHOWN)
    columns: dict[str, Iterable[float]] = {} if len(shown) == system.n else {"queues": shown}
    columns["backlog"] = system.backlog[shown]
    if system.arrivals.any():
        columns["arrivals"] = system.arrivals[shown]
    with suppress(Exception):
        columns["rate"] = [system.rate(queue) for queue in shown]
    columns["weight"] = system.weight[shown]
    lists = (f"{name}=[{', '.join(f'{x:g}' for x in values)}]" for name, values in columns.items())
    return f"It saw n={system.n}, capacity={system.capacity:g}, {', '.join(lists)}."


def _channel_fault(error: Exception, model: Model, config: Config) -> PluginError | None:
    channels = [group.channel for group in config.queues.values()]
    suspects = {number for number, channel in enumerate(channels) if not is_built_in(type(channel))}
    was_compiled = not _passed_through(error, "advance")
    if not suspects or not (was_compiled or _passed_through(error, "fade", "join", "prepare_block")):
        return None
    links = model.node.links
    for method, queue, group, link in _channel_calls(model, config, suspects):
        try:
            with dividing_strictly():
                method(links.kind[group], link)
        except Exception as again:
            channel = channels[group]
            place = raised_at(again, type(channel))
            deed = _raised(again) if place else f"did not return a rate ({summary(again)})"
            cause = f"the channel '{channel.type}' {deed}, at time {link.now:g}"
            seen = f"It saw queue {queue}, step={link.step}, table={reprlib.repr(link.table.tolist())}."
            return PluginError(cause, *(place or place_of(channel.fading(config.slot).rate)), hint=seen)
    return None


def _channel_calls(
    model: Model, config: Config, groups: set[int]
) -> Iterator[tuple[Callable[[int, Link], float], int, int, Link]]:
    """The calls that the kernel may have been making: (method, queue, group, link)."""
    links, queues, has_seats = model.node.links, model.node.queues, config.has_users
    candidates = queues.active[: queues.active_count].tolist()
    candidates += [] if has_seats else range(min(len(queues.group), _MOST_REPLAYED))
    for queue in candidates:
        if (group := int(queues.group[queue])) in groups:
            link = links.link_of(queue, group, links.step_of(queue), links.step_time)
            if model.loading or has_seats:
                link = link._replace(memory=0.0 * link.memory)
                yield links.start, queue, group, link
            yield links.draw, queue, group, link
            # The flows model draws fades ahead.
            if isinstance(links, DrawnAhead):
                first = link._replace(step=link.step & -BLOCK, now=(link.step & -BLOCK) * config.slot)
                yield partial(links.fill, rates=np.zeros(BLOCK)), queue, group, first
            for step in range(link.step + 1, getattr(links, "ahead_until", 0)):
                yield links.draw, queue, group, link._replace(step=step, now=step * config.slot)
