"""A JSON Schema of configs and studies, for completion and checking in editors."""

import ast
import inspect
import textwrap
from collections.abc import Sequence
from functools import cache
from itertools import pairwise
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel, BeforeValidator
from pydantic.fields import FieldInfo

from simnet.config.experiment import Heading
from simnet.config.loading import StudyFile
from simnet.config.schema import Config
from simnet.plugins import registry
from simnet.plugins.part import Part

Schema = dict[str, Any]

# Any number may be arithmetic, which is text.
_SCALARS: dict[Any, Any] = {
    int: ["integer", "string"],
    float: ["number", "string"],
    str: "string",
    Path: "string",
    bool: "boolean",
    NoneType: "null",
}
_BOUNDS = {"gt": "exclusiveMinimum", "ge": "minimum", "lt": "exclusiveMaximum", "le": "maximum"}


def schema() -> Schema:
    """With the plugins registered now. Other names pass. No key is required, since a sweep may give it."""
    writer = _Writer()
    experiment: Schema = writer.mapping(Heading, Config) | {"patternProperties": {"^x-": {}}}
    study = writer.mapping(StudyFile)
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "simnet experiment or study",
        "if": {"required": ["experiments"]},
        "then": study,
        "else": experiment,
        "definitions": dict(sorted(writer.definitions.items())),
    }


def meaning_of(spec: type[BaseModel], name: str) -> str:
    """A field's description, or the string below it. pydantic would read those at every start, slowly."""
    owner = next(base for base in spec.__mro__ if name in inspect.get_annotations(base))
    return spec.model_fields[name].description or _docstrings_in(owner).get(name, "")


@cache
def _docstrings_in(cls: type) -> dict[str, str]:
    try:
        body = ast.parse(textwrap.dedent(inspect.getsource(cls))).body[0].body  # type: ignore[attr-defined]
    except (OSError, TypeError, SyntaxError):  # it was made by a call, as a scheduler's is
        return {}
    found = {}
    for pair in pairwise(body):
        match pair:
            case ast.AnnAssign(target=ast.Name(id=name)), ast.Expr(value=ast.Constant(value=str(text))):
                found[name] = inspect.cleandoc(text)
    return found


class _Writer:
    def __init__(self) -> None:
        self.definitions: dict[str, Schema] = {}

    def mapping(self, *specs: type[BaseModel]) -> Schema:
        fields = ((spec, name, field) for spec in specs for name, field in spec.model_fields.items())
        properties = {name: self._field(field, meaning_of(spec, name)) for spec, name, field in fields}
        return {"type": ["object", "null"], "properties": properties, "additionalProperties": False}

    def _field(self, field: FieldInfo, meaning: str) -> Schema:
        written = self._value(field.annotation, field.metadata)
        notes = {"description": " ".join(meaning.split())} if meaning else {}
        default = {"default": field.default} if isinstance(field.default, int | float | str) else {}
        # Draft 7 ignores all that stands beside a reference.
        return ({"allOf": [written]} if "$ref" in written else written) | notes | default

    def _value(self, annotation: Any, metadata: Sequence[Any] = ()) -> Schema:
        origin, arguments = get_origin(annotation), get_args(annotation)
        if origin is Annotated:
            inner = [rule for note in arguments[1:] for rule in getattr(note, "metadata", [note])]
            return self._value(arguments[0], [*metadata, *inner])
        if origin in (Union, UnionType):
            return {"anyOf": [self._value(argument, metadata) for argument in arguments]}
        if origin is Literal:
            return {"enum": list(arguments)}
        if origin is dict:
            takes_name = any(isinstance(rule, BeforeValidator) for rule in metadata)
            kinds = ["object", "string", "null"] if takes_name else "object"
            return {"type": kinds, "additionalProperties": self._value(arguments[1])}
        if origin in (list, tuple):
            item = self._value(arguments[0])
            listed = {"type": "array", "items": item}
            takes_one = any(isinstance(rule, BeforeValidator) for rule in metadata)
            return {"anyOf": [listed, item]} if takes_one else listed
        if inspect.isclass(annotation) and issubclass(annotation, BaseModel):
            return self._reference(annotation)
        if annotation not in _SCALARS:
            return {}
        rules = metadata if annotation in (int, float) else ()
        bounds = {word: getattr(r, name) for r in rules for name, word in _BOUNDS.items() if hasattr(r, name)}
        return {"type": _SCALARS[annotation], **bounds}

    def _reference(self, spec: type[BaseModel]) -> Schema:
        name = spec.plugin_kind if issubclass(spec, Part) else spec.__name__
        if name not in self.definitions:
            self.definitions[name] = {}  # a plugin may contain one of its own kind
            self.definitions[name] = self._choice(name) if issubclass(spec, Part) else self.mapping(spec)
        return {"$ref": f"#/definitions/{name}"}

    def _choice(self, kind: str) -> Schema:
        """A bare name, or a mapping whose `type` decides its other keys."""
        plugins = {name: entry.plugin for name, entry in registry.entries(kind).items()}
        named = [{"const": name, "description": plugin.documentation()} for name, plugin in plugins.items()]
        name = {"anyOf": [*named, {"type": "string"}]}
        cases = [
            {
                "if": {"properties": {"type": {"const": name}}, "required": ["type"]},
                "then": self.mapping(plugin),
            }
            for name, plugin in plugins.items()
        ]
        for case in cases:
            case["then"]["properties"]["type"] = {}
        bare_number = [{"type": "number"}] if kind == "distribution" else []
        return {
            "anyOf": [
                name,
                {"type": "object", "properties": {"type": name}, "allOf": cases or [{}]},
                *bare_number,
            ]
        }
