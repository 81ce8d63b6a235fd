"""Files that are whole or absent, even after a power cut or beside another writer."""

import json
import os
import stat
import tempfile
import uuid
from contextlib import suppress
from pathlib import Path
from typing import Any

# Also the names of Zarr's own unfinished files.
PARTIAL = f"*.{'[0-9a-f]' * 32}.partial"


def partial_name() -> str:
    return f".{uuid.uuid4().hex}.partial"


def write_whole(file: Path, content: bytes | memoryview) -> None:
    """Zarr does not flush a file before it renames it, so the name can outlast the content."""
    draft = file.with_name(partial_name())
    try:
        with draft.open("wb") as stream:
            keep_permissions(file, draft)
            stream.write(content)
            stream.flush()
            os.fsync(stream.fileno())
        try:
            draft.replace(file)
        except FileNotFoundError:  # Another save has finished the store, and cleared it up.
            write_whole(file, content)
    finally:
        draft.unlink(missing_ok=True)


def keep_permissions(old: Path, new: Path) -> None:
    """Gives `new` the mode of `old`, if that exists, and its owner and group where it may."""
    try:
        status = old.stat()
    except FileNotFoundError:
        return
    if hasattr(os, "chown"):
        for owner, group in ((-1, status.st_gid), (status.st_uid, -1)):
            with suppress(OSError):
                os.chown(new, owner, group)
    with suppress(FileNotFoundError):  # Another save may have cleared it up.
        new.chmod(stat.S_IMODE(status.st_mode))


def why_unwritable(path: str | os.PathLike[str], *, may_be_folder: bool = False) -> str:
    """Empty if it can be made or replaced. Only a trial tells that for every file system."""
    target = Path(os.path.realpath(path))
    try:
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
    return ""


def read_json(file: Path) -> Any:
    return json.loads(file.read_bytes())


def write_json(file: Path, value: object) -> None:
    write_whole(file, json.dumps(value, indent=2).encode())


def flush_all(folder: Path) -> None:
    for file in folder.rglob("*"):
        if file.is_file():
            with file.open("rb+") as stream:
                os.fsync(stream.fileno())


def size_of(file: Path) -> int | None:
    try:
        return file.stat().st_size
    except FileNotFoundError:
        return None
