"""How far each rule is above the optimal policy, in words."""

import math
from collections.abc import Iterator

from simnet.report import words
from simnet.report.excess import Excess, excesses, rule_keys
from simnet.report.numbers import number, percent
from simnet.report.view import View
from simnet.theory.optimum.least_cost import TITLE

_MOST_RULES = 8


def distances(view: View) -> Iterator[str]:
    """At the last setting that has an optimum, which is usually the heaviest load, and then at all."""
    if not (found := excesses(view)):
        return
    keys, best = rule_keys(view, found), found[-1].best

    def name(one: Excess) -> str:
        return words.quoted(words.point({key: one.point.labels[key] for key in keys}))

    def order(one: Excess) -> tuple[bool, float]:
        return not view.is_own(one.point.labels), math.inf if one.share is None else one.share

    last = sorted((one for one in found if one.best is best), key=order)[:_MOST_RULES]
    setting = words.point({key: best.labels[key] for key in view.swept if key not in keys})
    margins = words.series(f"{name(one)} {_margin(view, one)}" for one in last)
    opening = f"For {setting}, the" if setting else "The"
    yield f"{opening} least possible mean cost is {number(last[0].least)}: {margins}."
    facts = next(p.facts for p in best.forecast.predictions if p.title == TITLE)
    error = facts["cut-off error"]
    error = error if isinstance(error, str) else number(error, 1)
    yield f"The solver’s bracket on it is {facts['bracket']}, and the cut-off error is {error}."
    spans = [
        f"{name(one)} is {percent(min(own))} to {percent(max(own))}"
        for one in last
        if len(own := [o.share for o in found if name(o) == name(one) and o.share is not None]) > 1
    ]
    if spans:
        yield f"Over the sweep, {words.series(spans)} above the optimum."
    if any(one.share is not None and one.share + 2 * one.reach < 0 for one in found):
        yield "A rule can beat it only by what the optimal policy may not do: see sizes, or split a unit."


def _margin(view: View, one: Excess) -> str:
    if one.share is None:
        states = {"unstable": "is unstable", "growing": "has not settled", "": "has no interval"}
        return states[view.state(one.point.labels)]
    if abs(one.share) <= one.reach:
        return f"is within {percent(abs(one.share) + one.reach)} of it" if one.reach else "reaches it"
    return f"is {percent(abs(one.share))} (±{percent(one.reach)}) {'above' if one.share > 0 else 'below'} it"
