"""Maps from a signal-to-noise ratio to the rate that it supports."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

import simnet

_GRID_DB = 0.02
_SNR_NAMES = ("snr_db", "snr", "sinr", "threshold")
_RATE_NAMES = ("rate", "bitrate", "throughput", "efficiency", "spectral_efficiency")


def from_db(decibels: np.ndarray | list[float]) -> np.ndarray:
    return 10 ** (np.asarray(decibels) / 10)


@dataclass(frozen=True, eq=False)
class Steps:
    """`rates[k]` holds from `thresholds[k - 1]` up to `thresholds[k]`."""

    thresholds: np.ndarray
    rates: np.ndarray


@simnet.register("linear")
class Linear(simnet.RateMap):
    """slope × SNR."""

    slope: simnet.Positive = 1.0

    def rates(self, snr: np.ndarray) -> np.ndarray:
        return self.slope * snr


@simnet.register("log")
class Log(simnet.RateMap):
    """scale × ln(1 + SNR)."""

    scale: simnet.Positive = 1.0

    def rates(self, snr: np.ndarray) -> np.ndarray:
        return self.scale * np.log1p(snr)


class Stepped(simnet.RateMap):
    def steps(self) -> Steps:
        raise NotImplementedError

    def rates(self, snr: np.ndarray) -> np.ndarray:
        steps = self.steps()
        return steps.rates[np.searchsorted(steps.thresholds, snr, side="right")]


@simnet.register("evdo")
class Evdo(Stepped):
    """The rate table of CDMA 1xEV-DO in kbit/s, as given in Table I of Borst (2003)."""

    def steps(self) -> Steps:
        return Steps(
            from_db([-12.5, -9.5, -8.5, -6.5, -5.7, -4.0, -1.0, 1.3, 3.0, 7.2, 9.5]),
            np.array([0, 38.4, 76.8, 102.6, 153.6, 204.8, 307.2, 614.4, 921.6, 1228.8, 1843.2, 2457.6]),
        )


# For each table, by bits per symbol, the code rates × 1024 of CQI 1 to 15.
_CQI = {
    1: {2: (78, 120, 193, 308, 449, 602), 4: (378, 490, 616), 6: (466, 567, 666, 772, 873, 948)},
    2: {2: (78, 193, 449), 4: (378, 490, 616), 6: (466, 567, 666, 772, 873), 8: (711, 797, 885, 948)},
    3: {2: (30, 50, 78, 120, 193, 308, 449, 602), 4: (378, 490, 616), 6: (466, 567, 666, 772)},
}


@simnet.register("cqi")
class Cqi(Stepped):
    """The efficiency in bit/s/Hz of the highest CQI that the SNR supports (3GPP TS 38.214, 5.2.2.1).

    The standard has no thresholds. Here an efficiency is supported if it is at most log₂(1 + SNR / gap).
    """

    table: Annotated[int, Field(ge=1, le=3)] = 1
    """1 goes up to 64-QAM and 2 to 256-QAM. 3 has low rates, for reliability."""
    gap_db: simnet.NonNegative = 10 * math.log10(-math.log(5 * 5e-5) / 1.5)
    """To Shannon's formula. The default is 5G-LENA's −ln(5 × BER) / 1.5, at a bit error rate of 5e-5."""

    def steps(self) -> Steps:
        rates = np.array([bits * code / 1024 for bits, codes in _CQI[self.table].items() for code in codes])
        return Steps(from_db([self.gap_db]) * (2**rates - 1), np.append(0.0, rates))


@simnet.register("table")
class Table(Stepped):
    """The rate of the highest threshold that the SNR reaches, and 0 below them all."""

    file: simnet.DataFile
    """A table with a threshold in dB and a rate in each row."""
    snr_column: simnet.Count | str | None = None
    """Default: `snr_db`, `snr`, `sinr` or `threshold`; under another name or none, the first."""
    rate_column: simnet.Count | str | None = None
    """Default: `rate`, `throughput` or `efficiency`; under another name or none, the second."""

    @model_validator(mode="after")
    def _readable(self) -> Self:
        self.steps()
        return self

    def steps(self) -> Steps:
        table = simnet.read_table(self.file)
        decibels, rates = map(table.numbers, self._columns())
        order = np.argsort(decibels, kind="stable")
        for row in order[1:][np.diff(decibels[order]) == 0]:
            raise table.error(int(row), f"the threshold {decibels[row]:g} dB is given twice", "Keep one row.")
        for row in np.flatnonzero(rates < 0):
            raise table.error(int(row), "a rate cannot be negative", "Check 'snr_column' and 'rate_column'.")
        return Steps(from_db(decibels[order]), np.append(0.0, rates[order]))

    def describe_file(self, count: int) -> str:
        """How the file was read, for `simnet check` and the report."""
        table = simnet.read_table(self.file)
        snr, rate = (
            f"{table.title(column)}, {table.numbers(column).min():g} to {table.numbers(column).max():g}"
            for column in self._columns()
        )
        return f"{table.summary()}; threshold in dB from {snr}; rate from {rate}."

    def doubt_file(self, length: float | None, slot: float | None) -> Iterator[str]:
        table = simnet.read_table(self.file)
        if table.width > 2 and not all(self._named()):
            snr, rate = map(table.title, self._columns())
            yield f"{snr} is taken for the SNR and {rate} for the rate. Set 'snr_column' and 'rate_column'."

    def _named(self) -> tuple[int | str | None, int | str | None]:
        table = simnet.read_table(self.file)
        find = table.find if table.header else lambda *names: None
        return self.snr_column or find(*_SNR_NAMES), self.rate_column or find(*_RATE_NAMES)

    def _columns(self) -> tuple[int, int]:
        table = simnet.read_table(self.file)
        snr, rate = (table.position(column) if column else 0 for column in self._named())
        if table.width == 2:
            snr = snr or (2 if rate == 1 else 1)
            return snr, rate or 3 - snr
        if (snr and rate) or (snr in (0, 1) and rate in (0, 2)):
            return snr or 1, rate or 2
        key = "rate_column" if snr else "snr_column"
        hint = f"Set '{key}' to one of: {', '.join(table.header[:40]) or f'1 to {table.width}'}."
        raise simnet.Invalid(
            f"it is not clear which column holds the {'rate' if snr else 'SNR'}", hint, ("file",)
        )


def tabulate(rate_map: simnet.RateMap, low_db: float, high_db: float) -> Steps:
    """Any map as steps, for a kernel cannot call it. Jumps stay where they are; slopes become fine stairs."""
    grid = from_db(np.arange(low_db, high_db + _GRID_DB, _GRID_DB))
    rates = np.asarray(rate_map.rates(grid), dtype=float)
    if rates.shape != grid.shape or not (np.isfinite(rates) & (rates >= 0)).all():
        raise simnet.Invalid(f"the rate map '{rate_map.type}' must give one finite rate ≥ 0 for each SNR")
    cells = np.flatnonzero(np.diff(rates))
    low, high, before, after = grid[cells], grid[cells + 1], rates[cells], rates[cells + 1]
    # Each step goes where the map is half way from one rate to the next.
    for _ in range(32 if len(cells) else 0):
        middle = (low + high) / 2
        rate = rate_map.rates(middle)
        is_before = abs(rate - before) < abs(rate - after)
        low, high = np.where(is_before, middle, low), np.where(is_before, high, middle)
    return Steps(high, np.append(rates[0], after))
