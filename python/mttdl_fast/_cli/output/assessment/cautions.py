"""What may make the answer too hopeful, in words."""

import math

from mttdl_fast._cli.output.assessment.findings import Findings
from mttdl_fast._study.bursts import FEWER_EVENTS
from mttdl_fast._study.restores import Refill
from mttdl_fast._text import formats


def cautions(findings: Findings) -> list[str]:
    """Those of the output that was read, and then those of the model."""
    texts = [*findings.origin.warnings, *map(_about_a_restore, findings.refills)]
    if plain := findings.without_bursts:
        texts.append(
            f"bursts lower this risk, as {FEWER_EVENTS}; without them it is "
            f"{formats.loss(plain.nines)}"
        )
    return texts


def cautions_and_doubts(findings: Findings) -> list[str]:
    """For a file, which is read without the notes that told of the reader's doubts."""
    return [*cautions(findings), *findings.origin.doubts]


def shortfall(findings: Findings) -> str:
    """Why the required nines are not met."""
    required = f"Below the {formats.number(findings.required_nines or 0)} nines required"
    if findings.risk.margin < 0:
        return f"{required}: data is unreadable now"
    if findings.has_lost_data:
        return f"{required}: data is lost already"
    nines, case = findings.judged_nines
    return f"{required}: {formats.nines(nines)} {case}".rstrip()


def _about_a_restore(refill: Refill) -> str:
    kind, disks, size, assumed_hours, hours = refill
    content = f"{disks:,} drives"
    if size >= 1:
        content = f"{formats.capacity(formats.rounded(size))} on {content}"
    return (
        f"a lost {kind} is taken to be back in one drive's rebuild, {_hours(assumed_hours)}. At "
        f"that pace its {content} would take {_hours(hours)}, and the risk may be far higher: "
        f"give such as --restore {kind}={math.ceil(hours)}h"
    )


def _hours(hours: float) -> str:
    return f"{formats.number(formats.rounded(hours))} h"
