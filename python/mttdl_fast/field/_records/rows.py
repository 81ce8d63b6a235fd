"""Which rows below a header hold a drive model, or a record."""

import re
from collections.abc import Iterator, Sequence

from mttdl_fast._io.tables.sheet import Row, Sheet
from mttdl_fast._text.messages import listed, note, quoted
from mttdl_fast._text.numerals import plain, readings
from mttdl_fast.errors import InputError
from mttdl_fast.field._records.columns import Header, header_key
from mttdl_fast.field._records.exposure import days_in

_TOTAL = r"(?:grand |sub-? ?)?totals?|totale|totaal|gesamt\w*|summe|итого|всего|合计|总计|合計|합계"
_TOTAL_CELL = re.compile(rf"\W*(?:{_TOTAL})\W*", re.IGNORECASE)
_SUMMARY_LABEL = re.compile(
    rf"\W*(?:(?:{_TOTAL})(?:[ :(].*)?|.* (?:{_TOTAL})"
    r"|(?:all|overall|sum|fleet|average|avg|mean)(?: (?:drives|disks|models|drive models))?)\W*",
    re.IGNORECASE,
)
COUNT_UNITS = ("n", "count", "number", "drives", "failure", "failures")
# DuckDB and Polars print these under the header.
_TYPE = re.compile(
    r"varchar|str|u?(?:big|small|tiny|huge)?int(?:eger|\d+)?|[iuf]\d\d?|double|float\d*|decimal\d*"
)
_TIME = re.compile(r"(?:date|timestamp|datetime|bool)\D*")


def units_row(sheet: Sheet, header: Header) -> Row | None:
    """Finds the row of units or types below the header, if there is one."""
    below = (row for row in sheet.rows if row.number > header.row.number and _filled(row))
    if (row := next(below, None)) is None:
        return None
    model, failures, time = (
        header_key(row.cell(header.columns[role])) for role in ("model", "failures", "drive-days")
    )
    units = not model and failures in ("", *COUNT_UNITS) and (not time or days_in(time))
    adjacent = row.number == header.row.number + 1
    are_types = all(map(_TYPE.fullmatch, (model, failures, time)))
    return row if (units and adjacent) or are_types else None


def data_rows(sheet: Sheet, header: Header) -> list[Row]:
    return _aligned(list(_with_values(sheet, header)), sheet, header)


def record_rows(sheet: Sheet, header: Header) -> list[Row]:
    """Returns the data rows of a log, or of any other table that has nothing to add up."""
    rows: list[Row] = []
    width = len(_filled(header.row))
    for row in sheet.rows:
        if row.number <= header.row.number or not (filled := _filled(row)):
            continue
        is_prose = len(filled) == 1 < width and re.search(r"[^\W\d]{4}\W? | [^\W\d]{4}", filled[0])
        if is_prose or _TOTAL_CELL.fullmatch(filled[0]) or str(row.cell(0)).startswith("# "):
            note(f"row {row.number} ({quoted(filled[0])}) is no record and was left out")
        elif rows or not all(_TYPE.fullmatch(header_key(x)) or _TIME.fullmatch(x) for x in filled):
            rows.append(row)
    return _aligned(rows, sheet, header)


def _aligned(rows: list[Row], sheet: Sheet, header: Header) -> list[Row]:
    if sheet.delimiter == " ":
        return _without_index(rows, header)
    if sheet.delimiter:
        _check_alignment(rows, header)
    return rows


def _filled(row: Row) -> list[str]:
    return [text for text in map(str, row.cells) if re.search(r"\w", text)]


def _with_values(sheet: Sheet, header: Header) -> Iterator[Row]:
    units, model = units_row(sheet, header), header.columns["model"]
    header_keys = {k: header_key(header.row.cell(k)) for k in header.columns.values()}
    for row in _unmerged(sheet, header):
        if row is units or all(header_key(row.cell(k)) == key for k, key in header_keys.items()):
            continue
        filled, name = _filled(row), str(row.cell(model))
        if name in ("NULL", "\\N"):  # as in the last row of a ROLLUP
            row, name = Row(row.number, [*row.cells[:model], "", *row.cells[model + 1 :]]), ""
        labels = [name] if name else filled
        if _TOTAL_CELL.fullmatch(filled[0]) or any(map(_SUMMARY_LABEL.fullmatch, labels)):
            note(f"row {row.number} ({quoted(filled[0])}) is a totals row and was left out")
        elif len(filled) == 1 and _is_remark(filled[0], is_name=bool(name)):
            note(f"row {row.number} ({quoted(filled[0])}) has no figures and was left out")
        else:
            yield row


def _unmerged(sheet: Sheet, header: Header) -> Iterator[Row]:
    """Yields the rows below the header that hold anything.

    A merged model or capacity holds for each of its rows. A merged count is not repeated.
    """
    shared = [header.columns[role] for role in ("model", "capacity") if role in header.columns]
    merges: dict[int, tuple[int, Row]] = {}
    for row in sheet.rows:
        if row.number <= header.row.number or not _filled(row):
            continue
        for column in shared:
            last, first = merges.get(column, (0, row))
            if row.number <= last:
                cells = row.cells + [""] * (column + 1 - len(row.cells))
                cells[column] = first.cell(column)
                row = Row(row.number, cells)
            elif (row.number, column) in sheet.merged:
                merges[column] = sheet.merged[row.number, column], row
        yield row


def _without_index(rows: list[Row], header: Header) -> list[Row]:
    """Spaces cannot show an empty cell, so every row must be full. pandas numbers its rows."""
    width = len(header.row.cells)
    if all(len(row.cells) == width + 1 and row.cell(0) == str(k) for k, row in enumerate(rows)):
        return [Row(row.number, row.cells[1:]) for row in rows]
    for row in rows:
        if len(row.cells) != width:
            raise InputError(
                f"row {row.number} has {len(row.cells)} cells but the header has {width}. "
                "Fill every cell and put two spaces between them, or save the table as CSV"
            )
    return rows


def _is_remark(text: str, *, is_name: bool) -> bool:
    """Tells a heading or a footnote, alone in its row, from a drive that lacks its values."""
    if is_name:
        is_prose = len(text.split()) > 6 or re.search(r"^[#*]|:|\.$", text)
        return bool(is_prose) or not re.search(r"\d", text)
    return not readings(plain(text))


def _check_alignment(rows: Sequence[Row], header: Header) -> None:
    """An unquoted 15,858 or a dropped cell moves every later value under the wrong name."""
    width = len(header.row.cells)
    named = max(index for index, cell in enumerate(header.row.cells) if cell != "") + 1
    ragged = len({len(row.cells) for row in rows}) > 1
    for row in rows:
        if len(row.cells) > width and (ragged or any(row.cells[named:])):
            raise InputError(
                f"row {row.number} has {len(row.cells)} cells but the header has {width}. "
                "Put quotes around a value that holds the separator"
            )
    if short := [row.number for row in rows if len(row.cells) < named]:
        note(f"{row_list(short)}: fewer cells than the header; the last ones were taken as empty")


def row_list(numbers: Sequence[int]) -> str:
    return ("rows " if len(numbers) > 1 else "row ") + listed(list(map(str, numbers)), 6)
