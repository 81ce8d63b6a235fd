"""`mttdl fit`: the model that a failure log supports, or the law of some lives."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mttdl_fast._calls.extras import require
from mttdl_fast._cli.output import files, picture, terminal
from mttdl_fast._cli.parsing import options, system_options
from mttdl_fast._cli.parsing.layouts import one_layout, without_copies
from mttdl_fast._cli.parsing.options import option
from mttdl_fast._cli.parsing.settings import (
    check_complete,
    flag,
    note_idle_options,
    parse_conditions,
)
from mttdl_fast._codes.layout import Layout
from mttdl_fast._model.conditions import WINDOW, Conditions
from mttdl_fast._text import durations, quantities
from mttdl_fast._text.messages import located, quoted
from mttdl_fast.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FITTED = ("afr", "mtbf", "growth", "max_afr", "burst_share", "burst_size", "failed")
_Text = str | None
_Texts = list[str] | None


def _column(role: str, text: str) -> Any:
    return option(f"--{role}-column", "COLUMN", text)


@options.with_settings(without=_FITTED, last=True)
def fit(
    file: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILE...",
            help="A row for each failure, for each drive, or for each drive and day. Files may be "
            "compressed, or in folders and zips; - is standard input.",
        ),
    ],
    unit: Annotated[
        _Texts, option("--unit", "COLUMN", "Names a failure's chassis, node or pod; a,b for two.")
    ] = None,
    units: Annotated[_Text, option("--units", "COUNT", "All of them, failed or not.")] = None,
    drives_per_unit: Annotated[_Text, option("--drives-per-unit", "COUNT", "In each.")] = None,
    drives: Annotated[_Text, option("--drives", "COUNT", "In place of one of those.")] = None,
    population: Annotated[
        Path | None, option("--population", "FILE", "The drives of each model, for its own rate.")
    ] = None,
    window: Annotated[
        _Text, option("--window", "TIME", "How long a failure raises the rate. Default: 24h.")
    ] = None,
    gap: Annotated[
        _Text, option("--gap", "TIME", "Closer failures may be one burst. Default: 30min.")
    ] = None,
    start: Annotated[_Text, option("--start", "DATE", "The first day of the log.")] = None,
    end: Annotated[_Text, option("--end", "DATE", "Its last day.")] = None,
    model: Annotated[_Texts, option("--model", "NAME", "Keep only this drive model.")] = None,
    without_model: Annotated[_Texts, option("--without-model", "NAME", "Leave it out.")] = None,
    where: Annotated[
        _Texts, option("--where", "COLUMN=VALUE", "Keep only such rows, as in part=disk.")
    ] = None,
    lifetimes: Annotated[
        bool, typer.Option("--lifetimes", help="Fit a Weibull law to the drives' lives instead.")
    ] = False,
    from_age: Annotated[
        _Text, option("--from-age", "TIME", "Fit only what came after this age, as in 1y.")
    ] = None,
    time_column: Annotated[_Texts, _column("time", "Its name or number; a,b for two.")] = None,
    model_column: Annotated[_Text, _column("model", "Of the drive model.")] = None,
    drive_column: Annotated[_Text, _column("drive", "Of the serial number or slot.")] = None,
    age_column: Annotated[_Text, _column("age", "Of the age at failure or last sight.")] = None,
    status_column: Annotated[_Text, _column("status", "It is 1 for a drive that failed.")] = None,
    entry_column: Annotated[_Text, _column("entry", "Of the age when first watched.")] = None,
    date_order: options.DateOrder = None,
    timezone: Annotated[
        _Text, option("--timezone", "ZONE", "Of the times that name none, as in Europe/Berlin.")
    ] = None,
    time_unit: Annotated[
        _Text, option("--time-unit", "UNIT", "Of times or ages that are plain numbers: h or d.")
    ] = None,
    repeats: Annotated[
        _Text, option("--repeats", "CHOICE", "keep or drop the rows that are alike.")
    ] = None,
    sheet: options.Sheet = None,
    encoding: options.Encoding = None,
    confidence: Annotated[str, option("--confidence", "PERCENT", "Of the intervals.")] = "95%",
    plot: Annotated[Path | None, option("--plot", "FILE", "Draw .png, .svg or .pdf.")] = None,
    as_json: options.Json = False,
    layout: Annotated[
        _Text, option("--layout", "LAYOUT", "Give its nines, under the options below.")
    ] = None,
    **settings: Any,
) -> None:
    """Fit the AFR, growth and bursts to a failure log, or a Weibull law to lives.

    \b
    Examples:
      mttdl fit failures.csv --unit host --units 500 --drives-per-unit 24
      mttdl fit data_Q1_2025.zip --layout 17+3 --rebuild 1d --plot clusters.png
      mttdl fit data_Q1_2025.zip --lifetimes --model ST12000NM0008
    """
    from mttdl_fast.field._records.roles import HoldsLivesError  # The other commands start sooner.

    with located("--confidence"):
        level = quantities.confidence_percent(confidence) / 100
    if plot is not None:
        files.check_target("--plot", plot, picture.SUFFIXES)
        files.check_apart("--plot", plot, [*file, population])
        require("matplotlib", "plot")
    shared = _given(
        start=start,
        end=end,
        model=model,
        without_model=without_model,
        where=where and _values_by_column(where),
        model_column=model_column,
        date_order=date_order,
        timezone=timezone,
        time_unit=time_unit,
        sheet=sheet,
        encoding=encoding,
    )
    columns = _given(unit=unit, time_column=time_column, drive_column=drive_column, repeats=repeats)
    fitting = _given(population=population) | system_options.parse_given(
        units=(units, quantities.count),
        drives_per_unit=(drives_per_unit, quantities.count),
        drives=(drives, quantities.count),
        window=(window, durations.any_hours),
        gap=(gap, system_options.age_hours),
    )
    of_lives = _given(age_column=age_column, status_column=status_column, entry_column=entry_column)
    of_lives |= system_options.parse_given(from_age=(from_age, system_options.age_hours))

    if not (lifetimes or of_lives):
        try:
            design = _design(layout, settings)
            return _fit_log(file, shared | columns, fitting, design, level, plot, as_json)
        except HoldsLivesError:
            if not all(path.is_file() or path.is_dir() for path in file):  # A pipe is spent.
                raise
    for name in columns | fitting | _given(layout=layout, **settings):
        raise InputError(f"{flag(name)} goes with a log of failures, not with lives")
    return _fit_lives(file, shared | of_lives, level, plot, as_json)


def _given(**values: Any) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value not in (None, [])}


def _values_by_column(texts: Sequence[str]) -> dict[str, list[str]]:
    values: dict[str, list[str]] = {}
    for text in texts:
        column, sign, value = text.partition("=")
        if not (column.strip() and sign):
            raise InputError(f"--where {quoted(text)} needs a column and a value, as in part=disk")
        values.setdefault(column.strip(), []).append(value)
    return values


def _design(layout: str | None, settings: Mapping[str, Any]) -> tuple[Layout, Conditions] | None:
    if layout is None:
        for name in _given(**settings):
            raise InputError(f"{flag(name)} needs a --layout to give nines for")
        return None
    conditions = parse_conditions(settings)
    if conditions["repair"] == WINDOW:
        raise InputError("--repair window counts independent failures; choose another --repair")
    (group,), conditions["groups"] = without_copies([one_layout(layout)], conditions["groups"])
    check_complete(conditions, [group], supplied_later=("afr_percent",))
    note_idle_options(settings, [group])
    del conditions["growth"]
    return group, conditions


def _draw(figure: Callable[[], "Figure"], path: Path | None) -> None:
    if path is not None:
        with files.draft_of(path) as draft:
            figure().savefig(draft, dpi=150)


def _fit_log(
    paths: list[Path],
    reading: Mapping[str, Any],
    fitting: Mapping[str, Any],
    design: tuple[Layout, Conditions] | None,
    level: float,
    plot: Path | None,
    as_json: bool,
) -> None:
    from mttdl_fast import field
    from mttdl_fast._cli.output.fitted import log as report
    from mttdl_fast._study.fitted import fitted_nines

    with terminal.progress("Reading") as progress:
        log = field.read_log(paths, **reading, progress=progress)
    with terminal.progress("Fitting") as progress:
        result = field.fit(log, **fitting, confidence=level, progress=progress)
        nines = design and report.Design(*design, fitted_nines(result, *design))
        _draw(result.plot, plot)
    if as_json:
        terminal.print_json(report.record(log, result, nines))
    else:
        report.show(log, result, nines)


def _fit_lives(
    paths: list[Path], given: dict[str, Any], level: float, plot: Path | None, as_json: bool
) -> None:
    from mttdl_fast import field
    from mttdl_fast._cli.output.fitted import lives as report

    age = given.pop("from_age", 0)
    with terminal.progress("Reading") as progress:
        lives = field.read_lives(paths, **given, progress=progress).beyond(age)
    whole = report.Fitted(lives, lives.weibull(confidence=level))
    parts = lives.by_model()
    models = {
        name: report.Fitted(x, x.weibull(confidence=level)) if len(parts) > 1 else whole
        for name, x in parts.items()
    }
    _draw(lambda: lives.plot(confidence=level), plot)
    if as_json:
        terminal.print_json(report.record(whole, models, level))
    else:
        report.show(whole, models, level)
