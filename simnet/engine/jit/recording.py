"""Compiles `record(name, value)`. The name is looked up while compiling, so it is one addition."""

from typing import Any

from numba import types


def compiled_record(seen: Any, name: Any, value: Any) -> Any:
    """The overload of the method, for a state or a named tuple that has it."""
    fields = seen.fields
    if "recorder" not in fields or not isinstance(name, types.StringLiteral):
        return None
    recorder = fields["recorder"] if isinstance(fields, dict) else seen.types[fields.index("recorder")]
    place = recorder.cls.place_of(None, name.literal_value)
    return lambda seen, name, value: seen.recorder.add(place, value)
