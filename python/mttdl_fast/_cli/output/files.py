"""Output files that appear whole or not at all."""

import os
import sys
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from mttdl_fast._io.atomic import replacing, why_unwritable
from mttdl_fast.errors import InputError


def check_target(option: str, path: Path, suffixes: Collection[str]) -> None:
    """Refuse, before any work is done, a path that could not or should not be replaced."""
    suffix = path.suffix.lower()
    if suffix not in suffixes:
        problem = f"the name must end in one of {', '.join(suffixes)}"
    elif not (problem := why_unwritable(path, may_be_folder=suffix == ".zarr")):
        return
    raise InputError(f"{option} {path}: {problem}")


def check_apart(option: str, path: Path | None, inputs: Iterable[str | Path | None]) -> None:
    """Refuse an output that is an input too, under any name."""
    if path is None or not os.path.exists(path):  # noqa: PTH110  Path's raises on a long name.
        return
    target = path.stat()
    for source in filter(None, inputs):
        if any(os.path.samestat(target, status) for status in _files_read(Path(source), path)):
            raise InputError(f"{option} {path} would replace the file being read")


def _files_read(source: Path, output: Path) -> Iterator[os.stat_result]:
    with suppress(OSError, ValueError, AttributeError):  # Its reader will say what is wrong.
        if str(source) == "-":
            yield os.fstat(sys.stdin.fileno())
        elif source.is_dir():  # An earlier output may lie among its tables.
            files = (x for x in source.rglob("*") if x.suffix != output.suffix and x.is_file())
            yield from (file.stat() for file in files)
        else:
            yield source.stat()


def check_outside(option: str, path: Path | None, inputs: Iterable[Path]) -> None:
    """Refuse a table that the next run would read with the others."""
    for source in inputs:
        is_folder = os.path.isdir(source)  # noqa: PTH112  Path's raises on a long name.
        if path and is_folder and path.resolve().is_relative_to(source.resolve()):
            raise InputError(f"{option} {path} is in the folder being read")


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Names `path` in a failure of the file system."""
    try:
        yield
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror or error}") from None


@contextmanager
def draft_of(path: Path) -> Iterator[Path]:
    """Yields a file with the same suffix to write to. It replaces `path` if the block ends well."""
    with writing(path), replacing(Path(os.path.realpath(path)), path.suffix.lower()) as draft:
        yield Path(draft.name)
