"""Reads YAML into plain data, and remembers the line of every key and item."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import yaml

from simnet.errors import InputError, Invalid, KeyPath
from simnet.plugins.spec import canonical
from simnet.reading.text import line_at, read_text, tidy

MAX_BYTES = 4_000_000
MAX_DEPTH = 40
MAX_VALUES = 100_000
"""With every alias written out."""
TOO_DEEP = f"values may be nested at most {MAX_DEPTH} deep"
TOO_MANY = f"a config may hold at most {MAX_VALUES:,} values, with its aliases written out"

_INTEGER = re.compile(r"[-+]?\d+(_\d+)*", re.ASCII)
_DECIMAL = re.compile(r"[-+]?(\d+(_\d+)*(\.(\d+(_\d+)*)?)?|\.\d+)([eE][-+]?\d\d?)?", re.ASCII)
_LONGEST_NUMBER = 100
_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
# `title: 1.10` must not become 1.1.
_TEXT_KEYS = {"name", "title", "description", "caption", "x_label", "y_label", "file"}
_STANDARD = "tag:yaml.org,2002:"
_TAGS = {None, "!", *(_STANDARD + name for name in ("str", "int", "float", "bool", "null", "seq", "map"))}
_CONTROL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x84\x86-\x9f\ud800-\udfff\ufffe\uffff]")
_SYNTAX_HINTS = {
    "mapping values": "Check the indentation, and put text that contains ': ' in quotes.",
    "escape": "In a Windows path, use / or single quotes.",
    "hexdecimal": "In a Windows path, use / or single quotes.",
    "','": "Close every bracket and brace, and put a comma between items.",
    "':'": "Write 'key: value', with a space after the colon.",
    "cannot start": "Put text that starts with a sign such as @ or % in quotes.",
    "end of stream": "Close the quotes.",
}
_Loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)


@dataclass(slots=True)
class Node:
    """A value with the place where it was written. An alias shares its anchor's data and children."""

    data: Any
    line: int
    children: dict[str, "Node"] = field(default_factory=dict)
    size: int = 1
    depth: int = 0
    alias_line: int | None = None
    is_aliased: bool = False

    def child(self, key: str | int) -> "Node | None":
        alike = (node for own, node in self.children.items() if canonical(own) == canonical(key))
        return self.children.get(str(key)) or next(alike, None)


@dataclass
class Document:
    data: Any
    file: Path | None = None
    root: Node | None = None

    @property
    def folder(self) -> Path:
        return self.file.parent if self.file else Path()

    def trail(self, path: KeyPath) -> list[Node]:
        """The nodes along the longest start of `path` that is in the file."""
        nodes = [self.root] if self.root else []
        for key in path:
            if not nodes or (node := nodes[-1].child(key)) is None:
                break
            nodes.append(node)
        return nodes

    def has(self, *path: str) -> bool:
        return len(self.trail(path)) > len(path)

    def error(self, invalid: Invalid, written_at: KeyPath | None = None) -> InputError:
        """`written_at` is where the wrong value stands, if not at its own key."""
        trail = self.trail(invalid.path if written_at is None else written_at)
        line, cause = trail[-1].line if trail else None, invalid.cause
        if alias := next((node.alias_line for node in trail if node.alias_line not in (None, line)), None):
            cause += f" (through the alias on line {alias})"
        return InputError(cause, self.file, line, ".".join(map(str, invalid.path)), invalid.hint)


def read(file: Path) -> Document:
    return parse(read_text(file, MAX_BYTES), file)


def parse(text: str, file: Path | None = None) -> Document:
    text = tidy(text)
    if control := _CONTROL.search(text):
        cause = f"the control character U+{ord(control[0]):04X} cannot be part of YAML"
        raise InputError(cause, file, line_at(text, control.start()), hint="Remove it.")
    try:
        return _Builder(text, file).document()
    except yaml.MarkedYAMLError as error:
        if "\t" in text:
            return _with_tabs_expanded(text, file)
        raise _not_yaml(error, file) from None


