"""The pieces of a document, as the plain data that report.typ sets. No text in them is ever markup."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

from simnet.report.figures.labels import pieces

Block = dict[str, Any]
Span = str | dict[str, str]
Text = str | list[Span]


def strong(text: str) -> Span:
    return {"style": "strong", "text": text}


def faint(text: str) -> Span:
    return {"style": "faint", "text": text}


def code(text: str) -> Span:
    return {"style": "code", "text": text}


def prose(text: str) -> list[Span]:
    """A docstring or a description, on one line, with what stands in backticks as code."""
    parts = re.split(r"`([^`]+)`", " ".join(text.split()))
    return [code(part) if k % 2 else part for k, part in enumerate(parts)]


def label(text: str) -> list[Span]:
    """A figure's title or caption, with its formulas."""
    return [{"style": "math", "text": part} if k % 2 else part for k, part in enumerate(pieces(text))]


def equation(text: str) -> Block:
    return {"type": "equation", "text": text}


def heading(text: str, level: int) -> Block:
    return {"type": "heading", "text": text, "level": level}


def paragraph(text: Text, small: bool = False) -> Block:
    return {"type": "paragraph", "text": text, "small": small}


def paragraphs(text: str | None) -> list[Block]:
    """YAML's `|` leaves a blank line between paragraphs, and its `>` a single line break."""
    breaks = r"\n\s*\n" if "\n\n" in (text or "") else r"(?<=[.!?])\n"
    return [paragraph(prose(part)) for part in re.split(breaks, text or "") if part.strip()]


def terms(items: Iterable[tuple[str, Text]]) -> Block:
    return {"type": "terms", "items": list(map(list, items))}


def table(caption: str, header: Sequence[str], rows: Sequence[Sequence[Text]], align: str) -> Block:
    """`align` has an `l` or an `r` for each column. A column without content is left out."""
    kept = [k for k in range(len(header)) if any(row[k] for row in rows)]
    return {
        "type": "table",
        "caption": caption,
        "header": [header[k] for k in kept],
        "rows": [[row[k] for k in kept] for row in rows],
        "align": [align[k] for k in kept],
    }


def together(blocks: Iterable[Block]) -> Block:
    """On one page, unless they are too long."""
    return {"type": "together", "blocks": list(blocks)}


def listing(text: str) -> Block:
    return {"type": "listing", "text": text}
