"""Spells out the keywords that a function takes as ``**group: Unpack[...]``.

The wrapper is compiled from text, as `dataclasses` does it. So Python itself binds the arguments
and names a missing or unknown one, and a scalar call builds no dictionary.
"""

import functools
import inspect
import textwrap
from collections.abc import Callable, Mapping, Sequence
from inspect import Parameter
from typing import Any, TypeVar, cast, get_args

from mttdl_fast._calls.engine import core
from mttdl_fast._calls.routine import Routine
from mttdl_fast._parameters import Choice, Number, declared

_Function = TypeVar("_Function", bound=Callable[..., Any])

_WRAPPER = """\
def wrapper{signature}:{shortcut}
    return _body({arguments})
"""
# It gives None unless every number is a scalar and there is nothing to report.
_SHORTCUT = """
    if {condition}:
        _value = _point({handle}, repair, out, threads, errors, {inputs})
        if _value is not None:
            return {result}"""


def spelled_out(
    scalars: Routine | None = None,
    finish: Callable[[Any], Any] | None = None,
    unless: Sequence[str] = (),
) -> Callable[[_Function], _Function]:
    """A decorator that puts every keyword in the signature, the docstring and the dictionary.

    A call with scalars alone goes straight to the routine `scalars`, and its outputs to `finish`,
    `unless` it gives one of those keywords.
    """

    def decorate(body: _Function) -> _Function:
        own = inspect.signature(body)
        *explicit, rest = own.parameters.values()
        (family,) = get_args(rest.annotation)
        shared = declared(family)
        signature = own.replace(
            parameters=[
                *(each for each in explicit if each.kind is not Parameter.KEYWORD_ONLY),
                *(_keyword(family, name, each) for name, each in shared.items()),
                *(each for each in explicit if each.kind is Parameter.KEYWORD_ONLY),
            ]
        )
        namespace: dict[str, Any] = {"__name__": body.__module__, "_body": body, "_finish": finish}
        namespace |= {f"_no_{name}": shared[name].default for name in unless}
        condition = " and ".join(["code is None", *(f"{x} is _no_{x}" for x in unless)])
        wrapper = _compiled(signature, scalars, condition, namespace)
        wrapper.__defaults__ = body.__defaults__
        wrapper.__kwdefaults__ = {
            name: each.default
            for name, each in signature.parameters.items()
            if each.kind is Parameter.KEYWORD_ONLY and each.default is not Parameter.empty
        }
        functools.update_wrapper(wrapper, body)
        wrapper.__signature__ = signature
        wrapper.__annotations__ = {
            name: each.annotation
            for name, each in signature.parameters.items()
            if each.annotation is not Parameter.empty
        } | {"return": signature.return_annotation}
        wrapper.__doc__ = _documented(body.__doc__ or "", shared)
        return cast(_Function, wrapper)

    return decorate


def _keyword(family: Any, name: str, declaration: Number | Choice) -> Parameter:
    default = Parameter.empty if name in family.__required_keys__ else declaration.default
    hint = get_args(family.__annotations__[name])[0]
    return Parameter(name, Parameter.KEYWORD_ONLY, default=default, annotation=hint)


def _compiled(
    signature: inspect.Signature, scalars: Routine | None, condition: str, namespace: dict[str, Any]
) -> Any:
    shortcut = ""
    if scalars is not None:
        namespace["_point"] = core.evaluate_point
        shortcut = _SHORTCUT.format(
            condition=condition,
            handle=scalars.handle,
            inputs=", ".join(rule.name for rule in scalars.rules),
            result="_finish(_value)" if namespace["_finish"] else "_value",
        )
    bare = [Parameter(name, each.kind) for name, each in signature.parameters.items()]
    source = _WRAPPER.format(
        signature=inspect.Signature(bare),
        shortcut=shortcut,
        arguments=", ".join(f"{name}={name}" for name in signature.parameters),
    )
    exec(compile(source, "<keywords of a group>", "exec"), namespace)
    return namespace["wrapper"]


@functools.cache
def _entry(name: str, description: str) -> str:
    lines = textwrap.wrap(description, 88, initial_indent="    ", subsequent_indent="    ")
    return "\n".join([name, *lines])


def _documented(docstring: str, shared: Mapping[str, Number | Choice]) -> str:
    heading = "Parameters\n----------"
    text = inspect.cleandoc(docstring)
    entries = (_entry(name, each.description) for name, each in shared.items())
    return "\n".join([text if heading in text else f"{text}\n\n{heading}", *entries])
