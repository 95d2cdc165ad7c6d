"""An experiment: a config file with its sweep laid out as validated points."""

import copy
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, ValidationInfo, field_validator

from simnet.config import sweep
from simnet.config.checks import check
from simnet.config.document import Document
from simnet.config.figures import Report, Units, check_report
from simnet.config.find import Find, Unknown
from simnet.config.messages import validated
from simnet.config.params import param_names, resolve_params, words_in
from simnet.config.schema import Config
from simnet.config.sweep import Change, Choice, Label
from simnet.errors import InputError, Invalid, KeyPath, suggest
from simnet.plugins.blame import plugin_fault
from simnet.plugins.loading import load_files
from simnet.plugins.spec import DataFile, Spec, canonical, unknown_key

SECTIONS = tuple(Config.model_fields)
_USE_PARAMS = (*SECTIONS, "find")
_SET = "--set"


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


class Heading(Spec):
    """The keys that belong to the whole experiment, and cannot be swept."""

    name: str | None = None
    """The results go to `reports/NAME/`. Default: the file's name."""
    title: str | None = None
    """The report's title."""
    description: str | None = None
    """A paragraph for the report."""
    plugins: Annotated[list[DataFile], BeforeValidator(_listed)] = []
    """Python files to load. They are run, so list only files that you trust."""
    sweep: dict[str, Any] = {}
    """A grid. A key is a param or a dotted path with a list of values, or any name with named cases."""
    find: Find | None = None
    """Search for the value of a param at which a metric crosses a target."""
    units: Units = Units()
    """What the report calls the units of time and of work. Nothing is converted."""
    report: Report = Field(default=Report(), validate_default=True)
    """Which figures to draw."""

    @field_validator("report")
    @classmethod
    def _with_units(cls, report: Report, info: ValidationInfo) -> Report:
        """Results store the report's section, and so the units travel in it."""
        units = info.data.get("units", Units())
        return report if units == Units() else report.model_copy(update={"units": units})


@dataclass(frozen=True)
class Point:
    labels: dict[str, Label]
    """The value of each sweep key."""
    config: Config
    find: Find | None = None


class Experiment:
    def __init__(self, document: Document, settings: Sequence[tuple[str, Any]] = ()) -> None:
        """`settings` are the (path, value) pairs of `--set`."""
        self.document = document
        self._settings: list[Change] = []
        try:
            data = sections_of(document, (*SECTIONS, *Heading.model_fields))
            self._implied = Unknown.names(data.get("find"), data)
            for key, value in settings:
                data = self._set(data, key, value)
            self._body = {key: value for key, value in data.items() if key in SECTIONS}
            heading = {key: value for key, value in data.items() if key not in (*SECTIONS, "find")}
            self.heading = validated(Heading, heading, folder=document.folder)
            self.plugins = load_files(self.heading.plugins, document.folder)
            self.axes = sweep.axes(self.heading.sweep, param_names(data, _USE_PARAMS), SECTIONS)
            given = [
                *self._settings,
                *(c for axis in self.axes.values() for one in axis for c in one.changes),
            ]
            self._unknown = None if data.get("find") is None else Unknown(data, SECTIONS, given)
        except Invalid as error:
            raise self._located(error, self._settings) from None
        self.name = self.heading.name or (document.file.stem if document.file else "experiment")
        self.points = [self._point(choices) for choices in sweep.grid(self.axes)]
        try:
            check_report(self.heading.report, [(p.labels, p.config) for p in self.points], bool(settings))
        except Invalid as error:
            raise self._located(error, self._settings) from None
        for point in self.points:
            for end in point.find.between if point.find else ():
                self.point_at(point, end)

    @property
    def file(self) -> Path | None:
        return self.document.file

    @property
    def title(self) -> str | None:
        return self.heading.title

    def point_between(self, point: Point, key: str, value: float) -> Point:
        """`point` with a numeric sweep key moved to a value that need not be in the sweep."""
        choices = self._choices(point)
        return self._point({**choices, key: Choice(value, [choices[key].changes[0]._replace(value=value)])})

    def point_at(self, point: Point, value: float) -> Point:
        """`point` with this value for the param that `find` searches."""
        return self._point(self._choices(point), value)

    def with_points(self, points: list[Point]) -> "Experiment":
        other = copy.copy(self)
        other.points = points
        return other

    def _choices(self, point: Point) -> dict[str, Choice]:
        return {k: next(c for c in self.axes[k] if c.label == label) for k, label in point.labels.items()}

    def verify(self, test: Callable[[Config], None]) -> None:
        """Apply a later layer's check to every point, and locate any `Invalid` that it raises."""
        for point, choices in zip(self.points, sweep.grid(self.axes), strict=True):
            try:
                test(point.config)
            except Invalid as error:
                raise self._located(error, self._changes(choices), point.labels) from None

    def _changes(self, choices: Mapping[str, Choice]) -> list[Change]:
        """A whole section is replaced before anything inside it is, and `--set` has the last word."""
        swept = [change for choice in choices.values() for change in choice.changes]
        return sorted([*swept, *self._settings], key=lambda change: len(change.path))

    def _point(self, choices: Mapping[str, Choice], tried: float | None = None) -> Point:
        self.plugins.activate()
        labels = {key: choice.label for key, choice in choices.items()}
        changes, data, find, named = self._changes(choices), self._body, None, labels
        try:
            for change in changes:
                data = _assign(data, change) if change.path[0] in SECTIONS else data
            if self._unknown and (own := self._unknown.change(data, tried)):
                changes, named = [*changes, own], {**labels, self._unknown.name: own.value}
                data = _assign(data, own)
            params = resolve_params(data)
            config = validated(Config, {**data, "params": params}, params=params, folder=self.document.folder)
            if self._unknown:
                find, config = self._unknown.asked_of(config)
            check(config)
        except Invalid as error:
            raise self._located(error, changes, named, _value_at(data, error.path)) from None
        except InputError:
            raise
        except Exception as error:
            raise plugin_fault(error) or error from None
        return Point(labels, config, find)

    def _set(self, data: dict[str, Any], key: str, value: Any) -> dict[str, Any]:
        """Setting a key that is swept replaces its values. Other keys of the system are set at each point."""
        swept = data["sweep"] if isinstance(data.get("sweep"), dict) else {}
        bare = key.partition(".")[2] if canonical(key).startswith(("sweep.", "params.")) else key
        axis, params = sweep.matching_key(swept, bare), param_names(data, _USE_PARAMS) | self._implied
        try:
            if axis in swept or canonical(key).startswith("sweep."):
                path: tuple[str, ...] = ("sweep", axis)
                value = _cases(swept[axis], value) if sweep.has_cases(swept.get(axis)) else value
            else:
                path = sweep.path_of(key, params, (*SECTIONS, *Heading.model_fields))
                if same := [own for own in swept if canonical(own) == canonical(".".join(path))]:
                    path = ("sweep", same[0])
            self._settings.append(Change(path, value, (_SET, key)))
            return data if path[0] in SECTIONS else _assign(data, self._settings[-1])
        except Invalid as error:
            raise InputError(error.cause, f"--set {key}", hint=error.hint) from None

    def _located(
        self, error: Invalid, changes: list[Change], labels: Mapping[str, Label] = {}, value: Any = None
    ) -> InputError:
        """Blame the place where the wrong value was written: the sweep, `--set` or the body."""
        path, cause = error.path, error.cause
        change = _last_change_over(path, changes)
        if change and change.origin[0] != _SET:
            path = (*change.origin, *path[len(change.path) :])
            change = _last_change_over(path, self._settings)
        if change:
            key = ".".join(map(str, error.path))
            return InputError(cause, f"--set {change.origin[1]}", None, key, error.hint)
        # The value may be right in itself and wrong only for what a param was given elsewhere.
        if value is not None and words_in(value) & param_names(
            {**self._body, "sweep": {**labels}}, _USE_PARAMS
        ):
            given = {**labels, **{c.path[1]: c.value for c in self._settings if c.path[:-1] == ("params",)}}
            if given:
                cause += f" (where {', '.join(f'{name} = {label}' for name, label in given.items())})"
        return self.document.error(Invalid(cause, error.hint, error.path), path)


