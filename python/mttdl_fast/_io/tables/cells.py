"""Numbers in a table's cells, where the rest of the table shows which mark is the decimal one."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache

from mttdl_fast._io.tables.sheet import Cell, Row, Uncalculated
from mttdl_fast._text.messages import option, quoted
from mttdl_fast._text.numerals import plain, readings, spelled, split_unit
from mttdl_fast.errors import InputError


@dataclass
class NumberReader:
    """Reads '15.858' as 15858 or as 15.858 on evidence only, and refuses it without any."""

    rows: Sequence[Row]
    text_column: int
    delimiter: str
    decimal_mark: str | None

    def __post_init__(self) -> None:
        self._marks_near = cache(self._find_marks)

    def read(self, row: Row, column: int) -> tuple[Fraction, str]:
        """Returns the cell's number, and any unit typed after it."""
        cell = row.cell(column)
        if cell == "":
            raise InputError("the cell is empty")
        if isinstance(cell, Uncalculated):
            raise InputError(
                f"the formula {quoted(cell)} was never calculated; open the workbook in a "
                "spreadsheet, recalculate it and save it"
            )
        if not isinstance(cell, str) and math.isfinite(cell):
            return Fraction(cell), ""
        numeral, unit = split_unit(str(cell))
        values = readings(numeral)
        if self.decimal_mark:
            if self.decimal_mark not in values:
                raise InputError(f"{quoted(numeral)} does not fit the {option('decimal')} given")
            return values[self.decimal_mark], unit
        if len(set(values.values())) == 1:
            return next(iter(values.values())), unit
        marks = self._marks_near(column)
        # Where commas are decimal, spreadsheets separate fields with semicolons.
        if not marks and self.delimiter == "," and "," in numeral:
            marks = {"."}
        if len(marks) == 1:
            return values[next(iter(marks))], unit
        raise InputError(
            f"{quoted(numeral)} is ambiguous: "
            f"give {option('decimal', 'point')} for {spelled(values['.'])}, "
            f"or {option('decimal', 'comma')} for {spelled(values[','])}"
        )

    def _find_marks(self, column: int) -> set[str]:
        others = (x for row in self.rows for k, x in enumerate(row.cells) if k != self.text_column)
        return proven_marks(row.cell(column) for row in self.rows) or proven_marks(others)


def proven_marks(cells: Iterable[Cell]) -> set[str]:
    """Returns the decimal marks that some cell, such as '1,5' or '1.183.774', cannot do without."""
    found = (readings(plain(cell).rstrip("% ")) for cell in cells if isinstance(cell, str))
    return {mark for values in found if len(values) == 1 for mark in values}
