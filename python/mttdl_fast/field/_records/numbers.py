"""Columns of numbers in tables with many rows."""

import re
from collections.abc import Sequence

import numpy as np

from mttdl_fast._calls.types import Floats
from mttdl_fast._io.tables.cells import proven_marks
from mttdl_fast._text.dates import UnreadableError
from mttdl_fast._text.numerals import plain, readings
from mttdl_fast.field._records.headers import Cells

_SIMPLE = re.compile(r"\d{1,15}(?:\.\d{1,20})?", re.A)


def amounts(cells: Cells, column: int, *, may_be_empty: bool = False) -> Floats:
    """Reads a column of numbers from 0 up. An empty cell, where it is allowed, is NaN."""
    texts, codes = cells.columns[column]
    filled = [text for text in texts if text or not may_be_empty]
    with cells.locating(column):
        values = dict(zip(filled, _values(filled), strict=True))
    return np.array([values.get(text, np.nan) for text in texts], dtype=np.float64)[codes]


def _values(texts: Sequence[str]) -> list[float]:
    pointed = [text for text in texts if "." in text]
    may_group = pointed and all(re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", x) for x in pointed)
    if all(map(_SIMPLE.fullmatch, texts)) and not may_group:
        return list(map(float, texts))
    marks, values = proven_marks(texts), []
    for text in texts:
        found = readings(plain(text).rstrip("% "))
        choices = {x for mark, x in found.items() if mark in marks} or set(found.values())
        if len(choices) > 1:
            raise UnreadableError(text, "is ambiguous: write the column without thousands marks")
        if not choices or not 0 <= (value := choices.pop()) < 1e15:
            raise UnreadableError(text, "is not a number from 0 up")
        values.append(float(value))
    return values
