"""DuckDB, for the files that are too large to read row by row."""

import os
import re
import shutil
import uuid
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from mttdl_fast._calls.engine import thread_count
from mttdl_fast._calls.extras import require
from mttdl_fast._io.sources import Scratch
from mttdl_fast._text.messages import quoted
from mttdl_fast.errors import InputError

SEPARATOR = "\x1f"
# Beyond this DuckDB spills to the temporary folder. Each thread needs some of the memory.
_MEGABYTES = 1000
_MAX_THREADS = 8
_WILDCARD = re.compile(r"[*?\[]")


class MalformedError(InputError):
    """The text is not the plain table that its first rows promised."""


class Database:
    def __init__(self, scratch: Scratch) -> None:
        self._duckdb = require("duckdb", "cli")
        self.threads = min(thread_count(None), _MAX_THREADS)
        settings = {
            "threads": self.threads,
            "memory_limit": f"{_MEGABYTES}MB",
            "temp_directory": str(scratch.folder / "spill"),
            "autoinstall_known_extensions": False,
        }
        self._connection = scratch.enter_context(self._duckdb.connect(config=settings))
        self._connection.execute("SET enable_progress_bar_print = false")
        self._connection.execute("SET enable_progress_bar = true")
        self._worker = scratch.enter_context(ThreadPoolExecutor(1))
        self._scratch = scratch

    def pattern(self, path: Path) -> str:
        """Returns a glob pattern for just that file, since DuckDB reads a name as a pattern."""
        if not _can_be_escaped(str(path)):
            target, path = path, self._scratch.folder / uuid.uuid4().hex
            try:
                path.symlink_to(target)
            except OSError:  # Not every system has links.
                shutil.copyfile(target, path)
        if not _can_be_escaped(str(path)):
            raise InputError(f"DuckDB cannot read in {quoted(str(path.parent))}; set TMPDIR")
        return _WILDCARD.sub(r"[\g<0>]", str(path))

    def run(
        self, query: str, *values: object, progress: Callable[[float], object] | None = None
    ) -> dict[str, NDArray[Any]]:
        """Returns the result by column. Another thread runs the query while this one reports."""
        task = self._worker.submit(lambda: self._connection.execute(query, values).fetchnumpy())
        try:
            while not wait([task], timeout=0.2).done:
                if progress:
                    progress(max(self._connection.query_progress(), 0) / 100)
        except BaseException:
            self._connection.interrupt()
            raise
        try:
            return dict(task.result())
        except self._duckdb.OutOfMemoryException as error:
            raise MemoryError(_brief(error)) from None
        except self._duckdb.IOException as error:
            raise OSError(_brief(error)) from None
        except (self._duckdb.InvalidInputException, self._duckdb.ConversionException) as error:
            raise MalformedError(_brief(error)) from None


def _can_be_escaped(name: str) -> bool:
    """In a pattern, a backslash divides folders on every system."""
    has_backslash = "\\" in name and os.sep != "\\"
    return name.isprintable() and not (has_backslash and _WILDCARD.search(name))


def scan(
    patterns: Sequence[str],
    delimiter: str,
    width: int,
    columns: Mapping[str, Sequence[int]],
    typed: Mapping[str, str] | None = None,
) -> str:
    """Returns a subquery that joins the given columns of the files into a text for each name.

    A name that is `typed` has one column, and a value of that type.
    """
    own = {columns[name][0]: kind for name, kind in (typed or {}).items()}
    types = ", ".join(f"c{k}: '{own.get(k, 'VARCHAR')}'" for k in range(width))
    texts = {
        name: [f"c{k}" if k in own else f"coalesce(c{k}, '')" for k in indices]
        for name, indices in columns.items()
    }
    cells = (f'{concatenated(parts)} AS "{name}"' for name, parts in texts.items())
    return f"""(SELECT {", ".join(cells)} FROM read_csv(
        [{", ".join(map(literal, patterns))}], columns = {{{types}}}, header = true,
        delim = {literal(delimiter)}, quote = '"', escape = '"', auto_detect = false,
        compression = 'none', hive_partitioning = false))"""


def concatenated(texts: Sequence[str]) -> str:
    return f" || chr({ord(SEPARATOR)}) || ".join(texts) or "''"


def literal(text: str) -> str:
    return "'" + text.encode(errors="replace").decode().replace("'", "''") + "'"


def _brief(error: Exception) -> str:
    """Returns DuckDB's message without the user's row or the advice on DuckDB's own options."""
    first, *rest = str(error).splitlines()
    if line := re.search(r"Line: (\d+)", first):
        causes = (x for x in rest if re.match("Expected Number|Value with|Invalid uni|Maximum", x))
        first = f"row {line[1]}: {next(causes, 'it is not delimited as the others are')}"
    return ascii(first[:300])[1:-1]
