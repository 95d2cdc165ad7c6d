"""How far each rule is above the optimal policy."""

import json
from collections import defaultdict
from collections.abc import Iterator

from simnet.common.tallies import Key
from simnet.report import words
from simnet.report.numbers import number, percent
from simnet.report.view import View
from simnet.results.records import PointRecord
from simnet.theory.optimum.least_cost import TITLE

_COST = Key("cost")
_MOST_RULES = 8


def distances(view: View) -> Iterator[str]:
    """At the last setting that has an optimum, which is usually the heaviest load, and then at the others."""
    fields = [(best, points) for points in _fields(view) for best in points if _least_cost(best)]
    fields = [(best, [p for p in points if not _least_cost(p)]) for best, points in fields]
    if not (fields := [(best, others) for best, others in fields if others]):
        return
    best, others = fields[-1]
    keys = [key for key in view.swept if any(p.labels[key] != best.labels[key] for p in others)]

    def name(point: PointRecord) -> str:
        return words.quoted(words.point({key: point.labels[key] for key in keys}))

    setting = words.point({key: best.labels[key] for key in view.swept if key not in keys})
    opening = f"At {setting}, the" if setting else "The"
    others = sorted(
        others, key=lambda point: (not view.is_own(point.labels), _excess(view, point, best) or (9e9,))
    )
    margins = [f"{name(point)} {_margin(view, point, best)}" for point in others[:_MOST_RULES]]
    yield f"{opening} least possible mean cost is {number(_least_cost(best))}: {words.series(margins)}."
    excesses: dict[str, list[float]] = defaultdict(list)
    for best, rivals in fields:
        for point in rivals:
            excesses[name(point)] += (_excess(view, point, best) or ())[:1]
    spans = [
        f"{name(point)} from {percent(min(own))} to {percent(max(own))}"
        for point in others[:_MOST_RULES]
        if len(own := excesses[name(point)]) > 1
    ]
    if spans:
        yield f"Over the whole sweep, the excess runs for {words.series(spans)}."
    found = (_excess(view, point, best) for best, rivals in fields for point in rivals)
    if any(excess + 2 * reach < 0 for excess, reach in filter(None, found)):
        yield "A rule can go below it only by what the optimal policy may not do: see sizes, or split a unit."


def _fields(view: View) -> list[list[PointRecord]]:
    """The points, in sets that differ in nothing but who decides."""
    fields = defaultdict(list)
    for point in view.points:
        system = {k: v for k, v in point.config.items() if k not in ("scheduler", "params")}
        servers = {"": system["server"], **system.get("servers", {})}
        system["server"], system["servers"] = None, {k: {**v, "scheduler": None} for k, v in servers.items()}
        fields[json.dumps(system, sort_keys=True)].append(point)
    return list(fields.values())


def _least_cost(point: PointRecord) -> float:
    """0 if this is not the optimal policy."""
    return next((v for p, v in point.forecast.by_key().get(_COST, ()) if p.title == TITLE), 0.0)


def _excess(view: View, point: PointRecord, best: PointRecord) -> tuple[float, float] | None:
    """As a share of the optimum, with the reach of its interval. From paired runs, if there are any."""
    row, least = view.rows_at(point.labels).get(_COST), _least_cost(best)
    if row is None or row.estimate is None or row.ci_low is None or row.ci_high is None:
        return None
    gap, reach = row.estimate - least, (row.ci_high - row.ci_low) / 2
    for paired in (d for d in view.results.differences if d.key == _COST):
        for sign, pair in ((1, (point.labels, best.labels)), (-1, (best.labels, point.labels))):
            if (paired.point, paired.baseline) == pair:
                gap, reach = sign * paired.estimate, (paired.ci_high - paired.ci_low) / 2
    return gap / least, reach / least


def _margin(view: View, point: PointRecord, best: PointRecord) -> str:
    if (found := _excess(view, point, best)) is None:
        states = {"unstable": "is unstable", "growing": "has not settled", "": "has no interval"}
        return states[view.state(point.labels)]
    excess, reach = found
    if abs(excess) <= reach:
        return f"is within {percent(abs(excess) + reach)} of it" if reach else "reaches it"
    return f"is {percent(abs(excess))} (±{percent(reach)}) {'above' if excess > 0 else 'below'} it"
