"""The bytes of a data file, unpacked if it is compressed, and never more of them than a limit."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

from simnet.errors import InputError, shortened

ZIP = b"PK\x03\x04"
DAMAGE = (OSError, EOFError, ValueError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)
"""What the standard library raises for a damaged or encrypted archive."""

_OPENERS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](1AY&SY|\x17rE8P)": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
_UNREAD = {
    b"\x28\xb5\x2f\xfd": "zstd",
    b"\x04\x22\x4d\x18": "lz4",
    b"7z\xbc\xaf": "7-Zip",
    b"Rar!\x1a": "RAR",
}
_CHUNK = 1 << 20


def read_bytes(file: Path, most: int) -> bytes:
    """A workbook stays packed."""
    try:
        if file.stat().st_size > most:
            raise too_large(file, most, "is")
        if not file.is_file():
            raise InputError("this is not a regular file", file, hint="Save the data in a file.")
        raw = file.read_bytes()
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", file) from None
    try:
        raw = _unpacked(raw, file, most)
    except DAMAGE as error:
        cause = f"this compressed file cannot be unpacked: {shortened(error)}"
        raise InputError(cause, file, hint="Fetch or compress it again.") from None
    for start, kind in _UNREAD.items():
        if raw.startswith(start):
            raise InputError(f"{kind} files are not read", file, hint="Unpack it, or use gzip, bzip2 or xz.")
    if raw[257:263] in (b"ustar\0", b"ustar "):
        raise InputError("this is a tar archive", file, hint="Unpack it, and name one of its files.")
    return raw


def too_large(file: Path, most: int, verb: str = "unpacks to") -> InputError:
    hint = "Keep only the rows and columns that are needed. 'editcap -s 1' strips a capture to its times."
    return InputError(f"the file {verb} more than the limit of {most / 1e6:g} MB", file, hint=hint)


def _unpacked(raw: bytes, file: Path, most: int) -> bytes:
    for start, opener in _OPENERS.items():
        if re.match(start, raw):
            with opener(io.BytesIO(raw)) as stream:
                return _drained(stream, file, most)
    if not raw.startswith(ZIP):
        return raw
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        names = [name for name in archive.namelist() if not re.search("/$|^__MACOSX/", name)]
        if "[Content_Types].xml" in names or "mimetype" in names:
            return raw
        if len(names) != 1:
            cause = f"this zip archive holds {len(names)} files"
            raise InputError(cause, file, hint="Unpack it, and name one of them.")
        with archive.open(names[0]) as stream:
            return _drained(stream, file, most)


def _drained(stream: IO[bytes], file: Path, most: int) -> bytes:
    """A small file may unpack to any size, so one that grows large is measured before more is kept."""
    head = stream.read(min(16 * _CHUNK, most // 4))
    size = len(head)
    while size <= most and (chunk := stream.read(_CHUNK)):
        size += len(chunk)
    if size > most:
        raise too_large(file, most)
    if size == len(head):
        return head
    stream.seek(0)
    return stream.read(size)
