"""Files that are whole or absent, even after a power cut or beside another writer."""

import json
import os
import stat
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from mttdl_fast.errors import InputError

# This matches the names of Zarr's own unfinished files too.
PARTIAL = f"*.{'[0-9a-f]' * 32}.partial"


def partial_name() -> str:
    return f".{uuid.uuid4().hex}.partial"


@contextmanager
def replacing(target: Path, suffix: str = "") -> Iterator[IO[bytes]]:
    """Yields a new file, which is flushed to disk and replaces `target` if the block ends well."""
    draft = target.with_name(partial_name() + suffix)
    try:
        with draft.open("wb") as stream:
            _keep_permissions(target, draft)
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def write_atomically(file: Path, content: bytes | memoryview) -> None:
    try:
        with replacing(file) as stream:
            stream.write(content)
    except FileNotFoundError as error:
        if error.filename2 is None:  # Only a rename names two files.
            raise
        write_atomically(file, content)  # Another save finished the store, and removed the draft.


def save_text(path: str | os.PathLike[str], text: str) -> None:
    """Writes UTF-8 through any symbolic link. A path that cannot be written is an OSError."""
    problem, target = why_unwritable(path), Path(os.path.realpath(path))
    if problem:
        kind = OSError if target.parent.is_dir() else FileNotFoundError
        raise kind(f"{os.fspath(path)} cannot be written: {problem}")
    write_atomically(target, text.encode())


def _keep_permissions(old: Path, new: Path) -> None:
    """Gives `new` the mode of `old`, if that exists, and its owner and group where it may."""
    with suppress(FileNotFoundError):  # Another save may also have removed `new`.
        status = old.stat()
        for owner, group in ((-1, status.st_gid), (status.st_uid, -1)):
            with suppress(OSError, AttributeError):  # Windows has no chown.
                os.chown(new, owner, group)
        new.chmod(stat.S_IMODE(status.st_mode))


def why_unwritable(path: str | os.PathLike[str], *, may_be_folder: bool = False) -> str:
    """Returns "" if it can be made or replaced. Only a trial tells that for every file system."""
    try:
        target = Path(os.path.realpath(path))
        if not target.parent.is_dir():
            return "its folder does not exist"
        with suppress(FileNotFoundError):
            if not (stat.S_ISREG(target.stat().st_mode) or may_be_folder):
                return "it exists and is not a regular file"
            if not os.access(target, os.W_OK):
                return "it is read-only"
        tempfile.TemporaryFile(dir=target if target.is_dir() else target.parent).close()
    except OSError as error:
        return f"the system refuses a file there: {error.strerror or error}"
    except ValueError as error:  # The name has a NUL or a lone surrogate.
        raise InputError(f"{os.fspath(path)!r} cannot be written: {error}") from None
    return ""


def read_json(file: Path) -> Any:
    return json.loads(file.read_bytes())


def write_json(file: Path, value: object) -> None:
    write_atomically(file, json.dumps(value, indent=2).encode())