def _with_tabs_expanded(text: str, file: Path | None) -> Document:
    """YAML forbids indenting with tabs. They are accepted where their width makes no difference."""
    readings = []
    for width in (2, 4, 8):
        with suppress(yaml.MarkedYAMLError):
            readings.append(_Builder(text.expandtabs(width), file).document())
    if not readings:
        return parse(text.expandtabs(4), file)
    if any(repr(reading.data).split() != repr(readings[0].data).split() for reading in readings):
        cause = "tabs and spaces are mixed, so that the nesting depends on the width of a tab"
        raise InputError(cause, file, line_at(text, text.index("\t")), hint="Indent with spaces only.")
    return readings[0]


def _not_yaml(error: yaml.MarkedYAMLError, file: Path | None) -> InputError:
    problem, context = error.problem or "", error.context or ""
    if "nesting depth" in problem:  # the parser looks ahead, and has a limit of its own
        return InputError(TOO_DEEP, file, error.problem_mark.line + 1 if error.problem_mark else None)
    # An open bracket or quote, or a key without a colon, is noticed only some lines later.
    is_unclosed = any(word in context for word in ("flow", "quoted", "simple key"))
    mark = error.context_mark if is_unclosed else error.problem_mark
    hint = next((hint for word, hint in _SYNTAX_HINTS.items() if word in problem), "Check the indentation.")
    return InputError(f"this is not YAML: {problem}", file, mark.line + 1 if mark else None, hint=hint)


class _Builder:
    """Works from the parser's events, so that a limit is met before the work that it guards against."""

    def __init__(self, text: str, file: Path | None) -> None:
        self._events: Iterator[Any] = yaml.parse(text, _Loader)
        self._file, self._values = file, 0
        self._anchors: dict[str, Node] = {}

    def document(self) -> Document:
        root = None
        for event in self._events:
            if isinstance(event, yaml.NodeEvent) and (node := self._node(event, ())).data is not None:
                if root:
                    hint = "Remove the '---', or list several files in a study."
                    raise self._error("a second document starts here", event, (), hint)
                root = node
        return Document(root.data if root else None, self._file, root)

    def _node(self, event: Any, path: KeyPath) -> Node:
        if isinstance(event, yaml.AliasEvent):
            return self._alias(event, path)
        if event.tag not in _TAGS:
            tag = event.tag.replace(_STANDARD, "!!")
            raise self._error(f"the tag '{tag}' is not supported", event, path, "A config is plain data.")
        self._count(1, len(path), event, path)
        if isinstance(event, yaml.ScalarEvent):
            node = Node(_scalar(event, path), _line(event))
        else:
            before, is_list = self._values - 1, isinstance(event, yaml.SequenceStartEvent)
            children = self._items(event, path) if is_list else self._pairs(path)
            data = {key: child.data for key, child in children.items()}
            depth = 1 + max((child.depth for child in children.values()), default=0)
            node = Node([*data.values()] if is_list else data, _line(event), children, depth=depth)
            node.size = self._values - before
        if event.anchor:
            self._anchors[event.anchor] = node
        return node

    def _alias(self, event: Any, path: KeyPath) -> Node:
        if (node := self._anchors.get(event.anchor)) is None:
            hint = f"Define &{event.anchor} above it, and not around it."
            raise self._error(f"there is no anchor for *{event.anchor}", event, path, hint)
        self._count(node.size, len(path) + node.depth, event, path)
        node.is_aliased = True
        return replace(node, alias_line=_line(event), is_aliased=False)

    def _count(self, values: int, depth: int, event: Any, path: KeyPath) -> None:
        self._values += values
        if depth > MAX_DEPTH or self._values > MAX_VALUES:
            raise self._error(TOO_DEEP if depth > MAX_DEPTH else TOO_MANY, event, path[:1])

    def _members(self) -> Iterator[Any]:
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            yield event

    def _items(self, start: Any, path: KeyPath) -> dict[str, Node]:
        events, items = [], {}
        for k, event in enumerate(self._members()):
            events.append(event)
            items[str(k)] = self._node(event, (*path, k))
        if start.flow_style and (number := _split_number(events)):
            hint = "Write decimals with a point and no thousands separator, and a space after each comma."
            raise self._error(f"'{number}' would be read as two numbers", start, path, hint)
        return items

    def _pairs(self, path: KeyPath) -> dict[str, Node]:
        own: dict[str, Node] = {}
        merged: list[Node] = []
        lines: dict[str, int] = {}
        previous = None
        for event in self._members():
            if not isinstance(event, yaml.ScalarEvent):
                hint = "Look for a doubled brace or a stray colon."
                raise self._error("a key must be a plain name", event, path, hint)
            key, value = event.value.strip(), next(self._events)
            if _is_empty(value):
                self._refuse_fragment(previous, event, (*path, *list(own)[-1:]))
            node, previous = self._node(value, (*path, key)), value
            if key == "<<":
                merged += self._merged(node, event, path)
            elif key in own:
                cause = f"this key is given twice, first on line {lines[key]}"
                raise self._error(cause, event, (*path, key), "Remove one of the two.")
            else:
                own[key], lines[key] = node, _line(event)
                node.line = node.line if node.alias_line else lines[key]
        inherited: dict[str, Node] = {}
        for source in merged:
            taken = {canonical(key) for key in (*own, *inherited)}
            for key, node in source.children.items():
                if canonical(key) not in taken:
                    inherited[key] = replace(node, alias_line=source.alias_line)
        return {**inherited, **own}

    def _merged(self, node: Node, event: Any, path: KeyPath) -> list[Node]:
        sources = list(node.children.values()) if isinstance(node.data, list) else [node]
        if not all(isinstance(source.data, dict) for source in sources):
            raise self._error("only mappings can be merged", event, path, "For example: <<: *defaults")
        return sources

    def _refuse_fragment(self, previous: Any, key: Any, path: KeyPath) -> None:
        """Inside braces, a comma cuts a value in two and leaves a key without a value."""
        if not isinstance(previous, yaml.ScalarEvent) or previous.style or _line(previous) != _line(key):
            return
        whole = f"{previous.value},{key.value}"
        if _touch(previous, key) and previous.value[-1:].isdigit() and key.value[:1].isdigit():
            hint = "Write decimals with a point, and no thousands separator."
            raise self._error(f"'{whole}' is not a number", key, path, hint)
        if previous.value.count("(") > previous.value.count(")"):
            raise self._error(f"the comma in '{whole}' ends the value", key, path, "Put the value in quotes.")

    def _error(self, cause: str, event: Any, path: KeyPath, hint: str = "") -> InputError:
        return InputError(cause, self._file, _line(event), ".".join(map(str, path)), hint)


