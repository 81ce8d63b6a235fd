"""Reads a file of any kind that holds tables, found by its content."""

from collections.abc import Callable

from mttdl_fast._io.decoding import decode
from mttdl_fast._io.sources import InputFile
from mttdl_fast._io.tables.sheet import FRAME_HEADER_ROW, Row, Sheet
from mttdl_fast._io.tables.text import csv_rows, read_text
from mttdl_fast._io.tables.workbooks import read_workbook
from mttdl_fast._text.messages import option, quoted
from mttdl_fast.errors import InputError

MAX_FILE_BYTES = 50_000_000
_MAX_LINES = 3_000_000
_LONGEST_LINE_BYTES = 200_000
_MAX_COLUMNS = 20_000
_ONLY_PLAIN = (
    "Only logs and daily rows may be so large, as delimited UTF-8 text with the header in its "
    "first row"
)


class TooLargeError(InputError):
    """A table is beyond a limit on its size."""


def read_sheets(
    file: InputFile, encoding: str | None, header_score: Callable[[Row], int]
) -> list[Sheet]:
    """Text is split at the delimiter under which some row scores best as a header."""
    content = file.read(_check_size)
    if file.frame:
        _check_lines(content, FRAME_HEADER_ROW)
        rows = csv_rows(",", content.decode().splitlines(), first=FRAME_HEADER_ROW)
        return [Sheet(list(rows), delimiter=",")]
    if content.startswith(b"PK\x03\x04"):
        return read_workbook(content)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("an old or password-protected Excel file; save it as plain .xlsx or .csv")
    if content.startswith((b"PAR1", b"%PDF", b"\x89PNG", b"7z\xbc\xaf", b"Rar!")):
        raise InputError("this is neither delimited text nor an .xlsx workbook")
    _check_lines(content)
    text = decode(content, None if file.is_decoded else encoding)
    if not text.replace("\0", "").strip():
        raise InputError("the file is empty")
    return [read_text(text.replace("\0", ""), header_score)]


def _check_size(size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise TooLargeError(f"larger than {MAX_FILE_BYTES // 10**6} MB. {_ONLY_PLAIN}")


def _check_lines(content: bytes, first: int = 1) -> None:
    if max(content.count(b"\n"), content.count(b"\r")) > _MAX_LINES:
        raise TooLargeError(f"it has over {_MAX_LINES:,} lines. {_ONLY_PLAIN}")
    for number, line in enumerate(content.splitlines(), first):
        if len(line) > _LONGEST_LINE_BYTES:
            raise InputError(f"row {number} has over {_LONGEST_LINE_BYTES:,} bytes")
        if len(line) >= _MAX_COLUMNS and max(map(line.count, b",;\t|")) >= _MAX_COLUMNS:
            raise InputError(f"row {number} has over {_MAX_COLUMNS:,} columns")


def choose_sheet(
    sheets: list[Sheet], name: str | None, scores: list[int], enough: int, what: str
) -> Sheet:
    """Returns the named sheet, or else the best, which must be alone in scoring `enough`."""
    if not sheets:
        raise InputError("the workbook has no worksheet")
    if name is not None:
        for sheet in sheets:
            if sheet.name.strip().casefold() == name.strip().casefold():
                return sheet
        names = ", ".join(quoted(sheet.name) for sheet in sheets if sheet.name) or "no sheets"
        raise InputError(f"no sheet {quoted(name)}: the file has {names}")
    tables = [sheet for sheet, points in zip(sheets, scores, strict=True) if points >= enough]
    if len(tables) > 1:
        names = ", ".join(quoted(sheet.name) for sheet in tables)
        raise InputError(f"sheets {names} each hold {what}; choose one with {option('sheet')}")
    return sheets[scores.index(max(scores))]
