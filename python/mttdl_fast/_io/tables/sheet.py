"""Rows of cells, with no notion of what they hold."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

HEADER_SEARCH_ROWS = 100
# The rows of a DataFrame count from 0, as in `iloc`, so its column labels come before that.
FRAME_HEADER_ROW = -1


class Uncalculated(str):
    """The text of a formula that no spreadsheet has worked out."""


# A workbook's numbers stay numbers: as text, 1.234 would turn ambiguous.
Cell = str | float


class Row(NamedTuple):
    number: int
    cells: list[Cell]

    @property
    def name(self) -> str:
        return "the header" if self.number == FRAME_HEADER_ROW else f"row {self.number}"

    def cell(self, column: int) -> Cell:
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True)
class Sheet:
    """A worksheet, which has a name, or text, which has a delimiter: a space if it is aligned."""

    rows: list[Row]
    name: str = ""
    delimiter: str = ""
    merged: Mapping[tuple[int, int], int] = field(default_factory=dict)
    """The last row of each merged cell, by its first row and column."""
