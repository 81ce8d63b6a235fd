"""Reads a file of any kind that holds tables, found by its content."""

import sys
from collections.abc import Callable
from pathlib import Path

from mttdl_fast._text.decoding import decode
from mttdl_fast._text.messages import InputError
from mttdl_fast.field._sheet import Row, Sheet
from mttdl_fast.field._text_tables import read_text
from mttdl_fast.field._workbooks import read_workbook

MAX_FILE_BYTES = 50_000_000


def read_sheets(
    path: Path, encoding: str | None, header_score: Callable[[Row], int]
) -> list[Sheet]:
    """Read a file, or standard input for '-'. Text is split so that a header scores best."""
    content = _read_bytes(path)
    if content.startswith(b"PK\x03\x04"):
        return read_workbook(content)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("an old or password-protected Excel file; save it as plain .xlsx or .csv")
    if content.startswith((b"PAR1", b"%PDF", b"\x1f\x8b", b"\x89PNG")):
        raise InputError("this is neither delimited text nor an .xlsx workbook")
    text = decode(content, encoding)
    if not text.replace("\0", "").strip():
        raise InputError("the file is empty")
    return [read_text(text.replace("\0", ""), header_score)]


def _read_bytes(path: Path) -> bytes:
    try:
        if str(path) == "-":
            content = sys.stdin.buffer.read(MAX_FILE_BYTES + 1)
        else:
            with path.open("rb") as file:
                content = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    if len(content) > MAX_FILE_BYTES:
        raise InputError(f"larger than {MAX_FILE_BYTES // 10**6} MB; sum it to one row a model")
    return content
