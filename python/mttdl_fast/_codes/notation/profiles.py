"""Counts with keys, from 'k=8,m=3' to a whole Ceph profile. The text is lower case."""

import re

from mttdl_fast._codes.layout import Layout
from mttdl_fast._codes.notation.stripes import CODE_NAME
from mttdl_fast._text.messages import quoted
from mttdl_fast.errors import InputError

_PREFIX = re.compile(
    rf"(?:ceph osd erasure-code-profile set \S+ |replicated |{CODE_NAME} ?)[({{]? ?"
)
_PAIR = re.compile(
    r'"?([a-z][\w-]*)"? ?[=:] ?"?(\d+(?![\d.]|[a-z]+(?![a-z]* ?=))|[\w./-]*+(?!=))"?[,; ]*'
)
_KEYS = {"k": "data", "m": "parity", "n": "total", "l": "locality"}
_COUNTS = ("data", "parity", "total", "locality", "size")
# These place chunks or tune the arithmetic, and do not change which failures are survived.
_IRRELEVANT = re.compile(
    r"(?:crush|ruleset|jerasure)-.*|technique|w|d|packetsize|directory|scalar_mds|stripe_unit"
    r"|min_size|name"
)
_MDS_PLUGINS = ("jerasure", "isa", "clay")


def read(text: str) -> Layout | None:
    text = re.sub(r" ?[)}]$| --force$", "", text)
    text = re.sub(r"\b((?:min_)?size) (?=\d)", r"\1=", text)  # as 'ceph osd pool ls detail' has it
    prefix = _PREFIX.match(text)
    text = text[prefix.end() if prefix else 0 :]
    if re.search(r"\b(?:layers|mapping) ?=", text):
        raise InputError("an LRC given by its layers is not known; give its k, m and l")
    pairs = [(_KEYS.get(key, key), value) for key, value in _PAIR.findall(text)]
    if _PAIR.sub("", text) or not any(key in _COUNTS for key, _ in pairs):
        return None
    values = {key: value for key, value in pairs if not _IRRELEVANT.fullmatch(key)}
    plugin = values.pop("plugin", "shec" if "c" in values else "")
    if plugin not in ("", "lrc", *_MDS_PLUGINS):
        raise InputError(
            f"the plugin {quoted(plugin)} is not known to survive any m failures; "
            f"the known ones are {', '.join(_MDS_PLUGINS)} and lrc"
        )
    for key, value in values.items():
        if key not in _COUNTS:
            raise InputError(f"the key {quoted(key)} is not known")
        if not re.fullmatch(r"\d{1,9}", value):
            raise InputError(f"its {key} is {quoted(value)}, which is not a count")
    counts = {key: int(value) for key, value in values.items()}
    if len({key: None for key, _ in pairs}) < len(pairs):
        counts = {}
    return _of_counts(counts, plugin)


def _of_counts(counts: dict[str, int], plugin: str) -> Layout:
    if counts.keys() == {"data", "parity", "locality"} and plugin in ("", "lrc"):
        return _ceph_lrc(**counts)
    if plugin == "lrc" or "locality" in counts:
        raise InputError("Ceph's LRC has the plugin lrc and k, m and l, as in k=4,m=2,l=3")
    if counts.keys() == {"size"}:
        return Layout(1, counts["size"] - 1)
    if counts.keys() == {"data", "parity"}:
        return Layout(counts["data"], counts["parity"])
    if counts.keys() == {"data", "total"}:
        return Layout(counts["data"], counts["total"] - counts["data"])
    # Authors use n and m for data, parity and total alike; only k is always the data.
    raise InputError("give the data drives as k, with the parity as m or the total as n")


def _ceph_lrc(data: int, parity: int, locality: int) -> Layout:
    if not (data and locality) or (data + parity) % locality:
        raise InputError("in Ceph's LRC, k + m must be a multiple of l")
    groups = (data + parity) // locality
    if data % groups or parity % groups:
        raise InputError(f"in Ceph's LRC, k and m must be multiples of (k + m) / l, here {groups}")
    return Layout(data, parity + groups, groups, layered=True)
