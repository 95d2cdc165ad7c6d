"""`scheduler: optimal`, which has the shape that its place in the system asks for."""

from collections.abc import Callable
from typing import Annotated, Any, ClassVar

from pydantic import Field, PrivateAttr

import simnet
from simnet.common.arrays import Floats
from simnet.config.schema import Config
from simnet.optimal import table
from simnet.plugins.rules import Rule, Scheduler, Shape
from simnet.theory.optimum import store
from simnet.theory.optimum.least_cost import optimal_rules, problem_of, tolerance_of
from simnet.theory.optimum.problem import Problem


def _rule(shape: Shape, definition: Callable[..., Any]) -> Rule:
    return Rule(
        shape, definition, None, None, None, frozenset({"least_cost", "size_blind", "ignores_weights"})
    )


@simnet.register("optimal")
class Optimal(Scheduler):
    """The policy with the least mean `cost`, solved from the config. For small Markov systems.

    It routes if there is top-level traffic, and otherwise serves.
    """

    models = ("continuous", "slotted")
    declared: ClassVar[Rule] = _rule("allocator", table.allocate)

    tolerance: Annotated[float, Field(ge=1e-8, le=0.1)] = 0.001
    """The relative error that the least cost may have."""
    _luggage: dict[str, bytes] = PrivateAttr(default_factory=dict)
    """Solutions by name, for workers that may not see this machine's cache."""

    def suited_to(self, shapes: tuple[Shape, ...]) -> Scheduler:
        form = next((form for form in _FORMS if form.declared.shape in shapes), type(self))
        if self.declared.shape in ("router", form.declared.shape):
            return self
        suited = form.model_construct(type=self.type, tolerance=self.tolerance)
        suited._luggage = self._luggage
        return suited

    def check_system(self, config: Config) -> None:
        if optimal_rules(config):
            problem_of(config)

    def prepare(self, config: Config) -> None:
        if optimal_rules(config):
            problem, tolerance = problem_of(config), tolerance_of(config)
            self._luggage[store.name_of(problem, tolerance)] = store.packed_solution(problem, tolerance)

    def initial_memory(self, config: Config) -> Floats:
        problem = problem_of(config)
        return table.memory_of(problem, store.unpacked(self._packed(problem, tolerance_of(config))))

    def _packed(self, problem: Problem, tolerance: float) -> bytes:
        return self._luggage.get(store.name_of(problem, tolerance)) or store.packed_solution(
            problem, tolerance
        )


class _InTurn(Optimal):
    __doc__ = Optimal.__doc__
    declared = _rule("job_priority", table.in_turn)


class _Selecting(Optimal):
    __doc__ = Optimal.__doc__
    declared = _rule("selector", table.choose)


class _Routing(Optimal):
    __doc__ = Optimal.__doc__
    declared = _rule("router", table.choose)


_FORMS = (Optimal, _InTurn, _Selecting, _Routing)
"""The first that a server takes is used."""
