"""Declaring options to Typer."""

import inspect
from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import Annotated, Any, TypeVar

import typer

from mttdl_fast._cli.parsing.settings import SETTINGS, flag

_Command = TypeVar("_Command", bound=Callable[..., None])


def option(name: str, metavar: str, text: str, *aliases: str) -> Any:
    return typer.Option(name, *aliases, metavar=metavar, help=text)


Json = Annotated[bool, typer.Option("--json", help="Print JSON, at full precision.")]
Output = Annotated[Path | None, option("--output", "FILE", "Write .csv, .json, .parquet or .xlsx.")]
Sheet = Annotated[str | None, option("--sheet", "NAME", "The worksheet to read.")]
Encoding = Annotated[str | None, option("--encoding", "NAME", "Such as cp1252.")]
DateOrder = Annotated[
    str | None, option("--date-order", "ORDER", "dmy, mdy or ymd, where the dates leave it open.")
]


def with_settings(
    *,
    repeated: bool = False,
    without: Collection[str] = (),
    helps: Mapping[str, str] | None = None,
    last: bool = False,
) -> Callable[[_Command], _Command]:
    """Gives a command a flag for each setting, which reaches it in its ``**settings``."""
    texts: Any = list[str] | None if repeated else str | None
    helps = helps or {}
    flags = [
        inspect.Parameter(
            name,
            inspect.Parameter.POSITIONAL_OR_KEYWORD,
            default=None,
            annotation=Annotated[
                texts,
                option(
                    flag(name), setting.metavar, helps.get(name, setting.help), *setting.aliases
                ),
            ],
        )
        for name, setting in SETTINGS.items()
        if name not in without
    ]

    def decorate(command: Any) -> Any:
        *own, _ = inspect.signature(command).parameters.values()
        before = [each for each in own if last or each.default is each.empty]
        command.__signature__ = inspect.Signature([*before, *flags, *own[len(before) :]])
        return command

    return decorate
