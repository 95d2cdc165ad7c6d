"""Sharing one server in proportion to the queues' claims, as generalized processor sharing does."""

import math
from collections.abc import Callable
from functools import wraps
from typing import Any

from simnet.common.arrays import Floats
from simnet.engine.jit.fingerprint import mentions
from simnet.engine.state.node import Node
from simnet.engine.views import user_at
from simnet.errors import PluginError
from simnet.plugins.origin import all_positional, place_of

LARGEST_SUMMED = 1e290
"""Sums of claims, or of scores, must stay finite."""
_NOT_SHOWN = ("average", "time_to_deadline", "downstream", "mean_size", "last_failed", "arrived", "record")


def in_proportion(claim: Callable[..., float]) -> Callable[..., Floats]:
    """Make an allocator of a function that gives one `User`'s claim to the server's time.

    The server is shared in proportion to the claims, and what a queue cannot use goes to the others.
    """
    for name in (name for name in _NOT_SHOWN if mentions(claim, name)):
        hint = "It sees index, backlog, rate, mean_rate, weight and waited."
        raise PluginError(f"a claim cannot use '{name}'", *place_of(claim), hint=hint)
    claim_at = asking(all_positional(claim))

    def allocate_in_proportion(s: Any, *parameters: Any) -> Floats:
        for queue in s.active:
            s._own.amounts[queue] = claim_at(s._node, queue, s.rate(queue), *parameters)
        share_out(s, s.capacity, s._own.amounts)
        return s.service

    return wraps(claim)(allocate_in_proportion)


def claim_of(allocator: Any) -> Callable[..., float] | None:
    """The function that `in_proportion` made this of. None for any other, even one that wraps such a rule."""
    name = getattr(getattr(allocator, "__code__", None), "co_name", "")
    return all_positional(allocator.__wrapped__) if name == "allocate_in_proportion" else None


def asking(claim: Callable[..., float | None]) -> Callable[..., float]:
    def claim_at(node: Node, queue: int, rate: float, *parameters: Any) -> float:
        amount = claim(user_at(node, queue, rate, math.nan), *parameters) if rate > 0 else 0.0
        if amount is None or not 0 <= amount < LARGEST_SUMMED:
            raise ValueError("a claim must be a finite number, 0 or more")
        return amount * 1.0

    return claim_at


def share_out(s: Any, spare: float, claims: Floats) -> float:
    """`System.share_out`, for anything that has its `active`, `service`, `demand` and `rate`."""
    service = s.service
    while True:
        total = 0.0
        for queue in s.active:
            if _is_unserved(s, queue, claims):
                total += claims[queue]
        if total == 0:
            return spare
        per_claim, satisfied = max(spare, 0.0) / total, 0
        for queue in s.active:
            if _is_unserved(s, queue, claims):
                rate = s.rate(queue)
                if s.demand(queue) <= per_claim * claims[queue] * rate:
                    service[queue] = s.demand(queue)
                    spare -= service[queue] / rate
                    satisfied += 1
        if satisfied == 0:
            for queue in s.active:
                if _is_unserved(s, queue, claims):
                    service[queue] = per_claim * claims[queue] * s.rate(queue)
            return 0.0


def _is_unserved(s: Any, queue: int, claims: Floats) -> bool:
    return s.service[queue] == 0 and claims[queue] > 0 and s.demand(queue) > 0 and s.rate(queue) > 0
