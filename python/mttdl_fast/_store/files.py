"""Files that are whole or absent, even after a power cut or beside another writer."""

import json
import os
import uuid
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
            stream.write(content)
            stream.flush()
            os.fsync(stream.fileno())
        try:
            draft.replace(file)
        except FileNotFoundError:  # Another save has finished the store, and cleared it up.
            write_whole(file, content)
    finally:
        draft.unlink(missing_ok=True)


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
