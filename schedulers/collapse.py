"""A probe of state-space collapse, the way in which JSQ and MaxWeight keep the queues in proportion."""

import math
from functools import cached_property

import numpy as np

import simnet


@simnet.register("collapse")
class Collapse(simnet.Probe):
    """The lengths of the queue vector's parts along a direction (`q_parallel`) and across it (`q_perp`)."""

    direction: list[simnet.NonNegative] | None = None
    """One number per queue, on any scale. Default: all equal."""

    def check(self, queues: int) -> None:
        if self.direction is not None and (len(self.direction) != queues or not any(self.direction)):
            cause = f"a direction is {queues} numbers, one per queue, and not all of them 0"
            raise simnet.Invalid(cause, path=("direction",))

    def read(self, simulation: simnet.Simulation) -> dict[str, float]:
        backlog = simulation.backlog
        if self.direction is None:
            along, across = backlog.sum() / math.sqrt(len(backlog)), backlog - backlog.mean()
        else:
            along = backlog @ self._unit
            across = backlog - along * self._unit
        return {"q_parallel": float(along), "q_perp": math.sqrt(across @ across)}

    def linear_metrics(self, backlog: np.ndarray) -> dict[str, float]:
        direction = np.array(self.direction or np.ones(len(backlog)))
        return {"q_parallel": float(backlog @ direction / np.linalg.norm(direction))}

    @cached_property
    def _unit(self) -> np.ndarray:
        direction = np.array(self.direction)
        return direction / np.linalg.norm(direction)
