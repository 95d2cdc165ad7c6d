"""Which scheduler is better, and by how much, from differences paired over common random numbers."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

from simnet.common.tallies import Key
from simnet.config.sweep import Label
from simnet.report import words
from simnet.report.blocks import Block, Text, faint, strong, table
from simnet.report.numbers import change, interval
from simnet.report.view import View
from simnet.results.records import Difference, Row

_HIGHER_IS_BETTER = ("throughput", "fairness")
_MOST_RIVALS = 7


@dataclass(frozen=True)
class Contest:
    """The schedulers at one setting of the other sweep keys."""

    setting: dict[str, Label]
    names: list[str]
    """The best first."""
    rows: list[Row]
    behind: list[Difference | None]
    """Each minus the best."""
    first: int
    """The place of the one that the sweep lists first: often the user's own, or the one to beat."""
    beside_first: list[Difference | None]
    """Each minus that one."""

    @property
    def is_settled(self) -> bool:
        return all(map(_is_clear, self.behind[1:]))


def ranked_by(view: View) -> str:
    compared = {difference.metric for difference in view.results.differences}
    return next((metric for metric in (view.headline, "delay") if metric in compared), "throughput")


def contests(view: View) -> list[Contest]:
    wanted = Key(ranked_by(view))
    differences = [d for d in view.results.differences if (d.metric, d.group) == wanted[:2]]
    keys = [key for key in view.axes if any(d.point[key] != d.baseline[key] for d in differences)]
    paired = {(_address(d.point), _address(d.baseline)): d for d in differences}
    # Points that a chain of differences links are rivals, and the earliest stands for them all.
    first: dict[tuple[Label, ...], tuple[Label, ...]] = {}
    for point, baseline in paired:
        first[point] = first[baseline] = first.get(baseline, first.get(point, baseline))
    fields: dict[tuple[Label, ...], list[Row]] = defaultdict(list)
    for row in () if view.is_transient else view.rows:
        if row.key == wanted and row.estimate is not None and _address(row.point) in first:
            fields[first[_address(row.point)]].append(row)
    found = []
    for rows in (rows for rows in fields.values() if len(rows) > 1):
        opener = rows[0]
        rows.sort(key=lambda row: row.estimate or 0, reverse=wanted.metric in _HIGHER_IS_BETTER)
        setting = {key: rows[0].point[key] for key in view.swept if key not in keys}
        names = [words.point({key: row.point[key] for key in keys}) for row in rows]
        behind, beside = ([_minus(row, other, paired) for row in rows] for other in (rows[0], opener))
        found.append(Contest(setting, names, rows, behind, rows.index(opener), beside))
    return found


def _address(labels: Mapping[str, Label]) -> tuple[Label, ...]:
    return tuple(labels[key] for key in sorted(labels))


def _minus(row: Row, best: Row, paired: Mapping[tuple, Difference]) -> Difference | None:
    """Each pair is stored once, in either order."""
    pair = _address(row.point), _address(best.point)
    if found := paired.get(pair[::-1]):
        found = replace(found, estimate=-found.estimate, ci_low=-found.ci_high, ci_high=-found.ci_low)
        return replace(found, relative=found.estimate / best.estimate if best.estimate else None)
    return paired.get(pair)


def _is_clear(difference: Difference | None) -> bool:
    return difference is not None and not difference.ci_low <= 0 <= difference.ci_high


def ranking(view: View) -> Iterator[str]:
    everything = contests(view)
    if not everything:
        return
    best = "highest" if ranked_by(view) in _HIGHER_IS_BETTER else "lowest"
    metric = words.metric(ranked_by(view), model=view.model)
    wins: dict[str, int] = defaultdict(int)
    for contest in everything:
        if contest.is_settled:
            wins[contest.names[0]] += 1
    total, open_ones = len(everything), len(everything) - sum(wins.values())
    everywhere = {1: "", 2: " at both settings"}.get(total, f" at all {total} settings")
    if not wins:
        yield f"No scheduler has clearly the {best} {metric}{' at any setting' if total > 1 else ''}."
    elif len(wins) == 1 and not open_ones:
        yield f"{next(iter(wins))} has the {best} {metric}{everywhere}."
    else:
        shares = words.series(f"{name} at {won}" for name, won in wins.items())
        rest = f"; at {open_ones} the best are too close to tell apart" if open_ones else ""
        yield f"Of {total} settings, the {best} {metric} belongs to {shares}{rest}."
    if left_out := len(view.points) - sum(len(contest.rows) for contest in everything):
        yield f"This leaves out {words.count(left_out, 'point')} with no estimate or no rival."
    last = everything[-1]
    rivals = [_margin(name, d) for name, d in zip(last.names, last.behind, strict=True) if d]
    if rivals:
        against = f"Against {last.names[0]}" + (f" at {words.point(last.setting)}" if last.setting else "")
        yield f"{against}, {words.series(rivals, most=_MOST_RIVALS)}."
    others = [_margin(name, d) for name, d in zip(last.names[1:], last.beside_first[1:], strict=True) if d]
    if last.first and others:
        yield f"Against {last.names[last.first]}, {words.series(others, most=_MOST_RIVALS)}."


def _margin(name: str, difference: Difference) -> str:
    size = interval(abs(difference.estimate), *sorted(_sign(difference) * e for e in _ends(difference)))
    if not any(_ends(difference)):
        return f"{name} is the same"
    if not _is_clear(difference):
        return f"{name} is not distinguishable ({size})"
    share = f" ({change(difference.relative)})" if difference.relative else ""
    return f"{name} is {'higher' if difference.estimate > 0 else 'lower'} by {size}{share}"


def _sign(difference: Difference) -> int:
    return -1 if difference.estimate < 0 else 1


def _ends(difference: Difference) -> tuple[float, float]:
    return difference.ci_low, difference.ci_high


def ranking_table(view: View, shown: list[Contest], total: int) -> Block:
    lines: list[list[Text]] = []
    for contest in shown:
        for place, (name, row, gap) in enumerate(
            zip(contest.names, contest.rows, contest.behind, strict=True)
        ):
            margin = interval(gap.estimate, gap.ci_low, gap.ci_high) if gap else ""
            share = change(gap.relative) if gap else ""
            lines.append(
                [
                    *(
                        [faint(text)] if place else text
                        for text in map(words.value, contest.setting.values())
                    ),
                    [strong(name)] if place == 0 and contest.is_settled else name,
                    interval(row.estimate, row.ci_low, row.ci_high),
                    margin,
                    share
                    if _is_clear(gap) or not gap
                    else [faint("not clear" if any(_ends(gap)) else "the same")],
                ]
            )
    metric, keys = words.metric(ranked_by(view), model=view.model), list(map(words.formula, shown[0].setting))
    some = f", at {len(shown)} of the {total} settings" if len(shown) < total else ""
    return table(
        f"Schedulers by {metric}, the best first{some}. Differences are paired over replications that "
        f"share their random numbers; ± gives {view.confidence} intervals.",
        [*keys, "scheduler", metric, "difference from the best", "relative"],
        lines,
        "l" * len(keys) + "lrrr",
    )
