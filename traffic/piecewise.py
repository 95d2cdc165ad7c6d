"""A distribution given by points of its CDF, in the config or in a file."""

from itertools import pairwise
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

import simnet

from .sizes import uniform_moment

_VALUE_NAMES = ("value", "size", "bytes", "bits", "length", "flow_size", "file_size", "packet_size")
_CDF_NAMES = ("cdf", "cumulative", "percentile", "percent", "probability", "fraction")
_ROUNDING = 1e-3


@simnet.register("piecewise_linear")
class PiecewiseLinear(simnet.Distribution):
    """A CDF that runs in straight lines through the points (values, cdf), or through the rows of a file."""

    values: Annotated[list[float], Field(min_length=2)] | None = None
    cdf: list[simnet.Probability] | None = None
    """P(X ≤ value) for each of the values, from 0 to 1."""
    file: simnet.DataFile | None = None
    """In place of the two lists: a table of values and their CDF, which ends at 1 or at 100."""
    value_column: simnet.Count | str | None = None
    """Default: `value`, `size` or `bytes`; under another name or none, the first."""
    cdf_column: simnet.Count | str | None = None
    """Default: `cdf`, `percentile` or `probability`; under another name or none, the last."""
    scale: simnet.Positive = 1.0
    """Multiplies the values."""

    @model_validator(mode="after")
    def _is_a_cdf(self) -> Self:
        if self.file:
            if self.values or self.cdf:
                raise simnet.Invalid("the points are given twice", "Keep the file or the lists.", ("file",))
            self._points()
            return self
        if self.values is None or self.cdf is None:
            raise simnet.Invalid("the points are missing", "Give 'values' and 'cdf', or a 'file'.")
        if self.value_column or self.cdf_column:
            raise simnet.Invalid("only a file has columns", "Remove 'value_column' and 'cdf_column'.")
        if len(self.values) != len(self.cdf):
            raise simnet.Invalid(f"{len(self.values)} values have {len(self.cdf)} points", path=("cdf",))
        if self.values != sorted(self.values):
            raise simnet.Invalid("the values must be in increasing order", path=("values",))
        if self.cdf != sorted(self.cdf) or (self.cdf[0], self.cdf[-1]) != (0, 1):
            raise simnet.Invalid("a CDF starts at 0, never falls and ends at 1", path=("cdf",))
        return self

    def sample(self, rng: np.random.Generator, count: int) -> np.ndarray:
        return self.quantile(rng.random(count))

    def moment(self, order: int) -> float:
        values, cdf = self._points()
        return float(np.diff(cdf) @ [uniform_moment(low, high, order) for low, high in pairwise(values)])

    def quantile(self, p: np.ndarray) -> np.ndarray:
        values, cdf = self._points()
        return np.interp(p, cdf, values)

    def describe_file(self, count: int) -> str:
        """How the file was read, for `simnet check` and the report."""
        assert self.file
        table, values = simnet.read_table(self.file), self._points()[0]
        value, cdf = self._columns(table)
        return (
            f"{table.summary()}; value from {table.title(value)}{f' × {self.scale:g}' * (self.scale != 1)}, "
            f"CDF{' in percent' * bool(table.numbers(cdf)[-1] > 2)} from {table.title(cdf)}; "
            f"from {values[0]:.7g} to {values[-1]:.7g}, mean {self.moment(1):.7g}."
        )

    def _columns(self, table: simnet.Table) -> tuple[int, int]:
        find = table.find if table.header else lambda *names: None
        named = self.value_column or find(*_VALUE_NAMES), self.cdf_column or find(*_CDF_NAMES)
        value, cdf = (table.position(column) if column else 0 for column in named)
        value = value or (table.width if cdf == 1 else 1)
        cdf = cdf or (1 if value == table.width else table.width)
        if value == cdf:
            raise table.error(0, "a CDF needs two columns", "Give a value and its CDF in each row.")
        return value, cdf

    def _points(self) -> tuple[np.ndarray, np.ndarray]:
        if not self.file:
            return np.array(self.values) * self.scale, np.array(self.cdf)
        table = simnet.read_table(self.file)
        values, cdf = map(table.numbers, self._columns(table))
        hint = "Each row holds a value and the share up to it. Check 'value_column' and 'cdf_column'."
        for row in np.flatnonzero(np.diff(values) < 0):
            raise table.error(
                int(row) + 1, "the values must be in increasing order", "Sort the rows by value."
            )
        for row in np.flatnonzero(np.diff(cdf, prepend=0) < 0):
            raise table.error(int(row), "a CDF never falls, and is not negative", hint)
        if min(abs(cdf[-1] - 1), abs(cdf[-1] / 100 - 1)) > _ROUNDING:
            raise table.error(len(cdf) - 1, f"a CDF ends at 1 or at 100, not at {cdf[-1]:g}", hint)
        # A CDF that starts above 0 gives that share to its first value.
        return np.append(values[0], values) * self.scale, np.append(0, cdf / cdf[-1])
