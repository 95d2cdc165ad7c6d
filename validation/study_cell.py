"""The claims of docs/models/cell.md and of the study's descriptions."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

import simnet
from simnet.results.records import Row

Check = tuple[str, bool, str]

STUDY = "cell"


def checks() -> Iterator[Check]:
    study = simnet.run(STUDY, out=f"reports/{STUDY}")
    yield from _distributions(study["cell-throughput"])
    yield from _edge(study["cell-edge"])
    yield from _stale(study["stale-feedback"])
    yield from _carriers(study["many-carriers"])
    yield from _xr(study["xr-capacity"])
    yield from _files()


def _rows(results: simnet.Results, metric: str, scheduler: str = "", **labels: Any) -> list[Row]:
    rows = (row for row in results.rows if (row.metric, row.group) == (metric, "all"))
    rows = (row for row in rows if str(row.point.get("scheduler", "")).startswith(scheduler))
    return [row for row in rows if labels.items() <= row.point.items()]


def _values(results: simnet.Results, metric: str, scheduler: str = "", **labels: Any) -> list[float]:
    return [row.estimate or 0.0 for row in _rows(results, metric, scheduler, **labels)]


def _listed(values: list[float]) -> str:
    return ", ".join(f"{value:.3g}" for value in values)


def _is_near_theory(row: Row, bias: float) -> bool:
    """Within the width of its interval, and the relative bias that is claimed."""
    gap, width = (row.estimate or 0) - (row.theory or math.nan), (row.ci_high or 0) - (row.ci_low or 0)
    return abs(gap) <= width + bias * (row.theory or 0)


def _distributions(results: simnet.Results) -> Iterator[Check]:
    for scheduler, bias in (("round_robin", 0), ("pf", 0.05)):
        for percent in (5, 50, 95):
            (row,) = _rows(results, f"user_throughput_p{percent}", scheduler)
            figure = f"{row.estimate:.4g} against {row.theory:.4g}"
            yield f"{scheduler}: percentile {percent} is as predicted", _is_near_theory(row, bias), figure
    blind, fair, greedy = totals = _values(results, "throughput")
    yield "max-rate carries the most, and round robin the least", blind < fair < greedy, _listed(totals)
    blind, fair, greedy = edges = _values(results, "user_throughput_p5")
    yield "PF is best at the edge, which max-rate starves", 100 * greedy < blind < fair, _listed(edges)


def _edge(results: simnet.Results) -> Iterator[Check]:
    totals, edges = _values(results, "throughput"), _values(results, "user_throughput_p5")
    yield "the cell's throughput falls with α", all(a > b for a, b in pairwise(totals)), _listed(totals)
    yield "the edge user's rises with α", all(a < b for a, b in pairwise(edges)), _listed(edges)
    ((line,),) = (chart.lines for p in results.points[0].forecast.predictions for chart in p.charts)
    gaps = [
        edge - float(np.interp(total, line.x[::-1], line.y[::-1]))
        for total, edge in zip(totals, edges, strict=True)
    ]
    yield "they lie along the mean field's line", max(map(abs, gaps)) < 0.2 * max(edges), _listed(gaps)


def _stale(results: simnet.Results) -> Iterator[Check]:
    fair, blind = (_values(results, "throughput", scheduler) for scheduler in ("pf", "round_robin"))
    gains = [a / b for a, b in zip(fair, blind, strict=True)]
    is_lost = gains[0] > 1.5 and gains[-1] < 1 and all(a > b for a, b in pairwise(gains))
    yield "the gain of PF fades, and at last is a loss", is_lost, _listed(gains)
    rows = _rows(results, "throughput", "pf")
    yield (
        "PF meets its limit with feedback one slot old",
        _is_near_theory(rows[0], 0),
        f"{rows[0].estimate:.4g}",
    )
    shares = [(row.estimate or 0) / (row.theory or math.nan) for row in rows]
    yield "with older feedback it falls short, by up to a quarter", 0.75 < shares[-1] < 0.9, _listed(shares)


def _carriers(results: simnet.Results) -> Iterator[Check]:
    lengths = _values(results, "queue_length")
    plain, sequential = lengths[::2], lengths[1::2]
    yield (
        "MaxWeight's backlogs grow with the carriers",
        all(a < b for a, b in pairwise(plain)),
        _listed(plain),
    )
    yield "those of its sequential form vanish", sequential[-1] < 0.01 < sequential[0], _listed(sequential)


def _xr(results: simnet.Results) -> Iterator[Check]:
    def capacity(scheduler: str) -> float:
        rows = _rows(results, "satisfied", scheduler)
        return max((float(row.point["users"]) for row in rows if (row.estimate or 0) >= 0.9), default=0)

    aware, fair, blind = found = [capacity(scheduler) for scheduler in ("qos", "pf", "round_robin")]
    yield "the QoS rule fits the most XR users", aware >= fair >= blind and aware > blind, _listed(found)


def _files() -> Iterator[Check]:
    users = {
        "traffic": {"type": "files", "rate": 0.004, "size": {"type": "exponential", "mean": 1500}},
        "channel": {"type": "rayleigh", "snr_db": 10, "rate_map": "cqi"},
        "error_rate": 0.1,
    }
    config = {
        "model": "flows",
        "server": {"type": "carriers", "count": 5},
        "queues": {"ue": users},
        "scheduler": "s_alpha",
        "run": {"duration": 1e6, "warmup": 2e4, "replications": 8},
    }
    (row,) = _rows(simnet.run(config), "delay")
    figure = f"{row.estimate:.4g} against {row.theory:.4g}"
    yield "files on carriers take as long as processor sharing says", _is_near_theory(row, 0), figure
