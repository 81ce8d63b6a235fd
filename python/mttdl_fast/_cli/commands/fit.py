"""`mttdl fit`: the model that a failure log supports, or the distribution of some lifetimes."""

from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mttdl_fast._calls.extras import require
from mttdl_fast._cli.output import files, picture, terminal
from mttdl_fast._cli.parsing.conditions import one_group
from mttdl_fast._cli.parsing.options import JSON, READING, Given, Words, command
from mttdl_fast._model.conditions import BY_KEY, GROUP_OPTIONS, to_keywords
from mttdl_fast._model.failure_model import FIELDS, FailureModel
from mttdl_fast._model.units import WINDOW
from mttdl_fast._parameters import Option, rows
from mttdl_fast._text.messages import option
from mttdl_fast.errors import InputError, LifetimeTableError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FILES = Words(
    "file",
    "FILE...",
    "A row for each failure, for each drive, or for each drive and day. Files may be compressed, "
    "or in folders and zips; - is standard input.",
)
_LOG = rows(
    unit=Option("Names a failure's chassis, node or pod; a,b for two.", unit="columns"),
    time_column=Option("Its name or number; a,b for two.", unit="columns"),
    drive_column=Option("Of the serial number or slot.", unit="column"),
    repeats=Option("keep or drop the rows that are alike.", unit="choice"),
)
_FLEET = rows(
    unit_type=Option("What a unit is, such as rack. Default: host.", unit="domain type"),
    units=Option("All of them, failed or not.", unit="count"),
    drives_per_unit=Option("In each.", unit="count"),
    drives=Option("In place of one of those.", unit="count"),
    population=Option("The drives of each model, for its own rate.", unit="file"),
    window=Option("How long a failure raises the rate. Default: 24h.", unit="time"),
    gap=Option("Closer failures may be one burst. Default: 30min.", unit="age"),
)
_ROWS = READING | rows(
    start=Option("The first day of the log.", unit="date"),
    end=Option("Its last day.", unit="date"),
    model=Option("Keep only this drive model.", unit="names"),
    without_model=Option("Leave it out.", unit="names"),
    where=Option("Keep only such rows, as in part=disk.", unit="filters"),
    model_column=Option("Of the drive model.", unit="column"),
    timezone=Option("Of the times that name none, as in Europe/Berlin.", unit="zone"),
    time_unit=Option("Of times or ages that are plain numbers: h or d.", unit="name"),
)
_LIFETIMES = rows(
    from_age=Option("Fit only what came after this age, as in 1y.", unit="age"),
    age_column=Option("Of the age at failure or last sight.", unit="column"),
    status_column=Option("It is 1 for a drive that failed.", unit="column"),
    entry_column=Option("Of the age when first watched.", unit="column"),
)
_RESULTS = rows(
    lifetimes=Option("Fit a Weibull distribution to the lifetimes instead.", False, unit="switch"),
    confidence=Option("Of the intervals. Default: 95%.", 95.0, unit="confidence"),
    save_model=Option("Write the model as .json, for --failure-model.", unit="file"),
    plot=Option("Draw .png, .svg or .pdf.", unit="file"),
    layout=Option("Give its nines, under the options below.", unit="layout"),
)
_FITTED = (*FIELDS, "failure_model", "mtbf", "failed")
_CONDITIONS = {name: row for name, row in GROUP_OPTIONS.items() if name not in _FITTED}


@command(_FILES, _CONDITIONS, _LOG | _FLEET | _ROWS | _LIFETIMES | _RESULTS | JSON, own_last=False)
def fit(words: list[str], flags: Given, own: Given) -> None:
    """Fit the AFR, growth and bursts to a failure log, or a Weibull distribution to lifetimes.

    \b
    Examples:
      mttdl fit failures.csv --unit host --units 500 --drives-per-unit 24
      mttdl fit data_Q1_2025.zip --layout 17+3 --rebuild 1d --plot clusters.png
      mttdl fit data_Q1_2025.zip --lifetimes --model ST12000NM0008
    """
    paths = list(map(Path, words))
    for name, suffixes in (("plot", picture.SUFFIXES), ("save_model", [".json"])):
        if own[name] is not None:
            files.check_target(option(name), own[name], suffixes)
            files.check_apart(option(name), own[name], [*paths, own["population"]])
    if own["plot"] is not None:
        require("matplotlib", "plot")

    if not (own["lifetimes"] or _given(own, _LIFETIMES)):
        try:
            return _fit_log(paths, flags, own)
        except LifetimeTableError:
            if not all(path.is_file() or path.is_dir() for path in paths):  # A pipe is spent.
                raise
    if of_a_log := [*map(option, _given(own, [*_LOG, *_FLEET, "layout"])), *_spelled(flags)]:
        raise InputError(f"{of_a_log[0]} goes with a log of failures, not with lifetimes")
    return _fit_lifetimes(paths, own)


def _given(own: Given, names: Collection[str]) -> dict[str, Any]:
    return {name: own[name] for name in names if own[name] is not None}


def _spelled(flags: Given) -> list[str]:
    return [BY_KEY[key].flag.split()[0] for key in flags]


def _design(layout: str | None, flags: Given) -> Mapping[str, Any]:
    """The layout and its options, as the arguments of a fit's summary."""
    if layout is None:
        if flags:
            raise InputError(f"{_spelled(flags)[0]} needs a --layout to give nines for")
        return {}
    if flags.get("repair") == WINDOW:
        raise InputError("--repair window counts independent failures; choose another --repair")
    group, conditions = one_group(layout, flags, ("afr_percent",))
    return {"layout": group.name, **to_keywords(conditions, _CONDITIONS)}


def _write_files(
    own: Given, model: Callable[[], FailureModel], figure: Callable[[], "Figure"]
) -> None:
    fitted = own["save_model"] and model()  # If there is none, nothing is written.
    if own["plot"] is not None:
        with files.draft_of(own["plot"]) as draft:
            figure().savefig(draft, dpi=150)
    if fitted:
        with files.writing(own["save_model"]):
            fitted.save(own["save_model"])


def _fit_log(paths: list[Path], flags: Given, own: Given) -> None:
    from mttdl_fast import field  # The other commands start sooner without it.

    design, level = _design(own["layout"], flags), own["confidence"] / 100
    with terminal.progress("Reading") as progress:
        log = field.read_log(paths, **_given(own, _ROWS | _LOG), progress=progress)
    with terminal.progress("Fitting") as progress:
        result = field.fit(log, **_given(own, _FLEET), confidence=level, progress=progress)
        if own["json"]:
            text = terminal.json_text(result.to_dict(**design))
        else:
            text = result.summary(**design, width=terminal.width())
        _write_files(own, lambda: result.model, result.plot)
    print(text)


def _fit_lifetimes(paths: list[Path], own: Given) -> None:
    from mttdl_fast import field

    reading, level = _given(own, _ROWS | _LIFETIMES), own["confidence"] / 100
    age = reading.pop("from_age", 0)
    with terminal.progress("Reading") as progress:
        lifetimes = field.read_lives(paths, **reading, progress=progress).beyond(age)
    _write_files(own, lambda: lifetimes.weibull().model, lambda: lifetimes.plot(confidence=level))
    if own["json"]:
        terminal.print_json(lifetimes.to_dict(confidence=level))
    else:
        print(lifetimes.summary(confidence=level, width=terminal.width()))
