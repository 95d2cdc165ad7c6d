"""Each prediction's equation, to stand beside the figures, and its assumptions and source."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from simnet.report import words
from simnet.report.setting.blocks import Block, Span, equation, faint, paragraph, prose, strong, together
from simnet.report.text.facts import facts_table
from simnet.report.view import View
from simnet.results.records import PointRecord
from simnet.theory.evaluation import Evaluated

_MOST_PREDICTIONS = 20
_MOST_VARIANTS = 2

_Uses = list[tuple[PointRecord, Evaluated]]


def _by_title(views: Iterable[View]) -> dict[str, _Uses]:
    found: dict[str, _Uses] = defaultdict(list)
    for point in (point for view in views for point in view.points):
        for prediction in point.forecast.predictions:
            found[prediction.title].append((point, prediction))
    return found


def _distinct(uses: _Uses, field: str) -> list[str]:
    return list(dict.fromkeys(filter(None, (getattr(p, field) for _, p in uses))))[:_MOST_VARIANTS]


def _kinds(uses: _Uses) -> str:
    return words.series((words.kind(p.kind, p.asymptotic) for _, p in uses), "or")


def share_a_kind(view: View, titles: Sequence[str]) -> bool:
    found = _by_title([view])
    return len({_kinds(found[title]) for title in titles}) < len(titles)


def equations(view: View, titles: Iterable[str]) -> Iterator[Block]:
    found = _by_title([view])
    for title in titles:
        uses = found[title]
        where = view.where(point for point, _ in uses) if len(uses) < len(view.points) else ""
        kind = ", ".join(filter(None, ["" if _kinds(uses) in title else _kinds(uses), where]))
        yield {"title": title, "kind": kind, "blocks": list(map(equation, _distinct(uses, "equation")))}


def _merged(first: str = "", second: str = "") -> str:
    """Two variants share most of their sentences. Those of each alone must not read as one assumption."""
    one, other = (re.split(r"(?<=\.) ", text) for text in (first, second))
    if {*other} <= {*one, ""} or {*one} <= {*other}:
        return max(first, second, key=len)
    return f"{first} In other cases: {' '.join(part for part in other if part not in one)}"


def statements(views: Sequence[View], shown: set[str]) -> Iterator[Block]:
    """Once for a whole study. An equation that was `shown` beside a figure is not repeated."""
    found = _by_title(views)
    for title, uses in list(found.items())[: _MOST_PREDICTIONS * len(views)]:
        text: list[Span] = [strong(title), faint(f" ({_kinds(uses)})"), ". "]
        text += prose(_merged(*_distinct(uses, "assumptions")))
        if citations := _distinct(uses, "citation"):
            text.append(faint(" " + words.closed("; ".join(citations))))
        formulas = [] if title in shown else map(equation, _distinct(uses, "equation"))
        yield together([paragraph(text), *formulas])
    if len(found) > _MOST_PREDICTIONS * len(views):
        yield paragraph("The other predictions are in results.json.")


def facts(view: View, brief: bool) -> Iterator[Block]:
    tested = [(p, p.forecast.stability.facts) for p in view.points if p.forecast.stability and not brief]
    yield from facts_table(view, "Stability", tested, brief)
    for title, uses in list(_by_title([view]).items())[:_MOST_PREDICTIONS]:
        where = view.where(point for point, _ in uses) if len(uses) < len(view.points) else ""
        yield from facts_table(
            view, f"{title} {where}".strip(), [(point, p.facts) for point, p in uses], brief
        )
