"""The claims of the study `jobs`, against values from formulas and Markov chains."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import simnet
from simnet.results.records import Row

Check = tuple[str, bool, str]

STUDY = "jobs"
LEAST_POWER = 14 / 27


def checks() -> Iterator[Check]:
    study = simnet.run(STUDY, out=f"reports/{STUDY}")
    calls, sizes, deadlines, power, age = study.experiments
    yield _near("ten agents lose 10.39% of the calls", _row(calls, "expired", agents=10), 0.103913)
    yield _near("11.04 calls are present", _row(calls, "occupancy", agents=10), 11.0391)

    delays = {name: _row(sizes, "delay", load=0.8, scheduler=name) for name in ("srpt", "las", "ps", "fifo")}
    yield _near("ps is blind to the law of sizes", delays["ps"], 1 / (1 - 0.8))
    yield _near("fifo pays for their variance", delays["fifo"], 1 + 0.8 * 6 / (2 * (1 - 0.8)))
    yield _rising("srpt beats las, las beats ps, and ps beats fifo", list(delays.values()))

    for load, names in ((0.4, ("edf", "fifo")), (1.2, ("srpt", "edf"))):
        rows = [_row(deadlines, "expired", load=load, scheduler=name) for name in names]
        yield _rising(f"at load {load}, fewer expire under {names[0]} than under {names[1]}", rows)

    yield _near("the power at V = 50 is 0.530", _row(power, "power", V=50), 0.530, 5e-4)
    yield _near("the backlog at V = 50 is 21.0", _row(power, "occupancy", V=50), 21.0, 0.05)
    yield _rising("power falls with V", [_row(power, "power", V=v) for v in (200, 50, 20, 10, 5)])
    yield _near("at V = 200 it is within 0.001 of the least", _row(power, "power", V=200), LEAST_POWER, 1e-3)

    for rule, value in (("oldest first", 10.196), ("index", 8.029)):
        yield _near(f"the age under '{rule}' is {value}", _row(age, "age", p=0.1, rule=rule), value, 5e-4)


def _row(results: simnet.Results, metric: str, **labels: Any) -> Row:
    (row,) = (r for r in results.rows if r.key[:2] == (metric, "all") and labels.items() <= r.point.items())
    return row


def _near(claim: str, row: Row, value: float, slack: float = 0.0) -> Check:
    """Within twice the interval, which must itself be narrow. `slack` is for a rounded value."""
    assert row.estimate is not None and row.ci_low is not None and row.ci_high is not None
    width = row.ci_high - row.ci_low
    holds = abs(row.estimate - value) <= width + slack and width < 0.1 * value
    return claim, holds, f"{row.estimate:.5g} ± {width / 2:.2g}"


def _rising(claim: str, rows: list[Row]) -> Check:
    holds = all((low.ci_high or 0) < (high.ci_low or 0) for low, high in pairwise(rows))
    return claim, holds, " < ".join(f"{row.estimate:.4g}" for row in rows)
