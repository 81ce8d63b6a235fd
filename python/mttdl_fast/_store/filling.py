"""Computes the chunks that a store lacks."""

import errno
import functools
from collections.abc import Callable, Iterable

from mttdl_fast._calls.warnings import held_back
from mttdl_fast._store.store import Index, Store
from mttdl_fast._sweep.grid import Grid

Task = Callable[[], list[str]]
Runner = Callable[[Iterable[Task], Callable[[list[str]], None]], None]


def one_by_one(tasks: Iterable[Task], on_result: Callable[[list[str]], None]) -> None:
    for task in tasks:
        on_result(task())


def chunks_to_do(store: Store) -> list[Index]:
    """Lists the chunks to compute, and marks the store as unfinished if any is missing."""
    missing = dict.fromkeys(filter(store.is_missing, store.indices()))
    if missing:
        store.mark(False)
        store.check_room(len(missing))
    return [index for index in store.indices() if index in missing or store.may_be_unflushed(index)]


def fill(
    store: Store, grid: Grid, chunks: list[Index], run: Runner, on_chunk: Callable[[], object]
) -> set[str]:
    """Returns the warnings of the metric. It is for the caller to mark the store as finished."""
    messages: set[str] = set()

    def task(index: Index) -> Task:
        return functools.partial(_write_chunk, store, index, grid.part(store.region(index)))

    def on_result(warnings: list[str]) -> None:
        messages.update(warnings)
        on_chunk()

    if chunks:
        run(map(task, chunks), on_result)
    if unseen := sum(map(store.is_missing, chunks)):
        raise OSError(errno.EIO, f"{unseen:,} chunks that were written cannot be seen from here")
    store.remove_partial_files()
    return messages


def _write_chunk(store: Store, index: Index, part: Grid) -> list[str]:
    """One task computes a chunk and writes it, so that no values travel between workers."""
    with held_back() as messages:
        values = part.evaluate()
    store.write(index, values)
    return list(messages)
