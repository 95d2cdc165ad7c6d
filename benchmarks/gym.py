"""What a step of `simnet.gym` costs."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from benchmarks.measure import Line, best_times

STEPS = 50_000
_LINK = {"traffic": {"type": "bernoulli", "p": 0.2}, "channel": {"type": "on_off", "p_on": 0.7}, "count": 2}
_JOBS = {"type": "poisson", "rate": 8, "size": {"type": "exponential", "mean": 1}}
SYSTEMS = {
    "two links": {"model": "slotted", "queues": {"q": _LINK}},
    "routing to 10 servers": {
        "model": "continuous",
        "queues": {"q": {"count": 10}},
        "traffic": _JOBS,
        "scheduler": "jsq",
    },
}


def _play(env: Any) -> None:
    """With the resets, which CartPole has far more of."""
    actions = int(env.action_space.n)
    env.reset(seed=1)
    for step in range(STEPS):
        if any(env.step(step % actions)[2:4]):
            env.reset()


def gym() -> Iterator[Line]:
    import gymnasium

    import simnet.gym

    for name, config in SYSTEMS.items():
        envs = simnet.gym.make(config), gymnasium.make("CartPole-v1")
        own, pole = (seconds / STEPS * 1e6 for seconds in best_times(*(partial(_play, env) for env in envs)))
        yield Line(
            f"A step of simnet.gym, {name}",
            "CartPole-v1",
            f"{own:.1f} µs and {pole:.1f} µs",
            own / pole,
            "≤ 2",
        )
