"""The layouts that the command takes, quoted or not, and ranges of them."""

import itertools
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from mttdl_fast._codes.layout import Layout
from mttdl_fast._codes.notation.reader import parse_layout
from mttdl_fast._text.messages import note, quoted, tried, visible
from mttdl_fast.errors import InputError

MAX_PARITY = 1000  # the most for which the library splits losses by cause
MAX_LAYOUTS = 10_000
_MOST_WORDS = 24  # of a whole Ceph profile
_RANGE = r"(\d{1,9}\.\.\d{1,9})"


def one_layout(text: str) -> Layout:
    layout = parse_layout(text)
    if layout.parity > MAX_PARITY:
        raise InputError(
            f"layout {quoted(text)}: it has {layout.parity:,} parity drives and the limit is "
            f"{MAX_PARITY:,}; mttdl_fast.log_mttdl in Python takes more"
        )
    return replace(layout, typed=visible(" ".join(text.split())))


def parse_layouts(words: Sequence[str]) -> list[Layout]:
    """Expand layouts in which any count may be a range, as in 8..12+2..4 or raid6:6..12."""
    layouts: list[Layout] = []
    for text in _phrases(words):
        for item in _items(text):
            pieces = re.split(_RANGE, item)
            choices = [_counts(p) if i % 2 else [p] for i, p in enumerate(pieces)]
            if len(layouts) + math.prod(map(len, choices)) > MAX_LAYOUTS:
                raise InputError(f"{quoted(text)} makes more than {MAX_LAYOUTS:,} layouts")
            layouts += [one_layout("".join(map(str, c))) for c in itertools.product(*choices)]
    distinct: dict[str, Layout] = {}
    for layout in layouts:
        distinct.setdefault(layout.exact_name, layout)
    return list(distinct.values())


def _items(text: str) -> list[str]:
    return re.split(r";|,(?= ?[\d.]+\+)", text)


def _counts(text: str) -> range:
    low, high = sorted(map(int, text.split("..")))
    return range(low, high + 1)


def _is_layout(text: str) -> bool:
    lowest = re.sub(_RANGE, lambda match: str(_counts(match[0])[0]), text)
    return all(tried(parse_layout, item)[0] for item in _items(lowest))


def words_in_layout(words: Sequence[str]) -> int:
    """How many of the first words make one layout, or 0."""
    counts = range(min(len(words), _MOST_WORDS), 0, -1)
    return next((count for count in counts if _is_layout(" ".join(words[:count]))), 0)


def _phrases(words: Sequence[str]) -> Iterator[str]:
    """Joins the words that the shell cut apart, as those of 'k=10 m=4'."""
    if all(map(_is_layout, words)):
        yield from words
        return
    while words:
        count = words_in_layout(words)
        # All keys belong to one profile, which must not be cut short of one that it refuses.
        keys = len(list(itertools.takewhile(lambda word: "=" in word, words)))
        if 0 < count < keys and not words_in_layout(words[count:]):
            count = keys
        count = count or next((k for k in range(1, len(words)) if _is_layout(words[k])), len(words))
        yield " ".join(words[:count])
        words = words[count:]


def without_copies(layouts: Sequence[Layout], counts: list[int]) -> tuple[list[Layout], list[int]]:
    """Moves the 2 of '2x6 raidz2' into each of the counts of groups.

    Layouts with different numbers of copies keep them, and the counts are then of such pools.
    """
    copies = {layout.copies for layout in layouts}
    if max(copies) * max(counts) > 10**15:
        raise InputError("the layout and --groups together make more than 1e+15 groups")
    if max(copies) > 1 and max(counts) > 1:
        note("the layout has several groups, so --groups counts sets of those")
    if len(copies) > 1:
        return list(layouts), counts
    return [replace(x, copies=1) for x in layouts], [count * max(copies) for count in counts]
