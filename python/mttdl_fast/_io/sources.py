"""Opens every input: a path, a pipe, an open file or a DataFrame, with any archives in it."""

import bz2
import contextlib
import functools
import gzip
import io
import itertools
import lzma
import math
import os
import re
import stat
import sys
import tarfile
import tempfile
import time
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import CancelledError
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath
from typing import IO, Any

from mttdl_fast._calls.extras import require
from mttdl_fast._io.frames import CsvFrame, DataFrame, is_frame
from mttdl_fast._text.messages import all_quoted, located, note
from mttdl_fast.errors import InputError

Source = str | os.PathLike[str] | IO[bytes] | IO[str]
Paths = Source | DataFrame | Iterable[Source | DataFrame]

HEAD_BYTES = 2**16
CHUNK_BYTES = 2**22
_USUAL_COMPRESSION_RATIO = 6
_MAX_DEPTH = 4
_MAX_MEMBERS = 100_000
_TABLE_NAME = re.compile(r".*\.(?:csv|tsv|txt|log|xlsx|zip|tar|tgz|gz|bz2|xz|zst)", re.I)
_MAGIC_NUMBERS = {
    "gzip": rb"\x1f\x8b",
    "bzip2": rb"BZh[1-9]1AY",
    "xz": rb"\xfd7zXZ\0",
    "zstd": rb"\x28\xb5\x2f\xfd",
    "zip": rb"PK\x03\x04|PK\x05\x06",
    "tar": rb"(?s).{257}ustar",
}
_DECOMPRESSORS: dict[str, Callable[[IO[bytes]], Any]] = {
    "gzip": gzip.open,
    "bzip2": bz2.open,
    "xz": lzma.open,
    "zstd": lambda file: require("pyarrow", "cli").CompressedInputStream(file, "zstd"),
}
# zipfile raises RuntimeError for a password. ValueError is for a closed file or a NUL in a name.
_READ_ERRORS = (
    OSError, EOFError, RuntimeError, ValueError, LookupError, OverflowError, zlib.error,
    lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError,
)  # fmt: skip


@contextlib.contextmanager
def _reading(reason: str = "") -> Iterator[None]:
    """Turns a failure into an InputError. The operating system's reason comes before `reason`."""
    try:
        yield
    except InputError:
        raise
    except _READ_ERRORS as error:
        reason = getattr(error, "strerror", None) or reason or ascii(str(error)[:200])[1:-1]
        raise InputError(f"cannot be read: {reason}") from None


class Scratch(contextlib.ExitStack):
    """Holds files open, and a temporary folder once one is needed, for up to `max_bytes`."""

    def __init__(self, max_bytes: float = math.inf) -> None:
        super().__init__()
        self.max_bytes, self._written = max_bytes, 0
        self.is_cancelled = False
        """Once it is set, the threads that are writing stop."""

    @functools.cached_property
    def folder(self) -> Path:
        return Path(self.enter_context(tempfile.TemporaryDirectory(prefix="mttdl-")))

    def check_size(self, size: int) -> None:
        if size > self.max_bytes:
            raise InputError(f"a file may have {self.max_bytes // 10**6:,} MB")

    def write(self, chunks: Iterable[bytes]) -> Path:
        with tempfile.NamedTemporaryFile(dir=self.folder, delete=False) as file:
            for chunk in chunks:
                if self.is_cancelled:
                    raise CancelledError
                self._written += file.write(chunk)
                self.check_size(self._written)
        return Path(file.name)


@dataclass(eq=False)
class InputFile:
    """The decompressed bytes of one file."""

    name: str
    open: Callable[[], Any] = io.BytesIO
    size: int = 0
    """An estimate if the file is compressed, and 0 if it is a stream."""
    saved_at: float = field(default_factory=time.time)
    """The Unix time at which the file was written, or else now."""
    path: Path | None = None
    """Set if a file on disk has exactly these bytes."""
    stream: tuple[bytes, Iterator[bytes]] | None = None
    """The first chunk and the others, while the file can be read only once."""
    is_decoded: bool = False
    """Whether it came as text. Its bytes are then UTF-8, whatever encoding the caller names."""
    frame: CsvFrame | None = None

    def holds_hours(self, column: int) -> bool:
        """Whether that column is a DataFrame's timedeltas, whatever unit its name has."""
        return self.frame is not None and column in self.frame.hour_columns

    def head(self) -> bytes:
        if self.stream:
            return self.stream[0][:HEAD_BYTES]
        with _reading(), self.open() as file:
            return _read(file, HEAD_BYTES)

    def chunks(self) -> Iterator[bytes]:
        with _reading():
            if self.stream:
                yield from itertools.chain([self.stream[0]], self.stream[1])
            else:
                with self.open() as file:
                    yield from _chunks(file)

    def read(self, check_size: Callable[[int], None]) -> bytes:
        """Returns all the bytes. A stream is read from memory from then on."""
        buffer = io.BytesIO()
        for chunk in self.chunks():
            check_size(buffer.tell() + len(chunk))
            buffer.write(chunk)
        content = buffer.getvalue()
        if self.stream:
            self.stream, self.open, self.size = None, lambda: io.BytesIO(content), len(content)
        return content

    def on_disk(self, scratch: Scratch) -> Path:
        """Returns a plain file with these bytes. A stream is read from there from then on."""
        path = self.path or scratch.write(self.chunks())
        if self.stream:
            self.stream, self.open, self.size = None, lambda: path.open("rb"), path.stat().st_size
            self.path = path
        return path


