"""A pandas DataFrame as CSV, so that every reader of tables takes it as it takes a file."""

import csv
import io
import sys
from collections.abc import Callable, Iterable, Iterator
from typing import Any, Protocol

import numpy as np

from mttdl_fast._io.decoding import clean_text
from mttdl_fast._text.numerals import cell_text

_CELLS_PER_CHUNK = 500_000


class DataFrame(Protocol):
    """Stands for `pandas.DataFrame` in annotations, which must not import pandas."""

    def itertuples(self) -> Iterable[Any]: ...


def is_frame(value: object) -> bool:
    return isinstance(value, getattr(sys.modules.get("pandas"), "DataFrame", ()))


class CsvFrame:
    """The columns of a frame, followed by the levels of its index that do more than number rows."""

    def __init__(self, frame: Any) -> None:
        named = [(label, column.infer_objects()) for label, column in frame.items()]
        for k, label in enumerate(frame.index.names):
            level = frame.index.get_level_values(k)
            is_numbering = label is None and (level.dtype.kind in "iu" or level.empty)
            if not is_numbering and label not in list(frame.columns):
                named.append(("index" if label is None else label, level))
        self._names = [" ".join(map(_text, x if isinstance(x, tuple) else [x])) for x, _ in named]
        self._columns, self._length = [column for _, column in named], len(frame)
        self.hour_columns = [k for k, x in enumerate(self._columns) if _values(x).dtype.kind == "m"]
        """The indices of the timedelta columns, which are written as numbers of hours."""

    def chunks(self) -> Iterator[bytes]:
        formats = list(map(_format_of, self._columns))
        step = _CELLS_PER_CHUNK // max(len(formats), 1) + 1
        for start in range(0, max(self._length, 1), step):
            parts = (column.array[start : start + step] for column in self._columns)
            rows = zip(*map(_texts, parts, formats), strict=True)
            yield csv_bytes(rows if start else [self._names, *rows])


def csv_bytes(rows: Iterable[Iterable[str]]) -> bytes:
    csv.writer(text := io.StringIO(), lineterminator="\n").writerows(rows)
    return text.getvalue().encode(errors="replace")


def _values(column: Any) -> Any:
    return getattr(column.dtype, "categories", column)


def _format_of(column: Any) -> Callable[[Any], str]:
    values = _values(column)
    if values.dtype.kind == "m":
        return lambda x: cell_text(x.total_seconds() / 3600)
    # pandas holds dates as midnights, but a time zone must not shift a date.
    if values.dtype.kind == "M" and all(
        str(x)[10:] == " 00:00:00" for x in values.dropna().unique()
    ):
        return lambda x: str(x)[:10]
    return _text


def _text(value: object) -> str:
    return cell_text(value) if isinstance(value, float | np.floating) else clean_text(str(value))


def _texts(values: Any, to_text: Callable[[Any], str]) -> list[str]:
    """Formats each distinct value once. A missing value has the code -1, and becomes empty."""
    try:
        codes, distinct = values.factorize()
    except (TypeError, NotImplementedError):  # Its cells are lists or the like.
        codes, distinct = np.where(values.isna(), -1, np.arange(len(values))), values
    return list(np.array([*map(to_text, distinct), ""], dtype=object)[codes])