def sections_of(document: Document, known: Sequence[str]) -> dict[str, Any]:
    """The top-level keys that have a value, without those that only hold anchors."""
    if not isinstance(document.data, Mapping):
        cause = "the file is empty" if document.data is None else "expected keys such as 'model' and 'queues'"
        raise Invalid(cause, "`simnet init quickstart` gives a start.")
    sections = {}
    for key, value in document.data.items():
        if canonical(key) in sections:
            raise Invalid("this key is given twice", "Remove one of the two.", (key,))
        if canonical(key) in known:
            sections[canonical(key)] = value
        elif not _holds_anchors(document, key, known):
            raise unknown_key(key, known)
    return {key: value for key, value in sections.items() if value is not None}


def _holds_anchors(document: Document, key: str, known: Sequence[str]) -> bool:
    if canonical(key).startswith("x-"):
        return True
    node = document.root.child(key) if document.root else None
    is_used = node is not None and any(part.is_aliased for part in (node, *node.children.values()))
    return is_used and not get_close_matches(canonical(key), known, cutoff=0.75)


def _value_at(data: Any, path: KeyPath) -> Any:
    for key in path:
        if isinstance(data, dict):
            data = data.get(sweep.matching_key(data, str(key)))
    return data


def _assign(data: dict[str, Any], change: Change) -> dict[str, Any]:
    groups = data.get("queues")
    try:
        if change.path[0] == "queues" and len(change.path) > 2 and isinstance(groups, dict):
            name = sweep.matching_key(groups, change.path[1])
            if name not in groups:
                raise Invalid(f"there is no group '{name}'", suggest(name, groups))
        return sweep.assign(data, change.path, change.value)
    except Invalid as error:
        raise Invalid(error.cause, error.hint, change.path) from None


def _cases(cases: dict[str, Any], wanted: Any) -> Any:
    """`--set case=IA` keeps that one of the named cases."""
    if isinstance(wanted, dict):
        return wanted
    names = [
        sweep.matching_key(cases, str(name)) for name in (wanted if isinstance(wanted, list) else [wanted])
    ]
    for name in names:
        if name not in cases:
            raise Invalid(f"there is no case '{name}'", suggest(name, cases))
    return {name: cases[name] for name in names}


def _last_change_over(path: Sequence[str | int], changes: list[Change]) -> Change | None:
    keys = sweep.identity(tuple(map(str, path)))
    covering = [c for c in changes if sweep.identity(c.path) == keys[: len(c.path)]]
    return max(reversed(covering), key=lambda change: len(change.path), default=None)
