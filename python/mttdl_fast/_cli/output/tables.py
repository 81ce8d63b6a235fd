"""Streams of result columns as CSV, JSON, Parquet or Excel files, in which text stays text."""

import itertools
import json
import os
import re
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

from mttdl_fast._calls.extras import require
from mttdl_fast._cli.output.arrow import arrow_tables
from mttdl_fast._cli.output.records import Columns, records
from mttdl_fast._store.store import check_room
from mttdl_fast.errors import InputError

MAX_WORKSHEET_ROWS = 2**20 - 1
# Where commas are decimal, a spreadsheet starts a new cell at a semicolon, whatever the quotes. In
# East Asia it takes the full-width and small signs too.
_FORMULA_START = re.compile(
    r'(^|;)(?=[\s"]*[-=+@\uff0d\uff1d\uff0b\uff20\ufe62\ufe63\ufe66\ufe6b])'
)
# Less than a row of a sweep takes, to refuse at once what would only fill the disk.
_LEAST_ROW_BYTES = {".csv": 40, ".json": 300, ".parquet": 4}


def check_rows(path: Path, rows: int) -> None:
    suffix = path.suffix.lower()
    if suffix == ".xlsx" and rows > MAX_WORKSHEET_ROWS:
        raise InputError(f"a worksheet holds {MAX_WORKSHEET_ROWS:,} rows; write .csv or .parquet")
    check_room(path.resolve(), rows * _LEAST_ROW_BYTES.get(suffix, 0), f"{rows:,} rows")


def write_table(parts: Iterable[Columns], path: Path) -> None:
    """There is at least one part, and no more than a few are held at a time."""
    WRITERS[path.suffix.lower()](parts, path)


def _write_with_arrow(tables: Iterator[Any], path: Path, writer_for: Callable[..., Any]) -> None:
    """Another thread encodes each table while this one computes the next."""
    first = next(tables)
    with (
        # A file of Python's would make that thread wait for the GIL at every page.
        require("pyarrow", "cli").OSFile(os.fsencode(path), "wb") as file,
        writer_for(file, first.schema) as writer,
        ThreadPoolExecutor(1) as encoder,
    ):
        writing: Future[None] = encoder.submit(writer.write_table, first)
        for table in tables:
            writing.result()
            writing = encoder.submit(writer.write_table, table)
        writing.result()


def _write_csv(parts: Iterable[Columns], path: Path) -> None:
    tables = map(_with_plain_texts, arrow_tables(map(_guarded, parts)))
    _write_with_arrow(tables, path, require("pyarrow.csv", "cli").CSVWriter)


def _with_plain_texts(table: Any) -> Any:
    types = {each.name: getattr(each.type, "value_type", each.type) for each in table.schema}
    return table.cast(require("pyarrow", "cli").schema(types))


def _guarded(columns: Columns) -> Columns:
    """Spreadsheets run a CSV cell that starts like a formula, even in quotes."""
    if "model" not in columns:
        return columns
    names = [_FORMULA_START.sub(r"\1'", name) for name in columns["model"]]
    return {**columns, "model": np.array(names, dtype=object)}


def _write_parquet(parts: Iterable[Columns], path: Path) -> None:
    parquet = require("pyarrow.parquet", "cli")

    def writer_for(file: Any, schema: Any) -> Any:
        texts = [each.name for each in schema if hasattr(each.type, "value_type")]
        numbers = [name for name in schema.names if name not in texts]
        return parquet.ParquetWriter(
            file,
            schema,
            store_schema=False,  # so that the texts are read as texts, not as categories
            # These would cost more than the results do for the other columns.
            use_dictionary=texts,
            write_statistics=numbers,
        )

    _write_with_arrow(arrow_tables(parts), path, writer_for)


def _all_records(parts: Iterable[Columns]) -> Iterator[dict[str, Any]]:
    return itertools.chain.from_iterable(map(records, parts))


def _write_json(parts: Iterable[Columns], path: Path) -> None:
    with path.open("w", encoding="utf-8") as file:
        for index, record in enumerate(_all_records(parts)):
            file.write((",\n" if index else "[\n") + json.dumps(record, allow_nan=False))
        file.write("\n]\n")


def _write_workbook(parts: Iterable[Columns], path: Path) -> None:
    openpyxl = require("openpyxl", "cli")
    workbook = openpyxl.Workbook(write_only=True)
    sheet = workbook.create_sheet("mttdl")

    def text_cell(text: str) -> Any:
        cell = openpyxl.cell.WriteOnlyCell(sheet, text)
        cell.data_type = "s"  # openpyxl would store '=1+1' as a formula
        cell.quotePrefix = True  # and Excel would make it one as soon as the cell is edited
        return cell

    try:
        for index, record in enumerate(_all_records(parts)):
            if index == 0:
                sheet.append(list(record))
            sheet.append([text_cell(v) if isinstance(v, str) else v for v in record.values()])
    except BaseException:
        sheet.close()  # An open one complains when it is collected.
        raise
    workbook.save(path)


WRITERS = {
    ".csv": _write_csv,
    ".json": _write_json,
    ".parquet": _write_parquet,
    ".xlsx": _write_workbook,
}
