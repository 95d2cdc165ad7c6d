"""The count of comparisons with theory, the sanity checks, and why the system is stable or not."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from simnet.common.tallies import ALL, Key
from simnet.report import words
from simnet.report.numbers import number
from simnet.report.view import View
from simnet.results.records import PointRecord, Row

_ROUNDING = 1e-6
_MOST_REASONS = 4


def line(views: Sequence[View]) -> str:
    """All checks of one experiment, or of a study, in a line."""
    judged = [
        (is_sanity(v, row), row)
        for v in views
        for row in v.distinct
        if row.verdict in ("agrees", "disagrees")
    ]
    tests, trivial = ([row for flag, row in judged if flag == wanted] for wanted in (False, True))
    sentences, sanity = [], []
    if tests:
        kinds = ("exact values" if row.theory_kind == "exact" else "bounds" for row in tests)
        against = words.series(sorted(kinds, reverse=True))
        sentences.append(f"Simulation agrees with theory in {_share(tests, 'comparison')} with {against}.")
    if trivial:
        share = f" in {_share(trivial, 'case')}".removesuffix(" in the one case")
        sanity.append(f"throughput equals the offered load{share}")
    if laws := [holds for view in views if (holds := little_holds(view)) is not None]:
        sanity.append(f"Little’s law {'holds' if all(laws) else 'fails'}")
    if sanity:
        sentences.append(f"Sanity check{'s' * (len(sanity) > 1)}: {', and '.join(sanity)}.")
    return " ".join(sentences)


def _share(rows: list[Row], noun: str) -> str:
    passed = sum(row.verdict == "agrees" for row in rows)
    if passed < len(rows):
        return f"only {passed:,} of {words.count(len(rows), noun)}"
    return {1: f"the one {noun}", 2: f"both {noun}s"}.get(passed, f"all {passed:,} {noun}s")


def is_sanity(view: View, row: Row) -> bool:
    """Whether the prediction is only that all that arrives leaves, which holds under any stable rule."""
    if row.metric not in ("throughput", "user_throughput") or view.state(row.point, row.group):
        return False
    config = view.point_of(row).config
    queues = config["queues"]
    if not (config["traffic"] or any(group["traffic"] for group in queues.values())):
        return False  # a closed network has no offered load
    losses = filter(None, (view.rows_at(row.point).get(Key(name, row.group)) for name in ("loss", "expired")))
    sources = [group["traffic"] or {} for name, group in queues.items() if row.group in (name, ALL)]
    return not any(loss.estimate or loss.theory for loss in losses) and all(
        s.get("type") != "saturated" for s in sources
    )


def verdict(view: View, row: Row) -> str:
    return "sanity check" if row.verdict == "agrees" and is_sanity(view, row) else row.verdict


def little_holds(view: View) -> bool | None:
    """None if it was not checked."""
    return max(gaps) <= _ROUNDING if (gaps := _little_gaps(view)) else None


def _little_gaps(view: View) -> list[float]:
    """On the simulated paths, allowing for jobs cut by the ends of a run."""
    checked = (p.little for p in view.points if not view.state(p.labels))
    return [abs(found.gap) for found in checked if found and found.occupancy]


def stability(view: View) -> Iterator[str]:
    if not any(row.metric == "occupancy" for row in view.rows):
        return  # saturated queues have no backlog
    reasons: dict[tuple[str, str], list[PointRecord]] = defaultdict(list)
    for point in view.points:
        reasons[_finding(view, point)].append(point)
    for (state, reason), points in list(reasons.items())[:_MOST_REASONS]:
        yield words.closed(f"{state} {view.where(points)}".strip() + f": {reason}")
    if len(reasons) > _MOST_REASONS:
        yield "The other points are in results.json."
    tested = (point.forecast.stability for point in view.points)
    loads = [found.load for found in tested if found and found.load is not None]
    if len(loads) == len(view.points):
        yield f"The offered load is {words.span(loads, 3)}."
    if gaps := _little_gaps(view):
        yield f"The relative gap in Little’s law is {number(max(gaps), 1)}."


def _finding(view: View, point: PointRecord) -> tuple[str, str]:
    found = point.forecast.stability
    if found and ALL in found.stable:
        return "Stable" if found.stable[ALL] else "Unstable", found.reason
    if view.state(point.labels) == "unstable":
        return "Unstable", "the simulated backlog keeps growing"
    return "Stability is unknown", f"theory finds only that {found.reason}" if found else "no test applies"
