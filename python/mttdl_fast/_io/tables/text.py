"""Tables in text: delimited, aligned with spaces, or as SQL clients and data frames print them."""

import csv
import functools
import itertools
import re
from collections.abc import Callable, Iterator

from mttdl_fast._io.decoding import clean_text
from mttdl_fast._io.tables.sheet import HEADER_SEARCH_ROWS, Cell, Row, Sheet
from mttdl_fast._text.messages import note
from mttdl_fast.errors import InputError

_BOX = str.maketrans(dict.fromkeys("│┃║┆┌┬┐┏┳┓", "|") | dict.fromkeys("─━", " "))
_LINE_END = re.compile(r"\r\n?|\n")
# What a client prints around its table: a count of rows, a timing, a prompt.
_STATUS_LINE = re.compile(
    r"[|\s]*(?:[(\[]?\d+ rows?\b(?!.*shown)[\w .,()/\]|-]*|Time: [\d.,]+ m?s.*|Query \d{8}_.*"
    r"|(?:mysql|sqlite|SQL|MariaDB \S+|\w+=)[>#](?: .*)?)",
    re.IGNORECASE,
)
_TRUNCATED = re.compile(
    r"only showing top \d+ rows?|.*\(\d+ shown\).*|[|\s]*(?:(?:·|\.\.\.?|…)(?:[|\s]+|$)){2,}"
)
_RECORD = re.compile(r"-\[ RECORD \d+ \][-+]*|\*+ \d+\. row \*+|Row \d+:")
_RULER = re.compile(r" *[-=]{2,}(?: +[-=]{2,})+ *")
_LONGEST_STATUS = 300


def read_text(text: str, header_score: Callable[[Row], int]) -> Sheet:
    is_boxed = re.search(r"^ {0,9}[│┃║┌┏]", text, re.MULTILINE)
    lines = _without_status(_LINE_END.split(text.translate(_BOX) if is_boxed else text))
    if any(_RECORD.fullmatch(line.strip()) for line in lines[:HEADER_SEARCH_ROWS]):
        return Sheet(_from_records(lines), delimiter="|")
    splitters: list[tuple[str, Callable[..., Iterator[Row]]]] = [
        *((sep, functools.partial(csv_rows, sep)) for sep in ",;\t|"),
        (" ", functools.partial(_aligned, r"\s{2,}")),
        (" ", functools.partial(_aligned, r"\s+")),
    ]

    def fit(splitter: tuple[str, Callable[..., Iterator[Row]]]) -> tuple[int, bool, int]:
        top = list(itertools.islice(splitter[1](lines, strict=False), HEADER_SEARCH_ROWS))
        scores = [(header_score(row), len(row.cells)) for row in top]
        score, width = max(scores, default=(0, 0))
        has_rows = width > 1 and sum(len(row.cells) == width for row in top) > 1
        delimited_width = 0 if splitter[0] == " " else width
        return score, score > 1 and has_rows, delimited_width

    delimiter, split = max(splitters, key=fit)
    # Without strictness, one unclosed quote would swallow the rows below it.
    return Sheet(list(split(lines, strict=True)), delimiter=delimiter)


def _without_status(lines: list[str]) -> list[str]:
    """Empties a client's prompts and status lines, so that the others keep their numbers."""
    kept = []
    for number, line in enumerate(lines, 1):
        brief = line if len(line) <= _LONGEST_STATUS else ""
        if _TRUNCATED.fullmatch(brief):
            note(f"row {number} shows that rows were left out when the table was printed")
        kept.append("" if _STATUS_LINE.fullmatch(brief) or _TRUNCATED.fullmatch(brief) else line)
    return kept


def csv_rows(sep: str, lines: list[str], *, strict: bool = True, first: int = 1) -> Iterator[Row]:
    stream = (f"{line}\n" for line in lines)
    reader = csv.reader(stream, delimiter=sep, skipinitialspace=True, strict=strict)
    number = first
    try:
        for cells in reader:
            yield Row(number, [clean_text(cell) for cell in cells])
            number = reader.line_num + first
    except csv.Error as error:
        raise InputError(f"row {number}: check its quotation marks ({error})") from None


def _aligned(gap: str, lines: list[str], *, strict: bool) -> Iterator[Row]:
    """Under a ruler of dashes, one space is enough between columns and a cell may be empty."""
    ruler = next((line for line in lines[:HEADER_SEARCH_ROWS] if _RULER.fullmatch(line)), "")
    gutters = [match.start() for match in re.finditer(r"(?<=\S) (?= *\S)", ruler)]
    for number, line in enumerate(lines, 1):
        cells = re.split(gap, line.strip())
        if gutters and line.strip() and not any(line[at : at + 1].strip() for at in gutters):
            cells = [line[a:b] for a, b in itertools.pairwise([0, *gutters, len(line)])]
        yield Row(number, [clean_text(cell) for cell in cells])


def _from_records(lines: list[str]) -> list[Row]:
    """A client's expanded display has a line for each cell."""
    records: dict[int, dict[str, Cell]] = {}
    for number, line in enumerate(lines, 1):
        if _RECORD.fullmatch(line.strip()):
            record = records[number + 1] = {}
        elif records and len(pair := re.split("[|:]", line, maxsplit=1)) == 2:
            record[clean_text(pair[0])] = clean_text(pair[1])
    names = list(dict.fromkeys(name for record in records.values() for name in record))
    rows = [Row(number, [x.get(name, "") for name in names]) for number, x in records.items()]
    return [Row(min(records) - 1, list(names)), *rows]
