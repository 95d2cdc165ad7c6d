"""`simnet list` and `simnet init`: the plugins and examples that there are."""

import inspect
from pathlib import Path
from typing import Any

from simnet.cli import screen
from simnet.config import document
from simnet.config.examples import STUDY_FILE, examples, find_example
from simnet.config.json_schema import meaning_of
from simnet.config.loading import Study, load
from simnet.config.sweep import label
from simnet.errors import InputError, suggest
from simnet.plugins import registry
from simnet.plugins.loading import load_files
from simnet.plugins.part import MODELS
from simnet.plugins.synonyms import suggest_scheduler

_KINDS = {
    "schedulers": "scheduler",
    "traffic": "traffic",
    "channels": "channel",
    "servers": "server",
    "distributions": "distribution",
    "rate_maps": "rate_map",
    "agents": "agent",
    "probes": "probe",
}


def show(topic: str | None, plugin_files: list[Path]) -> None:
    for file in plugin_files:
        if not file.is_file():
            raise InputError("there is no such file", file)
    load_files([file.resolve() for file in plugin_files])
    plugins = {heading: registry.entries(kind) for heading, kind in _KINDS.items()}
    names = {name for entries in plugins.values() for name in entries}
    topics = [*_KINDS, "predictions", "examples"]
    if topic and topic not in {*topics, *names}:
        raise InputError(f"there is nothing called '{topic}'", hint=_nearest(topic, topics, names))
    for heading, entries in plugins.items():
        if topic in entries:
            _describe(entries[topic].plugin)
        elif topic in (None, heading) and entries:
            rows = (_overview(entry.plugin) for entry in entries.values())
            screen.table(["name", "shape", "parameters", "models", "what it is"], rows, heading)
    if topic in (None, "predictions"):
        _show_predictions()
    if topic in (None, "examples"):
        titles = ((name, document.read(file).data.get("title")) for name, file in examples().items())
        screen.table(["name", "title"], titles, "examples")


def copy_example(name: str, folder: Path) -> Path:
    """Copy an example with the files that it reads. Gives what to run."""
    source = find_example(name)
    if source is None:
        raise InputError(f"there is no example '{name}'", hint=suggest(name, examples()))
    loaded, files = load(source), {source}
    for experiment in loaded.experiments if isinstance(loaded, Study) else [loaded]:
        files |= {experiment.file or source, *experiment.heading.plugins}
        files |= {file for point in experiment.points for file in point.config.data_files()}
    home = folder / source.parent.name if source.name == STUDY_FILE else folder
    copies = {home / file.name: file for file in sorted(files)}
    for copy in copies:
        if copy.exists():
            raise InputError("this file is in the way", copy, hint="Move it, or go to another folder.")
    try:
        home.mkdir(exist_ok=True)
        for copy, file in copies.items():
            copy.write_bytes(file.read_bytes())
            screen.say(f"Wrote {copy}")
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror}", error.filename) from None
    return home / source.name


def _nearest(topic: str, topics: list[str], names: set[str]) -> str:
    """A scheduler is offered only for a slip or a synonym."""
    schedulers = registry.entries("scheduler")
    if (hint := suggest_scheduler(topic, schedulers)) != suggest("", schedulers):
        return hint
    others = [*topics, *(names - {*schedulers})]
    return hint if (hint := suggest(topic, others)) != suggest("", others) else suggest("", topics)


def _overview(plugin: Any) -> list[str]:
    parameters = [
        name if default is None else f"{name}={default}" for name, default, _ in _parameters(plugin)
    ]
    shape = plugin.declared.shape if plugin.plugin_kind == "scheduler" else ""
    models = "" if set(plugin.models) == set(MODELS) else ", ".join(plugin.models)
    return [
        plugin.plugin_name,
        shape,
        ", ".join(parameters),
        models,
        _first_paragraph(plugin.documentation()),
    ]


def _describe(plugin: Any) -> None:
    screen.say(f"{plugin.plugin_name} ({plugin.plugin_kind}; {', '.join(plugin.models)})", "bold")
    screen.say(plugin.documentation())
    if parameters := _parameters(plugin):
        rows = ((name, default or "required", meaning) for name, default, meaning in parameters)
        screen.table(["parameter", "default", "meaning"], rows)
    screen.say()


def _parameters(plugin: Any) -> list[tuple[str, str | None, str]]:
    """Name, default and meaning."""
    found = []
    for name, field in plugin.model_fields.items():
        if name != "type":
            default = field.get_default(call_default_factory=True)
            shown = "none" if default is None else screen.cell(label(default))
            found.append((name, None if field.is_required() else shown, meaning_of(plugin, name)))
    return found


def _show_predictions() -> None:
    from simnet.theory.evaluation import entries

    rows = []
    for name, entry in entries("prediction").items():
        documentation = inspect.getdoc(entry.definition) or inspect.getdoc(
            inspect.getmodule(entry.definition)
        )
        rows.append((name, _first_paragraph(documentation or "")))
    screen.table(["name", "what it is"], rows, "predictions")


def _first_paragraph(text: str) -> str:
    return " ".join(text.partition("\n\n")[0].split())
