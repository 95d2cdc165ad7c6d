"""Arithmetic in configs. The text is parsed and walked, never executed."""

import ast
import math
import operator
import re
from collections.abc import Callable, Mapping
from functools import lru_cache

from simnet.errors import Invalid, shortened, suggest

MAX_LENGTH = 500

_OPERATORS: dict[type, Callable[..., float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
    ast.Pow: math.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
FUNCTIONS: dict[str, Callable[..., float]] = {
    "abs": abs,
    "ceil": math.ceil,
    "exp": math.exp,
    "floor": math.floor,
    "log": math.log,
    "log10": math.log10,
    "log2": math.log2,
    "max": max,
    "min": min,
    "round": lambda number, digits=0: round(number, int(digits)),
    "sqrt": math.sqrt,
}
_SIGNS = str.maketrans({"^": "**", "×": "*", "·": "*", "÷": "/", "−": "-", "–": "-", "\n": " "})
_TOKEN = re.compile(
    r"(?P<number>([0-9]+(_[0-9]+)*(\.([0-9]+(_[0-9]+)*)?)?|\.[0-9]+)([eE][-+]?[0-9]+)?)"
    r"|(?P<name>[^\W\d]\w*)|\*\*|//|[-+*/%(),]|(?P<other>\S)"
)
_GRAMMAR = f"Use numbers, params, + - * / ** and {', '.join(FUNCTIONS)}."
_MISTAKES = {
    r"(?i)[-+]?\.?(nan|inf|infinity)": "Give a finite number. For no limit, leave the key out.",
    r"[-+]?[\d.,]+ ?%": "Write a share as a fraction: 0.5 for 50%.",
    r"[-+]?[\d.]+([,' ][\d.]+)+|[-+]?\d+(\.\d+){2,}": "Write a decimal point, and no thousands separator.",
    r"[-+]?[\d.]+([eE][-+]?\d+)? ?[^\W\d][\w/]*": "Write no units, and * for a product.",
}


def evaluate(text: str, params: Mapping[str, float]) -> float:
    """The finite value of `text`, in which names are `params`."""
    tree, names = _parse(text)
    if unknown := [name for name in names if name not in params]:
        hint = suggest(unknown[0], params) or "Give a number, or define the name under 'params'."
        raise Invalid(f"'{shortened(unknown[0])}' is neither a number nor a param", _mistake(text) or hint)
    try:
        return _value(tree, [params[name] for name in names])
    except ZeroDivisionError:
        cause, hint = "divides by zero", "Check the params that it uses."
    except OverflowError:
        cause, hint = "is not a finite number", "Numbers end at about 1e308."
    except ValueError:
        cause, hint = "has no real value", "Look for a root or a logarithm of a number that is too small."
    except (TypeError, RecursionError):
        cause, hint = "is not arithmetic", _mistake(text) or _GRAMMAR
    raise Invalid(f"'{shortened(text)}' {cause}", hint)


def names_in(text: str) -> tuple[str, ...]:
    """The params that an expression uses."""
    return _parse(text)[1]


@lru_cache(maxsize=4096)
def _parse(text: str) -> tuple[ast.expr, tuple[str, ...]]:
    """Python sees only floats, signs and stand-ins for the names, so `lambda` and `010` mean the obvious."""
    if len(text) > MAX_LENGTH:
        raise Invalid(f"an expression may have at most {MAX_LENGTH} characters", "Name its parts as params.")
    plain, words, names = text.translate(_SIGNS), [], list[str]()
    for token in _TOKEN.finditer(plain):
        if token["number"]:
            words.append(repr(float(token[0])).replace("inf", "1e999"))
        elif token["name"] and not plain[token.end() :].lstrip().startswith("("):
            words.append(f"_{len(names)}")
            names.append(token[0])
        elif token["name"] and token[0].lower() not in FUNCTIONS:
            raise Invalid(f"there is no function '{shortened(token[0])}'", suggest(token[0], FUNCTIONS))
        else:
            words.append("?" if token["other"] else token[0].lower())
    try:
        return ast.parse(" ".join(words), mode="eval").body, tuple(names)
    except (SyntaxError, RecursionError, MemoryError):
        raise Invalid(f"'{shortened(text)}' is not a number", _mistake(text) or _GRAMMAR) from None


def _mistake(text: str) -> str | None:
    return next((hint for form, hint in _MISTAKES.items() if re.fullmatch(form, text.strip())), None)


def _value(node: ast.expr, variables: list[float]) -> float:
    match node:
        case ast.Constant(float(number)):
            value = number
        case ast.Name(name):
            value = variables[int(name[1:])]
        case ast.UnaryOp(sign, operand):
            value = _OPERATORS[type(sign)](_value(operand, variables))
        case ast.BinOp(left, sign, right):
            value = _OPERATORS[type(sign)](_value(left, variables), _value(right, variables))
        case ast.Call(ast.Name(name), arguments, []):
            value = FUNCTIONS[name](*(_value(argument, variables) for argument in arguments))
        case _:
            raise TypeError
    if not math.isfinite(value):
        raise OverflowError
    return float(value)
