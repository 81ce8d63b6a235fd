"""What an assessment assumes, checked."""

import math
import sys
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from mttdl_fast._calls.arguments import Rule, choice, one_number
from mttdl_fast._parameters import DEFAULTS, REPAIRS, Group, Number, declared
from mttdl_fast._text.messages import option, quoted
from mttdl_fast.errors import InputError
from mttdl_fast.systems._structure.document import DISK_ATTRIBUTES


class Weibull(NamedTuple):
    """A time of ``location + scale * E ** (1 / shape)`` hours, for a standard exponential E."""

    shape: float
    scale: float
    location: float = 0.0


RebuildLaw = Literal["exponential", "fixed"] | Weibull
EXPONENTIAL = Weibull(1, 1)
_LAWS = {"exponential": EXPONENTIAL, "fixed": Weibull(1, 0, 1)}
# What only the chain takes, and the value that has no effect.
_CHAIN_ONLY = {"growth": 0, "repair": "parallel", "repair_threshold": 1}
# The keywords whose flag has another name.
_FLAGS = {
    "failure_rate": "afr",
    "repair_rate": "rebuild",
    "time": "mission",
    "bit_error_rate": "ure",
    "capacity_bytes": "capacity",
    "domain_loss": "loss",
    "domain_restore": "restore",
}
_EXCLUSIVE = [("failure_rate", "weibull_scale"), ("repair_rate", "rebuild_speed")]


def named(keyword: str) -> str:
    return option(keyword, flag=_FLAGS.get(keyword))


def _between(name: str, lowest: float, highest: float) -> Rule:
    return Rule(name, f"from {lowest:g} to {highest:g}", lowest, highest)


def _positive(name: str) -> Rule:
    return Rule(name, "positive and finite", sys.float_info.min)


def _shape(name: str) -> Rule:
    return _between(name, 0.2, 20)


_RULES = [
    *(
        Rule(name, each.requirement, each.lowest, each.highest, each.whole)
        for name, each in declared(Group).items()
        if isinstance(each, Number) and name not in ("data", "parity", "groups", "failed")
    ),
    _between("time", 1e-12, 1e15),
    _shape("weibull_shape"),
    _positive("weibull_scale"),
    _between("age", *DISK_ATTRIBUTES["age_hours"]),
    _between("capacity_bytes", *DISK_ATTRIBUTES["capacity_bytes"]),
    _positive("rebuild_speed"),
    _between("replace_time", 0, 1e12),
    _between("bit_error_rate", 0, 1),
]


@dataclass(frozen=True)
class Conditions:
    numbers: Mapping[str, float]
    """By keyword. One that was not given, and has no default, is NaN."""
    repair: str
    rebuild_law: Weibull
    """Only its form counts: it is stretched to the mean of each part."""
    mean_rebuild: float
    domain_loss: Mapping[str, float]
    domain_restore: Mapping[str, float]

    def __getitem__(self, keyword: str) -> float:
        return self.numbers[keyword]

    def for_the_chain(self) -> dict[str, Any]:
        keywords = ("growth", "max_failure_rate", "repair_threshold")
        return {name: self[name] for name in keywords} | {"repair": self.repair}

    def chain_only_keyword(self) -> str | None:
        """The first that is in force of those that sampling cannot take."""
        given = self.for_the_chain()
        return next((name for name, idle in _CHAIN_ONLY.items() if given[name] != idle), None)


def checked_conditions(given: Mapping[str, Any], domain_types: Collection[str]) -> Conditions:
    numbers = {
        rule.name: DEFAULTS.get(rule.name, math.nan)
        if given[rule.name] is None
        else one_number(rule, given[rule.name])
        for rule in _RULES
    }
    for first, second in _EXCLUSIVE:
        if given[first] is not None and given[second] is not None:
            raise InputError(f"give {named(first)} or {named(second)}, not both")
    if (given["weibull_shape"] is None) != (given["weibull_scale"] is None):
        raise InputError(f"{named('weibull_shape')} and {named('weibull_scale')} need each other")
    choice("repair", given["repair"], REPAIRS)

    rate = numbers["repair_rate"]
    mean_rebuild = math.inf if rate == 0 else 1 / rate
    if isinstance(law := given["rebuild_law"], Weibull):
        law, mean_rebuild = _weibull_rebuild(law, given)
    elif isinstance(law, str) and law in _LAWS:
        law = _LAWS[law]
    else:
        raise InputError(f"rebuild_law must be 'exponential', 'fixed' or a Weibull; got {law!r}")

    losses = _by_type("domain_loss", given, domain_types, Rule(""))
    restores = _by_type("domain_restore", given, domain_types, _positive(""))
    for kind in restores.keys() - losses.keys():
        raise InputError(
            f"{named('domain_restore')} needs {named('domain_loss')} for {quoted(kind)}"
        )
    return Conditions(numbers, given["repair"], law, mean_rebuild, losses, restores)


def _weibull_rebuild(law: Weibull, given: Mapping[str, Any]) -> tuple[Weibull, float]:
    for name in ("repair_rate", "rebuild_speed"):
        if given[name] is not None:
            raise InputError(f"a Weibull rebuild_law has a mean of its own; leave out {name}=")
    shape = one_number(_shape("rebuild_law.shape"), law.shape)
    scale = one_number(_between("rebuild_law.scale", *DISK_ATTRIBUTES["rebuild_hours"]), law.scale)
    location = one_number(_between("rebuild_law.location", 0, 1e12), law.location)
    mean = location + scale * math.gamma(1 + 1 / shape)
    return Weibull(shape, 1, location / scale), mean


def _by_type(
    keyword: str, given: Mapping[str, Any], known: Collection[str], rule: Rule
) -> dict[str, float]:
    values = {} if given[keyword] is None else given[keyword]
    if not isinstance(values, Mapping):
        raise TypeError(f"{keyword} must map types of domain to numbers, as in {{'host': ...}}")
    for kind in values:
        if kind not in known:
            listed = f"its types are {', '.join(map(quoted, known))}" if known else "it has none"
            raise InputError(
                f"{named(keyword)}: the system has no domain of the type {quoted(str(kind))}; "
                + listed
            )
    return {
        kind: one_number(rule._replace(name=f"{keyword}[{kind!r}]"), values[kind])
        for kind in known
        if kind in values
    }
