"""`mttdl assess`: the risk of a whole system."""

import contextlib
import os
import re
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mttdl_fast._calls.extras import require
from mttdl_fast._cli.output import files, streams, terminal
from mttdl_fast._cli.parsing import options, system_options
from mttdl_fast._cli.parsing.options import option
from mttdl_fast._cli.parsing.settings import (
    check_consistent,
    flag,
    note_idle_options,
    parse_conditions,
)
from mttdl_fast._codes.notation.reader import parse_layout
from mttdl_fast._model.conditions import WINDOW
from mttdl_fast._text import durations, frequencies, quantities
from mttdl_fast._text.messages import quoted, tried
from mttdl_fast.errors import InputError

if TYPE_CHECKING:
    from mttdl_fast._cli.output.assessment.findings import Findings
    from mttdl_fast.systems import System

BELOW_TARGET = 3
_HELP = {"repair": "parallel (the default); the others only where the result is exact."}
_HELP["groups"] = "With a layout. Default: as many as fit without sharing disks."
_Text = str | None
_Texts = list[str] | None


@options.with_settings(helps=_HELP)
def assess(
    source: Annotated[
        list[str],
        typer.Argument(
            metavar="FILE...|LAYOUT",
            help="What ZFS, md or Ceph printed, MinIO's pools, a system file, - for standard "
            "input, or 10+4.",
        ),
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
    require_nines: Annotated[
        _Text,
        option(
            "--require-nines",
            "NINES",
            f"Exit with {BELOW_TARGET} if it has fewer, or has lost data.",
        ),
    ] = None,
    html: Annotated[
        Path | None, option("--html", "FILE", "Also write one page with charts.")
    ] = None,
    as_json: options.Json = False,
    **settings: Any,
) -> None:
    """Give the risk of a whole system: shared disks, hosts and racks, and drives that age.

    \b
    Examples:
      zpool status | mttdl assess - --require-nines 5
      mttdl assess /proc/mdstat --afr 2% --rebuild-speed 100MB/s --ure 1e-15
      mttdl assess report.json pg_dump.json --loss host=1% --html ceph.html
      mttdl assess 'http://host{1...4}/disk{1...8}' EC:4
      mttdl assess 10+4 --hosts 2 --loss host=1% --afr 1% --rebuild 1d
      mttdl assess 8+3 --hosts 100 --disks-per-host 100 --groups 100k --afr 1% --rebuild 4h
      mttdl assess system.json --afr 1.2% --rebuild 36h --rebuild-law fixed --json
    """
    # The other commands start sooner without these.
    from mttdl_fast._cli.output.assessment import cautions, record, report
    from mttdl_fast._cli.output.assessment.findings import Findings
    from mttdl_fast._study import outlook
    from mttdl_fast._study.restores import refills
    from mttdl_fast._study.system import assess_keywords, assumed_rates, origin_of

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
    target = system_options.parse_given(require_nines=(require_nines, quantities.nines))
    if html is not None:
        files.check_target("--html", html, (".html", ".htm"))
        files.check_apart("--html", html, source)
        require("jinja2", "cli")
    system = _system(source, hardware, own.get("seed", 0))
    assumed = assumed_rates(system, [*conditions, *own])
    conditions |= assumed

    keywords = {name: value for name, value in own.items() if name not in ("loss", "restore")}
    keywords |= assess_keywords(conditions, own.get("loss", {}))
    keywords["domain_restore"] = own.get("restore")
    with terminal.progress("Sampling") as progress:
        reporting: dict[str, Any] = {**keywords, "progress": progress}
        risk = system.assess(**reporting)
        in_detail = bool(origin_of(system).source or html)
        findings = Findings(
            system=system,
            risk=risk,
            whole=outlook.risk_when_whole(system, risk, reporting) if in_detail else None,
            unattended=outlook.risk_unattended(system, risk, reporting),
            without_bursts=outlook.risk_without_bursts(system, risk, reporting),
            refills=list(refills(system, keywords)),
            in_detail=in_detail,
            conditions=conditions,
            own=own,
            assumed=list(assumed),
            required_nines=target.get("require_nines"),
        )
    if html is not None:
        _write_page(html, findings, keywords)
    # With a requirement, the status is the answer, whether or not anybody reads the report.
    with streams.outlasting_its_reader(sys.stdout) if target else contextlib.nullcontext():
        if as_json:
            terminal.print_json(record.record(findings))
        else:
            report.show(findings)
    if target:
        for caution in cautions.cautions(findings):
            terminal.print_aside(f"Warning: {caution}")
    if findings.meets_target is False:
        terminal.print_aside(cautions.shortfall(findings))
        raise typer.Exit(BELOW_TARGET)


def _write_page(path: Path, findings: "Findings", keywords: Mapping[str, Any]) -> None:
    from mttdl_fast._cli.output.assessment.page import page
    from mttdl_fast._study import outlook

    with terminal.progress("Drawing") as progress:
        curves = {"now": outlook.curves(findings.system, findings.risk, keywords, progress)}
        if findings.whole and findings.whole is not findings.risk:
            mended = findings.system.mended()
            curves["when whole"] = outlook.curves(mended, findings.whole, keywords, progress)
    with files.draft_of(path) as draft:
        draft.write_text(page(findings, curves), "utf-8")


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
    if any(re.search(r"://|\{\w+\.\.", word) for word in words):  # MinIO's pools
        return False
    looks_like_a_path = re.search(r"[/\\]|\.[a-z]+$", words[0], re.I) is not None
    return not looks_like_a_path or tried(parse_layout, " ".join(words))[0] is not None
