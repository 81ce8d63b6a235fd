"""The files behind some paths: in folders and archives, compressed or not, or from a pipe."""

import bz2
import contextlib
import functools
import gzip
import lzma
import os
import re
import shutil
import stat
import tarfile
import tempfile
import uuid
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from pathlib import Path, PurePosixPath
from typing import IO, Any

from mttdl_fast._calls.extras import require
from mttdl_fast._io.streams import standard_input
from mttdl_fast._text.messages import all_quoted, located, note
from mttdl_fast.errors import InputError

Paths = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]
Chunks = Callable[[], Iterator[bytes]]

HEAD_BYTES = 2**16
_CHUNK_BYTES = 2**20
_USUAL_COMPRESSION = 6
_DEEPEST = 4
_PACKED = r"\.(?:gz|bz2|xz|zst)"
_TABLE_NAME = re.compile(
    rf".*\.(?:csv|tsv|txt|log|xlsx|zip|tar|tgz)(?:{_PACKED})?|.*{_PACKED}", re.I
)
_UNPACKERS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    **{b"BZh%d1AY" % level: bz2.open for level in range(1, 10)},
    b"\xfd7zXZ\0": lzma.open,
    b"\x28\xb5\x2f\xfd": lambda file: require("pyarrow", "cli").CompressedInputStream(file, "zstd"),
}
# zipfile raises RuntimeError for a password, and its subclass for a method that it lacks.
_DAMAGE = (
    OSError, EOFError, RuntimeError, UnicodeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile,
    tarfile.TarError,
)  # fmt: skip


@contextlib.contextmanager
def _reading() -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        reason = getattr(error, "strerror", None) or ascii(str(error)[:200])[1:-1]
        raise InputError(f"cannot be read: {reason}") from None


class Scratch(contextlib.ExitStack):
    """Holds archives open, and a temporary folder once one is needed."""

    def __init__(self) -> None:
        super().__init__()
        self.is_abandoned = False
        """Once it is set, the threads that are writing stop."""

    @functools.cached_property
    def folder(self) -> Path:
        return Path(self.enter_context(tempfile.TemporaryDirectory(prefix="mttdl-")))

    def written(self, chunks: Iterable[bytes]) -> Path:
        with tempfile.NamedTemporaryFile(dir=self.folder, delete=False) as file:
            for chunk in chunks:
                if self.is_abandoned:
                    raise CancelledError
                file.write(chunk)
        return Path(file.name)

    def link_to(self, path: Path) -> Path:
        """Another name for a file, which has only letters and digits."""
        link = self.folder / uuid.uuid4().hex
        try:
            link.symlink_to(path.absolute())
        except OSError:  # Not every system has links.
            shutil.copyfile(path, link)
        return link


class Source:
    """The bytes of one file. `path` is set where they lie on a disk just so."""

    def __init__(
        self, name: str, opener: Callable[[], Any], size: int, path: Path | None = None
    ) -> None:
        self.name, self.open, self.path = name, opener, path
        self.size = size
        """A guess, if it is compressed."""

    def head(self) -> bytes:
        with _reading(), self.open() as file:
            return bytes(file.read(HEAD_BYTES))

    def chunks(self) -> Iterator[bytes]:
        with _reading(), self.open() as file:
            while chunk := file.read(_CHUNK_BYTES):
                yield chunk


class _Pipe(Source):
    """It can be read only once, and may have no end, so no more is kept than its start."""

    def __init__(self, name: str, stream: IO[bytes]) -> None:
        super().__init__(name, lambda: contextlib.nullcontext(stream), 0)
        self._head = super().head()

    def head(self) -> bytes:
        return self._head

    def chunks(self) -> Iterator[bytes]:
        yield self._head
        yield from super().chunks()


def on_disk(source: Source, scratch: Scratch) -> Source:
    return source if source.path else _file(source.name, scratch.written(source.chunks()))


def can_be_read_again(source: Source) -> bool:
    return not isinstance(source, _Pipe)


def path_list(paths: Paths) -> list[Path]:
    listed = [Path(paths)] if isinstance(paths, str | os.PathLike) else list(map(Path, paths))
    if not listed:
        raise InputError("no file was given")
    return listed


