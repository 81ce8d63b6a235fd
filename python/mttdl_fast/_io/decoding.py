"""Bytes to text, for files in whatever encoding their author's system used."""

import codecs
import re
import unicodedata
from collections.abc import Callable

from mttdl_fast._calls.extras import require
from mttdl_fast._text.messages import note, option, quoted
from mttdl_fast.errors import InputError

# UTF-32 comes first: its little-endian byte order mark starts with that of UTF-16.
_SIGNATURES = {
    "utf-32": rb"\xff\xfe\0\0|\0\0\xfe\xff",
    "utf-16": rb"\xff\xfe|\xfe\xff",
    "utf-32-le": rb"(?:[^\0]\0\0\0){2}",
    "utf-32-be": rb"(?:\0\0\0[^\0]){2}",
}
# What a run of letters looks like in each code page's own language, strictest first. On the few
# names of a drive table this is right more often than a statistical guess.
_CODE_PAGES = {
    "cp1251": r"[\u0401-\u0407\u0410-\u042f]+|[\u0401-\u0407\u0410-\u042f]?[\u0430-\u0457]+",
    "cp932": r"[\u3005\u3040-\u30ff\u4e00-\u9fff]+",
    "cp949": r"[\uac00-\ud7a3]+",
    "gbk": r"[\u4e00-\u9fff]+",
}
_STRAY_BYTE = re.compile(r"[\udc80-\udcff]")
COLOUR_CODE = re.compile(r"\x1b\[[0-?]*[ -/]*[@-~]")
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f]")
INVISIBLE = re.compile("[\u200b\u200e\u200f\u202a-\u202e\u2066-\u2069\ufeff\ufffe\uffff]")


def decode(content: bytes, encoding: str | None) -> str:
    """Decode a file. Only a legacy code page has to be guessed, and that gives a note."""
    encoding = encoding or _wide_encoding(content)
    if encoding is None:
        try:
            return content.decode("utf-8-sig")
        except UnicodeDecodeError:
            return _decode_legacy(content)
    try:
        return content.decode(encoding).removeprefix("\ufeff")
    except UnicodeDecodeError as error:
        raise InputError(
            f"byte {error.start} is not valid {encoding}; check {option('encoding')}"
        ) from None
    except (LookupError, ValueError):
        raise InputError(
            f"{option('encoding')}: {quoted(encoding)} is unknown; try cp1252 or utf-8"
        ) from None


def decode_unicode(content: bytes, *, may_guess: Callable[[], bool] = lambda: False) -> str:
    """Decodes UTF-8, UTF-16 or UTF-32, or else a guessed code page if `may_guess` allows."""
    encoding = _wide_encoding(content) or "utf-8"
    try:
        return content.decode(encoding).removeprefix("\ufeff")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
    problem = f"line {line}: this is not Unicode text"
    if encoding != "utf-8" or not may_guess():
        raise InputError(f"{problem}; save it as UTF-8")
    text, encoding = _guessed_text(content)
    note(f"{problem}, and was read as {encoding}; if that is wrong, only names are misspelt")
    return text


def _wide_encoding(content: bytes) -> str | None:
    for encoding, signature in _SIGNATURES.items():
        if re.match(signature, content):
            return encoding
    # Without a byte order mark, UTF-16 still shows in the zero byte beside each ASCII character.
    start = content[:400]
    for encoding, zeros, others in (("utf-16-le", 1, 0), ("utf-16-be", 0, 1)):
        if start[zeros::2].count(0) > len(start) / 4 > start[others::2].count(0):
            return encoding
    return None


def _guessed_text(content: bytes) -> tuple[str, str]:
    """Returns the text of bytes that are not UTF-8, and the encoding that was guessed."""
    content = content.removeprefix(codecs.BOM_UTF8)
    as_utf8 = content.decode("utf-8", errors="surrogateescape")
    runs = re.findall(r"[^\x00-\x7f]+", as_utf8)
    broken = [run for run in runs if _STRAY_BYTE.search(run)]
    if len(broken) < len(runs) and all(len(run) == 1 for run in broken):
        encoding = "UTF-8 with a few cp1252 letters"
        text = _STRAY_BYTE.sub(
            lambda stray: stray[0].encode(errors="surrogateescape").decode("cp1252", "replace"),
            as_utf8,
        )
    else:
        encoding = _guess_code_page(content)
        text = content.decode(encoding, errors="replace")
    return text, encoding


def _decode_legacy(content: bytes) -> str:
    text, encoding = _guessed_text(content)
    rows = enumerate(re.split(r"\r\n?|\n", text), 1)
    number, row = next((number, row) for number, row in rows if not row.isascii())
    sample = next(cell for cell in re.split("[,;\t]", row) if not cell.isascii())
    note(
        f"the file does not mark its encoding and was read as {encoding}, which gives "
        f"{quoted(sample)} in row {number}. If that is wrong, give {option('encoding')} "
        f"(cp1252, {', '.join(_CODE_PAGES)}, ...)"
    )
    return text


def _guess_code_page(content: bytes) -> str:
    # The ASCII around them would drown the few bytes that tell code pages apart.
    cells = re.split(rb"[,;\t\r\n]", content[:1_000_000])
    sample = b"\n".join(cell for cell in cells if not cell.isascii())
    # Western text has its accents one or two at a time, too few for a statistical guess.
    if not re.search(rb"[\x80-\xff]{3}|[\x81-\x83\x8d\x8f\x90]", sample):
        return "cp1252"
    for code_page in _CODE_PAGES:
        if _is_plausible(sample, code_page):
            return code_page
    detector = require("charset_normalizer", "cli")
    best = detector.from_bytes(sample, cp_isolation=["cp1252", *_CODE_PAGES]).best()
    return str(best.encoding) if best else "cp1252"


def _is_plausible(sample: bytes, code_page: str) -> bool:
    try:
        text = sample.decode(code_page)
    except UnicodeDecodeError:
        return False
    words = re.findall(r"[^\W\x00-\x7f]+", text)
    if not (words and all(re.fullmatch(_CODE_PAGES[code_page], word) for word in words)):
        return False
    letters = "".join(words)
    # Each half of a two-byte character is some letter or sign of a one-byte code page.
    if code_page == "cp1251" and re.search(r"[^\W\x00-\x7f][^\w\s\x00-\x7f\u2010-\u2026]\w", text):
        return False
    if code_page != "cp949" or re.search(r"[^\x00-\x7f] [^\x00-\x7f]", text):
        return True  # Korean puts spaces between words, and Chinese does not.
    return 3 * sum(map(_is_rare_in_names, letters)) <= len(letters)


def _is_rare_in_names(syllable: str) -> bool:
    """Much Chinese decodes as Korean too, but Korean names and loanwords seldom have these."""
    initial, _, *final = list(unicodedata.normalize("NFD", syllable))
    tense_initials = "\u1101\u1104\u1108\u110a\u110d"
    usual_finals = "\u11a8\u11ab\u11af\u11b7\u11b8\u11ba\u11bc"
    return initial in tense_initials or any(letter not in usual_finals for letter in final)


def clean_text(text: str) -> str:
    """Returns one line of composed characters, with nothing that a terminal would act on."""
    if text.isascii() and text.isprintable():
        return " ".join(text.split())
    text = _CONTROL.sub(" ", INVISIBLE.sub("", COLOUR_CODE.sub("", text)))
    return " ".join(unicodedata.normalize("NFC", text).split())
