"""Tells by their content what files are, and hands them to their reader."""

import os
from collections.abc import Sequence
from dataclasses import replace

from mttdl_fast._text.messages import located, note
from mttdl_fast.errors import InputError
from mttdl_fast.systems._readers.capture import Capture, capture_of, decoded
from mttdl_fast.systems._readers.ceph import cluster, outputs
from mttdl_fast.systems._readers.fields import has
from mttdl_fast.systems._readers.md import arrays
from mttdl_fast.systems._readers.minio import server_pools
from mttdl_fast.systems._readers.zfs import pools
from mttdl_fast.systems._structure.document import MARKER, from_document, from_lists
from mttdl_fast.systems._structure.system_file import (
    Source,
    content_of,
    name_of,
    parsed_system_file,
    saved_at,
)
from mttdl_fast.systems._structure.topology import Topology

_READERS = {"ZFS": pools.read, "md": arrays.read, "Ceph": cluster.read, "MinIO": server_pools.read}
_CLAIMS = {"ZFS": pools.claims, "md": arrays.claims, "Ceph": outputs.claims}


def read_topology(sources: Sequence[Source]) -> Topology:
    words = [x for x in sources if isinstance(x, str) and x != "-" and not os.path.exists(x)]  # noqa: PTH110  Path's raises on a long name.
    if not any(map(server_pools.is_word, words)):
        words = []
    captures = [capture_of("the arguments", " ".join(words))] if words else []
    for source in sources:
        if source not in words:
            with located(name := name_of(source)):
                found = _opened(name, source, alone=len(sources) == 1)
            if isinstance(found, Topology):
                return found
            captures.append(found)

    disks, groups, origin = _READERS[_kind_of(captures)](captures)
    topology = replace(from_lists(disks, groups), origin=origin)
    for doubt in origin.doubts:
        note(doubt)
    return topology


def _opened(name: str, source: Source, *, alone: bool) -> Topology | Capture:
    text = decoded(content_of(source))
    if not text or text.isspace():
        raise InputError("the file is empty")
    if f'"{MARKER}"' not in text:
        capture = capture_of(name, text)
        if not any(has(document, MARKER) for document in capture.documents):
            capture.saved_at = saved_at(source)
            return capture
    if not alone:
        raise InputError("a system file is complete by itself; give only one file")
    return from_document(parsed_system_file(text))


def _kind_of(captures: Sequence[Capture]) -> str:
    first_files: dict[str, str] = {}
    for capture in captures:
        kinds = [kind for kind, claims in _CLAIMS.items() if claims(capture)]
        # MinIO comes last, as a stray line of a shell may look like its pools.
        if not (kinds or server_pools.claims(capture)):
            raise InputError(
                f'{capture.name}: this is not a system file, which has the key "{MARKER}", nor '
                "the output of `zpool status`, `zpool list -v`, `cat /proc/mdstat`, `ceph report`, "
                "`ceph osd dump`, `ceph osd tree` or `ceph pg dump`, nor MinIO's server pools"
            )
        for kind in kinds or ["MinIO"]:
            first_files.setdefault(kind, capture.name)
    if len(first_files) > 1:
        found = " and ".join(f"{kind} in {name}" for kind, name in first_files.items())
        raise InputError(f"these are different systems: {found}. Assess each by itself")
    return next(iter(first_files))
