"""Rewrites the JSON Schema and the tables of config.md from the code. With --check, it only compares."""

import json
import re
import sys
from pathlib import Path
from typing import Any

from simnet.config import checks, document, measure, sweep
from simnet.config import schema as system
from simnet.config.experiment import Heading
from simnet.config.json_schema import Schema, schema
from simnet.config.loading import StudyFile
from simnet.config.run import Run
from simnet.plugins import registry
from simnet.plugins.part import MODELS
from simnet.reading import expression, table

DOCS = Path(__file__).parent
SCHEMA = schema()
SECTIONS = {
    "experiment": (SCHEMA["else"], [Heading, system.Config]),
    "group": (SCHEMA["definitions"]["Group"], [system.Group]),
    "measure": (SCHEMA["definitions"]["Measure"], [measure.Measure]),
    "run": (SCHEMA["definitions"]["Run"], [Run]),
    "study": (SCHEMA["then"], [StudyFile]),
}
LIMITS = {
    "Bytes in a config": document.MAX_BYTES,
    "Depth of nesting": document.MAX_DEPTH,
    "Values in a config, with its aliases written out": document.MAX_VALUES,
    "Characters in an expression": expression.MAX_LENGTH,
    "Points in a sweep": sweep.MAX_POINTS,
    "Queues": system.MAX_QUEUES,
    "Groups": system.MAX_GROUPS,
    "Jobs in a group's initial backlog": checks.MAX_INITIAL_JOBS,
    "Levels of one tail": measure.MAX_LEVELS,
    "Samples in a time series": checks.MAX_SAMPLES,
    "Unpacked bytes in a trace or table": table.MAX_BYTES,
}
SIGNS = {"exclusiveMinimum": ">", "minimum": "≥", "exclusiveMaximum": "<", "maximum": "≤"}
WORDS = {"integer": "whole number", "string": "text", "boolean": "true or false", "object": "mapping"}
SPECS = {"Group": "[group](#groups)", "Measure": "[measure](#measure)", "Run": "[run](#run)"}


def markdown(header: list[str], rows: list[list[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(cell.replace('|', '&#124;') for cell in line)} |" for line in lines)


def value_in_words(value: Schema) -> str:
    if choices := value.get("anyOf", value.get("allOf")):
        return " or ".join(value_in_words(choice) for choice in choices if choice.get("type") != "null")
    if "$ref" in value:
        name = value["$ref"].rpartition("/")[2]
        return SPECS.get(name, "mapping" if name[0].isupper() else f"[{name}](#{name})")
    if "enum" in value:
        return " or ".join(f"`{word}`" for word in value["enum"])
    kind = value["type"][0] if isinstance(value.get("type"), list) else value.get("type", "any")
    if kind == "array":
        return f"[{value_in_words(value['items'])}, …]"
    if kind == "object" and value["additionalProperties"]:
        return f"name: {value_in_words(value['additionalProperties'])}"
    bounds = ", ".join(f"{sign} {value[word]:,}" for word, sign in SIGNS.items() if word in value)
    return f"{WORDS.get(kind, kind)} {bounds}".strip()


def shown(default: object) -> object:
    return f"{default:g}" if isinstance(default, float) else sweep.label(default)


def keys(mapping: Schema, specs: list[Any]) -> str:
    fields = {name: field for spec in specs for name, field in spec.model_fields.items() if name != "type"}
    rows = []
    for name, field in fields.items():
        value = mapping["properties"][name]
        default = f"`{shown(value['default'])}`" if "default" in value else ""
        default = "required" if field.is_required() else default
        rows.append([f"`{name}`", value_in_words(value), default, value.get("description", "")])
    return markdown(["Key", "Value", "Default", "Meaning"], rows) if rows else ""


def plugins(kind: str) -> str:
    parts = []
    cases = SCHEMA["definitions"][kind]["anyOf"][1]["allOf"]
    for (name, entry), case in zip(registry.entries(kind).items(), cases, strict=False):
        plugin = entry.plugin
        notes = [plugin.declared.shape] if kind == "scheduler" else []
        notes += plugin.models if set(plugin.models) != set(MODELS) else []
        heading = f"#### `{name}`" + (f" ({', '.join(notes)})" if notes else "")
        parts += [heading, plugin.documentation(), keys(case["then"], [plugin])]
    return "\n\n".join(filter(None, parts))


def block(name: str) -> str:
    if name == "limits":
        return markdown(["What", "At most"], [[what, f"{most:,}"] for what, most in LIMITS.items()])
    if name == "functions":
        return ", ".join(f"`{function}`" for function in expression.FUNCTIONS) + "."
    return keys(*SECTIONS[name]) if name in SECTIONS else plugins(name)


def main() -> None:
    page = DOCS / "config.md"
    marked = re.compile(r"(<!-- generated: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)
    texts = {
        page: marked.sub(lambda m: f"{m[1]}\n{block(m[2])}\n\n{m[3]}", page.read_text(encoding="utf-8")),
        DOCS / "simnet.schema.json": json.dumps(SCHEMA, indent=1, ensure_ascii=False) + "\n",
    }
    for file, text in texts.items():
        if "--check" not in sys.argv:
            file.write_text(text, encoding="utf-8")
        elif file.read_text(encoding="utf-8") != text:
            sys.exit(f"docs/{file.name} is out of date. Run: python docs/generate.py")


if __name__ == "__main__":
    main()
