"""Results on disk. Every later release must open what this one writes: see docs/results.md."""

import errno
import json
import os
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from pydantic import ConfigDict, TypeAdapter, ValidationError

from simnet.config.figures import Figure, Report
from simnet.errors import InputError
from simnet.results import layout
from simnet.results.layout import MANIFEST, RECORDS
from simnet.results.results import Results, StudyResults
from simnet.results.tables import tables

FORMAT, FORMAT_VERSION = "simnet results", 1
_RUN_AGAIN = "Run the config again: it reuses the replications that are stored."
_ELSEWHERE = "choose another folder with --out"
# By the start of the system's or SQLite's name for an error.
_REMEDIES = {
    ("ENOSPC", "EDQUOT", "EFBIG", "SQLITE_FULL", "SQLITE_IOERR_WRITE"): f"Free some space, or {_ELSEWHERE}",
    ("EBUSY", "ETXTBSY", "SQLITE_BUSY", "SQLITE_LOCKED"): "Close the program that has it open",
    ("EACCES", "EPERM"): f"Close any program that has it open, get permission to write, or {_ELSEWHERE}",
    ("ENOLCK", "ENOSYS", "SQLITE_IOERR_LOCK", "SQLITE_IOERR_RDLOCK"): (
        f"This file system does not lock files, so {_ELSEWHERE}"
    ),
    ("EMFILE", "ENFILE"): "Use fewer --jobs, or allow more open files with `ulimit -n`",
}


def save(results: Results | StudyResults, folder: Path) -> None:
    experiments = experiments_by_folder(results)
    contents = {
        f"./{part}/{name}": data for part, one in experiments.items() for name, data in _contents(one)
    }
    if isinstance(results, StudyResults):
        contents[MANIFEST] = _manifest(
            **_heading(results), command=results.command, experiments=list(experiments)
        )
    # A table that these results lack must not be left from earlier ones.
    data_files = {folder / part / name for part in ("", *experiments) for name in layout.DATA}
    try:
        write_files(folder, contents)
        for file in data_files - {folder / name for name in contents}:
            file.unlink(missing_ok=True)
    except OSError as error:
        raise cannot_write(folder, error) from None
    results.folder = folder
    for part, experiment in experiments.items():
        experiment.folder = folder / part


def experiments_by_folder(results: Results | StudyResults) -> dict[str, Results]:
    """A study's experiments have a sub-folder each. A lone one lies in the folder itself."""
    if isinstance(results, Results):
        return {"": results}
    names = layout.subfolder_names(experiment.name for experiment in results.experiments)
    return dict(zip(names, results.experiments, strict=True))


def load(folder: str | os.PathLike[str]) -> Results | StudyResults:
    """The results that a run left in a folder."""
    folder = Path(folder).expanduser()
    manifest = read_manifest(folder)
    if manifest.get("finished") is False:
        raise InputError("the run that writes here has not finished", folder, hint=_RUN_AGAIN)
    if "experiments" not in manifest:
        return _load_experiment(folder)
    name, title, description, command = map(manifest.get, ("name", "title", "description", "command"))
    if not all(isinstance(text, str) for text in (name, command, title or "", description or "")):
        raise _damaged(folder / MANIFEST, "its heading is not text")
    experiments = [_load_experiment(folder / part) for part in manifest["experiments"]]
    return StudyResults(str(name), title, description, experiments, str(command), folder)


def read_manifest(folder: Path) -> dict[str, Any]:
    file = folder / MANIFEST
    if not os.path.isfile(file):  # noqa: PTH113 - it never raises, whatever the name
        cause = f"there are no results here (no {MANIFEST})" if os.path.exists(folder) else ""  # noqa: PTH110
        hint = "Name the folder that `simnet run` wrote, such as reports/quickstart."
        raise InputError(cause or "there is no such folder", folder, hint=hint)
    manifest = _read_json(file)
    if manifest.get("format") != FORMAT:
        raise InputError(f"this folder's {MANIFEST} is not simnet's", folder)
    version, parts = manifest.get("format_version"), manifest.get("experiments", [])
    if not isinstance(version, int):
        raise _damaged(file, "it has no format version")
    if version > FORMAT_VERSION:
        raise too_new(folder, version)
    if not isinstance(parts, list) or not all(map(layout.is_folder_name, parts)):
        raise _damaged(file, "its experiments are not the names of sub-folders")
    return manifest


def unfinished_manifest(name: str) -> bytes:
    """Marks a folder as simnet's until its first results are written."""
    return _manifest(name=name, finished=False)


