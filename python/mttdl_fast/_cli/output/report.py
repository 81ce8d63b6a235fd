"""Sending a table of results where the user asked: the terminal, JSON or a file."""

import math
from collections.abc import Callable
from pathlib import Path

from mttdl_fast._cli.output import files, tables, terminal
from mttdl_fast._cli.output.records import Columns, records, shape_of


def check_output(output: Path | None) -> None:
    if output is not None:
        files.check_target("--output", output, tables.WRITERS)


def deliver(
    columns: Columns, show: Callable[[], None], output: Path | None, *, as_json: bool
) -> None:
    if output is not None:
        with files.draft_of(output) as draft:
            tables.check_rows(output, math.prod(shape_of(columns)))
            tables.write_table([columns], draft)
    if as_json:
        terminal.print_json(list(records(columns)))
    else:
        show()
