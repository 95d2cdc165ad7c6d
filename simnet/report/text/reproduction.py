"""How to get the same results again."""

import shlex
from collections.abc import Iterator, Sequence
from typing import Any

import yaml

from simnet.report import words
from simnet.report.setting.blocks import Block, code, listing, paragraph, table
from simnet.report.view import View

_MOST_CONFIG_LINES = 45
_LINE = 92


def reproduction(views: Sequence[View], command: str) -> Iterator[Block]:
    yield listing(_without_folders(command))
    versions = {name: v for view in views for name, v in view.results.provenance.versions.items()}
    made_with = words.series((f"{name} {version}" for name, version in versions.items()), most=20)
    yield paragraph(
        f"The results depend on the config and its seed, and not on the number of workers. They were made "
        f"with {made_with}. Beside this report, manifest.json holds the resolved config, and figures/ "
        f"each figure by itself and each table as LaTeX{'; each experiment has a folder' * (len(views) > 1)}."
    )
    header = ["experiment", "seed", "points", "replications", "warm-up", "duration", "engine"]
    yield table("The runs.", header, [_lengths(view) for view in views], "lrrrrrl")
    hashes = {name: digest for view in views for name, digest in view.results.provenance.files.items()}
    if hashes:
        lines = [[words.without_folders(name), [code(digest)]] for name, digest in hashes.items()]
        yield table("The files that were read.", ["file", "SHA-256"], lines, "ll")
    if len(views) == 1:
        yield from _config(views[0])


def _without_folders(command: str) -> str:
    try:
        return shlex.join(map(words.without_folders, shlex.split(command)))
    except ValueError:
        return str(words.without_folders(command))


def _lengths(view: View) -> list[str]:
    points = view.points
    engines = ("compiled" if point.compiled else "uncompiled" for point in points)
    return [
        view.results.name,
        words.series((str(point.config["seed"]) for point in points), most=3),
        f"{len(points):,}",
        *(words.span(getattr(p, name) for p in points) for name in ("replications", "warmup", "duration")),
        words.series(engines),
    ]


def _config(view: View) -> Iterator[Block]:
    source = words.without_folders(view.results.provenance.source)
    essence = {key: value for key, value in source.items() if key not in ("title", "description", "report")}
    lines = list(_yaml_lines(essence))
    if len(lines) <= _MOST_CONFIG_LINES and all(len(line) <= 3 * _LINE for line in lines):
        yield listing("\n".join(["# The config as written, less its text and figures", *lines]))


def _yaml_lines(data: dict[str, Any], indent: str = "") -> Iterator[str]:
    """Each key on one line, if it fits."""
    for key, value in data.items():
        line = _one_line(key, value)
        if isinstance(value, dict) and value and len(indent + line) > _LINE:
            yield indent + _one_line(key, None).removesuffix(" null")
            yield from _yaml_lines(value, indent + "  ")
        else:
            yield indent + line


def _one_line(key: str, value: Any) -> str:
    text = yaml.safe_dump(
        {key: value}, sort_keys=False, default_flow_style=True, allow_unicode=True, width=10**6
    )
    return text.strip()[1:-1]
