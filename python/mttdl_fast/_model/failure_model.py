"""`FailureModel`, its file, and how keywords override it. The file is a stored format."""

import dataclasses
import functools
import json
import math
import os
from collections.abc import Callable, Collection, Mapping
from typing import Any, Self, TypeVar

from mttdl_fast._calls.arguments import checked_option
from mttdl_fast._calls.signatures import Shortcut, spelled_out
from mttdl_fast._codes.arrays import of_one_code
from mttdl_fast._effects import Solver
from mttdl_fast._model.refusals import check_one_group
from mttdl_fast._parameters import ModelFields, Unset, declared
from mttdl_fast._text.messages import located, option, quoted, visible
from mttdl_fast.errors import InputError, UnsupportedError

_Function = TypeVar("_Function", bound=Callable[..., Any])
_Fields = Callable[[Mapping[str, Any], Collection[str]], dict[str, Any]]

GROUP = "group"
SCOPE_OF = {
    "burst_share": "burst_within",
    "growth": "growth_within",
    "unit_variance": "variance_within",
}
SCOPES = tuple(SCOPE_OF.values())
FIELDS = declared(ModelFields)
_MARKER, _VERSION = "mttdl_failure_model", 1


@dataclasses.dataclass(frozen=True, kw_only=True)
class FailureModel:
    """How drives fail: their rate, each effect that makes them fail together, and its scope.

    The metrics, sweeps, searches and `System.assess` take it as ``failure_model=``, and a fit gives
    one as its ``model``. It is immutable; `dataclasses.replace` makes a changed copy. Each field is
    one number or name, and its file has hours for the unit of time.

    Parameters
    ----------
    failure_rate
        Failures of one disk per hour, while no other in its unit is down.
    weibull_shape, weibull_scale
        Lifetimes that age, in place of `failure_rate`. Only `System.assess` takes them.
    growth, max_failure_rate
        Each failed disk multiplies the failure rate of the others in its unit by ``1 + growth``,
        until that rate levels off at `max_failure_rate`.
    burst_share, burst_size
        The share of failure events that take several disks of one unit, and their mean number.
    unit_variance
        Each unit multiplies the failure rate of its disks by a factor of its own, which is gamma
        distributed with a mean of 1 and this variance.
    growth_within, burst_within, variance_within
        The unit of each effect: ``"group"``, or a type of domain such as ``"host"`` or ``"rack"``.
    """

    __module__ = "mttdl_fast"

    failure_rate: float | None = None
    weibull_shape: float | None = None
    weibull_scale: float | None = None
    growth: float = 0.0
    max_failure_rate: float = math.inf
    growth_within: str = GROUP
    burst_share: float = 0.0
    burst_size: float = 2.0
    burst_within: str = "host"
    unit_variance: float = 0.0
    variance_within: str = "host"

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):
            value = getattr(self, field.name)
            if value is None:
                value = field.default
            elif field.name in SCOPES:
                value = checked_scope(field.name, value)
            else:
                value = checked_option(field.name, FIELDS[field.name], value)
            object.__setattr__(self, field.name, value)
        if self.failure_rate is not None and self.weibull_scale is not None:
            raise InputError(
                f"give {option('failure_rate')} or {option('weibull_scale')}, not both"
            )
        if (self.weibull_shape is None) != (self.weibull_scale is None):
            raise InputError(
                f"{option('weibull_shape')} and {option('weibull_scale')} need each other"
            )

    def keywords(self) -> dict[str, Any]:
        """The fields that differ from their defaults, as keywords of the same names."""
        values = ((x, getattr(self, x.name)) for x in dataclasses.fields(self))
        return {field.name: value for field, value in values if value != field.default}

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model as JSON. The file is written completely or not at all."""
        from mttdl_fast._io.atomic import save_text  # Most uses start sooner without it.

        fields = {x: None if y == math.inf else y for x, y in dataclasses.asdict(self).items()}
        save_text(path, json.dumps({_MARKER: _VERSION, **fields}, indent=2) + "\n")

    @classmethod
    def load(cls, source: Any) -> Self:
        """Read what `save` wrote, from a path or an open file."""
        from mttdl_fast._io.json_files import read_json_file
        from mttdl_fast._io.sources import name_of

        document = read_json_file(source)
        with located(name_of(source)):
            if not isinstance(document, dict) or _MARKER not in document:
                raise InputError(f'this is not a failure model, which has the key "{_MARKER}"')
            if (version := document.pop(_MARKER)) is True or version != _VERSION:
                found = json.dumps(version)[:60]
                raise InputError(f"this release reads version {_VERSION}, and the file has {found}")
            if unknown := [key for key in document if key not in FIELDS]:
                raise InputError(f"{quoted(unknown[0])} is not one of {', '.join(FIELDS)}")
            try:
                return cls(**document)
            except TypeError as error:  # In a file, a wrong type is a mistake like any other.
                raise InputError(str(error)) from None

    def __repr__(self) -> str:
        return f"FailureModel({', '.join(f'{x}={y!r}' for x, y in self.keywords().items())})"


def checked_scope(keyword: str, scope: object) -> str:
    if not isinstance(scope, str):
        raise TypeError(f"{keyword} must be a text such as 'host'; got {type(scope).__name__}")
    if not scope.strip():
        raise InputError(f"{option(keyword)} must be {GROUP!r} or a type of domain, such as 'host'")
    return scope


def is_given(value: object) -> bool:
    return value is not None and type(value) is not Unset


def model_keywords(given: Mapping[str, Any]) -> dict[str, Any]:
    """The fields of ``given["failure_model"]`` that no other keyword there overrides."""
    if (model := given.get("failure_model")) is None:
        return {}
    if not isinstance(model, FailureModel):
        raise TypeError(
            "failure_model must be one FailureModel, such as fit.model or FailureModel.load(path); "
            f"got {type(model).__name__}"
        )
    overridden = {name for name, value in given.items() if is_given(value)}
    # A rate and a lifetime distribution are two ways to say one thing.
    if overridden & {"failure_rate", "mtbf"}:
        overridden |= {"failure_rate", "weibull_shape", "weibull_scale"}
    if overridden & {"weibull_shape", "weibull_scale"}:
        overridden.add("failure_rate")
    return {name: value for name, value in model.keywords().items() if name not in overridden}


def fields_for_one_group(given: Mapping[str, Any], known: Collection[str]) -> dict[str, Any]:
    """Those of `model_keywords` that matter to a metric whose keywords are `known`."""
    fields = model_keywords(given)
    check_one_group(Solver.CHAIN if "growth" in known else Solver.WINDOW, fields)
    return {name: value for name, value in fields.items() if name in known and name not in SCOPES}


def fields_for_hosts(given: Mapping[str, Any], known: Collection[str]) -> dict[str, Any]:
    """The same for the closed form of a cluster, in which every effect acts within a host."""
    fields = model_keywords(given)
    check_one_group(Solver.CLOSED_FORM, fields)
    for effect, scope in SCOPE_OF.items():
        if effect in fields and (unit := getattr(given["failure_model"], scope)) != "host":
            raise UnsupportedError(
                f"{Solver.CLOSED_FORM.value} takes {option(effect)} only within a host, and this "
                f"model has it within a {visible(unit)}; `assess` takes other units"
            )
    return {name: value for name, value in fields.items() if name in known}


def _with_fields(fields_for: _Fields, function: str, given: Mapping[str, Any]) -> dict[str, Any]:
    """A metric's arguments, with plain numbers in place of the model and its scopes."""
    arguments = {**given, **fields_for(given, given), "failure_model": None}
    for name in SCOPES:
        if (scope := arguments.pop(name, None)) is not None:
            checked_scope(name, scope)
    if arguments.get("failure_rate", 0) is None:
        raise TypeError(f"{function}() is missing 'failure_rate', or a failure_model that has one")
    return arguments


def takes_a_model(*shortcuts: Shortcut) -> Callable[[_Function], _Function]:
    """`spelled_out`, for a function of one group. Its body sees no model and no scope."""
    resolve = functools.partial(_with_fields, fields_for_one_group)
    return spelled_out(*shortcuts, resolve=resolve, one_code=of_one_code)


def takes_a_model_of_hosts() -> Callable[[_Function], _Function]:
    """The same for a function of a whole cluster."""
    return spelled_out(resolve=functools.partial(_with_fields, fields_for_hosts))
