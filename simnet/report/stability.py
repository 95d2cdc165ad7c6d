"""Load, stability and the check of Little's law."""

import math
from collections import defaultdict
from collections.abc import Iterator

from simnet.common.tallies import ALL, Key
from simnet.report import words
from simnet.report.blocks import Block, paragraph, strong
from simnet.report.facts import facts_table
from simnet.report.numbers import number
from simnet.report.view import View
from simnet.results.records import PointRecord

_MOST_REASONS = 8
_ROUNDING = 1e-6
_LAW = " Occupancy L, departure rate λ and delay W are measured separately, and L should equal λW."


def stability(view: View) -> Iterator[Block]:
    if not any(row.metric == "occupancy" for row in view.rows):
        return  # saturated queues have no backlog
    reasons: dict[tuple[str, str], list[PointRecord]] = defaultdict(list)
    for point in view.points:
        reasons[_finding(view, point)].append(point)
    sentences = [
        words.closed(f"{state} {view.where(points)}".strip() + f": {reason}")
        for (state, reason), points in list(reasons.items())[:_MOST_REASONS]
    ]
    if len(reasons) > _MOST_REASONS:
        sentences.append("The other points are in results.json.")
    tested = [(point, point.forecast.stability) for point in view.points if point.forecast.stability]
    loads = [(point, found.load) for point, found in tested if found.load is not None]
    twins = [
        key for key in view.numeric if all(math.isclose(float(p.labels[key]), load) for p, load in loads)
    ]
    if loads:
        alias = f", and here it equals the swept {words.formula(twins[0])}" if twins else ""
        sentences.append(f"No scheduler could carry an offered load above 1{alias}.")
    yield paragraph(" ".join(sentences))
    facts = [
        (point, {**({} if twins or found.load is None else {"offered load": found.load}), **found.facts})
        for point, found in tested
    ]
    yield from facts_table(view, facts)


def _finding(view: View, point: PointRecord) -> tuple[str, str]:
    found = point.forecast.stability
    if found and ALL in found.stable:
        return f"The system is {'stable' if found.stable[ALL] else 'unstable'}", found.reason
    if view.is_unstable(point):
        return "The system is unstable", "the simulated backlog keeps growing"
    if all((group["traffic"] or {}).get("type") == "saturated" for group in point.config["queues"].values()):
        return "There is no backlog to be stable or not", "every queue is saturated"
    return (
        "Theory leaves stability open",
        f"it finds only that {found.reason}" if found else "no test applies",
    )


def unfinished(view: View) -> Iterator[Block]:
    left = [row.estimate for row in view.rows if row.key == Key("unfinished") and row.estimate is not None]
    if left:
        what = {"continuous": "packets", "flows": "users", "slotted": "units of work"}.get(view.model, "jobs")
        text = f" A replication ends with {words.span(left, 3)} {what} still present, on average."
        yield paragraph([strong("Unfinished."), text])


def little(view: View, explain: bool) -> Iterator[Block]:
    checked = [
        (p, p.little) for p in view.points if p.little and p.little.occupancy and not view.is_unstable(p)
    ]
    if not checked:
        return
    point, worst = max(checked, key=lambda pair: abs(1 - pair[1].rate * pair[1].delay / pair[1].occupancy))
    gap = max(abs(found.gap) for _, found in checked)
    where = (
        f"The two sides are furthest apart at {view.name(point.labels)}, where"
        if len(checked) > 1
        else "Here"
    )
    product = f"{number(worst.rate, 5)} × {number(worst.delay, 5)} = {number(worst.rate * worst.delay, 5)}"
    outcome = f"holds{' at every point' * (len(checked) == len(view.points) > 1)} to within rounding"
    text = (
        f"{_LAW if explain else ''} {where} "
        f"L = {number(worst.occupancy, 5)} and λW = {product}. Allowing for jobs cut by the ends of a run, "
        f"the law {outcome if gap <= _ROUNDING else 'fails'} (relative difference {number(gap, 1)})."
    )
    yield paragraph([strong("Little’s law."), text])
