"""Files with a row for each failure, drive or drive-day: their header and their text."""

import codecs
import csv
import operator
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mttdl_fast._io.decoding import clean_text
from mttdl_fast._io.frames import csv_bytes
from mttdl_fast._io.sources import HEAD_BYTES, InputFile, Scratch
from mttdl_fast._io.tables.opening import TooLargeError, choose_sheet, read_sheets
from mttdl_fast._io.tables.sheet import FRAME_HEADER_ROW, Row, Sheet
from mttdl_fast._text.dates import UnreadableError
from mttdl_fast._text.messages import located, notes_to, quoted
from mttdl_fast._text.numerals import cell_text
from mttdl_fast.errors import InputError
from mttdl_fast.field._records.columns import Header, WantedColumns, header_key
from mttdl_fast.field._records.database import SEPARATOR, Database, MalformedError, scan
from mttdl_fast.field._records.labels import Column, Integers, boolean, column_of, tidy
from mttdl_fast.field._records.rows import record_rows

_Listener = Callable[[str], object]

OTHERS = -1
MAX_ROWS = 10_000_000
MAX_BYTES = 1_000_000_000
_SAMPLE_ROWS = 20


@dataclass
class Reading:
    """The options and resources that the files of one call share."""

    scratch: Scratch
    wanted: WantedColumns
    sheet: str | None = None
    encoding: str | None = None
    sizes: dict[InputFile, tuple[int, int]] = field(default_factory=dict)
    """The rows and the bytes of each file that is held in memory."""

    @cached_property
    def database(self) -> Database:
        return Database(self.scratch)

    def sheet_of(self, source: InputFile, enough: int, what: str) -> Sheet:
        """Parses a table in any form. A sheet holds one if it names `enough` wanted columns."""
        sheets = read_sheets(source, self.encoding, self.wanted.score)
        scores = [self.wanted.score(self.wanted.best_row(sheet)) for sheet in sheets]
        return choose_sheet(sheets, self.sheet, scores, enough, what)


@contextmanager
def start_reading(
    wanted: WantedColumns, sheet: object, encoding: str | None, on_note: _Listener | None
) -> Iterator[Reading]:
    with nullcontext() if on_note is None else notes_to(on_note), Scratch() as scratch:
        yield Reading(scratch, wanted, sheet if sheet is None else str(sheet), encoding)


@dataclass
class Records:
    source: InputFile
    header: Row
    rows: list[Row] = field(repr=False)
    delimiter: str = ""
    """Set while `rows` are only the first of a plain file, which DuckDB can read."""

    def is_large(self) -> bool:
        return bool(self.delimiter) and len(self.source.head()) == HEAD_BYTES

    def sample(self, column: int) -> list[str]:
        return [cell_text(row.cell(column)) for row in self.rows[:_SAMPLE_ROWS]]

    def name(self, column: int) -> str:
        return str(self.header.cell(column))

    def names(self, roles: Mapping[str, Sequence[int | None]]) -> dict[str, list[str]]:
        """Returns the names of the columns of each role that has any."""
        names = {role: [self.name(k) for k in x if k is not None] for role, x in roles.items()}
        return {role: each for role, each in names.items() if each}

    def as_csv(self) -> bytes:
        width = range(len(self.header.cells))
        return csv_bytes([cell_text(x.cell(k)) for k in width] for x in (self.header, *self.rows))


class Cells(NamedTuple):
    """Some columns of a file, by their index."""

    records: Records
    columns: Mapping[int, Column]
    row_numbers: Integers

    @contextmanager
    def locating(self, column: int | None, cells: Column | None = None) -> Iterator[None]:
        """Adds the column to an error, and the first row with the text that it is about."""
        location = "the dates" if column is None else f"column {quoted(self.records.name(column))}"
        texts, codes = cells or self.columns[column or 0]
        try:
            yield
        except InputError as error:
            if isinstance(error, UnreadableError) and error.text in texts:
                row = self.row_numbers[np.argmax(codes == texts.index(error.text))]
                location = f"row {row}, {location}"
            raise InputError(f"{location}: {error}") from None

    def booleans(self, column: int) -> NDArray[np.bool_]:
        with self.locating(column):
            return self.columns[column].mask(boolean)


def merged_names(files: Iterable[Mapping[str, list[str]]]) -> dict[str, list[str]]:
    """Merges the `Records.names` of several files."""
    merged: dict[str, list[str]] = {}
    for names in files:
        for role, each in names.items():
            merged[role] = list(dict.fromkeys([*merged.get(role, []), *each]))
    return merged


