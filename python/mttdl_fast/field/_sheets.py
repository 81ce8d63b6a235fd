"""Delimited text and Excel workbooks as rows of cells, with no notion of what they hold."""

import csv
import io
import itertools
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from mttdl_fast._calls.extras import require
from mttdl_fast._text.errors import InputError
from mttdl_fast.field._decoding import clean_text, decode

MAX_FILE_BYTES = 50_000_000
HEADER_SEARCH_ROWS = 100

# A workbook's numbers stay numbers: as text, 1.234 would turn ambiguous.
Cell = str | float


class Row(NamedTuple):
    number: int
    cells: list[Cell]

    def cell(self, column: int) -> Cell:
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True)
class Sheet:
    """A worksheet, which has a name, or delimited text, which has a delimiter."""

    rows: list[Row]
    name: str = ""
    delimiter: str = ""


def read_sheets(
    path: Path,
    encoding: str | None,
    header_score: Callable[[Row], int],
    note: Callable[[str], None],
) -> list[Sheet]:
    """Read a file, or standard input for '-'. Text is split so that a header scores best."""
    content = _read_bytes(path)
    if content.startswith(b"PK\x03\x04"):
        return _read_workbook(content)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("an old or password-protected Excel file; save it as plain .xlsx or .csv")
    if content.startswith((b"PAR1", b"%PDF", b"\x1f\x8b", b"\x89PNG")):
        raise InputError("this is neither delimited text nor an .xlsx workbook")
    text = decode(content, encoding, note)
    if not text.strip():
        raise InputError("the file is empty")

    def fit(delimiter: str) -> tuple[int, int]:
        top = itertools.islice(_split(text, delimiter, strict=False), HEADER_SEARCH_ROWS)
        return max((header_score(row), len(row.cells)) for row in top)

    delimiter = max(",;\t|", key=fit)
    # Without strictness, one unclosed quote would swallow the rows below it.
    return [Sheet(list(_split(text, delimiter, strict=True)), delimiter=delimiter)]


def _read_bytes(path: Path) -> bytes:
    try:
        if str(path) == "-":
            content = sys.stdin.buffer.read(MAX_FILE_BYTES + 1)
        else:
            with path.open("rb") as file:
                content = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    if len(content) > MAX_FILE_BYTES:
        raise InputError(f"larger than {MAX_FILE_BYTES // 10**6} MB; sum it to one row a model")
    return content


def _split(text: str, delimiter: str, *, strict: bool) -> Iterator[Row]:
    lines = io.StringIO(text.replace("\0", ""), newline="")
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)
    number = 1
    try:
        for cells in reader:
            yield Row(number, [clean_text(cell) for cell in cells])
            number = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"row {number}: check its quotation marks ({error})") from None


def _read_workbook(content: bytes) -> list[Sheet]:
    openpyxl = require("openpyxl", "cli")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            results, formulas = (
                openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=data_only)
                for data_only in (True, False)
            )
            return [
                Sheet(list(_worksheet_rows(sheet, formulas[sheet.title])), name=sheet.title)
                for sheet in results.worksheets
            ]
    except Exception as error:  # a damaged archive fails in zipfile, zlib, XML or openpyxl
        raise InputError(f"not a readable .xlsx workbook ({error})") from None


def _worksheet_rows(results: Any, formulas: Any) -> Iterator[Row]:
    def values(sheet: Any) -> Iterable[tuple[object, ...]]:
        sheet.reset_dimensions()  # some exporters declare too small a size
        return sheet.iter_rows(values_only=True)  # type: ignore[no-any-return]

    for number, pair in enumerate(zip(values(results), values(formulas), strict=True), 1):
        # A formula that no spreadsheet has calculated has no result, and stays text.
        cells = [
            _cell(formula if result is None else result)
            for result, formula in zip(*pair, strict=True)
        ]
        if cells:
            yield Row(number, cells)


def _cell(value: object) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return value
    return "" if value is None else clean_text(str(value))
