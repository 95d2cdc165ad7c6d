"""Reads a config or a data file as text, however an editor or a spreadsheet saved it."""

import codecs
import re
from pathlib import Path

from simnet.errors import InputError

# The UTF-32 marks come first, since one of them starts with a UTF-16 mark.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_NOT_TEXT = {
    b"PK\x03\x04": "a workbook, a document or a zip archive",
    b"\xd0\xcf\x11\xe0": "a workbook or a document",
    b"\x1f\x8b": "compressed",
    b"{\\rtf": "rich text",
    b"%PDF": "a PDF",
}
_WIDE_SPACE = re.compile("[\u00a0\u2000-\u200a\u202f\u3000]")
_INVISIBLE = re.compile("[\ufeff\u200b\u2060]")
# Western languages do not put three accented letters in a row; other scripts in a code page do.
_OTHER_SCRIPT = re.compile(rb"^[^#\n]*?[\x80-\xff]{3}", re.MULTILINE)
_WINDOWS_1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_SAVE_AGAIN = "Save it as plain text in UTF-8."


def read_text(file: Path, most_bytes: int) -> str:
    try:
        with file.open("rb") as stream:
            raw = stream.read(most_bytes + 1)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", file) from None
    if len(raw) > most_bytes:
        raise InputError(f"the file is larger than the limit of {most_bytes / 1e6:g} MB", file)
    return decode(raw, file)


def decode(raw: bytes, file: Path, words_matter: bool = True) -> str:
    """Text that is not Unicode is taken as Windows-1252, unless words matter and that would garble them."""
    for start, kind in _NOT_TEXT.items():
        if raw.startswith(start):
            raise InputError(f"this file is {kind}, not plain text", file, hint=_SAVE_AGAIN)
    encoding = _marked_encoding(raw)
    try:
        text = tidy(raw.decode(encoding or "utf-8"))
    except UnicodeDecodeError as error:
        if encoding:
            line = raw[: error.start].decode(encoding, "replace").count("\n") + 1
            raise InputError(f"this is not valid {encoding.upper()}", file, line, hint=_SAVE_AGAIN) from None
        if words_matter and (found := _OTHER_SCRIPT.search(raw)):
            line = raw.count(b"\n", 0, found.start()) + 1
            raise InputError("this text is in an unknown code page", file, line, hint=_SAVE_AGAIN) from None
        # Byte by byte, since a UTF-8 file may have had one word pasted into it.
        text = tidy(raw.decode("utf-8", "surrogateescape").translate(_WINDOWS_1252))
    if "\0" in text:
        raise InputError("this is not plain text", file, line_at(text, text.index("\0")), hint=_SAVE_AGAIN)
    return text


def tidy(text: str) -> str:
    """With one kind of line end and of space, and without the marks that cannot be seen."""
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    text = text.removesuffix("\x1a")
    return text if text.isascii() else _INVISIBLE.sub("", _WIDE_SPACE.sub(" ", text))


def line_at(text: str, position: int) -> int:
    return text.count("\n", 0, position) + 1


def _marked_encoding(raw: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if raw.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte beside each Latin letter.
    head = raw[:512]
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > len(high_bytes) / 2:
            return encoding
    return None
