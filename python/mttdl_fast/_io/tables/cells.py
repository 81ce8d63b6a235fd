"""Numbers in a table's cells, where the rest of the table shows which mark is the decimal one."""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import cache

from mttdl_fast._io.tables.sheet import Cell, Row, Uncalculated
from mttdl_fast._text.messages import option, quoted
from mttdl_fast._text.numerals import plain, readings, spelled, split_unit
from mttdl_fast.errors import InputError


class NumberReader:
    """Reads '15.858' as 15858 or as 15.858 on evidence only, and refuses it without any."""

    def __init__(
        self, rows: Sequence[Row], text_column: int, delimiter: str, decimal_mark: str | None
    ) -> None:
        self._rows = rows
        self._text_column = text_column
        self._delimiter = delimiter
        self._decimal_mark = decimal_mark
        self._marks_near = cache(self._find_marks)

    def read(self, row: Row, column: int) -> tuple[Fraction, str]:
        """The cell's number, and any unit typed after it."""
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
        if self._decimal_mark:
            if self._decimal_mark not in values:
                raise InputError(f"{quoted(numeral)} does not fit the {option('decimal')} given")
            return values[self._decimal_mark], unit
        if len(set(values.values())) == 1:
            return next(iter(values.values())), unit
        marks = self._marks_near(column)
        # Where commas are decimal, spreadsheets separate fields with semicolons.
        if not marks and self._delimiter == "," and "," in numeral:
            marks = {"."}
        if len(marks) == 1:
            return values[next(iter(marks))], unit
        raise InputError(
            f"{quoted(numeral)} is ambiguous: "
            f"give {option('decimal', 'point')} for {spelled(values['.'])}, "
            f"or {option('decimal', 'comma')} for {spelled(values[','])}"
        )

    def _find_marks(self, column: int) -> set[str]:
        return proven_marks(row.cell(column) for row in self._rows) or proven_marks(
            cell
            for row in self._rows
            for index, cell in enumerate(row.cells)
            if index != self._text_column
        )


def proven_marks(cells: Iterable[Cell]) -> set[str]:
    """The decimal marks that some cell, such as '1,5' or '1.183.774', cannot do without."""
    found = (readings(plain(cell).rstrip("% ")) for cell in cells if isinstance(cell, str))
    return {mark for values in found if len(values) == 1 for mark in values}
