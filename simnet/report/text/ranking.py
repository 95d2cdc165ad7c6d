"""Which scheduler is better, and by how much, from differences paired over common random numbers."""

import json
import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from simnet.common.metrics import about
from simnet.common.tallies import ALL, Key
from simnet.config.sweep import Label
from simnet.report import words
from simnet.report.emphasis import more_is_better
from simnet.report.numbers import number, percent
from simnet.report.view import View
from simnet.results.records import Difference, PointRecord, Row

_MOST_RIVALS = 4


@dataclass(frozen=True)
class Entry:
    name: str
    row: Row
    behind: tuple[float, float, float] | None
    """Its value minus the best's, with the ends of the interval. None for the best, and without a value."""

    @property
    def has_value(self) -> bool:
        return self.row.estimate is not None and math.isfinite(self.row.estimate)

    @property
    def is_beaten(self) -> bool:
        if self.behind:
            return not self.behind[1] <= 0 <= self.behind[2]
        return self.row.verdict in ("unstable", "growing") or self.row.estimate == math.inf


@dataclass(frozen=True)
class Contest:
    """The schedulers at one setting of the other sweep keys."""

    setting: dict[str, Label]
    entries: list[Entry]
    """The best first."""
    is_paired: bool

    @property
    def leaders(self) -> list[str]:
        """The best, and those that cannot be told from it."""
        return [entry.name for entry in self.entries if not entry.is_beaten]


def contests(view: View) -> list[Contest]:
    rivals = _rivals(view)
    if 3 * sum(map(len, rivals)) <= 2 * len(view.points):
        return []  # the sweep is largely about something else
    keys = [key for key in view.swept if any(len({row.point[key] for row in rows}) > 1 for rows in rivals)]
    differences = defaultdict(list)
    for difference in view.results.differences:
        differences[difference.key].append(difference)
    held = (_contest(view, rows, keys, differences) for rows in rivals)
    return [contest for contest in held if contest.entries[0].has_value]


def _rivals(view: View) -> list[list[Row]]:
    """In sets whose points differ in the scheduler, and in nothing else."""
    # Weights trade one group against another, so they are ranked only where the question is the total.
    with_weights = all(row.group == ALL for row in view.focus) and not any(
        _sets_weights(view, key) for key in view.numeric
    )
    fields: dict[str, list[tuple[str, Row]]] = defaultdict(list)
    for row in _compared(view):
        system, policy = _split(view.point_of(row).config, with_weights)
        fields[system].append((policy, row))
    return [[row for _, row in own] for own in fields.values() if len({policy for policy, _ in own}) > 1]


def _sets_weights(view: View, key: str) -> bool:
    """Whether the weights move with this sweep key alone."""
    weights: dict[str, set[str]] = defaultdict(set)
    for point in view.points:
        others = str([label for name, label in point.labels.items() if name != key])
        weights[others].add(str([group["weight"] for group in point.config["queues"].values()]))
    return any(len(own) > 1 for own in weights.values())


def _split(config: dict[str, Any], with_weights: bool) -> tuple[str, str]:
    """The system, and how it is scheduled."""
    system: dict[str, Any] = {**config, "params": None, "server": {**(config.get("server") or {})}}
    policy = [system.pop("scheduler"), system["server"].pop("scheduler", None)]
    system["servers"] = {name: {**server} for name, server in config.get("servers", {}).items()}
    policy += [server.pop("scheduler", None) for server in system["servers"].values()]
    if with_weights:
        system["queues"] = {name: {**group} for name, group in config["queues"].items()}
        policy += [group.pop("weight") for group in system["queues"].values()]
    return json.dumps(system, sort_keys=True), str(policy)


def _compared(view: View) -> list[Row]:
    """One row of each point: for the total if the focus has several groups, and far out in a tail."""
    rows = [] if view.is_transient else view.focus
    if len({row.group for row in rows}) > 1:
        rows = [row for row in view.rows if row.key[:2] == (view.lead, "all")]
    levels: dict[Label | None, list[Row]] = defaultdict(list)
    for row in rows:
        levels[view.coordinates(row).get(f" {view.level(row.metric)}")].append(row)
    return max(
        reversed(levels.values()), key=lambda own: sum(row.estimate is not None for row in own), default=[]
    )


def _contest(
    view: View, rows: list[Row], keys: list[str], differences: dict[Key, list[Difference]]
) -> Contest:
    sign = -1 if more_is_better(view.results, view.lead) else 1
    rows = sorted(rows, key=lambda row: math.inf if row.estimate is None else sign * row.estimate)
    best, entries = rows[0], []
    paired = differences.get(best.key, [])
    for row in rows:
        behind = None
        if row is not best and math.isfinite(gap := _value(row) - _value(best)):
            # Without a paired difference, only intervals that do not overlap tell two rules apart.
            reach = sum(_reach(one) for one in (row, best))
            for found in paired:
                if (found.point, found.baseline) in ((row.point, best.point), (best.point, row.point)):
                    reach = (found.ci_high - found.ci_low) / 2
            behind = gap, gap - reach, gap + reach
        entries.append(Entry(words.point({key: row.point[key] for key in keys}), row, behind))
    return Contest({key: best.point[key] for key in view.swept if key not in keys}, entries, bool(paired))


