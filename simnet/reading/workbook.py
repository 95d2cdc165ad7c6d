"""Reads a sheet of an xlsx workbook. Its rows are then sorted out like those of a text file."""

import io
import re
import zipfile
from datetime import date, time, timedelta
from pathlib import Path

from simnet.errors import InputError, shortened, suggest
from simnet.reading.delimited import Delimited
from simnet.reading.text import tidy
from simnet.reading.unpacking import DAMAGE, ZIP, too_large

_OLD_OFFICE = b"\xd0\xcf\x11\xe0"
_CELL = re.compile(rb"""<(?:\w+:)?c\s[^>]*?\br=["']([A-Za-z]{1,7})(\d{1,10})["'][^>]*(?<!/)>""")
_BYTES_A_CELL = 8
_SAVE_AGAIN = "Save it as xlsx without a password, or as CSV."


def is_workbook(raw: bytes) -> bool:
    return raw.startswith((ZIP, _OLD_OFFICE))


def read(raw: bytes, file: Path, sheet: str | None, most_bytes: int) -> Delimited:
    """The named sheet, or else the first visible one with numbers."""
    _check_size(raw, file, most_bytes)
    sheets = _sheets(raw, file, sheet)
    if sheet is None:
        sheets = {name: text for name, text in sheets.items() if re.search(r"(?m)(^|\t)-?\d", text)} or sheets
    name, *others = sheets
    cells = Delimited(sheets[name], file, "\t")
    cells.kind = f"xlsx, sheet '{name}'"
    if others:
        cells.doubts = [
            f"the sheet '{name}' is read, but '{others[0]}' has numbers too. Set 'sheet' to choose."
        ]
    return cells


def _check_size(raw: bytes, file: Path, most_bytes: int) -> None:
    """calamine unpacks without a limit, and fills the whole rectangle round a sheet's cells."""
    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            if "xl/workbook.xml" not in archive.namelist():
                raise zipfile.BadZipFile
            if sum(member.file_size for member in archive.infolist()) > most_bytes:
                raise too_large(file, most_bytes)
            for member in archive.infolist():
                rows = columns = 0
                with archive.open(member) as stream:
                    for letters, row in _CELL.findall(stream.read(member.file_size + 1)):
                        rows, columns = max(rows, int(row)), max(columns, _column_number(letters))
                if rows * columns * _BYTES_A_CELL > most_bytes:
                    cause = f"a sheet spans {rows:,} rows and {columns:,} columns, which is too large"
                    raise InputError(
                        cause, file, hint="Clear the cells far from the table, or save it as CSV."
                    )
    except DAMAGE:
        raise InputError("this is no xlsx workbook that can be read", file, hint=_SAVE_AGAIN) from None


def _column_number(letters: bytes) -> int:
    return _column_number(letters[:-1]) * 26 + (letters[-1] & 31) if letters else 0


def _sheets(raw: bytes, file: Path, wanted: str | None) -> dict[str, str]:
    """As text with tabs, a line for each row."""
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        names = [one.name for one in book.sheets_metadata if one.visible == SheetVisibleEnum.Visible]
        if wanted is not None:
            names = [name for name in book.sheet_names if name.strip().lower() == wanted.lower()]
        sheets = {name: book.get_sheet_by_name(name) for name in names}
        grids = {name: (sheet.start or (0, 0), sheet.to_python()) for name, sheet in sheets.items()}
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in Rust is no Exception
        raise InputError(f"this workbook is damaged: {shortened(error)}", file, hint=_SAVE_AGAIN) from None
    if not grids:
        raise InputError(
            f"there is no sheet '{wanted or ''}'", file, hint=suggest(wanted or "", book.sheet_names)
        )
    return {
        name: tidy("\n" * start[0] + "\n".join("\t".join(map(_text, row)) for row in rows))
        for name, (start, rows) in grids.items()
    }


def _text(value: object) -> str:
    if isinstance(value, timedelta):
        value = value.total_seconds()
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return " ".join(str(value).replace('"', "'").split())
