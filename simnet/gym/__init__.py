"""A config as a Gymnasium environment, in which the agent takes the scheduler's place."""

try:
    from simnet.gym.environment import Environment, make
    from simnet.gym.handover import FEATURES
except ModuleNotFoundError as missing:
    if missing.name not in ("gymnasium", "greenlet"):
        raise
    raise ImportError(f"simnet.gym needs {missing.name}: pip install 'simnet-sched[rl]'") from None

__all__ = ["FEATURES", "Environment", "make"]
