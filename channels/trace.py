"""A channel rate replayed from a file."""

import itertools
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, Self

import numpy as np
from pydantic import SerializeAsAny, model_validator

import simnet

from .simple import constant_rate

_RATE_NAMES = ("rate", "bitrate", "throughput", "bandwidth", "capacity", "bps", "kbps", "mbps")
_OTHER_RATE_NAMES = ("bits_per_second", "goodput", "data_rate", "bit_rate")
_LISTED = 8


class Steps(NamedTuple):
    time: np.ndarray
    """Increasing."""
    rate: np.ndarray
    """From each time on."""


@simnet.register("trace")
class TraceChannel(simnet.Trace, simnet.Channel):
    """Each row of a file gives the rate, or the SNR, from its time on. The last value holds.

    All queues of the group have this rate, unless a column tells them apart. A slot has the rate in
    force at its start.
    """

    rate_column: simnet.Count | str | None = None
    """Default: `rate`, `bitrate`, `throughput` or `bandwidth`; without a header, the second."""
    snr_column: simnet.Count | str | None = None
    """Holds the SNR in dB. Default with a `rate_map`: `snr` or `sinr`; without a header, the second."""
    rate_map: SerializeAsAny[simnet.RateMap] | None = None
    """Turns the SNR into a rate."""
    queue_column: simnet.Count | str | None = None
    """Holds the label of each row's user. The labels take the group's queues in order."""
    queue_labels: list[str] | None = None
    """The label of each queue in `queue_column`. Rows with other labels are left out."""
    bin_ms: simnet.Count = 1
    """The rate of a Mahimahi file is averaged over this many milliseconds. Make it a slot's length."""

    @model_validator(mode="after")
    def _is_readable(self) -> Self:
        if self.rate_column and (self.snr_column or self.rate_map):
            hint = "Give either 'rate_column', or 'snr_column' and 'rate_map'."
            raise simnet.Invalid("a rate needs no SNR and no rate map", hint, ("rate_column",))
        if self.snr_column and not self.rate_map:
            raise simnet.Invalid(
                "an SNR needs a rate map", "Add for example 'rate_map: evdo'.", ("snr_column",)
            )
        if self.format == "mahimahi" and (self.rate_column or self.rate_map or self.queue_column):
            raise simnet.Invalid("a Mahimahi file has no columns", "Choose none.", ("format",))
        self._steps()
        return self

    def is_mahimahi(self) -> bool:
        has_columns = self.table.header or self.rate_column or self.rate_map or self.queue_column
        is_bare_list = self.table.width == 1 and self.table.kind == "text" and not has_columns
        return self.format == "mahimahi" or (is_bare_list and "format" not in self.model_fields_set)

    def fading(self, slot: float) -> simnet.Fading:
        return simnet.Fading(constant_rate, [1.0])

    def changes(self, stream: Callable[[str], np.random.Generator]) -> Iterator[tuple[float, Any]]:
        users, period = self._steps()
        rates = np.array([steps.rate[0] for steps in users])
        yield 0.0, rates.copy() if len(users) > 1 else float(rates[0])
        listed = [
            np.column_stack([time, np.full(len(time), user), rate])[rate != np.roll(rate, 1)]
            for user, (time, rate) in enumerate(users)
        ]
        rows = np.concatenate(listed)
        time, user, rate = rows[np.argsort(rows[:, 0], kind="stable")].T
        for start in (k * period for k in itertools.count()) if period and len(rows) else [0.0]:
            for when, k, value in zip((start + time).tolist(), user.tolist(), rate.tolist(), strict=True):
                rates[int(k)] = value
                yield when, rates.copy() if len(users) > 1 else value

    def end(self) -> float | None:
        """None too for a file that is all at time 0, which is a constant rate."""
        return None if self.is_looped() else self.last_time() or None

    def is_memoryless(self) -> bool:
        return False

    def fades(self) -> bool:
        return False

    def mean_rate(self) -> float:
        return float(np.mean(self.mean_rates()))

    def mean_rates(self) -> list[float]:
        """Over one loop, or from the first row to the last. If that is 0, the rate that holds afterwards."""
        users, period = self._steps()
        return [self._mean(steps, period) or float(steps.rate[-1]) for steps in users]

    def peak_rate(self) -> float:
        return float(max(steps.rate.max() for steps in self._steps()[0]))

    def describe_file(self, count: int) -> str:
        """How the file was read, for `simnet check` and the report."""
        users, period = self._steps()
        means = ", ".join(f"{self._mean(steps, period):.5g}" for steps in users[:_LISTED])
        mean = f"mean rate {means}{', …' * (len(users) > _LISTED)}"
        if self.is_mahimahi():
            return self.describe_rows(self.rows(), "", mean)
        rows, _, labels = self.labelled_rows(self.queue_column, self.queue_labels, self._value_column())
        columns = f"{'SNR in dB' if self.rate_map else 'rate'} from {self.table.title(self._value_column())}"
        columns += f" by the map '{self.rate_map.type}'" if self.rate_map else ""
        columns += f" × {self.scale:g}" * (self.scale != 1)
        if self.queue_column:
            listed = ", ".join(labels[:_LISTED]) + ", …" * (len(labels) > _LISTED)
            columns += f", user from {self.table.title(self.queue_column)} ({listed})"
        return self.describe_rows(rows, columns, mean)

    def doubt_file(self, length: float | None, slot: float | None) -> Iterator[str]:
        """Signs that the reading is not what was meant, in a run of this length and with such slots."""
        if self.is_mahimahi():
            yield from self.doubt_rows(self.rows(), length)
            if slot and (wanted := round(1000 * slot / self.time_scale)) > self.bin_ms:
                yield f"a slot sees only {self.bin_ms} of its {wanted:,} ms. Set 'bin_ms: {wanted}'."
            return
        rows = self.rows(self._value_column())
        yield from self.doubt_rows(rows, length)
        steps = np.diff(rows.time)
        if slot and np.count_nonzero(steps) > 10 * max((rows.time[-1] - rows.time[0]) / slot, 1):
            yield f"a slot of {slot:g} has the rate at its start, so most rows are not used. Shorten 'slot'."
        overruled = np.count_nonzero((steps == 0) & (np.diff(rows.columns[0]) != 0))
        if not self.queue_column and (users := self.user_title()):
            yield f"{users} seems to tell users apart, but all rows make one rate. Name it in 'queue_column'."
        elif not self.queue_column and overruled >= len(rows.time) / 4:
            yield (
                f"{overruled:,} of the {len(rows.time):,} rows are overruled by the next, at the same "
                "time. If they are of several users, set 'queue_column'."
            )

    def last_time(self) -> float:
        """Played once, a Mahimahi file lasts until the bin of its last chance is over."""
        if self.is_mahimahi() and not self.is_looped():
            return float(self._binned().time[-1])
        return super().last_time()

    def _mean(self, steps: Steps, period: float | None) -> float:
        lengths = np.diff(steps.time, append=steps.time[0] + period if period else self.last_time()).clip(0)
        return float(np.average(steps.rate, weights=lengths) if lengths.any() else steps.rate[-1])

    def _steps(self) -> tuple[list[Steps], float | None]:
        """Of each user, and the period."""
        if self.is_mahimahi():
            steps = self._binned()
            return [steps], self.loop_length(steps.time)
        rows, place, labels = self.labelled_rows(self.queue_column, self.queue_labels, self._value_column())
        rate = rows.columns[0]
        if self.rate_map:
            self.refuse(rows, rate > 300, "this SNR is too high to be in dB", "Convert it to dB.")
            rate = self.rate_map.rates(10 ** (rate / 10))
        with np.errstate(over="ignore"):
            rate = rate * self.scale
        self.refuse(rows, ((rate < 0) | np.isinf(rate)) & (place >= 0), "the rate is negative or too large")
        order, users = np.argsort(place, kind="stable"), list[Steps]()
        for own in np.split(order, np.searchsorted(place[order], range(len(labels) or 1)))[1:]:
            if not len(own):
                cause = f"no row with the label '{labels[len(users)]}' is complete"
                raise simnet.Invalid(cause, "Choose another label.", ("queue_labels",))
            last_words = own[np.append(np.diff(rows.time[own]) > 0, True)]
            users.append(Steps(rows.time[last_words], rate[last_words]))
        return users, self.loop_length(rows.time)

    def _value_column(self) -> int | str:
        if self.rate_map:
            return self.column("snr_column", 2, ("snr", "sinr"))
        table = self.table
        if not self.rate_column and table.header and table.width == 2 and table.find("snr", "sinr"):
            raise simnet.Invalid("an SNR needs a rate map", "Add for example 'rate_map: evdo'.", ("file",))
        if table.width == 1 and not self.rate_column:
            raise table.error(
                0, "a channel needs two columns", "Give each row a time or a duration, and a rate."
            )
        is_usual = self.rate_column or table.find(*_RATE_NAMES)
        return self.column("rate_column", 2, _RATE_NAMES + (() if is_usual else _OTHER_RATE_NAMES))

    def _binned(self) -> Steps:
        """Bytes per unit of time. In a loop, the file's last millisecond is the first of the next round."""
        stamps, size = self.milliseconds(), self.rows().columns[0][0] * self.scale
        wrap = stamps[-1] if self.is_looped() else np.inf
        starts, chances = np.unique(stamps % wrap // self.bin_ms * self.bin_ms, return_counts=True)
        edges = np.union1d(np.append(starts, 0), starts + self.bin_ms)
        edges = edges[edges < wrap]
        rate, unit = np.zeros(len(edges)), self.time_scale / 1000
        rate[edges.searchsorted(starts)] = chances * size / (np.minimum(self.bin_ms, wrap - starts) * unit)
        return Steps(edges * unit, rate)
