"""Other units of time or of work give the same results, in those units."""

import math
import random
from collections.abc import Iterator

from simnet.results.records import Row
from simnet.stats.quantiles import QUANTILES
from validation.random_configs.generator import Case, Outcome

_BINARY, _DECIMAL = (2.0**-20, 2.0**-3, 2.0**17), (1e-6, 1e-3, 0.1, 60, 1e6)
_ROUNDING, _BIN = 1e-6, 0.02
_AMOUNTS = ("occupancy", "queue_length", "unfinished", "cost")


def rescaled(case: Case) -> Outcome:
    return Outcome(list(_faults(case)))


def _faults(case: Case) -> Iterator[str]:
    """A power of two changes no rounding, so all must be equal. Under another factor a tie may break the
    other way and start another path, so estimates need only agree within their intervals.
    """
    rng = random.Random(f"rescale {case.name}")
    before = case.run()
    for factors in (_BINARY, _DECIMAL):
        unit, factor = rng.choice("TW" if case.scales_work else "T"), rng.choice(factors)
        params = case.data["params"]
        after = case.changed(params=params | {unit: params[unit] * factor}).run()
        rows = [[*results.rows, *results.series] for results in (before, after)]
        if len(rows[0]) != len(rows[1]):
            yield f"with {unit} × {factor:g} there are {len(rows[1])} rows, not {len(rows[0])}"
            continue
        for old, new in zip(*rows, strict=True):
            scale = factor ** _dimension(old.metric, case.data["model"]).get(unit, 0)
            if difference := _difference(old, new, scale, factors is _BINARY):
                yield f"with {unit} × {factor:g}, {tuple(old.key)}: {difference}"
                break


def _dimension(metric: str, model: str) -> dict[str, int]:
    if metric in ("throughput", "user_throughput") or metric.startswith("user_throughput_p"):
        return {"W": 1, "T": -1}
    if metric in ("delay", "delay_by_size", "wait", *QUANTILES):
        return {"T": 1}
    return {"W": 1} if metric in _AMOUNTS and model == "slotted" else {}


def _difference(old: Row, new: Row, scale: float, is_same_path: bool) -> str:
    def is_same(field: str, within: float = _ROUNDING) -> bool:
        was, now = getattr(old, field), getattr(new, field)
        if was is None or now is None:
            return was is now
        return math.isclose(was, now / scale, rel_tol=within, abs_tol=1e-12 * (scale == 1))

    def change(field: str) -> str:
        was, now = getattr(old, field), getattr(new, field)
        return f"{field} {was!r} became {now / scale if isinstance(now, float) else now!r} in the old units"

    if not is_same("theory", 100 * _ROUNDING):
        return change("theory")
    if is_same_path and old.verdict != new.verdict:
        return change("verdict")
    if is_same("estimate", _BIN if old.metric in QUANTILES else _ROUNDING):
        return ""
    if is_same_path:
        return change("estimate")
    if old.ci_low is None or new.ci_low is None:
        return ""
    reach = old.ci_high - old.ci_low + (new.ci_high - new.ci_low) / scale
    return change("estimate") if abs(old.estimate - new.estimate / scale) > reach else ""
