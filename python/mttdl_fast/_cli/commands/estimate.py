"""`mttdl estimate`: the durability of one layout."""

from dataclasses import replace

from mttdl_fast._cli.output import terminal
from mttdl_fast._cli.output.records import condition_columns, layout_columns, records
from mttdl_fast._cli.parsing.conditions import one_group
from mttdl_fast._cli.parsing.options import JSON, Given, Words, command
from mttdl_fast._codes.layout import Layout
from mttdl_fast._codes.notation.reader import EXAMPLES
from mttdl_fast._layouts.durability import (
    benefit_of_bursts,
    data_lost,
    durability,
    loss_causes,
    usable_bytes,
)
from mttdl_fast._model.conditions import GROUP_OPTIONS, is_correlated
from mttdl_fast._model.description import (
    CAUSE_NAMES,
    describe,
    describe_layout,
    describe_name,
    describe_usable,
)
from mttdl_fast._text import formats
from mttdl_fast._text.messages import note

_CREDIBLE_NINES = 10
_LEFT_OUT = "Leaves out correlated failures: add --burst-share, --growth or --disaster-rate."


@command(Words("layout", "LAYOUT", f"Such as {EXAMPLES}."), GROUP_OPTIONS, JSON)
def estimate(words: list[str], flags: Given, own: Given) -> None:
    """Give the MTTDL, loss probability and nines of one layout.

    \b
    Examples:
      mttdl estimate 17+3 --afr 1.2% --rebuild 36h --capacity 16TB --ure 1e-15
      mttdl estimate 12x8 raidz2 --mtbf 2.5Mh --rebuild 2d --mission 5y --json
      mttdl estimate raid5:4 --afr 1% --rebuild 1d --failed 1 --mission 1d
    """
    group, conditions = one_group(" ".join(words), flags)
    results = durability(group.name, **conditions)
    if warning := benefit_of_bursts(group, conditions, float(results["nines"])):
        note(warning)
    causes = loss_causes(group, conditions)
    main_cause = max(causes, key=causes.__getitem__)
    # The copies of a layout such as 2x6 raidz2 have been counted as groups.
    count = flags.get("groups", 1)
    whole = replace(group, copies=conditions["groups"] // count)
    lost = data_lost(whole, conditions | {"groups": count})
    usable = usable_bytes(group.usable_drives, conditions)
    if own["json"]:
        (record,) = records(layout_columns([group]) | condition_columns(conditions) | results)
        record |= {"main_cause": main_cause, "cause_shares": causes} | lost
        terminal.print_json(record | next(records({"name": group.label, "usable_bytes": usable})))
        return

    log10_hours, nines = float(results["log10_mttdl_hours"]), float(results["nines"])
    cause = _describe_cause(main_cause, group)
    if sum(share > 0 for share in causes.values()) > 1:
        cause += f" ({formats.share(causes[main_cause])} of losses)"
    size = {"Usable": describe_usable(usable)} if "capacity_bytes" in conditions else {}
    terminal.print_fields(
        {**describe_name(group), "Layout": describe_layout(group), **describe(conditions), **size},
        {
            "MTTDL": f"{formats.years(log10_hours)} years ({formats.power_of_ten(log10_hours)} h)",
            "Loss probability": (
                f"{formats.loss(nines)} in {formats.period(conditions['mission_hours'])}"
            ),
            "Nines": formats.nines(nines),
            **_describe_data_lost(lost["lost_fraction"], lost["lost_bytes"]),
            "Main cause": cause,
            **_other_causes(causes, main_cause),
        },
    )
    if nines > _CREDIBLE_NINES and not is_correlated(conditions):
        terminal.print_line(_LEFT_OUT)


def _describe_data_lost(fraction: float | None, size: float | None) -> dict[str, str]:
    return {"Data lost": formats.data_lost(fraction, size)} if fraction else {}


def _other_causes(causes: dict[str, float], main_cause: str) -> dict[str, str]:
    others = sorted((x for x in causes if x != main_cause), key=causes.__getitem__, reverse=True)
    listed = [f"{CAUSE_NAMES[x]} {formats.share(causes[x])}" for x in others if causes[x] >= 0.001]
    return {"Other causes": ", ".join(listed)} if listed else {}


def _describe_cause(cause: str, layout: Layout) -> str:
    if cause == "read_error":
        return "a read error with no parity to spare"
    if cause == "burst":
        return "a burst that takes more drives than the group can spare"
    if cause == "disaster":
        return "a disaster that destroys every group"
    if layout.local_groups:
        return "a set of failed drives that the code cannot decode"
    if layout.parity == 0:
        return "any failed drive, as there is no parity"
    return f"{layout.parity + 1} drives of one group failed at the same time"
