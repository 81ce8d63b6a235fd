"""The system file as JSON text."""

import json
import os
from collections.abc import Mapping
from typing import Any

from mttdl_fast._io.atomic import save_text
from mttdl_fast._io.json_files import parse_json
from mttdl_fast.errors import InputError
from mttdl_fast.systems._structure.document import MARKER


def parsed_system_file(text: str) -> object:
    if not text.lstrip().startswith("{"):
        raise InputError(f'this is not a system file, which starts with {{"{MARKER}": 1')
    return parse_json(text)


def write_document(document: Mapping[str, Any], path: str | os.PathLike[str]) -> None:
    """Writes a line for each disk and each group, which suits editors and diff."""
    lists = (
        f' "{key}": [\n  ' + ",\n  ".join(map(json.dumps, document[key])) + "\n ]"
        for key in ("disks", "groups")
    )
    head = {key: value for key, value in document.items() if key not in ("disks", "groups")}
    save_text(path, json.dumps(head).removesuffix("}") + ",\n" + ",\n".join(lists) + "}\n")
