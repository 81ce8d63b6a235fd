"""Saves a study as a Zarr store: a new one, the rest of one, or one in place of an older study."""

import shutil
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from mttdl_fast._calls.extras import require
from mttdl_fast._codes.layout import Layout
from mttdl_fast._layouts.durability import RESULT_KEYS
from mttdl_fast._store import ownership
from mttdl_fast._store.filling import chunks_to_do, fill, one_by_one
from mttdl_fast._store.schema import Schema, create, is_vacant, open_group
from mttdl_fast._store.store import Store
from mttdl_fast._sweep.chunks import chunk_shape
from mttdl_fast._sweep.grid import Grid


class StudyStore:
    """Refuses on construction a path that holds anything but a study of the command."""

    def __init__(self, path: Path, grid: Grid, layouts: Sequence[Layout]) -> None:
        require("zarr", "cluster")
        counts = {key: np.array([getattr(x, key) for x in layouts]) for key in ("data", "parity")}
        self._stamp = ownership.Stamp.of([*RESULT_KEYS, *grid.axes, *counts], grid.fixed)
        notes = {ownership.STAMP_FILE: self._stamp._asdict()}
        self._schema = Schema(RESULT_KEYS, grid.axes, grid.fixed, counts, notes)
        self._path, self._grid = path.resolve(), grid
        self._old = None if is_vacant(self._path) else ownership.claim(self._path, self._stamp)

    @contextmanager
    def saving(self, report: Callable[[int, int], None]) -> Iterator[Any]:
        """Computes what is missing, reporting the chunks done and in all. Yields the Zarr group,
        and replaces an older study only once the block has ended well.
        """
        # Inside the store it is on the same file system, and a later run finds it.
        draft = self._path / ownership.DRAFT_FOLDER
        store = self._resumed(self._path) if self._old else self._created(self._path)
        if store is not None or self._old is None:
            yield self._filled(store, report)
            shutil.rmtree(draft, ignore_errors=True)
            return
        try:
            if (store := self._resumed(draft)) is None:
                shutil.rmtree(draft, ignore_errors=True)
                store = self._created(draft)
            yield self._filled(store, report)
            # Hours may have passed, in which the user added something.
            old = ownership.claim(self._path, self._stamp)
        except Exception:
            shutil.rmtree(draft, ignore_errors=True)
            raise
        ownership.replace(self._path, old, self._stamp)

    def _created(self, path: Path) -> Store | None:
        lengths = dict(zip(self._grid.axes, self._grid.shape, strict=True))
        return create(path, self._schema, chunk_shape(lengths, None))

    def _resumed(self, path: Path) -> Store | None:
        """The store there, if this release began it for this same study."""
        try:
            group = open_group(path)
            attributes = {key: value for key, value in group.attrs.items() if key != "complete"}
            same = (
                ownership.read_stamp(path) == self._stamp
                and attributes == self._schema.attributes
                and not any(self._schema.differing_axes(group))
            )
            return self._schema.store_in(path, group) if same else None
        except (OSError, KeyError, TypeError, ValueError):
            return None

    def _filled(self, store: Store | None, report: Callable[[int, int], None]) -> Any:
        if store is None:
            raise FileExistsError("another run has just begun a store there")
        chunks = chunks_to_do(store)
        done = iter(range(store.chunk_count - len(chunks), store.chunk_count + 1))

        def advance() -> None:
            report(next(done), store.chunk_count)

        advance()
        # Not on Dask: the kernels have their own threads, and Ctrl-C reaches them here.
        fill(store, self._grid, chunks, one_by_one, advance)
        store.mark(None)
        return open_group(store.path)
