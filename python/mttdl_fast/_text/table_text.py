"""Lays a table out within a width. No cell is ever cut short."""

import re
from collections.abc import Iterator, Mapping, Sequence

_LEAST_FIRST_WIDTH = 12


def _length(text: str) -> int:
    if text.isascii():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)


def table_lines(columns: Mapping[str, Sequence[str]], width: int) -> Iterator[str]:
    """The lines of a table, with the first column aligned left and the others right.

    To fit, it breaks the headings, then narrows the gaps, then gives a long first cell a line of
    its own, and at last continues each row on further lines.
    """
    cells = [max(map(_length, column), default=0) for column in columns.values()]
    unbroken = [[heading] for heading in columns]
    broken = [re.split(r" |(?<=-)", heading, maxsplit=1) for heading in columns]
    rest = len(columns) - 2
    for headings, gaps in (
        (unbroken, [2] + [2] * rest),
        (unbroken, [1] + [2] * rest),
        (broken, [1] + [2] * rest),
        (broken, [1] + [1] * rest),
    ):
        first, *widths = (max(cell, *map(len, x)) for cell, x in zip(cells, headings, strict=True))
        widths = [each + gap for each, gap in zip(widths, gaps, strict=True)]
        if first + sum(widths) <= width:
            break
    first = min(first, max(width - sum(widths), _LEAST_FIRST_WIDTH))

    depth = max(map(len, headings))
    for parts in zip(*(parts + [""] * (depth - len(parts)) for parts in headings), strict=True):
        yield from _row(parts, first, widths, width)
    for row in zip(*columns.values(), strict=True):
        yield from _row(row, first, widths, width)


def _row(row: Sequence[str], first: int, widths: Sequence[int], width: int) -> Iterator[str]:
    line = row[0]
    if _length(line) > first:
        yield from _pieces(line, width)
        line = ""
    line += " " * (first - _length(line))
    used = first
    for cell, size in zip(row[1:], widths, strict=True):
        if used + size > width:
            yield line.rstrip()
            line, used = " " * first, first
        line += cell.rjust(size)
        used += size
    yield line.rstrip()


def _pieces(text: str, width: int) -> list[str]:
    from rich.cells import chop_cells

    return chop_cells(text, width)
