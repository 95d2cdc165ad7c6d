"""Many replications in little space: the keys once, and the values as one compressed array.

The same bytes travel from a worker, lie in the store and stay in memory.
"""

import json
import sys
import zlib
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import groupby
from typing import NamedTuple

import numpy as np

from simnet.common.arrays import Floats
from simnet.common.tallies import Key, Tallies

_FLOAT = "<f8"


class Block(NamedTuple):
    """Replications that have the same keys."""

    keys: str
    """A JSON list of [metric, group, at, time]."""
    size: int
    """The number of replications."""
    overloaded: bool
    data: bytes
    """The zlib stream of an array indexed by key, numerator or denominator, and replication."""
    delays: bytes
    """The zlib stream of a JSON list with each replication's histograms."""

    def is_intact(self) -> bool:
        try:
            zlib.decompress(self.delays)  # which checks its checksum
            return _values(self).shape == (self.size, len(_columns(self.keys)), 2)
        except (zlib.error, ValueError, TypeError):
            return False

    def replications(self) -> list[Tallies]:
        block = self._replace(keys=sys.intern(self.keys))
        return [
            Tallies(_Ratios(block, row), self.overloaded, _Delays(block, row)) for row in range(self.size)
        ]


def pack(replications: Sequence[Tallies]) -> list[Block]:
    """Blocks that give these replications back, in order."""
    blocks = []
    for (keys, overloaded), group in groupby(replications, lambda one: (list(one.ratios), one.overloaded)):
        alike = list(group)
        rows = [list(one.ratios.values()) for one in alike]
        # With replications last, a column that is constant or repeats another costs next to nothing.
        values = np.array(rows, _FLOAT).reshape(len(rows), len(keys), 2).transpose(1, 2, 0)
        text = json.dumps(keys, default=float)
        delays = json.dumps([dict(one.delays) for one in alike]).encode()
        data = (zlib.compress(raw, level=1) for raw in (values.tobytes(), delays))
        blocks.append(Block(text, len(rows), bool(overloaded), *data))
    return blocks


def stack(replications: Sequence[Tallies]) -> tuple[list[Key], Floats]:
    """All keys, and an array indexed by replication, key, and numerator or denominator.

    A replication that lacks a key has zeros there.
    """
    pieces = list(_pieces(replications))
    columns = {key: None for keys, _ in pieces for key in keys}
    place = {key: column for column, key in enumerate(columns)}
    stacked, start = np.zeros((len(replications), len(place), 2)), 0
    for keys, values in pieces:
        stacked[start : start + len(values), [place[key] for key in keys]] = values
        start += len(values)
    return list(place), stacked


def _pieces(replications: Sequence[Tallies]) -> Iterator[tuple[Mapping[Key, object], Floats]]:
    for block, run in groupby(
        (one.ratios for one in replications), lambda view: getattr(view, "block", None)
    ):
        if block:
            yield _columns(block.keys), _values(block)[[view.row for view in run]]  # type: ignore[attr-defined]
        else:
            yield from ((ratios, np.reshape(list(ratios.values()), (1, -1, 2))) for ratios in run)


class _View:
    """Of one replication of a block."""

    __slots__ = ("block", "row")

    def __init__(self, block: Block, row: int) -> None:
        self.block, self.row = block, row


class _Delays(_View, Mapping[str, str]):
    __slots__ = ()

    def __getitem__(self, group: str) -> str:
        return _histograms(self.block.delays)[self.row][group]

    def __iter__(self) -> Iterator[str]:
        return iter(_histograms(self.block.delays)[self.row])

    def __len__(self) -> int:
        return len(_histograms(self.block.delays)[self.row])


class _Ratios(_View, Mapping[Key, tuple[float, float]]):
    __slots__ = ()

    def __getitem__(self, key: Key) -> tuple[float, float]:
        numerator, denominator = _values(self.block)[self.row, _columns(self.block.keys)[key]].tolist()
        return numerator, denominator

    def __iter__(self) -> Iterator[Key]:
        return iter(_columns(self.block.keys))

    def __len__(self) -> int:
        return len(_columns(self.block.keys))


@lru_cache(maxsize=64)
def _columns(keys: str) -> dict[Key, int]:
    return {Key(*key): column for column, key in enumerate(json.loads(keys))}


@lru_cache(maxsize=64)
def _values(block: Block) -> Floats:
    return np.frombuffer(zlib.decompress(block.data), _FLOAT).reshape(-1, 2, block.size).transpose(2, 0, 1)


@lru_cache(maxsize=64)
def _histograms(delays: bytes) -> list[dict[str, str]]:
    return json.loads(zlib.decompress(delays))
