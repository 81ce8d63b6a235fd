"""Sending a table of results where the user asked: the terminal, JSON or a file."""

import math
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from mttdl_fast._cli.output import files, tables, terminal
from mttdl_fast._cli.output.records import Columns, records, shape_of

_MOST_ROWS_BESIDE_A_FILE = 100


def check_output(output: Path | None) -> None:
    if output is not None:
        files.check_target("--output", output, tables.WRITERS)


def deliver(
    columns: Columns,
    fields: Mapping[str, str],
    table: Callable[[], Mapping[str, Sequence[str]]],
    output: Path | None,
    *,
    as_json: bool,
) -> None:
    rows = math.prod(shape_of(columns))
    if output is not None:
        with files.draft_of(output) as draft:
            tables.check_rows(output, rows)
            tables.write_table([columns], draft)
    if as_json:
        terminal.print_json(list(records(columns)))
    elif output is not None and rows > _MOST_ROWS_BESIDE_A_FILE:
        terminal.print_fields(fields, {"Wrote": f"{rows:,} rows to {output}"})
    else:
        terminal.print_fields(fields, tables=[table()])
