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
_Members = dict[str, tuple[Callable[[], Any], int]]  # the opener and the size of each, by name

HEAD_BYTES = 2**16
CHUNK_BYTES = 2**22
_USUAL_COMPRESSION = 6
_MAX_DEPTH = 4
_MAX_MEMBERS = 100_000
_TABLE_NAME = re.compile(r".*\.(?:csv|tsv|txt|log|xlsx|zip|tar|tgz|gz|bz2|xz|zst)", re.I)
# The name and the decompressor for each magic number.
_COMPRESSIONS: dict[bytes, tuple[str, Callable[[IO[bytes]], Any]]] = {
    rb"\x1f\x8b": ("gzip", gzip.open),
    rb"BZh[1-9]1AY": ("bzip2", bz2.open),
    rb"\xfd7zXZ\0": ("xz", lzma.open),
    rb"\x28\xb5\x2f\xfd": ("zstd", lambda x: require("pyarrow", "cli").input_stream(x, "zstd")),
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
    opener: Callable[[], Any] = io.BytesIO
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

    def open(self) -> Any:
        return self.path.open("rb") if self.path else self.opener()

    def head(self) -> bytes:
        return next(self.chunks(HEAD_BYTES))[:HEAD_BYTES]

    def chunks(self, size: int = CHUNK_BYTES) -> Iterator[bytes]:
        with _reading():
            if self.stream:
                yield from itertools.chain([self.stream[0]], self.stream[1])
            else:
                with self.open() as file:
                    yield from _chunks(file, size)

    def read(self, check_size: Callable[[int], None]) -> bytes:
        """Returns all the bytes. A stream is read from memory from then on."""
        buffer = io.BytesIO()
        for chunk in self.chunks():
            check_size(buffer.tell() + len(chunk))
            buffer.write(chunk)
        content = buffer.getvalue()
        if self.stream:
            self.stream, self.opener, self.size = None, lambda: io.BytesIO(content), len(content)
        return content

    def on_disk(self, scratch: Scratch) -> Path:
        """Returns a plain file with these bytes. A stream is read from there from then on."""
        path = self.path or scratch.write(self.chunks())
        if self.stream:
            self.stream, self.path, self.size = None, path, path.stat().st_size
        return path


def _chunks(file: IO[Any], size: int) -> Iterator[bytes]:
    """Only the last chunk is short, though an unbuffered file may give less than was asked."""
    missing = 0
    while not missing:
        parts, missing = [], size
        while missing and len(part := file.read(missing)):
            parts.append(part.encode(errors="surrogateescape") if isinstance(part, str) else part)
            missing -= len(part)
        yield b"".join(parts)


def name_of(source: object) -> str:
    if isinstance(source, str | os.PathLike):
        return "standard input" if os.fspath(source) == "-" else os.fsdecode(source)
    name = getattr(source, "name", None)
    return name if name and isinstance(name, str) else "the file"


def find_tables(paths: Any, scratch: Scratch) -> list[InputFile]:
    """Returns the tables in any `Paths`. In folders and archives it chooses files by suffix."""
    is_one = isinstance(paths, str | bytes | Mapping) or {"read", "columns"} & set(dir(paths))
    sources = paths if isinstance(paths, Iterable) and not is_one else [paths]
    if not (found := [x for each in sources for x in find_files(each, scratch, for_tables=True)]):
        raise InputError("no file was given")
    return found


def find_files(source: Any, scratch: Scratch, *, for_tables: bool = False) -> list[InputFile]:
    """Returns the one file of a `Source`, or the members of an archive."""
    if for_tables and is_frame(source):
        chunks = (frame := CsvFrame(source)).chunks()
        stream = next(chunks), chunks
        return [InputFile("the DataFrame", stream=stream, is_decoded=True, frame=frame)]
    if not (isinstance(source, str | os.PathLike) or callable(getattr(source, "read", None))):
        kinds = "a path, a pandas DataFrame" if for_tables else "a path"
        raise TypeError(f"a source must be {kinds} or an open file; got {type(source).__name__}")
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
    status = path.stat()
    return InputFile(name, size=status.st_size, saved_at=status.st_mtime, path=path.absolute())


def _from_stream(name: str, stream: IO[Any]) -> InputFile:
    """Reads from the stream's present position, and never seeks or closes it."""
    is_text, chunks = isinstance(stream.read(0), str), _chunks(stream, CHUNK_BYTES)
    file = InputFile(name, stream=(next(chunks), chunks), is_decoded=is_text)
    with contextlib.suppress(OSError, ValueError, AttributeError):
        if stat.S_ISREG((status := os.fstat(stream.fileno())).st_mode):
            file.saved_at = status.st_mtime
    return file


def _chosen_names(names: Iterable[str], for_tables: bool) -> list[str]:
    """Leaves out read-me files, and what macOS, Excel and version control put beside the data."""
    hidden = ("__MACOSX", "~$", *(["."] if for_tables else ["._", ".DS_Store", ".git"]))
    names = [x for x in names if not any(y.startswith(hidden) for y in PurePosixPath(x).parts)]
    kept = [x for x in names if not for_tables or _TABLE_NAME.fullmatch(x) or len(names) == 1]
    if len(kept) > 1:
        kept = [x for x in kept if not re.match("readme|licen[cs]e", Path(x).name.lower())]
    if for_tables and (others := sorted(set(names) - set(kept))):
        note(f"{all_quoted(others)}: left out, as no table is named so")
    return sorted(kept)


def _unpack(file: InputFile, scratch: Scratch, for_tables: bool, depth: int) -> list[InputFile]:
    with located(file.name), _reading():
        scratch.check_size(file.size if file.path else 0)
        head = file.head()
        compression = next((x for magic, x in _COMPRESSIONS.items() if re.match(magic, head)), None)
        is_zip = head.startswith((b"PK\x03\x04", b"PK\x05\x06"))
        if not (compression or is_zip or head[257:262] == b"ustar"):
            return [file]
        if depth == _MAX_DEPTH:
            raise InputError("it is packed too many times over")
        if compression:
            if file.stream and for_tables:  # Only tables may be too large for memory.
                file.on_disk(scratch)
            elif file.stream:
                file.read(scratch.check_size)
            opener = functools.partial(_decompress, file, *compression)
            inner = [InputFile(file.name, opener, _USUAL_COMPRESSION * file.size, file.saved_at)]
        elif (members := (_zip_members if is_zip else _tar_members)(file, scratch)) is None:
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
def _decompress(file: InputFile, kind: str, opener: Callable[[IO[bytes]], Any]) -> Iterator[Any]:
    with file.open() as raw, _reading(f"this {kind} file is damaged or cut off"), opener(raw) as x:
        yield x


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
