"""Output files that appear whole or not at all."""

import os
import shutil
import tempfile
from collections.abc import Callable, Collection, Mapping
from contextlib import ExitStack
from pathlib import Path

from mttdl_fast._cli.errors import InputError

Writer = Callable[[Path], None]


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
    elif suffix == ".zarr" and not _is_zarr_or_empty(target):
        problem = "it exists and is not a Zarr store, so it will not be replaced"
    elif suffix != ".zarr" and not target.is_file():
        problem = "it exists and is not a regular file"
    elif not os.access(target, os.W_OK):
        problem = "it is read-only"
    else:
        return
    raise InputError(f"{option} {path}: {problem}")


def _is_zarr_or_empty(path: Path) -> bool:
    if not path.is_dir():
        return False
    names = {entry.name for entry in path.iterdir()}
    return not names or bool(names & {"zarr.json", ".zgroup", ".zarray"})


def write_all(writers: Mapping[Path, Writer]) -> None:
    """Write each file beside its target, and move them into place once all are complete."""
    with ExitStack() as cleanup:
        drafts = {}
        try:
            for path, write in writers.items():
                target = Path(os.path.realpath(path))
                folder = tempfile.TemporaryDirectory(prefix=".mttdl-", dir=target.parent)
                draft = Path(cleanup.enter_context(folder), f"new{path.suffix.lower()}")
                write(draft)
                drafts[path] = draft, target
            for path in drafts:
                _move_into_place(*drafts[path])
        except OSError as error:
            raise InputError(f"{path} cannot be written: {error.strerror or error}") from None


def _move_into_place(draft: Path, target: Path) -> None:
    if target.exists():
        shutil.copymode(target, draft)
    if not target.is_dir():
        draft.replace(target)
        return
    # A folder cannot be replaced in one step.
    previous = draft.with_name("previous")
    try:
        target.rename(previous)
        draft.rename(target)
    except BaseException:
        if not target.exists():
            previous.rename(target)
        raise
