"""Codes by their counts, as papers and HDFS write them. The text is lower case, without spaces."""

import re

from mttdl_fast._codes.layout import Layout
from mttdl_fast._text.messages import note, quoted
from mttdl_fast.errors import InputError

COUNT = r"(\d{1,9})"
CODE_NAME = r"(?:rs|ec|reed-?solomon)?:?"


def read(text: str) -> Layout | None:
    if match := re.fullmatch(rf"{CODE_NAME}\(?{COUNT}d?\+{COUNT}p?\)?", text):
        return Layout(int(match[1]), int(match[2]))
    if match := re.fullmatch(rf"(?:rs|rs-legacy|xor)-{COUNT}-{COUNT}(?:-\d+k)?", text):
        return Layout(int(match[1]), int(match[2]))
    if match := re.fullmatch(rf"{COUNT}-?(?:out-?)?of-?{COUNT}", text):
        return Layout(int(match[1]), int(match[2]) - int(match[1]))
    if match := re.fullmatch(rf"lrc([:(]){COUNT},{COUNT},{COUNT}\)?", text):
        return _lrc(*map(int, match.groups()[1:]), from_a_paper=match[1] == "(")
    return None


def _lrc(data: int, local_groups: int, global_parity: int, *, from_a_paper: bool) -> Layout:
    ours = f"lrc:{data},{local_groups},{global_parity}"
    if not 1 <= local_groups <= data:
        raise InputError(
            f"{data} data drives do not split into {local_groups} local groups. "
            "The order is lrc:DATA,LOCAL_GROUPS,GLOBAL_PARITY"
        )
    layout = Layout(data, local_groups + global_parity, local_groups)
    if not from_a_paper:
        return layout
    others = _other_lrc_orders(data, local_groups, global_parity)
    # Groups of one data drive are possible, but no paper means them.
    doubtful = 2 * local_groups > data
    if others or doubtful:
        readings = [f"{ours} if it is (data, local groups, global parity)", *others]
        message = f"papers order these numbers differently: write {' or '.join(readings)}"
        if doubtful:
            raise InputError(message)
        note(f"it was read as {layout.width} drives, but {message}")
    return layout


def _other_lrc_orders(first: int, second: int, locality: int) -> list[str]:
    """The other readings of LRC(a, b, c), in which c is the data drives of a local group."""
    orders = [(first, second, "data, all parity")]
    if 2 * second > first:
        orders.append((second, first - second, "total, data"))
    readings = []
    for data, parity, order in orders:
        groups = -(-data // max(locality, 1))
        if 2 <= locality <= data and groups < parity:
            readings.append(f"lrc:{data},{groups},{parity - groups} if it is ({order}, locality)")
    return readings


def refuse_bare_pair(compact: str, text: str) -> None:
    pair = re.fullmatch(rf"{CODE_NAME}[(\[]?{COUNT}[,;/:-]{COUNT}[)\]]?", compact)
    if pair is None:
        return
    first, second = int(pair[1]), int(pair[2])
    counts = {
        "data, parity": (first, second),
        "total, data": (second, first - second),
        "data, total": (first, second - first if second > first else -1),
    }
    readings = [f"{k}+{m} if it is ({order})" for order, (k, m) in counts.items() if k > 0 <= m]
    if readings:
        raise InputError(f"{quoted(text)} is ambiguous: write {' or '.join(readings)}")
