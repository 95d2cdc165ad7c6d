"""Finished replications, in one SQLite file. Nothing in it is ever changed or removed."""

import json
import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import NamedTuple

from simnet.common.notices import notify
from simnet.errors import InputError
from simnet.results.files import FORMAT_VERSION, cannot_write, too_new
from simnet.stats.packed import Block

_SECONDS_TO_WAIT = 60
_SCHEMA = f"""
BEGIN;
CREATE TABLE IF NOT EXISTS layouts (id INTEGER PRIMARY KEY, keys TEXT NOT NULL UNIQUE);
CREATE TABLE IF NOT EXISTS blocks (
    system TEXT NOT NULL,
    tasks TEXT NOT NULL,
    layout INTEGER NOT NULL REFERENCES layouts,
    overloaded INTEGER NOT NULL,
    compiled INTEGER NOT NULL,
    notice TEXT NOT NULL,
    data BLOB NOT NULL,
    delays BLOB NOT NULL
);
CREATE INDEX IF NOT EXISTS blocks_by_system ON blocks (system);
PRAGMA user_version = {FORMAT_VERSION};
COMMIT;
"""
_SELECT = """
SELECT tasks, keys, overloaded, data, delays, compiled, notice FROM blocks JOIN layouts ON layout = id
WHERE system = ? ORDER BY blocks.rowid
"""
_SYSTEMS = "SELECT system FROM blocks WHERE system GLOB ? GROUP BY system ORDER BY min(rowid)"
_INSERT = """
INSERT INTO blocks (system, tasks, layout, overloaded, compiled, notice, data, delays)
VALUES (?, ?, (SELECT id FROM layouts WHERE keys = ?), ?, ?, ?, ?, ?)
"""


class Record(NamedTuple):
    system: str
    tasks: Sequence[tuple[float, ...]]
    """One for each replication of the block."""
    block: Block
    compiled: bool
    notice: str


class Store:
    """With no file, it keeps nothing."""

    def __init__(self, file: Path | None) -> None:
        self.file = file
        self._database: sqlite3.Connection | None = None
        with self._explained():
            if file and not self._open(file):
                self.close()
                spares = (file.with_suffix(f".damaged-{k}") for k in count(1))
                aside = file.rename(next(spare for spare in spares if not spare.exists()))
                notify(f"{file} is damaged. It is kept as {aside.name}, and its replications are run again.")
                self._open(file)

    def systems(self, prefix: str) -> list[str]:
        """The names that start so, the oldest first."""
        with self._explained():
            rows = self._database.execute(_SYSTEMS, (f"{prefix}*",)).fetchall() if self._database else []
        return [system for (system,) in rows]

    def read(self, system: str) -> Iterator[Record]:
        """Leaves out a damaged record, so that it is run again."""
        with self._explained():
            rows = self._database.execute(_SELECT, (system,)).fetchall() if self._database else []
        for listed, keys, overloaded, data, delays, compiled, notice in rows:
            try:
                tasks = [tuple(task) for task in json.loads(listed)]
            except (ValueError, TypeError):
                continue
            block = Block(keys, len(tasks), bool(overloaded), data, delays)
            if block.is_intact():
                yield Record(system, tasks, block, bool(compiled), notice)

    def add(self, records: Iterable[Record]) -> None:
        """All of them or none."""
        if self._database is None:
            return
        with self._explained(), self._database as database:
            for system, tasks, block, compiled, notice in records:
                listed = json.dumps(tasks, separators=(",", ":"), default=float)
                database.execute("INSERT OR IGNORE INTO layouts (keys) VALUES (?)", (block.keys,))
                about = system, listed, block.keys, block.overloaded, compiled, notice
                database.execute(_INSERT, (*about, block.data, block.delays))

    def close(self) -> None:
        if self._database:
            self._database.close()

    def _open(self, file: Path) -> bool:
        """False if the file is damaged."""
        # The default rollback journal, unlike WAL, works on the network file systems of clusters.
        self._database = database = sqlite3.connect(file, timeout=_SECONDS_TO_WAIT)
        database.text_factory = lambda text: text.decode(errors="replace")
        try:
            (version,) = database.execute("PRAGMA user_version").fetchone()
            if version > FORMAT_VERSION:
                raise too_new(file, version)
            if version == 0:
                database.executescript(_SCHEMA)
            return database.execute("PRAGMA quick_check(1)").fetchone() == ("ok",)
        except sqlite3.OperationalError:
            raise
        except sqlite3.DatabaseError:
            return False

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except InputError:
            self.close()
            raise
        except (sqlite3.Error, OSError) as error:
            self.close()
            raise cannot_write(self.file, error) from None
