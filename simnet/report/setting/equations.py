"""Makes a stored equation safe to set: it may be mathematics, and never a program."""

import re

# Strings and escapes are matched only so that what they hold is passed over.
_TOKEN = re.compile(r'"(?:\\.|[^"\\])*"|\\.|#|(?<![^\W_])std(?![^\W_])', re.DOTALL)
_HASH = re.compile(r"(\\[^#])|\\?#", re.DOTALL)
_BREAK = re.compile(r'"[^"]*"|\\\S|[(\[{]|[)\]}]|(?<=[,;])\s*\b(?:quad|wide)\b')


def holds_code(equation: str) -> bool:
    """In typst's mathematics, `#` starts code and `std` leads to the functions that read and evaluate."""
    return any(token in ("#", "std") for token in _TOKEN.findall(equation))


def defused(equation: str) -> str:
    """With no `#` left, so that nothing runs even if typst should read the quotes otherwise than we do."""
    return _HASH.sub(lambda found: found[1] or r"\u{23}", equation)


def parts(equation: str) -> list[str]:
    """Split at each `, quad` outside brackets and strings: the places where a line may break."""
    found, depth, start = [], 0, 0
    for token in _BREAK.finditer(equation):
        depth += (token[0] in "([{") - (token[0] in ")]}")
        if depth == 0 and token[0].strip() in ("quad", "wide"):
            found.append(equation[start : token.start()])
            start = token.end()
    is_aligned = re.search(r"\\\s|&", re.sub(r"cases\(.*\)", "", equation))
    return [equation] if is_aligned else [*found, equation[start:]]
