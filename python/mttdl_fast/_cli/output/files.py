"""Output files that appear whole or not at all."""

import os
import shutil
import tempfile
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from mttdl_fast._text.messages import InputError


def check_target(option: str, path: Path, suffixes: Collection[str]) -> None:
    """Refuse, before any work is done, a path that could not or should not be replaced."""
    suffix = path.suffix.lower()
    target = Path(os.path.realpath(path))
    if suffix not in suffixes:
        problem = f"the name must end in one of {', '.join(suffixes)}"
    elif not target.parent.is_dir():
        problem = "its folder does not exist"
    elif not target.exists():
        return
    elif suffix != ".zarr" and not target.is_file():
        problem = "it exists and is not a regular file"
    elif not os.access(target, os.W_OK):
        problem = "it is read-only"
    else:
        return
    raise InputError(f"{option} {path}: {problem}")


def check_apart(option: str, path: Path | None, inputs: Iterable[Path]) -> None:
    if path is None:
        return
    for source in inputs:
        if path.exists() and source.exists() and path.samefile(source):
            raise InputError(f"{option} {path} would replace the table being read")
        if source.is_dir() and path.resolve().is_relative_to(source.resolve()):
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
    """A place beside `path` to write to, which takes its place if the block ends well."""
    target = Path(os.path.realpath(path))
    with writing(path), tempfile.TemporaryDirectory(prefix=".mttdl-", dir=target.parent) as folder:
        draft = Path(folder, f"new{path.suffix.lower()}")
        yield draft
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