def _value(row: Row) -> float:
    return math.nan if row.estimate is None else row.estimate


def _reach(row: Row) -> float:
    """One replication of a random system gives no interval, and so no verdict."""
    if row.ci_low is None or row.ci_high is None:
        return math.inf if "no interval" in row.note else 0.0
    return max(row.ci_high - _value(row), _value(row) - row.ci_low)


def ranking(view: View) -> Iterator[str]:
    """Nothing where one rule's parameter is swept, which is better told as a trend."""
    everything = contests(view)
    rivals = {key for key in view.swept if everything and key not in everything[0].setting}
    if rivals - set(view.numeric):
        yield _winner(view, everything)
        yield from _margins(view, everything)


def is_complete(view: View) -> bool:
    """Whether every point has rivals."""
    return sum(map(len, _rivals(view))) == len(view.points)


def _winner(view: View, everything: list[Contest]) -> str:
    subject = view.subject([contest.entries[0].row for contest in everything])
    best = f"the {'highest' if more_is_better(view.results, view.lead) else 'lowest'} {subject}"
    everywhere = f" {_everywhere(view, everything)}".rstrip()
    always = [name for name in everything[-1].leaders if all(name in c.leaders for c in everything)]
    if all(len(contest.leaders) == len(contest.entries) for contest in everything):
        return f"The runs cannot tell the schedulers apart by {subject}."
    if len(always) > 1:
        names = words.series(map(words.quoted, always))
        return f"{names} share {best}{everywhere}, as far as the runs can tell."
    if always:
        ties = ", or ties for it," * any(len(contest.leaders) > 1 for contest in everything)
        return f"{words.quoted(always[0])} has {best}{ties}{everywhere}."
    wins: dict[str, list[PointRecord]] = defaultdict(list)
    for contest in everything:
        wins[contest.leaders[0] if len(contest.leaders) == 1 else ""] += [
            view.point_of(e.row) for e in contest.entries
        ]
    ties = "; elsewhere the best are too close to tell apart" * bool(wins.pop("", None))
    if not wins:
        return f"No scheduler clearly has {best}."
    (name, where), *others = ((words.quoted(name), view.where(points)) for name, points in wins.items())
    rest = "".join(f", and {other} has it {there}" for other, there in others)
    return f"{name} has {best} {where}{rest}{ties}."


def _everywhere(view: View, everything: list[Contest]) -> str:
    keys = list(everything[0].setting)
    if len(everything) < len(_rivals(view)):
        return "wherever any has an estimate"
    if len(keys) == 1 and keys[0] in view.numeric:
        return f"at every {'' if words.is_noun(keys[0]) else 'value of '}{words.formula(keys[0])}"
    return "in every case" if keys else ""


def _margins(view: View, everything: list[Contest]) -> Iterator[str]:
    """At the last setting, which is usually the heaviest load."""
    last = everything[-1]
    best, *others = last.entries
    others = [entry for entry in others if entry.is_beaten or (entry.behind and view.is_own(entry.row.point))]
    if not others:
        return
    kept = [*(entry for entry in others if view.is_own(entry.row.point)), others[0], others[-1], *others]
    names = list(dict.fromkeys(entry.name for entry in kept))[:_MOST_RIVALS]
    margins = [f"{words.quoted(e.name)} {_margin(e, _value(best.row))}" for e in others if e.name in names]
    said = f"{', '.join(margins[:-1])}, and {margins[-1]}" if len(margins) > 1 else margins[0]
    opening = [f"at {words.point(last.setting)}"] if last.setting else []
    if any(best.name not in contest.leaders for contest in everything):
        opening.append(f"compared with {words.quoted(best.name)}")
    yield f"{words.capital(', '.join(opening) or 'by comparison')}, {said}."


def _margin(entry: Entry, best: float) -> str:
    if not entry.behind:
        return {"unstable": "is unstable", "growing": "has not settled"}.get(
            entry.row.verdict, "has no finite mean"
        )
    gap, is_time = entry.behind[0], about(entry.row.metric).dimension == "time"
    if not entry.is_beaten:
        return "is too close to tell apart"
    if best <= 0:
        return f"has {number(entry.row.estimate, 3)}"
    if gap >= best:
        times = number(float(f"{1 + gap / best:.2g}"), 2)
        return f"takes {times} times as long" if is_time else f"is {times} times as high"
    return f"is {percent(abs(gap) / best)} {'lower' if gap < 0 else 'slower' if is_time else 'higher'}"
