"""A table as LaTeX that pdflatex sets with only the booktabs package."""

import re
import unicodedata

from simnet.report.setting.blocks import Block, Text

_RAISED = "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"
_SIGNS = {
    **{sign: "\\" + sign for sign in "#$%&_{}"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
    **{"<": "$<$", ">": "$>$", "|": "$|$", "[": "{[}", "*": "{*}", "\u00a0": "~", "\n": " "},
    **{"±": r"$\pm$", "×": r"$\times$", "−": "$-$", "∞": r"$\infty$", "≤": r"$\le$", "≥": r"$\ge$"},
    **{"·": r"$\cdot$", "≈": r"$\approx$", "√": r"$\surd$", "→": r"$\to$", "–": "--", "’": "'"},
    **{chr(0x2080 + digit): f"$_{digit}$" for digit in range(10)},
}
_GREEK_CAPITALS = "ΓΔΘΛΞΠΣΥΦΨΩ"


def table(block: Block) -> str:
    def line(cells: list[Text]) -> str:
        return "    " + " & ".join(map(_cell, cells)) + r" \\"

    return "\n".join(
        [
            r"% Needs \usepackage{booktabs}.",
            r"\begin{table}",
            r"  \centering",
            rf"  \caption{{{_escaped(block['caption'])}}}",
            rf"  \begin{{tabular}}{{{''.join(block['align'])}}}",
            r"    \toprule",
            line(block["header"]),
            r"    \midrule",
            *map(line, block["rows"]),
            r"    \bottomrule",
            r"  \end{tabular}",
            "\\end{table}\n",
        ]
    )


def _cell(text: Text) -> str:
    if isinstance(text, str):
        return _escaped(text)
    forms = {"strong": r"\textbf{%s}", "code": r"\texttt{%s}"}
    return "".join(
        _escaped(span) if isinstance(span, str) else forms.get(span["style"], "%s") % _escaped(span["text"])
        for span in text
    )


def _escaped(text: str) -> str:
    return re.sub(f"[{_RAISED}]+|.", lambda found: _sign(found[0]), text, flags=re.DOTALL)


def _sign(sign: str) -> str:
    if sign[0] in _RAISED:
        return f"$^{{{sign.translate(str.maketrans(_RAISED, '-0123456789'))}}}$"
    if sign in _GREEK_CAPITALS or ("α" <= sign <= "ω" and sign not in "ος"):
        name = unicodedata.name(sign).split()[-1].lower().replace("lamda", "lambda")
        return f"$\\{name.capitalize() if sign.isupper() else name}$"
    return _SIGNS.get(sign, sign if sign.isprintable() else " ")
