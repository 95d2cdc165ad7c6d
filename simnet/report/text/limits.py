"""What `find` found, in sentences and in a table."""

from collections.abc import Iterator

from simnet.common.metrics import about
from simnet.config.find import FOUND
from simnet.report import words
from simnet.report.numbers import number, with_ends
from simnet.report.setting.blocks import Block, Text, faint, table
from simnet.report.view import View, thinned
from simnet.results import notes
from simnet.results.records import Row, Search

_MOST_NAMED = 6
_MOST_ROWS = 36
_IN_SHORT = {
    notes.ALWAYS_MET: "always met",
    notes.NEVER_MET: "never met",
    notes.SEVERAL_CROSSINGS: "several crossings",
    notes.UNDECIDED: "undecided",
}
_ADVICE = {
    notes.SEVERAL_CROSSINGS: " Give 'between' a range that holds only one crossing.",
    notes.UNDECIDED: " Too little was seen: raise 'run.budget', or for a rare event set 'run.rare_events'.",
}


def answers(view: View) -> list[tuple[Row, Search]]:
    rows = (row for row in view.rows if row.metric == FOUND)
    return [(row, search) for row in rows if (search := view.point_of(row).search)]


def target(view: View) -> str:
    """As in "P(delay > 20) ≤ 0.01", without the numbers that the sweep moves."""
    searches = [search for _, search in answers(view)]
    first, sign = searches[0], "≤" if searches[0].bound == "at_most" else "≥"
    key = first.key if all(one.key == first.key for one in searches) else first.key._replace(at=None)
    level = number(first.target, 6) if all(one.target == first.target for one in searches) else "its target"
    article = "" if about(key.metric).is_tail else "the "
    return f"{article}{view.measured(key)}\u00a0{sign}\u00a0{level}"


def value(row: Row) -> str:
    """The ends are values that were tried, and are seldom equally far from the estimate."""
    if row.estimate is None or row.ci_low is None or row.ci_high is None:
        return _IN_SHORT.get(row.note, row.note)
    is_exact = row.ci_low == row.ci_high
    return _exactly(row.estimate) if is_exact else with_ends(row.estimate, row.ci_low, row.ci_high)


def _exactly(value: float) -> str:
    return number(value, 10)


def sentences(view: View) -> Iterator[str]:
    every = answers(view)
    for limit in ("largest", "least"):
        if rows := [row for row, search in every if search.limit == limit]:
            subject = f"The {limit} {view.unknown} at which {target(view)}"
            yield f"{subject} {_values(view, rows, limit)}."
    for note in dict.fromkeys(row.note for row, _ in every if row.estimate is None):
        yield _no_crossing(view, [pair for pair in every if pair[0].note == note])
    if unstable := [view.point_of(row) for row, _ in every if row.note == notes.AT_INSTABILITY]:
        yield words.sentence(f"{view.where(unstable)} the next value tried has no steady state")
    yield from _theory(view, [row for row, _ in every if row.theory is not None])


def _values(view: View, rows: list[Row], limit: str) -> str:
    if not view.swept:
        return f"is {value(rows[0])}"
    rows = sorted(rows, key=lambda row: row.estimate or 0, reverse=limit == "largest")
    named = [f"{value(row)} for {words.quoted(view.name(row.point))}" for row in rows]
    return f"is {words.series(named)}" if len(rows) <= _MOST_NAMED else f"runs from {named[0]} to {named[-1]}"


def _no_crossing(view: View, cases: list[tuple[Row, Search]]) -> str:
    (row, search), where = cases[0], view.where(view.point_of(row) for row, _ in cases)
    ends = {(one.trials[0].value, one.trials[-1].value) for _, one in cases}
    span = " from {} to {}".format(*map(_exactly, ends.pop())) if len(ends) == 1 else ""
    opening = f"{where}, there" if where else "there"
    found = f"{opening} is no answer for {target(view)} with {words.formula(search.param)}{span}: {row.note}"
    return words.sentence(found) + _ADVICE.get(row.note, "")


def _theory(view: View, rows: list[Row]) -> Iterator[str]:
    if 0 < len(rows) <= _MOST_NAMED:
        is_alike = len({row.theory_kind for row in rows}) == 1
        told = [
            number(row.theory)
            + f" for {words.quoted(view.name(row.point))}" * bool(view.swept)
            + f" ({words.kind(row.theory_kind)})" * (not is_alike or row is rows[-1])
            for row in rows
        ]
        yield f"Theory gives {words.series(told)}."


def remark(view: View) -> str:
    every = answers(view)
    nearest = ", or else at the one tried that came nearest" * any(not one.limit for _, one in every)
    return f"The other metrics are measured at the {view.unknown} found{nearest}."


def limits_table(view: View) -> Block:
    every = answers(view)
    lines: list[list[Text]] = [
        [
            *(words.value(row.point[key]) for key in view.swept),
            value(row) if search.limit else [faint(value(row))],
            "" if row.theory is None else number(row.theory),
            view.kind_of(row),
            row.verdict,
            str(len(search.trials)),
            f"{sum(trial.replications for trial in search.trials):,}",
        ]
        for row, search in thinned(every, _MOST_ROWS)
    ]
    header = [*map(words.formula, view.swept), view.metric(FOUND), "theory", "kind", "verdict"]
    caption = f"Where {target(view)} begins to fail, with {view.confidence} intervals."
    caption += f" These are {len(lines)} of {len(every):,} rows." * (len(lines) < len(every))
    return table(caption, [*header, "values tried", "replications"], lines, "l" * len(view.swept) + "rrllrr")