def _read(file: IO[Any], size: int) -> bytes:
    """Reads `size` bytes or characters, though an unbuffered file may give fewer at a time."""
    parts = []
    while size and len(part := file.read(size)):
        parts.append(part.encode(errors="surrogateescape") if isinstance(part, str) else part)
        size -= len(part)
    return b"".join(parts)


def _chunks(file: IO[Any]) -> Iterator[bytes]:
    while len(chunk := _read(file, CHUNK_BYTES)) >= CHUNK_BYTES:
        yield chunk
    yield chunk


def name_of(source: object) -> str:
    """Returns what messages call a source."""
    if isinstance(source, str | os.PathLike):
        return "standard input" if os.fspath(source) == "-" else os.fsdecode(source)
    name = getattr(source, "name", None)
    return name if name and isinstance(name, str) else "the file"


def find_files(source: Source, scratch: Scratch) -> list[InputFile]:
    """Returns the one file of a path, of "-" or of an open file, or the members of an archive."""
    if is_frame(source) or not _is_source(source):
        raise TypeError(f"a source must be a path or an open file; got {type(source).__name__}")
    return _find(source, scratch, for_tables=False)


def find_tables(paths: Paths, scratch: Scratch) -> list[InputFile]:
    """Like `find_files`, but also takes folders, DataFrames and lists, and chooses by suffix."""
    given: Any = paths
    is_list = isinstance(given, Iterable) and not isinstance(given, bytes | Mapping)
    is_one = not is_list or _is_source(given) or hasattr(given, "columns")
    found: list[InputFile] = []
    for source in [given] if is_one else given:
        if is_frame(source):
            chunks = (frame := CsvFrame(source)).chunks()
            stream = next(chunks), chunks
            found.append(InputFile("the DataFrame", stream=stream, is_decoded=True, frame=frame))
        elif _is_source(source):
            found += _find(source, scratch, for_tables=True)
        else:
            raise TypeError(
                "a table must be a path, an open file or a pandas DataFrame, or a list of those; "
                f"got {type(source).__name__}"
            )
    if not found:
        raise InputError("no file was given")
    return found


def _is_source(source: object) -> bool:
    return isinstance(source, str | os.PathLike) or hasattr(source, "read")


def _find(source: Source, scratch: Scratch, *, for_tables: bool) -> list[InputFile]:
    with located(name := name_of(source)), _reading():
        files = _open(name, source, scratch, for_tables)
    if not (found := [x for file in files for x in _unpack(file, scratch, for_tables, 0)]):
        raise InputError(f"{name}: it holds no {'table' if for_tables else 'file'}")
    return found


def _open(name: str, source: Source, scratch: Scratch, for_tables: bool) -> list[InputFile]:
    if not isinstance(source, str | os.PathLike):
        return [_from_stream(name, source)]
    if os.fspath(source) == "-":
        if sys.stdin is None or sys.stdin.closed:  # A daemon or a shell may have closed it.
            raise InputError("cannot be read: the stream is closed")
        return [_from_stream(name, getattr(sys.stdin, "buffer", sys.stdin))]
    if (path := Path(source)).is_dir() and for_tables:
        names = [x.relative_to(path).as_posix() for x in path.rglob("*") if x.is_file()]
        return [from_path(str(path / x), path / x) for x in _chosen_names(names, for_tables)]
    if path.is_file() and path.stat().st_size:  # Files in /proc claim to be empty.
        return [from_path(name, path)]
    return [_from_stream(name, scratch.enter_context(path.open("rb")))]


