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
    if hasattr(policy, "predict"):
        takes = list(inspect.signature(policy.predict).parameters)

        def predicted(seen: Any, mask: Any) -> int:
            options = {"deterministic": True, "action_masks": mask}
            answer = policy.predict(seen, **{key: options[key] for key in options if key in takes})
            return int(answer[0] if isinstance(answer, tuple) else answer)

        act = predicted
    elif not callable(policy):
        raise InputError(f"a policy is a function or has a 'predict' method, and {policy!r} is neither")
    elif sum(_is_required(one) for one in inspect.signature(policy).parameters.values()) > 1:
        act = lambda seen, mask: int(policy(seen, mask))  # noqa: E731
    else:
        act = lambda seen, mask: int(policy(seen))  # noqa: E731
    act.__module__ = "__main__"
    return act


def _is_required(parameter: inspect.Parameter) -> bool:
    return parameter.default is parameter.empty and parameter.kind <= parameter.POSITIONAL_OR_KEYWORD