def write_files(folder: Path, contents: Mapping[str, bytes]) -> None:
    """No file is replaced until all are safely on disk, so a full disk leaves the old ones whole."""
    drafts = {folder / name: (folder / name).with_name(f".{Path(name).name}.part") for name in contents}
    try:
        for draft, data in zip(drafts.values(), contents.values(), strict=True):
            draft.parent.mkdir(parents=True, exist_ok=True)
            with draft.open("wb") as out:
                out.write(data)
                out.flush()
                os.fsync(out.fileno())
        for file, draft in drafts.items():
            draft.replace(file)
    finally:
        for draft in drafts.values():
            with suppress(OSError):
                draft.unlink()


class NewerFormat(InputError):
    """Stored by a later release, and neither to be read nor to be replaced by this one."""


class Damaged(InputError):
    """A file that cannot be made sense of."""


def too_new(place: Path, version: int) -> InputError:
    cause = f"these results are in format {version}, and this simnet knows only up to {FORMAT_VERSION}"
    return NewerFormat(cause, place, hint="Upgrade simnet.")


def cannot_write(place: Path | None, error: Exception) -> InputError:
    reason = getattr(error, "strerror", None) or error
    name = getattr(error, "sqlite_errorname", "") or errno.errorcode.get(getattr(error, "errno", 0), "")
    remedy = next(
        (text for names, text in _REMEDIES.items() if name.startswith(names)), _ELSEWHERE.capitalize()
    )
    place = getattr(error, "filename2", None) or place  # the file that a draft was to replace
    return InputError(
        f"cannot be written: {reason}", place, hint=f"{remedy}. A new run goes on from what is stored."
    )


def _contents(results: Results) -> Iterator[tuple[str, bytes]]:
    """Each file's name and contents. The manifest comes after what it describes."""
    yield from tables(results).items()
    records = _adapter().dump_json([results], exclude={0: {"folder"}})
    yield RECORDS, records[1:-1]
    provenance, seeds = results.provenance, list(dict.fromkeys(p.config["seed"] for p in results.points))
    fields = ("labels", "system", "warmup", "duration", "replications", "compiled", "config")
    yield (
        MANIFEST,
        _manifest(
            **_heading(results),
            command=provenance.command,
            seed=seeds[0] if len(seeds) == 1 else seeds,
            versions=provenance.versions,
            files=provenance.files,
            source=provenance.source,
            sweep_keys=results.sweep_keys,
            points=[{name: getattr(point, name) for name in fields} for point in results.points],
        ),
    )


def _manifest(**fields: Any) -> bytes:
    manifest = {"format": FORMAT, "format_version": FORMAT_VERSION, "finished": True, **fields}
    return json.dumps(manifest, indent=1, ensure_ascii=False, default=str).encode(errors="replace") + b"\n"


def _heading(results: Results | StudyResults) -> dict[str, str | None]:
    return {"name": results.name, "title": results.title, "description": results.description}


@cache
def _adapter() -> TypeAdapter[list[Results]]:
    # In a list, because pydantic takes no config for a bare dataclass.
    return TypeAdapter(list[Results], config=ConfigDict(ser_json_inf_nan="strings"))


def _load_experiment(folder: Path) -> Results:
    """Fields that this release does not know are passed over."""
    file = folder / RECORDS
    data = _read_json(file)
    if isinstance(data.get("report"), dict):
        report = data["report"] = _known(data["report"], Report.model_fields)
        if isinstance(report.get("figures"), list):
            report["figures"] = [_known(figure, Figure.model_fields) for figure in report["figures"]]
    try:
        (results,) = _adapter().validate_python([data])
    except ValidationError as error:
        first = error.errors()[0]
        raise _damaged(file, f"{'.'.join(map(str, first['loc'][1:]))}: {first['msg']}") from None
    return replace(results, folder=folder)


def _known(data: Any, fields: Mapping[str, object]) -> Any:
    return {key: value for key, value in data.items() if key in fields} if isinstance(data, dict) else data


def _read_json(file: Path) -> dict[str, Any]:
    try:
        data = json.loads(file.read_bytes())
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", file, hint=_RUN_AGAIN) from None
    except (ValueError, RecursionError):
        raise _damaged(file, "it is not JSON") from None
    if not isinstance(data, dict):
        raise _damaged(file, "it is not a JSON object")
    return data


def _damaged(file: Path, how: str) -> InputError:
    return Damaged(f"this file is damaged: {how}", file, hint=_RUN_AGAIN)
