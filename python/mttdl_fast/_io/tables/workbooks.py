"""The worksheets of an .xlsx file."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

from mttdl_fast._calls.extras import require
from mttdl_fast._io.decoding import clean_text
from mttdl_fast._io.tables.sheet import Cell, Row, Sheet, Uncalculated
from mttdl_fast._text.messages import quoted
from mttdl_fast.errors import InputError

# Libraries that write formulas without working them out ask the spreadsheet to.
_ASKS_FOR_CALCULATION = re.compile(rb"""fullCalcOnLoad=["'](?:1|true)""")
_MERGE = re.compile(rb"""mergeCell\s+ref=["']([A-Z]{1,3})(\d{1,7}):[A-Z]{1,3}(\d{1,7})""")
_MAX_ROWS = 2**20
_MAX_BYTES = 500_000_000
_MAX_CELLS = 10_000_000
_TAGS_OF_A_CELL = 8  # at most, with its text and its share of the row's
_ESCAPE = re.compile(r"_x(00[01][0-9A-Fa-f])_")


def read_workbook(content: bytes) -> list[Sheet]:
    openpyxl = require("openpyxl", "cli")
    try:
        with warnings.catch_warnings(), zipfile.ZipFile(io.BytesIO(content)) as archive:
            _check_size(archive)
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            results, formulas = (
                openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=data_only)
                for data_only in (True, False)
            )
            books = (name for name in archive.namelist() if re.search(r"workbook\d*\.xml$", name))
            stale = any(_ASKS_FOR_CALCULATION.search(archive.read(name)) for name in books)
            sheets, cells = [], 0
            for sheet in results.worksheets:
                rows = []
                for row in _rows(sheet, formulas[sheet.title], stale):
                    rows.append(row)
                    _check_cells(cells := cells + len(row.cells))
                merged = _merged(openpyxl, archive.read(sheet._worksheet_path))
                sheets.append(Sheet(rows, name=sheet.title, merged=merged))
            return sheets
    except InputError:
        raise
    except Exception as error:  # a damaged archive fails in zipfile, zlib, XML or openpyxl
        reason = quoted(str(error).partition("\n")[0], 100)
        raise InputError(f"not a readable .xlsx workbook ({reason})") from None


def _check_size(archive: zipfile.ZipFile) -> None:
    """A zip gives no more of a member than its directory declares."""
    if sum(member.file_size for member in archive.infolist()) > _MAX_BYTES:
        raise InputError(
            f"a workbook may hold {_MAX_BYTES // 10**6} MB when unpacked; save the table as .csv"
        )
    tags = cells = 0
    for member in archive.infolist():
        if member.filename.endswith((".xml", ".rels")):
            with archive.open(member) as file:
                while piece := file.read(2**20):
                    tags, cells = tags + piece.count(b"<"), cells + piece.count(b"<c")
    _check_cells(max(cells, tags // _TAGS_OF_A_CELL))


def _check_cells(count: int) -> None:
    if count > _MAX_CELLS:
        raise InputError(f"a workbook may have {_MAX_CELLS:,} cells; save the table as .csv")


def _merged(openpyxl: Any, xml: bytes) -> dict[tuple[int, int], int]:
    """Finds merged cells, which openpyxl does only in a mode where a large range would hang."""
    return {
        (int(first), openpyxl.utils.column_index_from_string(column.decode()) - 1): int(last)
        for column, first, last in _MERGE.findall(xml)
    }


def _rows(results: Any, formulas: Any, stale: bool) -> Iterator[Row]:
    for sheet in (results, formulas):
        sheet.reset_dimensions()  # some exporters declare too small a size
    for number, pair in enumerate(zip(results.iter_rows(), formulas.iter_rows(), strict=True), 1):
        if number > _MAX_ROWS:  # openpyxl would give every empty row up to a damaged number
            raise ValueError(f"a worksheet has at most {_MAX_ROWS:,} rows")
        if pair[0]:
            yield Row(number, [_cell(*both, stale) for both in zip(*pair, strict=True)])


def _cell(result: Any, formula: Any, stale: bool) -> Cell:
    value = result.value
    # XlsxWriter stores 0 for every result. One that is the empty text has the type of a text.
    unknown = (value is None and result.data_type != "str") or (stale and value == 0)
    if formula.data_type == "f" and unknown:
        return Uncalculated(clean_text(str(getattr(formula.value, "text", formula.value))))
    if isinstance(value, int | float) and not isinstance(value, bool):
        return value if abs(value) < 1e308 else str(value)  # An int may be too large for a float.
    if value is None:
        return ""
    return clean_text(_ESCAPE.sub(lambda code: chr(int(code[1], 16)), str(value)))
