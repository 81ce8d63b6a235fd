"""The one way in which a command declares its options: as rows, which are parsed by their units."""

import inspect
import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import typer

from mttdl_fast._cli.output.files import check_apart
from mttdl_fast._cli.parsing.ranges import parse_values
from mttdl_fast._model.units import UNITS, Unit
from mttdl_fast._parameters import Option, rows
from mttdl_fast._text import quantities, sizes
from mttdl_fast._text.messages import located, quoted
from mttdl_fast.errors import InputError

Given = dict[str, Any]
"""The values of a command's options, by their keys."""
REQUIRED = inspect.Parameter.empty
_WRITTEN = {"output", "plot", "html"}


def _values_by_column(texts: Sequence[str]) -> dict[str, list[str]]:
    values: dict[str, list[str]] = {}
    for text in texts:
        column, sign, value = text.partition("=")
        if not (column.strip() and sign):
            raise InputError(f"{quoted(text)} needs a column and a value, as in part=disk")
        values.setdefault(column.strip(), []).append(value)
    return values


_UNITS = UNITS | {
    "switch": Unit(""),
    "file": Unit("FILE", Path),
    "counts": Unit("COUNTS", lambda texts: parse_values(texts, quantities.count), repeated=True),
    "capacities": Unit("SIZE", lambda texts: list(map(sizes.capacity_bytes, texts)), repeated=True),
    "prices": Unit("PRICE", lambda texts: list(map(quantities.price, texts)), repeated=True),
    "price": Unit("PRICE", quantities.price),
    "fill": Unit("PERCENT", quantities.fill_share),
    "columns": Unit("COLUMN", repeated=True),
    "names": Unit("NAME", repeated=True),
    "filters": Unit("COLUMN=VALUE", _values_by_column, repeated=True),
    # These are texts, which the library reads.
    **{x: Unit(x.upper()) for x in ("choice", "column", "date", "layout", "name", "zone")},
}

JSON = rows(json=Option("Print JSON, at full precision.", False, unit="switch"))
OUTPUT = rows(output=Option("Write .csv, .json, .parquet or .xlsx.", unit="file"))
READING = rows(
    sheet=Option("The worksheet to read.", unit="name"),
    encoding=Option("Such as cp1252.", unit="name"),
    date_order=Option("dmy, mdy or ymd, where the dates leave it open.", unit="choice"),
)


class Words(NamedTuple):
    """A command's arguments that are no options."""

    name: str
    metavar: str
    help: str
    default: Any = REQUIRED


def command(
    words: Words | None,
    library: Mapping[str, Option],
    own: Mapping[str, Option],
    *,
    as_lists: bool = False,
    own_last: bool = True,
) -> Callable[[Callable[[list[str], Given, Given], None]], Callable[..., None]]:
    """Makes a Typer command of a function of the words, the library's options and its own.

    It gets only those of the library's options that were given, and its own with their defaults.
    With `as_lists`, each of the library's that has a label takes lists and ranges. `own_last`
    orders the help.
    """
    required = {name: row for name, row in own.items() if row.default is REQUIRED}
    options = {**required, **library, **own} if own_last else {**own, **library}
    units = {name: _UNITS[row.unit] for name, row in options.items()}
    if as_lists:
        units |= {name: _as_list(units[name], row) for name, row in library.items() if row.label}
    parameters = [_parameter(name, row, units[name]) for name, row in options.items()]
    if words:
        argument = typer.Argument(metavar=words.metavar, help=words.help, show_default=False)
        parameters.insert(0, _annotated(words.name, list[str], argument, words.default))

    def parsed(texts: Mapping[str, Any], names: Mapping[str, Option]) -> Given:
        values = {}
        for name, row in names.items():
            if texts[name] not in (None, []):
                with located(row.flag.split()[0]):
                    values[row.key] = units[name].parse(texts[name])
        return values

    def decorate(body: Callable[[list[str], Given, Given], None]) -> Callable[..., None]:
        def run(**texts: Any) -> None:
            defaults = {row.key: row.default for row in own.values()}
            given = texts[words.name] or [] if words else []
            flags, values = parsed(texts, library), defaults | parsed(texts, own)
            # The body gets the model, and so does not know its file.
            for name in values.keys() & _WRITTEN:
                check_apart(own[name].flag, values[name], [texts.get("failure_model")])
            body(given, flags, values)

        run.__name__, run.__doc__ = body.__name__, body.__doc__
        vars(run)["__signature__"] = inspect.Signature(parameters)
        return run

    return decorate


def _as_list(unit: Unit, row: Option) -> Unit:
    def parse(texts: Sequence[str]) -> list[Any]:
        if row.rule:
            return parse_values(texts, unit.parse)
        return list(dict.fromkeys(map(unit.parse, re.split("[,;]", ",".join(texts)))))

    return Unit(unit.metavar, parse, repeated=True)


def _parameter(name: str, row: Option, unit: Unit) -> inspect.Parameter:
    if row.unit == "switch":
        return _annotated(name, bool, typer.Option(row.flag, help=row.help), False)
    flag = typer.Option(*row.flag.split(), metavar=unit.metavar, help=row.help)
    default = REQUIRED if row.default is REQUIRED else None
    return _annotated(name, list[str] if unit.repeated else str, flag, default)


def _annotated(name: str, kind: Any, declaration: Any, default: Any) -> inspect.Parameter:
    annotation: Any = Annotated[kind, declaration]
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation
    )