def plain_records(source: InputFile, reading: Reading) -> Records | None:
    """Reads only the first rows, or returns None unless they are delimited UTF-8 with a header."""
    needs_decoding = reading.encoding and not source.is_decoded
    if needs_decoding or reading.sheet or b"\0" in (head := source.head()):
        return None
    try:
        text = codecs.getincrementaldecoder("utf-8-sig")().decode(head)
        lines = text.split("\n", _SAMPLE_ROWS + 1)[:-1]
        delimiter = max(",;\t|", key=lines[0].count) if lines and not source.frame else ","
        cells = list(csv.reader(lines, delimiter=delimiter, strict=True))
    except (UnicodeDecodeError, csv.Error):
        return None
    first = FRAME_HEADER_ROW if source.frame else 1
    rows = [Row(number, list(map(clean_text, row))) for number, row in enumerate(cells, first)]
    if len(rows) < 2 or len({len(row) for row in cells}) > 1 or reading.wanted.score(rows[0]) < 2:
        return None
    if not re.search(r"\d", "".join(cells[1])):  # a ruler, or a row of types
        return None
    return Records(source, rows[0], rows[1:], delimiter)


def parsed_records(source: InputFile, reading: Reading) -> Records:
    sheet = reading.sheet_of(source, 2, "a table")
    header = Header(reading.wanted.best_row(sheet), {}, {})
    if not any(header_key(cell) for cell in header.row.cells):
        raise InputError("it has no header")
    return Records(source, header.row, record_rows(sheet, header))


def open_records(source: InputFile, reading: Reading) -> Records:
    with located(source.name):
        if records := plain_records(source, reading):
            if source.stream:
                source.on_disk(reading.scratch)
            return records
        return parsed_records(source, reading)


def reread(records: Records, reading: Reading, error: MalformedError) -> Records:
    """DuckDB refuses footnotes, short rows and mixed encodings, which the slow reader takes."""
    try:
        return parsed_records(records.source, reading)
    except TooLargeError:
        raise error from None


def read_cells(
    records: Records, columns: Sequence[int], reading: Reading, others: Sequence[int] = ()
) -> Cells:
    """The `others` come as one column, `OTHERS`, which serves only to tell rows apart."""
    parts: dict[int, Sequence[int]] = {k: [k] for k in columns} | {OTHERS: others}
    raw: dict[int, Iterable[str]] = {}
    _check_size(records, reading)
    if records.is_large():
        pattern = reading.database.pattern(records.source.on_disk(reading.scratch))
        names = {str(k): part for k, part in parts.items()}
        query = scan([pattern], records.delimiter, len(records.header.cells), names)
        try:
            found = reading.database.run(f"FROM {query}")
            raw = {k: found[str(k)].tolist() for k in parts}
            numbers = np.arange(len(found[str(OTHERS)])) + records.header.number + 1
        except MalformedError as error:
            records = reread(records, reading, error)
    elif records.delimiter:
        records = parsed_records(records.source, reading)
    if not raw:
        for k, part in parts.items():
            raw[k] = [SEPARATOR.join(cell_text(row.cell(x)) for x in part) for row in records.rows]
        numbers = np.array([row.number for row in records.rows], dtype=np.int64)
    cells = {k: column_of(texts) for k, texts in raw.items()}
    cells |= {k: cells[k]._replace(texts=list(map(tidy, cells[k].texts))) for k in columns}
    return _only_data_rows(Cells(records, cells, numbers), columns)


def _check_size(records: Records, reading: Reading) -> None:
    """Checks the limits before a file is decompressed to disk, and reads no further than them."""
    reading.sizes.pop(records.source, None)
    rows = size = 0
    max_rows = MAX_ROWS - sum(x for x, _ in reading.sizes.values())
    max_bytes = MAX_BYTES - sum(x for _, x in reading.sizes.values())
    for chunk in records.source.chunks() if records.delimiter else ():
        rows, size = rows + max(chunk.count(b"\n"), chunk.count(b"\r")), size + len(chunk)
        if rows > max_rows or size > max_bytes:
            break
    if (rows := max(rows, len(records.rows))) > max_rows or size > max_bytes:
        raise TooLargeError(
            f"a log or a table of lifetimes may have {MAX_ROWS:,} rows and "
            f"{MAX_BYTES // 10**6:,} MB in all its files; only daily rows may have more"
        )
    reading.sizes[records.source] = rows, size


def _only_data_rows(cells: Cells, columns: Sequence[int]) -> Cells:
    """Leaves out empty rows, and the headers of files that were joined."""
    is_empty = ~np.any([cells.columns[k].is_filled() for k in columns], axis=0)
    is_empty &= cells.columns[OTHERS].mask(lambda text: not text.strip(SEPARATOR + " "))
    is_header = np.ones_like(is_empty)
    for k in columns:
        is_header &= cells.columns[k].mask(partial(operator.eq, cells.records.name(k)))
    return only_rows(cells, ~(is_empty | is_header))


def only_rows(cells: Cells, kept: NDArray[np.bool_]) -> Cells:
    if kept.all():
        return cells
    columns = {}
    for k, (texts, codes) in cells.columns.items():
        used, codes = np.unique(codes[kept], return_inverse=True)
        columns[k] = Column([texts[code] for code in used.tolist()], codes)
    return Cells(cells.records, columns, cells.row_numbers[kept])
