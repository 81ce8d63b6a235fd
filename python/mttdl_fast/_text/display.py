"""A result as labelled lines and tables, for a terminal or a notebook."""

import html
import textwrap
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from mttdl_fast._text.messages import visible
from mttdl_fast._text.table_text import table_lines

WIDTH = 80
Fields = Mapping[str, str]
Table = Mapping[str, Sequence[str]]


class Display(NamedTuple):
    """Blocks of labelled lines, and then tables. Users' text in them is never read as markup."""

    blocks: Sequence[Fields]
    tables: Sequence[Table] = ()

    def text(self, width: int = WIDTH) -> str:
        indent = max(len(label) for block in self.blocks for label in block) + 2
        wrapper = textwrap.TextWrapper(
            max(width - indent, 1), break_long_words=False, break_on_hyphens=False
        )

        def wrapped(text: str) -> list[str]:
            # Flags stay on one line, to be copied.
            return [text] if text.startswith("--") else wrapper.wrap(text)

        def field(label: str, text: str) -> str:
            lines = [line for each in text.split("\n") for line in wrapped(visible(each))]
            return label.ljust(indent) + f"\n{' ' * indent}".join(lines)

        blocks = ("\n".join(field(*item) for item in block.items()) for block in self.blocks)
        tables = ("\n".join(table_lines(table, width)) for table in self.tables)
        return "\n\n".join([*blocks, *tables])

    def html(self) -> str:
        lines = [
            _cell("th", label) + _cell("td", text)
            for block in self.blocks
            for label, text in block.items()
        ]
        tables = [lines]
        for table in self.tables:
            rows = zip(*table.values(), strict=True)
            head = "".join(_cell("th", heading) for heading in table)
            tables.append([head, *("".join(_cell("td", x) for x in row) for row in rows)])
        return "".join(f"<table><tr>{'</tr><tr>'.join(rows)}</tr></table>" for rows in tables)


def _cell(tag: str, text: str) -> str:
    # A notebook would set the text between two dollar signs as mathematics, but for the class.
    lines = "<br>".join(html.escape(visible(line)) for line in text.split("\n"))
    return f'<{tag} class="tex2jax_ignore mathjax_ignore" style="text-align:left">{lines}</{tag}>'
