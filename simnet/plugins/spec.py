"""The base of every validated piece of a config: forgiving about spelling, strict about meaning."""

import math
import os
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import NoneType
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    ValidationInfo,
    field_validator,
    model_validator,
)

from simnet.errors import Invalid, KeyPath, suggest
from simnet.reading.expression import evaluate

MAX_WHOLE = 2**63 - 1


def _existing_file(path: Path, info: ValidationInfo) -> Path:
    folder, typed = (info.context or {}).get("folder", "."), str(path).strip()
    # A config may come from Windows, and macOS stores accents apart from their letters.
    portable = typed.replace("\\", "/")
    for name in (typed, *(unicodedata.normalize(form, portable) for form in ("NFC", "NFD"))):
        found = Path(folder, os.path.expanduser(name))  # noqa: PTH111 - these two never raise, whatever the name
        if os.path.isfile(found):  # noqa: PTH113
            return found.resolve()
    hint = "Paths are relative to the config file."
    with suppress(OSError, ValueError):
        nearest = suggest(
            found.name, (sibling.name for sibling in found.parent.iterdir() if sibling.is_file())
        )
        hint = nearest if nearest.startswith("Did") else hint
    raise Invalid(f"there is no file '{found}'", hint)


def _sums_to_one(probs: list[float]) -> list[float]:
    if not math.isclose(total := math.fsum(probs), 1, abs_tol=1e-9):
        raise Invalid(f"probabilities sum to {total:.10g}, not 1", "Fractions such as 1/3 are allowed.")
    return probs


Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
Count = Annotated[int, Field(ge=1)]
Probability = Annotated[float, Field(ge=0, le=1)]
Probabilities = Annotated[list[Probability], AfterValidator(_sums_to_one)]
DataFile = Annotated[Path, AfterValidator(_existing_file)]


def canonical(key: object) -> str:
    """A key or type name without the letter case and stray spaces it was typed with."""
    return str(key).strip().lower()


def unknown_key(key: str, known: Iterable[str], owner: str = "") -> Invalid:
    hint = suggest(key, known) or f"'{owner}' takes no parameters."
    if ":" in key or "=" in key:
        hint = "Write 'key: value', with a space after the colon."
    return Invalid("unknown key", hint, (key,))


class Spec(BaseModel):
    """A frozen mapping of known keys, in which any number may be arithmetic on the config's params."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        str_strip_whitespace=True,
        defer_build=True,
        protected_namespaces=(),
    )

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if not isinstance(data, Mapping):
            return data
        names = {canonical(name): name for name in cls.model_fields}
        known: dict[str, Any] = {}
        for key, value in data.items():
            name = key if key in cls.model_fields else names.get(canonical(key))
            if name is None:
                raise unknown_key(str(key), set(cls.model_fields) - {"type"}, getattr(cls, "plugin_name", ""))
            if name in known:
                raise Invalid("this key is given twice", "Remove one of the two.", (str(key),))
            known[name] = value
        return known

    @field_validator("*", mode="before")
    @classmethod
    def _arithmetic(cls, value: Any, info: ValidationInfo) -> Any:
        leaves = _leaves_of(cls, str(info.field_name))
        return _resolve(value, leaves, (info.context or {}).get("params", {}), ())

    def data_files(self) -> list[Path]:
        """Every file that this piece, or a piece inside it, reads."""
        return sorted(set(_paths(self)))


@cache
def _leaves_of(spec: type[Spec], field: str) -> frozenset[Any]:
    return frozenset(_leaves(spec.model_fields[field].annotation))


def _leaves(annotation: Any) -> Iterator[Any]:
    """The scalar types and literal words that an annotation allows, at any depth of list or union."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Literal:
        yield from arguments
    elif origin is None:
        yield annotation
    elif origin is not dict:
        for argument in arguments[:1] if origin is Annotated else arguments:
            yield from _leaves(argument)


def _resolve(value: Any, leaves: frozenset[Any], params: Mapping[str, float], path: KeyPath) -> Any:
    if isinstance(value, list | tuple):
        return [_resolve(item, leaves, params, (*path, k)) for k, item in enumerate(value)]
    if isinstance(value, str) and canonical(value) in leaves:
        return canonical(value)
    if str in leaves or not leaves & {int, float}:
        return value
    if isinstance(value, str) and canonical(value) == "none" and NoneType in leaves:
        return None
    try:
        return _number(value, leaves, params)
    except Invalid as error:
        words = " or ".join(sorted(f"'{leaf}'" for leaf in leaves if isinstance(leaf, str)))
        raise Invalid(error.cause, f"Give a number or {words}." if words else error.hint, path) from None


def _number(value: Any, leaves: frozenset[Any], params: Mapping[str, float]) -> Any:
    if isinstance(value, bool) and bool not in leaves:
        raise Invalid(f"expected a number, not {str(value).lower()}", "Write 1 or 0 if that is meant.")
    if isinstance(value, str):
        value = evaluate(value, params)
    if float in leaves or not isinstance(value, int | float):
        return value
    if abs(value) > MAX_WHOLE:
        raise Invalid("this number is too large", f"Whole numbers end at {MAX_WHOLE:,}.")
    # 2.9 * 100 is meant to be whole.
    return (
        round(value) if math.isfinite(value) and math.isclose(value, round(value), rel_tol=1e-14) else value
    )


def _paths(value: Any) -> Iterator[Path]:
    if isinstance(value, Path):
        yield value
    elif isinstance(value, BaseModel):
        yield from _paths([item for _, item in value])
    elif isinstance(value, list | tuple | dict):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _paths(item)
