"""The order of a report: the answer and its figures first, and all details in one appendix."""

import re
from collections.abc import Iterator
from itertools import chain, takewhile
from typing import Any

from simnet.config.figures import Figure
from simnet.report import words
from simnet.report.figures.charts import offered
from simnet.report.figures.defaults import chosen
from simnet.report.figures.plots import HALF, Plot
from simnet.report.setting.blocks import Block, faint, heading, label, paragraph, paragraphs, together
from simnet.report.text import checks, predictions, system, tables
from simnet.report.text.findings import findings
from simnet.report.text.reproduction import reproduction
from simnet.report.view import View
from simnet.results.results import Results, StudyResults

_MOST_IN_FRONT = 5
_MOST_IN_ALL = 30
_MOST_EQUATIONS = 4


class Outline:
    def __init__(self, results: Results | StudyResults) -> None:
        self.plots: dict[str, tuple[Plot, float | None]] = {}
        """By the stem of their files, in order, with the width at which to save them."""
        self.widths: dict[str, float] = {}
        """In the report."""
        self.thumbnails: list[str] = []
        self._shown: set[str] = set()
        self._cards: list[Block] = []
        self._is_study = isinstance(results, StudyResults)
        if isinstance(results, StudyResults):
            views, command = list(map(View, results.experiments)), results.command
        else:
            views, command = [View(results)], results.provenance.command
        body = [block for view in views for block in self._experiment(view)]
        if self._is_study:
            opening = [{"type": "cards", "cards": self._cards}, paragraph(checks.line(views), small=True)]
            body = [*paragraphs(results.description), *opening, *body]
        title = results.title or results.name
        points = [point for view in views for point in view.points]
        sizes = [
            *([words.count(len(views), "experiment")] if self._is_study else []),
            words.count(len(points), "point"),
            words.count(sum(point.replications for point in points), "replication"),
        ]
        self.content: dict[str, Any] = {
            "title": title,
            "subtitle": f"Simulation report · {' · '.join(sizes)}",
            "footer": title if len(title) <= 100 else title[:99] + "…",
            "blocks": body,
            "appendix": list(self._appendix(views, command)),
        }

    def _experiment(self, view: View) -> Iterator[Block]:
        found, figures = findings(view), chosen(view)
        plots = {self._stem(view, plot): plot for _, plot in figures if plot}
        title = view.results.title or view.results.name
        if self._is_study:
            self.thumbnails += list(plots)[:1]
            card = {"title": title, "text": found.answer[0], "warned": bool(found.warnings)}
            self._cards.append({**card, "file": f"{next(iter(plots))}-small.svg" if plots else None})
        opening = [
            *[heading(title, 1)] * self._is_study,
            *paragraphs(view.results.description),
            {"type": "answer", "text": " ".join(found.answer)},
        ]
        if found.warnings:
            opening.append({"type": "warnings", "items": _first(found.warnings)})
        first, *rest = [[row] for row in self._rows(view, plots)] or [[]]
        ending = [_apology(view, figure) for figure, plot in figures if not plot]
        ending += [paragraph(t, small=True) for t in (" ".join(_first(found.notes)), found.checks) if t]
        if self._is_study:
            # No page ends between a question and its figure.
            yield from map(together, [[*opening, *first], *rest, [system.diagram(view), *ending]])
        else:
            yield from chain(
                opening, first, [system.diagram(view)], tables.ranking_table(view), ending, *rest
            )

    def _stem(self, view: View, plot: Plot) -> str:
        name = f"{view.results.name} {plot.name}" if self._is_study else plot.name
        slug = re.sub(r"[^a-z0-9]+", "-", name.lower())[:70].strip("-")
        stem = f"{len(self.plots) + 1:02d}-{slug or 'figure'}"
        self.plots[stem] = plot, view.results.report.width
        return stem

    def _rows(self, view: View, plots: dict[str, Plot]) -> Iterator[Block]:
        """Figures of one panel go two abreast. The equations go with the first that shows any."""
        # A prediction that applies only between the swept values has no equation stored.
        stored = {prediction.title for point in view.points for prediction in point.forecast.predictions}
        titles = list(dict.fromkeys(t for plot in plots.values() for t in plot.predictions if t in stored))
        self._shown.update(titles[:_MOST_EQUATIONS])
        theory = [{"type": "theory", "items": list(predictions.equations(view, titles[:_MOST_EQUATIONS]))}]
        stems, rivals = list(plots), titles if predictions.share_a_kind(view, titles) else []
        while stems:
            narrow = len(list(takewhile(lambda stem: len(plots[stem].panels) == 1, stems)))
            is_beside = bool(theory and plots[stems[0]].predictions and narrow % 2)
            row = [stems.pop(0) for _ in range(1 if narrow < 2 or is_beside else 2)]
            self.widths |= {stem: HALF if is_beside or len(row) > 1 else plots[stem].width for stem in row}
            cells = [
                {"type": "figure", "file": f"{s}.svg", "caption": _caption(plots[s], rivals)} for s in row
            ]
            due = [theory.pop()] if theory and any(plots[stem].predictions for stem in row) else []
            yield {"type": "row", "cells": cells + due * is_beside, "below": [] if is_beside else due}

    def _appendix(self, views: list[View], command: str) -> Iterator[Block]:
        levels = words.series((view.confidence for view in views), "or")
        guide = paragraph(
            f"In the figures, markers are simulated estimates, with {levels} intervals that may be smaller "
            "than the marker. Predictions are lines, dashed as the legend shows; a hairline only guides the "
            "eye. A sign at the edge stands where there is no estimate. An offered load of 1 is the most "
            "that any scheduler could carry. Every estimate is in results.csv."
        )
        for number, view in enumerate(views, 1):
            title = view.results.title or view.results.name
            title = f"A.{number}\u2002{title}" if self._is_study else "System and results"
            found, opening = findings(view), [heading("Appendix", 0), guide] * (number == 1)
            rest = [*found.warnings[_MOST_IN_FRONT:], *found.notes[_MOST_IN_FRONT:]]
            yield together([*opening, heading(title, 2), system.settings(view, list(checks.stability(view)))])
            yield from map(paragraph, rest[:_MOST_IN_ALL])
            if len(rest) > _MOST_IN_ALL:
                yield paragraph(f"There are {len(rest) - _MOST_IN_ALL} more in results.json.")
            yield from tables.result_tables(view, self._is_study)
            yield from predictions.facts(view, self._is_study)
        for title, blocks in {
            "Predictions": list(predictions.statements(views, self._shown)),
            "Parts of the system": list(system.glossary(views)),
            "How to reproduce": [together(reproduction(views, command))],
        }.items():
            yield from [heading(title, 2), *blocks] if blocks else ()


def _first(sentences: list[str]) -> list[str]:
    more = len(sentences) - _MOST_IN_FRONT
    return [*sentences[:_MOST_IN_FRONT], *[f"The appendix has {more} more."] * (more > 0)]


def _caption(plot: Plot, rivals: list[str]) -> Any:
    """It names its predictions where the legend, which gives their kinds, leaves a choice among `rivals`."""
    is_plain = not rivals or plot.predictions in ([], rivals, [plot.title])
    theory = "" if is_plain else f" Theory: {'; '.join(plot.predictions)}."
    return [*label(f"{words.closed(plot.title)} {plot.caption}".strip()), theory]


def _apology(view: View, figure: Figure) -> Block:
    subject = figure.title or figure.chart or words.series(figure.metrics)
    if figure.chart:
        hint = f"Charts on offer: {words.series(chart.name for _, chart in offered(view)) or 'none'}."
    elif figure.show in ("error", "distance"):
        hint = "It needs both an estimate and a prediction."
    else:
        hint = f"Metrics measured: {words.series((row.metric for row in view.rows), most=30)}."
    return paragraph([faint(f"The results hold nothing for the figure “{subject}”. {hint}")])
