"""Takes a folder for one run, without harm to what another run, or someone else, put there."""

import os
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from simnet.common.notices import notify
from simnet.errors import InputError
from simnet.results import files, layout
from simnet.results.layout import EARLIER, MANIFEST, OUTPUTS, RECORDS, RESULTS, STORE
from simnet.results.results import Results, StudyResults


@contextmanager
def claimed(folder: Path, name: str) -> Iterator[None]:
    """Hold the folder against other runs. The system frees the lock, however this process ends."""
    lock = FileLock(folder / layout.LOCK)
    with writing(folder):
        _refuse_if_foreign(folder)
        folder.mkdir(parents=True, exist_ok=True)
        try:
            lock.acquire(timeout=0)
        except Timeout:
            notify(f"another run is using {folder}. Waiting for it to finish.")
            lock.acquire()
    try:
        with writing(folder):
            if not (folder / MANIFEST).exists():
                files.write_files(folder, {MANIFEST: files.unfinished_manifest(name)})
        yield
    finally:
        lock.release()


@contextmanager
def writing(place: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise files.cannot_write(place, error) from None


def keep_earlier(folder: Path, results: Results | StudyResults) -> None:
    """Set aside what `folder` shows, unless each of its points is also in these new results.

    A study is set aside whole, so that what is kept opens like any results.
    """
    new = files.experiments_by_folder(results)
    systems = {point.system for experiment in new.values() for point in experiment.points}
    parts = [folder / name for name in dict.fromkeys(["", *_subfolders(folder), *new])]
    parts = [part for part in parts if part.is_dir()]
    if all(_is_among(part, systems) for part in parts):
        return
    shown = [part / name for part in parts for name in OUTPUTS if (part / name).exists()]
    with writing(folder):
        draft = folder / EARLIER / ".part"
        shutil.rmtree(draft, ignore_errors=True)
        for path in shown:
            copy = draft / path.relative_to(folder)
            copy.parent.mkdir(parents=True, exist_ok=True)
            (shutil.copytree if path.is_dir() else shutil.copyfile)(path, copy)
        numbers = [int(kept.name) for kept in draft.parent.iterdir() if kept.name.isdecimal()]
        kept = draft.rename(draft.with_name(str(max(numbers, default=0) + 1)))
        notify(
            f"{folder} held results of another config, plugin, trace or simulator. They are kept in {kept}."
        )
        # The manifests go first, so that a run that is killed here leaves no half results.
        for part in parts:
            files.write_files(part, {MANIFEST: files.unfinished_manifest(part.name)})
        remove([path for path in shown if path.name != MANIFEST])


def remove(paths: Sequence[Path]) -> None:
    for path in paths:
        if path.is_dir() and not path.is_symlink():
            shutil.rmtree(path)
        else:
            path.unlink(missing_ok=True)


def _refuse_if_foreign(folder: Path) -> None:
    """Other files may lie beside the results, as long as none has a name that simnet writes."""
    if os.path.isfile(folder):  # noqa: PTH113 - it never raises, whatever the name
        raise InputError("this is a file, not a folder", folder, hint="Choose another folder with --out.")
    # Looked for first, because another run that claims the folder meanwhile writes its manifest first.
    clashes = [name for name in layout.ALL_NAMES if os.path.lexists(folder / name)]
    try:
        files.read_manifest(folder)
    except files.NewerFormat:
        raise
    except InputError as error:
        is_damaged_study = isinstance(error, files.Damaged) and any(folder.glob(f"*/{STORE}"))
        if clashes and STORE not in clashes and not is_damaged_study:
            cause = f"this is not a folder of simnet's results, and a run would overwrite its {clashes[0]}"
            raise InputError(cause, folder, hint="Choose another folder with --out.") from None


def _subfolders(folder: Path) -> list[str]:
    try:
        return list(files.read_manifest(folder).get("experiments", []))
    except InputError:
        return []


def _is_among(folder: Path, systems: set[str]) -> bool:
    """What cannot be read may be anything, and so is worth keeping."""
    if not any((folder / name).exists() for name in (RECORDS, RESULTS)):
        return True
    try:
        return {point["system"] for point in files.read_manifest(folder)["points"]} <= systems
    except (InputError, LookupError, TypeError):
        return False
