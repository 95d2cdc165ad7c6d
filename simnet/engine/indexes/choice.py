"""Reads a rule's code to find which indexes it can use. In doubt it gets none, which is only slower."""

import dis
import random
from collections.abc import Callable
from itertools import pairwise
from types import CodeType, FunctionType
from typing import Any

import numpy as np

from simnet.config.schema import Config
from simnet.engine.indexes.ahead import DrawnAhead, ScoredAhead
from simnet.engine.indexes.backlogs import IndexedBacklogs
from simnet.engine.indexes.scores import KeptScores, OldestFirst
from simnet.engine.indexes.stamps import IndexedStamps
from simnet.engine.jit.fingerprint import may_read, mentions, names_in
from simnet.engine.jit.reach import reached_from
from simnet.engine.policy import KeptClaims
from simnet.engine.proportion import claim_of
from simnet.engine.state.node import Node
from simnet.engine.state.radio import Radio
from simnet.plugins.rules import Scheduler

MANY = 32
"""Among fewer queues no index pays for its upkeep."""
_FLEETING = ("average", "waited", "time_to_deadline", "downstream", "carrier", "last_failed")
"""What can change in a `User` while nothing happens to its queue."""


def indexes_for(config: Config, scheduler: Scheduler, node: Node, compiled: bool) -> tuple[type, ...]:
    rule, found = scheduler.declared, list[type]()
    if compiled and (claim := claim_of(rule.definition)) and is_steady(claim):
        found.append(KeptClaims)
    if (
        compiled
        and rule.shape == "priority"
        and isinstance(node.links, DrawnAhead)
        and is_steady(rule.definition, "backlog")
    ):
        found.append(ScoredAhead)
    if config.has_users or config.n < MANY:
        return tuple(found)
    if config.has_packets and may_use(scheduler, "shortest"):
        found.append(IndexedBacklogs)
    if isinstance(node.links, Radio) or not _has_steady_rates(config):
        return tuple(found)
    if may_use(scheduler, "first_stamped"):
        found.append(IndexedStamps)
    if rule.shape == "priority":
        # In slots a saturated queue has no oldest work, and counts as having just arrived.
        has_ages = config.has_packets or not any(group.saturated for group in config.queues.values())
        if has_ages and not rule.idles and _is_the_wait(rule.definition):
            found += [KeptScores, OldestFirst]
        elif compiled and is_steady(rule.definition, *(() if has_ages else ("arrived",))):
            found.append(KeptScores)
    return tuple(found)


def may_use(scheduler: Scheduler, *names: str) -> bool:
    """Whether the rule, or any code that it reaches, has one of these attribute names in it."""
    reached = reached_from([scheduler.declared.definition, scheduler.declared.stamp or ()])
    codes = (value.__code__ for value in reached if isinstance(value, FunctionType))
    return any(mentions(scheduler.declared.definition, name) for name in names) or any(
        not {*names}.isdisjoint(names_in(code)) for code in codes
    )


def is_steady(score: Callable[..., Any], *more_fleeting: str) -> bool:
    """Whether the function of a `User`, once compiled, answers the same until its queue is touched.

    Machine code has its globals frozen, so only chance or a call to Python or C could make it differ.
    """
    if any(may_read(score, name) for name in (*_FLEETING, *more_fleeting)) or mentions(score, "objmode"):
        return False
    reached = reached_from([score])
    return not any(is_global_generator(one) or hasattr(one, "argtypes") for one in reached)


def _has_steady_rates(config: Config) -> bool:
    channels = [group.channel for group in config.queues.values()]
    rates = [channel.fading(config.slot).rate for channel in channels]
    return not any(channel.posts_changes() for channel in channels) and not any(
        may_read(rate, name) for rate in rates for name in ("step", "now")
    )


def _is_the_wait(score: Any) -> bool:
    code, plain = getattr(score, "__code__", None), (lambda u: u.waited).__code__
    return code is not None and (code.co_code, code.co_names) == (plain.co_code, plain.co_names)


def is_global_generator(value: Any) -> bool:
    if isinstance(value, FunctionType):
        return _reads_numpy_random(value.__code__, value.__globals__)
    return value is random or value is np.random or isinstance(value, random.Random | np.random.RandomState)


def _reads_numpy_random(code: CodeType, scope: dict[str, Any]) -> bool:
    return any(
        first.opname == "LOAD_GLOBAL" and scope.get(first.argval) is np and second.argval == "random"
        for first, second in pairwise(dis.get_instructions(code))
    ) or any(_reads_numpy_random(inner, scope) for inner in code.co_consts if isinstance(inner, CodeType))
