"""What the report calls things."""

import re
from collections.abc import Iterable, Mapping
from pathlib import PureWindowsPath
from typing import Any

from simnet.common.tallies import ALL, Key
from simnet.config.sweep import Label
from simnet.report.numbers import number

_METRICS = {
    "occupancy": "mean occupancy",
    "queue_length": "mean queue length",
    "delay": "mean delay",
    "throughput": "throughput",
    "loss": "loss probability",
    "sees_full": "P(arrival sees a full buffer)",
    "fairness": "Jain’s fairness index",
    "unfinished": "present at the end",
    "delay_p50": "median delay",
    "delay_p95": "95th percentile of delay",
    "delay_p99": "99th percentile of delay",
    "delay_by_size": "mean delay by size",
    "user_throughput": "throughput of one user",
}
_TAILS = {
    "tail": "queue length",
    "occupancy_tail": "total occupancy",
    "max_tail": "longest queue",
    "delay_tail": "delay",
    "virtual_delay_tail": "virtual delay",
}
_LEVELS = {"delay_by_size": "size up to", "user_throughput": "user"}
_GREEK = {"alpha": "α", "beta": "β", "epsilon": "ε", "lambda": "λ", "mu": "μ", "phi": "φ", "rho": "ρ"}
_ABSOLUTE_PATH = re.compile(r"""(?<![^\s'"=(\[])(?:/|[A-Za-z]:\\)(?:[^/\\\n'"=,]*[^/\\\s'"=,][/\\])+""")


def metric(name: str, at: Label | None = None, model: str = "") -> str:
    if name in _TAILS:
        return f"P({quantity(name, model)} > {'x' if at is None else value(at)})"
    if at is not None:
        return f"{metric(name)} ({level(name)} {value(at)})"
    if model == "flows" and name in ("occupancy", "loss"):
        return "mean number of users" if name == "occupancy" else "blocking probability"
    return _METRICS.get(name, name)


def quantity(tail: str, model: str = "") -> str:
    """What a tail is the tail of."""
    return "number of users" if model == "flows" and tail in ("tail", "occupancy_tail") else _TAILS[tail]


def level(name: str) -> str:
    """What `at` stands for in a metric."""
    return _LEVELS.get(name, "x")


def measured(key: Key, model: str = "") -> str:
    group = "" if key.group == ALL else f" of {key.group}"
    return (
        metric(key.metric, key.at, model)
        + group
        + ("" if key.time is None else f" at time {value(key.time)}")
    )


def kind(name: str, asymptotic: bool = False) -> str:
    return ("asymptotic " if asymptotic and "bound" in name else "") + name.replace("_", " ")


def formula(text: str) -> str:
    """A sweep key, or arithmetic on params."""
    greek = re.sub(r"\w+", lambda word: _GREEK.get(word[0], word[0]), text.removeprefix("queues."))
    return re.sub(r"\s*\*\s*", " × ", greek.replace("**", "^").replace(" - ", " − "))


def value(label: Label) -> str:
    return without_folders(label) if isinstance(label, str) else number(label, 6)


def setting(key: str, label: Label) -> str:
    """A name speaks for itself; a number needs its key."""
    is_name = (
        isinstance(label, str) and any(map(str.isalpha, label)) and label not in ("true", "false", "none")
    )
    return value(label) if is_name else f"{formula(key)}\u00a0=\u00a0{value(label)}"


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
    return text[0].upper() + text[1:] if len(first) > 2 and first.isascii() and "_" not in first else text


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
