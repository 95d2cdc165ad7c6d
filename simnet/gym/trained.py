"""A trained policy as a scheduler. It is shown the state by the code that showed it to the agent."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from simnet.engine.system import System
from simnet.errors import InputError
from simnet.gym.handover import Decision, describe
from simnet.plugins.rules import router, selector


def register(name: str, policy: Any, at: Decision) -> None:
    act, features, width, size, routes = _acting(policy), at.features, at.width, at.size, at.routes
    has_seats, in_network = at.config.has_users, at.config.n * bool(at.config.servers)

    def rule(s: System) -> int:
        if (
            s.n > width
            or (s.n < width and not has_seats)
            or (in_network and len(s.network_backlog) != in_network)
        ):
            raise ValueError("the policy is for another number of queues")
        mask, seen = s.memory[:width], s.memory[width : width + size]
        describe(s, features, width, routes, mask, seen)
        queue = act(seen.astype(np.float32), mask > 0)
        return -1 if s.n <= queue < width else queue

    # As the user's own, it is shipped to workers, and stored results are told apart by its policy.
    rule.__module__, rule.__doc__ = "__main__", "A policy that was trained through `simnet.gym`."
    (router if routes else selector)(name, models=(at.config.model,), memory=lambda n: width + size)(rule)


def _acting(policy: Any) -> Callable[[Any, Any], int]:
    """As a function of the observation and the mask."""
    if not (is_model := hasattr(policy, "predict")) and not callable(policy):
        raise InputError(f"a policy is a function or has a 'predict' method, and {policy!r} is neither")
    takes = inspect.signature(policy.predict if is_model else policy).parameters
    ways: dict[str, Callable[[Any, Any], int]] = {
        "action_masks": lambda seen, mask: _action(
            policy.predict(seen, deterministic=True, action_masks=mask)
        ),
        "deterministic": lambda seen, mask: _action(policy.predict(seen, deterministic=True)),
    }
    if is_model:
        act = next(
            (ways[name] for name in ways if name in takes), lambda seen, _: _action(policy.predict(seen))
        )
    elif sum(map(_is_required, takes.values())) > 1:
        act = lambda seen, mask: int(policy(seen, mask))  # noqa: E731
    else:
        act = lambda seen, mask: int(policy(seen))  # noqa: E731
    act.__module__ = "__main__"
    return act


def _action(predicted: Any) -> int:
    """Stable-Baselines3 gives it with the model's hidden state."""
    return int(predicted[0] if isinstance(predicted, tuple) else predicted)


def _is_required(parameter: inspect.Parameter) -> bool:
    return parameter.default is parameter.empty and parameter.kind <= parameter.POSITIONAL_OR_KEYWORD