def from_path(name: str, path: Path) -> InputFile:
    status, path = path.stat(), path.absolute()
    return InputFile(name, lambda: path.open("rb"), status.st_size, status.st_mtime, path)


def _from_stream(name: str, stream: IO[Any]) -> InputFile:
    """Reads from the stream's present position, and never seeks or closes it."""
    is_text, chunks = isinstance(stream.read(0), str), _chunks(stream)
    file = InputFile(name, stream=(next(chunks), chunks), is_decoded=is_text)
    file.saved_at = time.time()  # A pipe has only now been written.
    with contextlib.suppress(OSError, ValueError, AttributeError):
        if stat.S_ISREG((status := os.fstat(stream.fileno())).st_mode):
            file.saved_at = status.st_mtime
    return file


def _chosen_names(names: Iterable[str], for_tables: bool) -> list[str]:
    """Leaves out read-me files, and what macOS, Excel and version control put beside the data."""
    hidden = ("__MACOSX", "~$", *(["."] if for_tables else ["._", ".DS_Store", ".git"]))
    names = sorted(
        x for x in names if not any(y.startswith(hidden) for y in PurePosixPath(x).parts)
    )
    kept = [x for x in names if not for_tables or _TABLE_NAME.fullmatch(x) or len(names) == 1]
    if len(kept) > 1:
        kept = [x for x in kept if not re.match("readme|licen[cs]e", Path(x).name.lower())]
    if others := sorted(set(names) - set(kept)):
        note(
            f"{all_quoted(others)}: left out, as no {'table' if for_tables else 'output'} is named so"
        )
    return kept


def _unpack(file: InputFile, scratch: Scratch, for_tables: bool, depth: int) -> list[InputFile]:
    with located(file.name), _reading():
        scratch.check_size(file.size if file.path else 0)
        head = file.head()
        kind = next((x for x, magic in _MAGIC_NUMBERS.items() if re.match(magic, head)), None)
        if kind is None:
            return [file]
        if depth == _MAX_DEPTH:
            raise InputError("it is packed too many times over")
        if kind in _DECOMPRESSORS:
            if file.stream and for_tables:  # Only tables may be too large for memory.
                file.on_disk(scratch)
            elif file.stream:
                file.read(scratch.check_size)
            size = _USUAL_COMPRESSION_RATIO * file.size
            inner = [InputFile(file.name, lambda: _decompress(kind, file), size, file.saved_at)]
        elif (members := (_zip_members if kind == "zip" else _tar_members)(file, scratch)) is None:
            return [file]
        else:
            if len(members) > _MAX_MEMBERS:
                raise InputError(f"an archive may hold {_MAX_MEMBERS:,} files")
            scratch.check_size(sum(size for _, size in members.values()))
            inner = [
                InputFile(f"{file.name}, {ascii(x)[1:-1]}", *members[x], file.saved_at)
                for x in _chosen_names(members, for_tables)
            ]
    return [each for member in inner for each in _unpack(member, scratch, for_tables, depth + 1)]


@contextlib.contextmanager
def _decompress(kind: str, file: InputFile) -> Iterator[Any]:
    damaged = f"this {kind} file is damaged or cut off"
    with file.open() as compressed, _reading(damaged), _DECOMPRESSORS[kind](compressed) as plain:
        yield plain


# For each name, a function that opens the member, and its size.
_Members = dict[str, tuple[Callable[[], Any], int]]


def _zip_members(file: InputFile, scratch: Scratch) -> _Members | None:
    """Returns None for what may be a workbook, which is a zip too."""
    path = file.on_disk(scratch)
    try:
        archive = scratch.enter_context(zipfile.ZipFile(path))
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        if file.name.lower().endswith(".zip") or math.isfinite(scratch.max_bytes):
            raise InputError("the zip is damaged or cut short") from None
        return None
    if {"[Content_Types].xml", "mimetype", "xl/workbook.xml"}.intersection(archive.namelist()):
        return None
    members = (x for x in archive.infolist() if not x.is_dir())
    return {x.filename: (functools.partial(archive.open, x.filename), x.file_size) for x in members}


def _tar_members(file: InputFile, scratch: Scratch) -> _Members:
    @contextlib.contextmanager
    def member(info: tarfile.TarInfo) -> Iterator[Any]:
        with tarfile.open(path) as archive:  # Threads cannot share one.
            yield archive.extractfile(info)

    with tarfile.open(path := file.on_disk(scratch)) as archive:
        members = itertools.islice((x for x in archive if x.isfile()), _MAX_MEMBERS + 1)
        return {x.name.removeprefix("./"): (functools.partial(member, x), x.size) for x in members}
