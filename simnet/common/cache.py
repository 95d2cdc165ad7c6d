"""Where things are kept that are slow to make and can be made again."""

import os
import stat
import tempfile
from contextlib import suppress
from pathlib import Path


def cache_folder() -> Path | None:
    """The first that can be written to."""
    for find in (_chosen_folder, _usual_folder, _temporary_folder):
        with suppress(OSError, RuntimeError):  # RuntimeError: there is no home
            if folder := find():
                folder.mkdir(parents=True, exist_ok=True)
                if os.access(folder, os.W_OK | os.X_OK):
                    return folder
    return None


def _chosen_folder() -> Path | None:
    chosen = os.environ.get("SIMNET_CACHE")
    return Path(chosen) if chosen else None


def _usual_folder() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "simnet"


def _temporary_folder() -> Path | None:
    """What lies in it is run, so it must be this user's alone. On Windows, all temporary folders are."""
    if os.name != "posix":
        return Path(tempfile.gettempdir(), "simnet-kernels")
    folder = Path(tempfile.gettempdir(), f"simnet-kernels-{os.getuid()}")
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    is_private = status.st_uid == os.getuid() and not status.st_mode & (stat.S_IWGRP | stat.S_IWOTH)
    return folder if is_private and stat.S_ISDIR(status.st_mode) else None
