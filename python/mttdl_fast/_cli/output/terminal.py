"""Printing. Users' text is never read as markup, and no figure is cut to fit the window."""

import json
import os
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager

_UNLIMITED_WIDTH = 1_000_000


def note(message: str) -> None:
    print(f"Note: {message}", file=sys.stderr)


def print_fields(*blocks: Mapping[str, str]) -> None:
    width = max(len(label) for block in blocks for label in block)
    texts = ("\n".join(f"{label:{width}}  {text}" for label, text in b.items()) for b in blocks)
    print(*texts, sep="\n\n")


def print_json(value: object) -> None:
    print(json.dumps(value, indent=2, allow_nan=False))


def print_table(columns: Mapping[str, Sequence[str]]) -> None:
    """A table after a blank line, with the first column to the left and the rest to the right."""
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=None, pad_edge=False)
    for index, heading in enumerate(columns):
        table.add_column(Text(heading), justify="right" if index else "left", no_wrap=True)
    for row in zip(*columns.values(), strict=True):
        table.add_row(*map(Text, row))
    print()
    Console(width=_UNLIMITED_WIDTH).print(table)


@contextmanager
def progress(description: str) -> Iterator[Callable[[int, int], None]]:
    """A progress bar on standard error, if that is a terminal. Tell it what is done of all."""
    if not (sys.stderr.isatty() or {"TTY_COMPATIBLE", "FORCE_COLOR"} & set(os.environ)):
        yield lambda done, total: None  # without the time that rich takes to import
        return
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task(description, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
