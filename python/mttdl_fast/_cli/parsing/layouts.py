"""The layouts that the command takes, and ranges of them."""

import itertools
import math
import re
from collections.abc import Iterable

from mttdl_fast._text.errors import InputError, quoted
from mttdl_fast.codes._notation import Layout, parse_layout

MAX_PARITY = 1000  # the most for which the library splits losses by cause
MAX_LAYOUTS = 10_000


def one_layout(text: str) -> Layout:
    layout = parse_layout(text)
    if layout.parity > MAX_PARITY:
        raise InputError(
            f"layout {quoted(text)}: it has {layout.parity:,} parity drives and the limit is "
            f"{MAX_PARITY:,}; mttdl_fast.log_mttdl in Python takes more"
        )
    return layout


def parse_layouts(texts: Iterable[str]) -> list[Layout]:
    """Expand layouts in which any count may be a range, as in 8..12+2..4 or raid6:6..12."""
    layouts: list[Layout] = []
    for text in texts:
        for item in re.split(r";|,(?= ?[\d.]+\+)", text):
            pieces = re.split(r"(\d{1,9}\.\.\d{1,9})", item)
            choices = [_counts(p) if i % 2 else [p] for i, p in enumerate(pieces)]
            if len(layouts) + math.prod(map(len, choices)) > MAX_LAYOUTS:
                raise InputError(f"{quoted(text)} makes more than {MAX_LAYOUTS:,} layouts")
            layouts += [one_layout("".join(map(str, c))) for c in itertools.product(*choices)]
    return list(dict.fromkeys(layouts))


def _counts(text: str) -> range:
    low, high = sorted(map(int, text.split("..")))
    return range(low, high + 1)
