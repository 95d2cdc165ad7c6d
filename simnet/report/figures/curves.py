"""Which lines of theory are worth drawing, and what the legend calls them."""

import math
from collections.abc import Iterator

from simnet.report.figures.plots import Curve, Series


def envelopes(curves: list[Curve]) -> Iterator[Curve]:
    """Bounds on one side make one line, which follows the tightest."""
    for curve in curves:
        kin = [other for other in curves if other.kind == curve.kind]
        if "bound" not in curve.kind:
            yield curve
        elif curve is kin[0]:
            tightest = max if "lower" in curve.kind else min
            places = {x: None for other in kin for x in other.values}
            known = {x: [y for o in kin if not math.isnan(y := o.values.get(x, math.nan))] for x in places}
            yield Curve(
                curve.title, curve.kind, {x: tightest(ys, default=math.nan) for x, ys in known.items()}
            )


def raise_dips(bound: Curve) -> bool:
    """A bound may change its argument, and so drop, as the load grows; a backlog does not. Says if it did."""
    highest, has_dipped = -math.inf, False
    for x, y in sorted(bound.values.items()):
        if y < highest:
            bound.values[x], has_dipped = highest, True
        elif y > highest:
            highest = y
    return has_dipped


def hides(sharper: Curve, curve: Curve) -> bool:
    """Whether the second would only be drawn over the first."""
    drawn = {x: y for x, y in curve.values.items() if not math.isnan(y)}
    return all(math.isclose(y, sharper.values.get(x, math.nan), rel_tol=1e-6) for x, y in drawn.items())


def name_strokes(everything: list[Series]) -> None:
    """A curve is known by its kind, or by its title where one series has two of a kind."""
    kinds = [[curve.kind for curve in series.curves] for series in everything]
    repeated = {kind for own in kinds for kind in own if own.count(kind) > 1}
    for curve in (curve for series in everything for curve in series.curves):
        curve.stroke = curve.title if curve.kind in repeated else curve.kind