def _line(event: Any) -> int:
    return event.start_mark.line + 1


def _is_empty(event: Any) -> bool:
    return isinstance(event, yaml.ScalarEvent) and not event.value and not event.style


def _touch(first: Any, second: Any) -> bool:
    """Whether only a comma stands between two values."""
    return second.start_mark.index - first.end_mark.index == 1


def _split_number(events: list[Any]) -> str | None:
    """The first number of `[0,5, 0,7]`, `[0,05]` or `[1,000]`, which YAML would cut at its comma."""
    if not all(isinstance(event, yaml.ScalarEvent) for event in events):
        return None
    pairs = [
        (a, b) for a, b in pairwise(events) if _touch(a, b) and (a.value + b.value).lstrip("-").isdigit()
    ]
    # [0,1,2, 5,10,20] is spaced unevenly, but no number has two decimal commas.
    in_twos = len(events) > 2 and len({id(event) for pair in pairs for event in pair}) == 2 * len(pairs)
    looks_decimal = in_twos and (2 * len(pairs) == len(events) or sum(a.value == "0" for a, _ in pairs) > 1)
    split = ((a, b) for a, b in pairs if looks_decimal or (len(b.value) > 1 and b.value[0] == "0"))
    return next((f"{a.value},{b.value}" for a, b in split), None)


def _scalar(event: Any, path: KeyPath) -> Any:
    """Unlike YAML 1.1, `1e6` is a number, `010` is ten, and `on`, `no` and `1:30` are text."""
    text = event.value
    if event.tag == _STANDARD + "str" or (event.style and not event.tag):
        return text
    if path and canonical(path[-1]) in _TEXT_KEYS and "params" not in path:
        return None if text in ("", "~", "null") else text
    # A number too long or too large for these patterns stays text, and arithmetic judges it later.
    if len(text) <= _LONGEST_NUMBER:
        if _INTEGER.fullmatch(text):
            return int(text)
        if _DECIMAL.fullmatch(text):
            return float(text)
    return _WORDS.get(text.lower(), text)
