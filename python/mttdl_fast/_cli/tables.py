"""Result columns as CSV, JSON, Parquet or Excel files, in which text stays text."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from mttdl_fast._cli.errors import InputError
from mttdl_fast._cli.records import Columns, full_length, records
from mttdl_fast._extras import require

MAX_WORKSHEET_ROWS = 2**20 - 1


def write_table(columns: Columns, path: Path) -> None:
    WRITERS[path.suffix.lower()](columns, path)


def _arrow_table(columns: Columns) -> Any:
    arrow = require("pyarrow", "cli")
    # from_pandas reads NaN as null.
    return arrow.table(
        {k: arrow.array(v, from_pandas=True) for k, v in full_length(columns).items()}
    )


def _write_csv(columns: Columns, path: Path) -> None:
    guarded = dict(columns)
    if "model" in columns:
        # Spreadsheets run a CSV cell that starts like a formula, even in quotes.
        guarded["model"] = np.array(
            [f"'{name}" if name.startswith(tuple("=+-@")) else name for name in columns["model"]]
        )
    with path.open("wb") as file:
        require("pyarrow.csv", "cli").write_csv(_arrow_table(guarded), file)


def _write_parquet(columns: Columns, path: Path) -> None:
    with path.open("wb") as file:
        require("pyarrow.parquet", "cli").write_table(_arrow_table(columns), file)


def _write_json(columns: Columns, path: Path) -> None:
    with path.open("w", encoding="utf-8") as file:
        for index, record in enumerate(records(columns)):
            file.write((",\n" if index else "[\n") + json.dumps(record, allow_nan=False))
        file.write("\n]\n")


def _write_workbook(columns: Columns, path: Path) -> None:
    if max(map(np.size, columns.values())) > MAX_WORKSHEET_ROWS:
        raise InputError(f"a worksheet holds {MAX_WORKSHEET_ROWS:,} rows; write .csv or .parquet")
    openpyxl = require("openpyxl", "cli")
    workbook = openpyxl.Workbook(write_only=True)
    sheet = workbook.create_sheet("mttdl")

    def text_cell(text: str) -> Any:
        cell = openpyxl.cell.WriteOnlyCell(sheet, text)
        cell.data_type = "s"  # openpyxl would store '=1+1' as a formula
        cell.quotePrefix = True  # and Excel would make it one as soon as the cell is edited
        return cell

    sheet.append(list(columns))
    for record in records(columns):
        sheet.append([text_cell(v) if isinstance(v, str) else v for v in record.values()])
    workbook.save(path)


WRITERS = {
    ".csv": _write_csv,
    ".json": _write_json,
    ".parquet": _write_parquet,
    ".xlsx": _write_workbook,
}
