"""How a point's data files were read, and the signs that a reading is not what was meant."""

import os
from pathlib import Path
from typing import Any, NamedTuple

from simnet.config.experiment import Experiment
from simnet.config.schema import Config
from simnet.runner.execution.identity import parts


class Account(NamedTuple):
    """Sentences that each start with the name of a file."""

    readings: list[str]
    doubts: list[str]


def relative_names(experiment: Experiment) -> dict[str, str]:
    """Each data file's path from the config, so that results say nothing of this machine's folders."""
    files = sorted({file for point in experiment.points for file in point.config.data_files()})
    home = experiment.document.folder.resolve()
    return {
        str(file): Path(os.path.relpath(file, home)).as_posix() if file.anchor == home.anchor else str(file)
        for file in files
    }


def accounts(experiment: Experiment) -> list[Account]:
    """One for each point. A plugin with a `file` takes part by `describe_file` and `doubt_file`."""
    names, known, found = relative_names(experiment), dict[str, Account](), []
    for config in (point.config for point in experiment.points):
        run = config.run
        length = run.duration and run.duration + (run.fixed_warmup or 0)
        slot = None if config.has_packets else config.slot
        readings, doubts = [], []
        for part, count in _readers(config):
            # A sweep mostly reads a long file in the same way at every point.
            key = repr((part, sorted(part.model_fields_set), count, length, slot))
            if key not in known:
                name = names[str(part.file)]
                signs = part.doubt_file(length, slot) if hasattr(part, "doubt_file") else ()
                known[key] = Account(
                    [f"{name}: {part.describe_file(count)}"], [f"{name}: {s}" for s in signs]
                )
            readings += known[key].readings
            doubts += known[key].doubts
        found.append(Account(list(dict.fromkeys(readings)), list(dict.fromkeys(doubts))))
    return found


def _readers(config: Config) -> list[tuple[Any, int]]:
    """With the number of queues that each serves."""
    owners = [
        *((group, group.count) for group in config.queues.values()),
        ([config.traffic, config.agents], 1),
    ]
    return [
        (part, count)
        for owner, count in owners
        for part in parts(owner)
        if hasattr(part, "describe_file") and isinstance(getattr(part, "file", None), Path)
    ]
