"""Which files of a store the command wrote, and replacing those alone.

A store's stamp lists its arrays and attributes. It is a file that Zarr does not read, so a study
that someone derives from the store does not inherit it. This is a stored format: see docs/cli.md.
"""

import contextlib
import re
import shutil
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from mttdl_fast._io.atomic import PARTIAL, read_json, write_json
from mttdl_fast._layouts.durability import RESULT_KEYS
from mttdl_fast._store.schema import DIMENSIONS
from mttdl_fast._text.messages import quoted
from mttdl_fast._version import __version__
from mttdl_fast.errors import InputError

STAMP_FILE = "layout/.mttdl"
DRAFT_FOLDER = ".mttdl-next"

_CHUNK_OR_METADATA = re.compile(r"\d+(\.\d+)*|\.zattrs|\.zarray")
# The conditions of the stores that have no stamp, which were all compressed.
_UNSTAMPED_KEYS = {
    *("afr_percent", "mtbf_hours", "rebuild_hours", "capacity_bytes", "rebuild_bytes_per_second"),
    *("ure_per_bit", "growth", "max_afr_percent", "repair", "groups", "mission_hours"),
}


class Stamp(NamedTuple):
    version: str
    arrays: list[str]
    attributes: list[str]

    @classmethod
    def of(cls, arrays: Iterable[str], attributes: Iterable[str]) -> "Stamp":
        return cls(__version__, sorted(set(arrays)), sorted(set(attributes)))


def read_stamp(path: Path) -> Stamp:
    try:
        return Stamp(**read_json(path / STAMP_FILE))
    except FileNotFoundError:
        return _stamp_by_structure(path)


def _stamp_by_structure(path: Path) -> Stamp:
    layout, *axes = read_json(path / "nines/.zattrs")[DIMENSIONS]
    arrays = [*RESULT_KEYS, "layout", "data", "parity", *axes]
    attributes = _UNSTAMPED_KEYS.intersection(read_json(path / ".zattrs"))
    if not (
        layout == "layout"
        and _UNSTAMPED_KEYS >= {*axes, *attributes} >= {"ure_per_bit", "mission_hours"}
        and read_json(path / "layout/.zarray")["dtype"] == "|O"
        and all(read_json(path / name / ".zarray")["compressor"] for name in arrays)
    ):
        raise ValueError(path)
    return Stamp("", sorted(arrays), sorted(attributes))


def claim(path: Path, new: Stamp) -> Stamp:
    """Returns the store's stamp, if `new` can replace it with nothing of the user's lost."""
    if not any((path / name).is_file() for name in (".zgroup", ".zarray", "zarr.json")):
        raise _refusal("it exists and is not a Zarr store")
    try:
        old = read_stamp(path)
        if not all(name.isidentifier() for name in old.arrays):
            raise ValueError(old)
        additions = _additions(path, old, new)
    except (OSError, AttributeError, KeyError, TypeError, ValueError, RecursionError):
        raise _refusal("it holds a store that this command did not write") from None
    if additions:
        raise _refusal(f"{', '.join(map(quoted, additions))} was added to the store since")
    return old


def _refusal(reason: str) -> InputError:
    return InputError(f"{reason}, so it is left as it is; choose another name")


def _additions(path: Path, old: Stamp, new: Stamp) -> list[str]:
    """Lists what would be lost, or would no longer fit the axes. Other files can stay."""
    found = set(read_json(path / ".zattrs")) - {*old.attributes, "complete"}
    for entry in path.iterdir():
        if entry.name == DRAFT_FOLDER or entry.match(PARTIAL):
            continue
        if entry.name not in old.arrays:
            is_zarr = any((entry / name).exists() for name in (".zarray", ".zgroup", "zarr.json"))
            if is_zarr or (entry.name in new.arrays and _would_collide(entry)):
                found.add(entry.name)
        elif entry.is_symlink():
            found.add(entry.name)
        elif (entry / ".zattrs").exists():
            found |= set(read_json(entry / ".zattrs")) - {DIMENSIONS, "coordinates"}
    return sorted(found)


def _would_collide(entry: Path) -> bool:
    if entry.is_symlink() or not entry.is_dir():
        return True
    return any(_CHUNK_OR_METADATA.fullmatch(file.name) for file in entry.iterdir())


def replace(path: Path, old: Stamp, new: Stamp) -> None:
    """Moves the finished draft into `path`. If this is cut short, the next run starts afresh."""
    both = Stamp("", sorted({*old.arrays, *new.arrays}), sorted({*old.attributes, *new.attributes}))
    write_json(path / STAMP_FILE, both._asdict())
    (path / ".zmetadata").unlink(missing_ok=True)
    write_json(path / ".zattrs", {"complete": False})
    for folder in (path / name for name in old.arrays if (path / name).is_dir()):
        for file in folder.iterdir():
            if _CHUNK_OR_METADATA.fullmatch(file.name) or file.match(PARTIAL):
                file.unlink()
        if folder.name not in new.arrays:
            with contextlib.suppress(OSError):  # It stays if the user keeps a file there.
                folder.rmdir()

    draft = path / DRAFT_FOLDER
    (draft / STAMP_FILE).unlink()  # From here on it cannot be resumed.
    for name in new.arrays:
        (path / name).mkdir(exist_ok=True)
        for file in (draft / name).iterdir():
            if _CHUNK_OR_METADATA.fullmatch(file.name):
                file.replace(path / name / file.name)
    for name in (".zattrs", ".zmetadata"):
        (draft / name).replace(path / name)
    write_json(path / STAMP_FILE, new._asdict())
    shutil.rmtree(draft)
