"""Distributions of sizes, and of anything else drawn once per job or user."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from pydantic import ValidationInfo

from simnet.common.arrays import Floats
from simnet.errors import Invalid
from simnet.plugins import registry
from simnet.plugins.law import Law
from simnet.plugins.part import Part
from simnet.plugins.spec import canonical
from simnet.reading.expression import evaluate


class Distribution(Part):
    """A random quantity. A bare number is a constant."""

    plugin_kind = "distribution"

    def sample(self, rng: np.random.Generator, count: int) -> Floats:
        """Two calls must give the same values as one call for both counts."""
        raise NotImplementedError

    def moment(self, order: int) -> float:
        """E[X^order], which may be infinite."""
        raise NotImplementedError

    def quantile(self, p: Floats) -> Floats:
        """The smallest x with P(X ≤ x) ≥ p."""
        raise NotImplementedError

    def law(self, cells: int) -> Law:
        """The middles of this many equally likely cells. A discrete distribution gives its own values."""
        return Law.of(self.quantile((np.arange(cells) + 0.5) / cells), np.ones(cells))

    def lowest(self) -> float:
        return float(self.quantile(np.zeros(1))[0])

    def is_exponential(self) -> bool:
        return False

    def is_constant(self) -> bool:
        return self.lowest() == self.quantile(np.array([1 - 1e-12]))[0]

    @classmethod
    def _expand_shorthand(cls, value: Any, info: ValidationInfo) -> Mapping[str, Any]:
        if isinstance(value, str):
            if canonical(value) in registry.entries(cls.plugin_kind):
                return {"type": value}
            value = evaluate(value, (info.context or {}).get("params", {}))
        if isinstance(value, bool) or not isinstance(value, int | float):
            raise Invalid("expected a number or a distribution", "For example {type: exponential, mean: 1}.")
        return {"type": "constant", "value": value}
