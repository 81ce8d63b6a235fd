"""Columns of text in which each distinct text is held, and worked on, once."""

import re
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mttdl_fast._io.decoding import clean_text
from mttdl_fast._text.dates import UnreadableError

Integers = NDArray[np.int64]

_MISSING = re.compile(r"null|none|nan|nat|n/?a|#n/a|\\n|unknown|[-?]*", re.I)
_BOOLEANS = {
    **dict.fromkeys(("1", "true", "t", "yes", "y", "failed", "failure", "fail", "dead"), True),
    **dict.fromkeys(("0", "false", "f", "no", "n", "ok", "alive", "running", "working"), False),
    **dict.fromkeys(("active", "healthy", "censored", "retired"), False),
}


class Column(NamedTuple):
    """Row k has ``texts[codes[k]]``. A cell that says that it has no value is ''."""

    texts: list[str]
    codes: Integers

    def mask(self, test: Callable[[str], bool]) -> NDArray[np.bool_]:
        return np.array(list(map(test, self.texts)), dtype=bool)[self.codes]

    def is_filled(self) -> NDArray[np.bool_]:
        return self.mask(bool)


def column_of(cells: Iterable[str]) -> Column:
    indices: dict[str, int] = {}
    codes = np.array([indices.setdefault(cell, len(indices)) for cell in cells], dtype=np.int64)
    return Column(list(indices), codes)


def joined(columns: Sequence[Column], name: Callable[[Sequence[str]], str], rows: int) -> Column:
    """Combines columns into one, whose text in each row is `name` of that row's texts."""
    if not columns:
        return Column([""], np.zeros(rows, dtype=np.int64))
    if len(columns) == 1:
        names = column_of(map(name, zip(columns[0].texts)))
        return Column(names.texts, names.codes[columns[0].codes])
    keys = np.zeros(rows, dtype=np.int64)
    for texts, codes in columns:
        _, examples, keys = np.unique(keys * len(texts) + codes, True, True)
    parts = (np.array(texts, dtype=object)[codes[examples]].tolist() for texts, codes in columns)
    names = column_of(map(name, zip(*parts, strict=True)))
    return Column(names.texts, names.codes[keys])


def stacked(columns: Sequence[Column]) -> Column:
    if len(columns) == 1:
        return columns[0]
    texts, indices = column_of(text for column in columns for text in column.texts)
    offsets = np.cumsum([0, *(len(column.texts) for column in columns)])
    codes = [indices[offsets[k] + column.codes] for k, column in enumerate(columns)]
    return Column(texts, np.concatenate(codes))


def tidy(cell: str) -> str:
    text = cell if cell.isascii() and cell.isalnum() else clean_text(cell)
    return "" if len(text) < 8 and _MISSING.fullmatch(text) else text


def identity(text: str) -> str:
    """Gives one key for 'Host-1' and 'host-1', and for 17 and the 17.0 that pandas makes of it."""
    return text.casefold().removesuffix(".0")


def unit_name(parts: Sequence[str]) -> str:
    names = list(map(identity, parts))
    return "/".join(x.replace("/", "//") for x in names) if all(names) else ""


def boolean(text: str) -> bool:
    if (value := _BOOLEANS.get(re.sub(r"[.,]0+$", "", text.lower()))) is None:
        raise UnreadableError(text, "is neither 1 nor 0")
    return value
