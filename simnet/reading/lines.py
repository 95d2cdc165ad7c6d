"""The lines of a long text, without an object for each: those would cost more than to read their numbers."""

import re
from collections.abc import Iterator
from itertools import chain, pairwise

import numpy as np

from simnet.common.arrays import Ints

_BATCH = 4096
_PIECE = 1 << 16
_DEEPEST_INDENT = 20
_IS_ALPHANUMERIC = np.array([chr(code).isalnum() for code in range(128)])
_OPEN_QUOTE = re.compile(r'(?:^|[,;\t| ])"(?:[^"]|"")*+$')
_CLOSING_QUOTE = re.compile(r'(?:[^"]|"")*+" *(?:$|[,;\t|])')


class Lines:
    """Numbered from 0. A quoted cell that runs over several lines is moved up to the first of them."""

    def __init__(self, text: str) -> None:
        self.unusual: list[int]
        """All but those that start with a digit or a letter, after any spaces and quotes."""
        odd = self._index(text)
        if joined := self._with_quotes_joined(odd):
            self._index(joined)
        self.size = len(self._text)

    def __len__(self) -> int:
        return len(self._starts) - 1

    def __getitem__(self, k: int) -> str:
        return self._between(k, k + 1)

    def select(self, numbers: Ints, old: str = "", new: str = "") -> Iterator[str]:
        """The lines of these increasing numbers, with `old` replaced by `new`."""

        def batch(wanted: Ints) -> list[str]:
            text = self._between(wanted[0], wanted[-1] + 1)
            lines = (text.replace(old, new) if old else text).split("\n")
            return lines if len(lines) == len(wanted) else [lines[k] for k in (wanted - wanted[0]).tolist()]

        return chain.from_iterable(batch(numbers[k : k + _BATCH]) for k in range(0, len(numbers), _BATCH))

    def _between(self, first: int, stop: int) -> str:
        return self._text[self._starts[first] : self._starts[stop] - 1]

    def _index(self, text: str) -> list[int]:
        """Find the lines, in pieces that fit the cache. Gives those with an odd number of quotes."""
        self._text = text = text if text.endswith("\n") else text + "\n"
        self.unusual, odd, found, done, count = [], [], [np.zeros(1, np.int64)], 0, 0
        while done < len(text):
            piece = text[done : text.find("\n", done + _PIECE) + 1 or None]
            codes = np.frombuffer(piece.encode("ascii", "replace"), np.uint8)  # a byte for each character
            ends = np.flatnonzero(codes == ord("\n")) + 1
            starts = np.append(0, ends[:-1])
            self.unusual += (count + np.flatnonzero(~_IS_ALPHANUMERIC[_first_codes(codes, starts)])).tolist()
            if '"' in piece:
                odd += (count + np.flatnonzero(np.bitwise_xor.reduceat(codes == ord('"'), starts))).tolist()
            found.append(done + ends)
            done, count = done + len(piece), count + len(ends)
        self._starts = np.concatenate(found)
        return odd

    def _with_quotes_joined(self, odd: list[int]) -> str | None:
        pieces, done = [], 0
        for start, end in pairwise(odd):
            is_open = (
                start >= done and _OPEN_QUOTE.search(self[start]) and not re.match(r"\s*[#%]", self[start])
            )
            if is_open and _CLOSING_QUOTE.match(self[end]):
                pieces.append(self._text[self._starts[done] : self._starts[start]])
                done = end + 1
                pieces.append(self._between(start, done).replace("\n", " ") + "\n" * (done - start))
        return "".join([*pieces, self._text[self._starts[done] :]]) if pieces else None


def _first_codes(codes: np.ndarray, starts: Ints) -> np.ndarray:
    for _ in range(_DEEPEST_INDENT):
        first = codes[starts]
        if not (is_indented := (first == ord(" ")) | (first == ord('"'))).any():
            break
        starts = starts + is_indented
    return first
