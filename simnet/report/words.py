"""What the report calls things."""

import re
from collections.abc import Iterable, Mapping
from pathlib import PureWindowsPath
from typing import Any

from simnet.config.sweep import Label
from simnet.report.numbers import number

_GREEK = {"alpha": "α", "beta": "β", "epsilon": "ε", "lambda": "λ", "mu": "μ", "phi": "φ", "rho": "ρ"}
_ABSOLUTE_PATH = re.compile(r"""(?<![^\s'"=(\[])(?:/|[A-Za-z]:\\)(?:[^/\\\n'"=,]*[^/\\\s'"=,][/\\])+""")


def kind(name: str, asymptotic: bool = False) -> str:
    return ("asymptotic " if asymptotic and "bound" in name else "") + name.replace("_", " ")


def formula(text: str) -> str:
    """A sweep key, or arithmetic on params."""
    greek = re.sub(r"\w+", lambda word: _GREEK.get(word[0], word[0]), text.strip().removeprefix("queues."))
    return re.sub(r"\s*\*\s*", " × ", greek.replace("**", "^").replace(" - ", " − "))


def value(label: Label) -> str:
    return without_folders(label) if isinstance(label, str) else number(label, 6)


def setting(key: str, label: Label) -> str:
    """A name speaks for itself; a number needs its key."""
    is_name = (
        isinstance(label, str) and any(map(str.isalpha, label)) and label not in ("true", "false", "none")
    )
    return value(label) if is_name else f"{formula(key)}\u00a0=\u00a0{value(label)}"


def quoted(name: str) -> str:
    """A name of several words would run into the sentence."""
    return f"“{name}”" if " " in name.partition("(")[0] else name


def is_noun(key: str) -> bool:
    """Whether a sweep key reads well in "at every load"."""
    return bool(re.fullmatch("[a-z]{3,}[a-rt-z]", key)) and key not in _GREEK and not key.endswith("ed")


def point(labels: Mapping[str, Label]) -> str:
    return ", ".join(setting(key, label) for key, label in labels.items())


def series(items: Iterable[str], last: str = "and", most: int = 12) -> str:
    """a, b and c."""
    names = list(dict.fromkeys(items))
    if len(names) > most:
        names = [*names[: most - 1], f"{len(names) - most + 1} more"]
    if len(names) < 2:
        return "".join(names)
    separator = "; " if any(", " in re.sub(r"\(.*?\)", "", name) for name in names) else ", "
    return f"{separator.join(names[:-1])}{'; ' if separator == '; ' else ' '}{last} {names[-1]}"


def span(values: Iterable[float], digits: int = 4) -> str:
    """One number, or the least and the greatest."""
    ordered = sorted(values)
    return " to ".join(dict.fromkeys(number(end, digits) for end in (ordered[0], ordered[-1])))


def count(amount: int, noun: str) -> str:
    return f"{amount:,} {noun}{'' if amount == 1 else 's'}"


def capital(text: str) -> str:
    """For the report's own phrases. A user's name or a symbol keeps its case."""
    first = text.partition(" ")[0]
    is_word = (
        first.isascii()
        and "_" not in first
        and (len(first) > 2 or first in ("a", "an", "at", "as", "by", "in", "no"))
    )
    return text[0].upper() + text[1:] if is_word else text


def sentence(text: str) -> str:
    return closed(capital(text.strip()))


def closed(text: str) -> str:
    return text if not text or text[-1] in ".!?" else f"{text}."


def without_folders(data: Any) -> Any:
    """The same text or config with each absolute path cut to its file name, since reports get passed on."""
    if isinstance(data, dict):
        return {key: without_folders(item) for key, item in data.items()}
    if isinstance(data, list):
        return [without_folders(item) for item in data]
    if not isinstance(data, str):
        return data
    is_path = re.match(r"/[^/]+/|[A-Za-z]:\\", data) and "\n" not in data and " /" not in data
    return PureWindowsPath(data).name if is_path else _ABSOLUTE_PATH.sub("", data)
