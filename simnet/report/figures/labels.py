"""Mathematics in labels: LaTeX between dollar signs, where all else stays as it was typed."""

import re
import textwrap
from functools import cache

# Pandoc's rule, by which "$5 to $10" is no formula.
_FORMULA = re.compile(r"(?<!\\)\$(?!\s)([^$]+?)(?<![\s\\])\$(?!\d)")
_RAISED, _LOWERED = "⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "₋₀₁₂₃₄₅₆₇₈₉"
_FLATTEN = str.maketrans(_RAISED + _LOWERED, "-0123456789" * 2)


def literal(text: str) -> str:
    """A name from the config, which is never mathematics."""
    return text.replace("$", r"\$")


def pieces(label: str) -> list[str]:
    """Plain text and formulas by turns. A formula that cannot be set stays text."""
    found, start = [], 0
    for match in _FORMULA.finditer(label):
        if _is_sound(match[1]):
            found += [label[start : match.start()], match[1]]
            start = match.end()
    return [piece if k % 2 else piece.replace(r"\$", "$") for k, piece in enumerate([*found, label[start:]])]


def plain(label: str) -> str:
    """About as long as the label will be."""
    parts = enumerate(pieces(label))
    return "".join(re.sub(r"[{}^_]", "", re.sub(r"\\[a-zA-Z]+", "x", p)) if k % 2 else p for k, p in parts)


def for_matplotlib(label: str) -> str:
    """The figures' typeface lacks most raised and lowered digits, so they become mathematics too."""

    def script(run: re.Match[str]) -> str:
        return f"${'^' if run[0][0] in _RAISED else '_'}{{{run[0].translate(_FLATTEN)}}}$"

    parts = enumerate(pieces(label))
    return "".join(
        f"${p}$" if k % 2 else re.sub(f"[{_RAISED}]+|[{_LOWERED}]+", script, literal(p)) for k, p in parts
    )


def wrapped(label: str, letters: int) -> str:
    """For matplotlib, in lines of about so many letters. A label with a formula stays on one."""
    text = "".join(c if c.isprintable() or c == "\u00a0" else " " for c in label)
    if len(pieces(text)) == 1:
        # A unit in brackets stays whole.
        text = re.sub(r"\([^()]{,16}\)$", lambda unit: unit[0].replace(" ", "\u00a0"), plain(text))
        text = literal(textwrap.fill(text, letters, max_lines=3, placeholder="…"))
    if max(text, default="") >= "\u2e80":
        # In an image, typst finds no font for other scripts on a line that has a ligature.
        text = re.sub(r"f(?=[fil])", "f\u200c", text)
    return for_matplotlib(text)


@cache
def _is_sound(formula: str) -> bool:
    from matplotlib.mathtext import MathTextParser

    try:
        MathTextParser("path").parse(f"${formula}$")
    except (ValueError, RecursionError):
        return False
    return True
