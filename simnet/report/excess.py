"""How far each rule's mean cost is above the least possible."""

import json
from collections import defaultdict
from typing import NamedTuple

from simnet.common.tallies import Key
from simnet.report.view import View
from simnet.results.records import PointRecord
from simnet.theory.optimum.least_cost import TITLE

_COST = Key("cost")


class Excess(NamedTuple):
    point: PointRecord
    best: PointRecord
    least: float
    share: float | None
    """Of the least cost. None without an interval."""
    reach: float


def excesses(view: View) -> list[Excess]:
    """Of each point that differs from an optimal one in nothing but its rules."""
    fields = defaultdict(list)
    for point in view.points:
        system = {k: v for k, v in point.config.items() if k not in ("scheduler", "params")}
        servers = {"": system["server"], **system.get("servers", {})}
        system["server"], system["servers"] = None, {k: {**v, "scheduler": None} for k, v in servers.items()}
        fields[json.dumps(system, sort_keys=True)].append(point)
    found = []
    for points in fields.values():
        if best := min(filter(_least_cost, points), key=_least_cost, default=None):
            found += [_excess(view, point, best) for point in points if not _least_cost(point)]
    return found


def rule_keys(view: View, found: list[Excess]) -> list[str]:
    """The sweep keys that choose the rule."""
    return [key for key in view.swept if any(one.point.labels[key] != one.best.labels[key] for one in found)]


def _least_cost(point: PointRecord) -> float:
    """0 if this is not the optimal policy."""
    return next((v for p, v in point.forecast.by_key().get(_COST, ()) if p.title == TITLE), 0.0)


def _excess(view: View, point: PointRecord, best: PointRecord) -> Excess:
    """From paired runs, if there are any."""
    row, least = view.rows_at(point.labels).get(_COST), _least_cost(best)
    if row is None or row.estimate is None or row.ci_low is None or row.ci_high is None:
        return Excess(point, best, least, None, 0.0)
    gap, reach = row.estimate - least, (row.ci_high - row.ci_low) / 2
    for paired in (d for d in view.results.differences if d.key == _COST):
        for sign, pair in ((1, (point.labels, best.labels)), (-1, (best.labels, point.labels))):
            if (paired.point, paired.baseline) == pair:
                gap, reach = sign * paired.estimate, (paired.ci_high - paired.ci_low) / 2
    return Excess(point, best, least, gap / least, reach / least)
