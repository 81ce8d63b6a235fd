"""`mttdl assess`: the risk of a whole system."""

import os
import re
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mttdl_fast._cli.output import terminal
from mttdl_fast._cli.parsing import options, system_options
from mttdl_fast._cli.parsing.options import option
from mttdl_fast._cli.parsing.settings import (
    check_consistent,
    flag,
    note_idle_options,
    parse_conditions,
)
from mttdl_fast._study.conditions import WINDOW
from mttdl_fast._text import durations, frequencies, quantities
from mttdl_fast._text.messages import InputError, quoted, tried
from mttdl_fast.codes._notation.reader import parse_layout

if TYPE_CHECKING:
    from mttdl_fast.systems import System

_HELP = {"repair": "parallel (the default); the others only where the result is exact."}
_HELP["groups"] = "With a layout. Default: as many as fit without sharing disks."
_Text = str | None
_Texts = list[str] | None


@options.with_settings(helps=_HELP)
def assess(
    source: Annotated[
        list[str],
        typer.Argument(metavar="FILE|LAYOUT", help="A system file, - for standard input, or 10+4."),
    ],
    hosts: Annotated[_Text, option("--hosts", "COUNT", "With a layout. Default: 1.")] = None,
    disks_per_host: Annotated[
        _Text, option("--disks-per-host", "COUNT", "Default: enough that no group shares a disk.")
    ] = None,
    racks: Annotated[_Text, option("--racks", "COUNT", "The hosts are dealt to them.")] = None,
    loss: Annotated[
        _Texts, option("--loss", "TYPE=RATE", "Each such domain's losses a year, as in host=1%.")
    ] = None,
    restore: Annotated[
        _Texts, option("--restore", "TYPE=TIME", "As in host=7d. Default: the rebuild time.")
    ] = None,
    rebuild_law: Annotated[
        _Text, option("--rebuild-law", "LAW", "exponential (the default) or fixed.")
    ] = None,
    weibull_shape: Annotated[
        _Text, option("--weibull-shape", "SHAPE", "Lives that age, in place of --afr: 1.12.")
    ] = None,
    weibull_scale: Annotated[
        _Text, option("--weibull-scale", "TIME", "Their scale, such as 461386h.")
    ] = None,
    age: Annotated[_Text, option("--age", "TIME", "Of the drives now. Default: new.")] = None,
    precision: Annotated[
        _Text, option("--precision", "PERCENT", "Half the 95% interval, if sampled. Default: 1%.")
    ] = None,
    seed: Annotated[
        _Text, option("--seed", "NUMBER", "For all that is random. Default: 0.")
    ] = None,
    max_samples: Annotated[
        _Text, option("--max-samples", "COUNT", "Default: what a minute or two of work allows.")
    ] = None,
    as_json: options.Json = False,
    **settings: Any,
) -> None:
    """Give the risk of a whole system: shared disks, hosts and racks, and drives that age.

    \b
    Examples:
      mttdl assess 10+4 --hosts 2 --loss host=1% --afr 1% --rebuild 1d
      mttdl assess 8+3 --hosts 100 --disks-per-host 100 --groups 100k --afr 1% --rebuild 4h
      mttdl assess system.json --afr 1.2% --rebuild 36h --rebuild-law fixed --json
    """
    # The other commands start sooner without these.
    from mttdl_fast._cli.output import assessment
    from mttdl_fast._study.system import assess_keywords, census

    conditions = parse_conditions(settings | {"repair": settings["repair"] or "parallel"})
    if conditions["repair"] == WINDOW:
        raise InputError("--repair window is a convention for one group; `mttdl estimate` takes it")
    check_consistent(conditions)
    note_idle_options(settings, [])
    own = system_options.parse_given(
        loss=(loss, lambda x: system_options.by_type(x, frequencies.disaster_percent, "host=1%")),
        restore=(restore, lambda x: system_options.by_type(x, durations.any_hours, "host=7d")),
        rebuild_law=(rebuild_law, system_options.rebuild_law),
        weibull_shape=(weibull_shape, system_options.weibull_shape),
        weibull_scale=(weibull_scale, durations.life_hours),
        age=(age, system_options.age_hours),
        precision=(precision, system_options.precision),
        seed=(seed, quantities.count_or_zero),
        max_samples=(max_samples, lambda x: quantities.count(x, least=16)),
    )
    hardware = system_options.parse_given(
        hosts=(hosts, quantities.count),
        disks_per_host=(disks_per_host, quantities.count),
        racks=(racks, quantities.count),
    )
    hardware |= {name: conditions[name] for name in ("groups", "failed") if settings[name]}
    system = _system(source, hardware, own.get("seed", 0))

    keywords = {name: value for name, value in own.items() if name not in ("loss", "restore")}
    keywords |= assess_keywords(conditions, own.get("loss", {}))
    with terminal.progress("Sampling") as progress:
        risk = system.assess(**keywords, domain_restore=own.get("restore"), progress=progress)
    if as_json:
        terminal.print_json(assessment.record(risk, system.fatal_domains(), conditions))
    else:
        assessment.show(risk, system.fatal_domains(), census(system, conditions), conditions, own)


def _system(words: Sequence[str], hardware: Mapping[str, int], seed: int) -> "System":
    from mttdl_fast import systems

    if _is_layout(words):
        return systems.spread(" ".join(words), **hardware, seed=seed)
    system = systems.read(*words)
    for name in hardware:
        raise InputError(
            f"{flag(name)} goes with a layout; {quoted(words[0])} describes the system"
        )
    return system


def _is_layout(words: Sequence[str]) -> bool:
    """Of a text that is neither, the error is about what it looks more like."""
    if words[0] == "-" or os.path.isfile(words[0]):  # noqa: PTH113  Path's raises on a long name.
        return False
    looks_like_a_path = re.search(r"[/\\]|\.[a-z]+$", words[0], re.I) is not None
    return not looks_like_a_path or tried(parse_layout, " ".join(words))[0] is not None