def find_sources(paths: Paths, scratch: Scratch) -> list[Source]:
    found: list[Source] = []
    for path in path_list(paths):
        with located(str(path)), _reading():
            starts = _starts(path, scratch)
        sources = [source for start in starts for source in _unpacked(start, scratch, 0)]
        if not sources:
            raise InputError(f"{path}: it holds no table")
        found += sources
    return found


def _file(name: str, path: Path) -> Source:
    return Source(name, lambda: path.open("rb"), path.stat().st_size, path.absolute())


def _starts(path: Path, scratch: Scratch) -> list[Source]:
    if str(path) == "-":
        return [_Pipe("-", standard_input())]
    if path.is_dir():
        names = [x.relative_to(path).as_posix() for x in path.rglob("*") if x.is_file()]
        return [_file(str(path / name), path / name) for name in _table_names(sorted(names))]
    if stat.S_ISREG((status := path.stat()).st_mode) and status.st_size:
        return [_file(str(path), path)]
    return [_Pipe(str(path), scratch.enter_context(path.open("rb")))]


def _table_names(names: Iterable[str]) -> list[str]:
    """Without what macOS, Excel and version control leave beside them."""
    litter = (".", "__MACOSX", "~$")
    names = [x for x in names if not any(p.startswith(litter) for p in PurePosixPath(x).parts)]
    tables = [x for x in names if _TABLE_NAME.fullmatch(x) or len(names) == 1]
    if len(tables) > 1:
        tables = [x for x in tables if not re.match("readme|licen[cs]e", Path(x).name.lower())]
    if others := sorted(set(names) - set(tables)):
        note(f"{all_quoted(others)}: left out, as no table is named so")
    return tables


def _unpacked(source: Source, scratch: Scratch, depth: int) -> list[Source]:
    with located(source.name), _reading():
        head = source.head()
        unpack = next((x for mark, x in _UNPACKERS.items() if head.startswith(mark)), None)
        is_zip, is_tar = head.startswith((b"PK\x03\x04", b"PK\x05\x06")), head[257:262] == b"ustar"
        if not (unpack or is_zip or is_tar):
            return [source]
        if depth == _DEEPEST:
            raise InputError("it is packed too many times over")
        if not (unpack and can_be_read_again(source)):
            source = on_disk(source, scratch)
        if unpack:
            opener = functools.partial(_through, unpack, source)
            inner = [Source(source.name, opener, _USUAL_COMPRESSION * source.size)]
        elif (members := (_zip_members if is_zip else _tar_members)(source, scratch)) is None:
            return [source]
        else:
            inner = members
    return [each for member in inner for each in _unpacked(member, scratch, depth + 1)]


@contextlib.contextmanager
def _through(unpack: Callable[[IO[bytes]], Any], source: Source) -> Iterator[Any]:
    with source.open() as packed, unpack(packed) as file:
        yield file


def _zip_members(source: Source, scratch: Scratch) -> list[Source] | None:
    """None for what may be a workbook, which is a zip too."""
    try:
        archive = scratch.enter_context(zipfile.ZipFile(str(source.path)))
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        if source.name.lower().endswith(".zip"):
            raise InputError("the zip is damaged or cut short") from None
        return None
    members = {x.filename: x for x in archive.infolist() if not x.is_dir()}
    if {"[Content_Types].xml", "mimetype"} & members.keys() or "xl/workbook.xml" in members:
        return None
    return [
        Source(
            f"{source.name}, {ascii(x)[1:-1]}",
            functools.partial(archive.open, x),
            members[x].file_size,
        )
        for x in _table_names(sorted(members))
    ]


def _tar_members(source: Source, scratch: Scratch) -> list[Source]:
    @contextlib.contextmanager
    def member(info: tarfile.TarInfo) -> Iterator[Any]:
        with tarfile.open(source.path) as own:  # Threads cannot share one.
            yield own.extractfile(info)

    with tarfile.open(source.path) as archive:
        members = {x.name.removeprefix("./"): x for x in archive if x.isfile()}
    return [
        Source(
            f"{source.name}, {ascii(x)[1:-1]}",
            functools.partial(member, members[x]),
            members[x].size,
        )
        for x in _table_names(sorted(members))
    ]
