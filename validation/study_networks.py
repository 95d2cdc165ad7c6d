"""The claims of docs/models/networks.md and of the study's descriptions."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import simnet
from simnet.results.records import Row

Check = tuple[str, bool, str]

STUDY = "networks"


def checks() -> Iterator[Check]:
    study = simnet.run(STUDY, out=f"reports/{STUDY}")
    for name in ("jackson", "closed-network"):
        rows = _rows(study[name], "delay")
        worst = max(abs((row.estimate or 0) / (row.theory or math.nan) - 1) for row in rows)
        yield f"{name}: every delay is as predicted", {r.verdict for r in rows} == {"agrees"}, f"{worst:.1%}"
    yield from _criss_cross(study["criss-cross"])
    yield from _rybko_stolyar(study["rybko-stolyar"])
    yield from _line(study["wireless-line"])
    yield from _decomposition()


def _rows(results: simnet.Results, metric: str, group: str = "all", **labels: Any) -> list[Row]:
    rows = (row for row in results.rows if (row.metric, row.group) == (metric, group))
    return [row for row in rows if labels.items() <= row.point.items()]


def _values(results: simnet.Results, metric: str, group: str = "all", **labels: Any) -> list[float]:
    return [row.estimate or math.nan for row in _rows(results, metric, group, **labels)]


def _listed(values: list[float]) -> str:
    return ", ".join(f"{value:.3g}" for value in values)


def _criss_cross(results: simnet.Results) -> Iterator[Check]:
    # The least means of any rule, from Dai and Gluzman's table.
    for load, least in ((0.3, 0.843), (0.6, 2.829)):
        means = _values(results, "occupancy", load=load)
        yield f"no rule beats the optimum at load {load}", min(means) > least, _listed(means)
    fifo, *others = means = _values(results, "occupancy", load=0.75)
    yield "order of arrival does best of the three", fifo < min(others), _listed(means)


def _rybko_stolyar(results: simnet.Results) -> Iterator[Check]:
    (left,) = (row for row in results.series if row.key == ("occupancy", "all", None, 1e4) and _is_long(row))
    pace = (left.estimate or 0) / 1e4
    yield "with the long steps first, the total grows by about 0.35", 0.3 < pace < 0.4, f"{pace:.3f}"
    (short,), (held,) = (_values(results, "occupancy", rule=r) for r in ("short steps first", "backpressure"))
    yield "with the short steps first, its mean is about 4.3", abs(short - 4.3) < 0.15, f"{short:.3f}"
    (carried,) = _rows(results, "throughput", rule="backpressure")
    yield (
        "backpressure carries all the traffic",
        carried.verdict == "agrees" and held < 10,
        f"{held:.3g} jobs",
    )


def _is_long(row: Row) -> bool:
    return row.point["rule"] == "long steps first"


def _line(results: simnet.Results) -> Iterator[Check]:
    rows = _rows(results, "throughput", scheduler="backpressure")
    carried = _listed([row.estimate or 0 for row in rows])
    yield "backpressure carries every load below 1", {row.verdict for row in rows} == {"agrees"}, carried
    hops = [
        _values(results, "occupancy", f"hop {k}", load=0.9, scheduler="backpressure")[0] for k in range(1, 6)
    ]
    yield "its backlogs fall along the line", all(a > b for a, b in pairwise(hops)), _listed(hops)


def _decomposition() -> Iterator[Check]:
    steady = {"type": "erlang", "shape": 4, "mean": 1}
    bursty = {"type": "hyperexponential", "means": [0.5, 2.5], "probs": [0.75, 0.25]}
    for name, size in (("Erlang", steady), ("hyperexponential", bursty)):
        queues = {
            "a": {"server": "a", "traffic": {"type": "poisson", "rate": 0.6, "size": size}, "size": size},
            "b": {"server": "b", "size": size, "next": {"a": 0.25}},
        }
        queues["a"]["next"] = "b"
        run = {"duration": 2e5, "warmup": 2e3, "replications": 8}
        config = {"model": "continuous", "servers": dict.fromkeys("ab"), "queues": queues, "run": run}
        (row,) = _rows(simnet.run(config), "delay")
        error = (row.theory or math.nan) / (row.estimate or math.nan) - 1
        yield (
            f"the decomposition is within 15% for {name} sizes at load 0.8",
            abs(error) < 0.15,
            f"{error:+.1%}",
        )
