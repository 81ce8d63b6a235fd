"""Sending a table of results where the user asked: the terminal, JSON or a file."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from mttdl_fast._cli import files, tables, terminal
from mttdl_fast._cli.records import Columns, records


def check_output(output: Path | None) -> None:
    if output is not None:
        files.check_target("--output", output, tables.WRITERS)


def deliver(
    columns: Columns, show: Callable[[], None], output: Path | None, *, as_json: bool
) -> None:
    if output is not None:
        files.write_all({output: partial(tables.write_table, columns)})
    if as_json:
        terminal.print_json(list(records(columns)))
    else:
        show()
