"""Spells out the keywords that a function takes as ``**group: Unpack[...]``.

The wrapper is compiled from text, as `dataclasses` does it. So Python itself binds the arguments
and names a missing or unknown one, and a small call builds no dictionary.
"""

import functools
import inspect
import textwrap
from collections.abc import Callable, Mapping, Sequence
from inspect import Parameter
from typing import Any, NamedTuple, TypeVar, cast, get_args

from mttdl_fast._calls.engine import core
from mttdl_fast._calls.routine import Routine
from mttdl_fast._parameters import DEFAULTS, Option, Scopes, Unset, declared

_Function = TypeVar("_Function", bound=Callable[..., Any])

_WRAPPER = """\
def wrapper{signature}:{resolving}{shortcut}
    return _body({arguments})
"""
_RESOLVING = """
    if failure_rate is None or not {names} is None:
        return wrapper(**_resolve(_body.__name__, dict({arguments})))"""
_OF_A_MODEL = ("failure_model", *declared(Scopes))
# The core gives None unless the call is small and plain.
_SHORTCUT = """
    if {layout} and unit_variance is _NO_VARIANCE and {condition}:
        _value = _quick({handle}, _routines[{number}], repair, out, threads, errors, {inputs})
        if _value is not None:
            return {result}"""
_WITHOUT_CODE = "code is None"
_WITH_ONE_CODE = "data is parity is None and (_code := _one_code(code))"
_OF_A_CODE = {"data": "_code.data", "parity": "_code.parity"}


class Shortcut(NamedTuple):
    """Where a small call goes straight to, `when` that expression of its keywords holds."""

    routine: Routine
    finish: Callable[..., Any] | None = None
    when: str = "True"
    finish_with: Sequence[str] = ()
    """The keywords that `finish` takes after the outputs."""


Resolve = Callable[[str, Mapping[str, Any]], Mapping[str, Any]]


def spelled_out(
    *shortcuts: Shortcut,
    resolve: Resolve | None = None,
    one_code: Callable[[object], object] | None = None,
) -> Callable[[_Function], _Function]:
    """A decorator that puts every keyword in the signature, the docstring and the dictionary.

    `resolve` gets the function's name and arguments if they hold a failure model or no failure
    rate. The function is then called again with the arguments that it returns. `one_code` gives
    the `data`, `parity` and `table` of a code, or None if the call cannot take a shortcut.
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
        wrapper = _compiled(signature, body, shortcuts, resolve, one_code)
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


def _keyword(family: Any, name: str, declaration: Option) -> Parameter:
    default = Parameter.empty if name in family.__required_keys__ else declaration.default
    hint = get_args(family.__annotations__[name])[0]
    return Parameter(name, Parameter.KEYWORD_ONLY, default=default, annotation=hint)


def _source(number: int, shortcut: Shortcut, with_code: bool) -> str:
    finished = f"_finishes[{number}]({', '.join(['_value', *shortcut.finish_with])})"
    inputs = ["None", *(rule.name for rule in shortcut.routine.rules)]
    if with_code:
        inputs = ["_code.table", *(_OF_A_CODE.get(name, name) for name in inputs[1:])]
    return _SHORTCUT.format(
        layout=_WITH_ONE_CODE if with_code else _WITHOUT_CODE,
        condition=shortcut.when,
        handle=shortcut.routine.handle,
        number=number,
        inputs=", ".join(inputs),
        result=finished if shortcut.finish else "_value",
    )


def _compiled(
    signature: inspect.Signature,
    body: Callable[..., Any],
    shortcuts: Sequence[Shortcut],
    resolve: Resolve | None,
    one_code: Callable[[object], object] | None,
) -> Any:
    namespace: dict[str, Any] = {
        # What is no keyword is found here. Any value will do for one that a search looks for.
        **{rule.name: 1.0 for each in shortcuts for rule in each.routine.rules},
        "failure_rate": 1.0,
        **DEFAULTS,
        "code": None,
        "out": None,
        "__name__": body.__module__,
        "Unset": Unset,
        "_NO_VARIANCE": DEFAULTS["unit_variance"],
        "_body": body,
        "_resolve": resolve,
        "_one_code": one_code,
        "_quick": core.quick,
        "_routines": [each.routine for each in shortcuts],
        "_finishes": [each.finish for each in shortcuts],
    }
    bare = [Parameter(name, each.kind) for name, each in signature.parameters.items()]
    arguments = ", ".join(f"{name}={name}" for name in signature.parameters)
    names = " is ".join(name for name in _OF_A_MODEL if name in signature.parameters)
    takes_codes = one_code is not None and "code" in signature.parameters
    source = _WRAPPER.format(
        signature=inspect.Signature(bare),
        resolving=_RESOLVING.format(names=names, arguments=arguments) if resolve else "",
        shortcut="".join(
            _source(number, shortcut, with_code)
            for with_code in ((False, True) if takes_codes else (False,))
            for number, shortcut in enumerate(shortcuts)
        ),
        arguments=arguments,
    )
    exec(compile(source, "<keywords of a group>", "exec"), namespace)
    return namespace["wrapper"]


@functools.cache
def _entry(name: str, description: str) -> str:
    lines = textwrap.wrap(description, 88, initial_indent="    ", subsequent_indent="    ")
    return "\n".join([name, *lines])


def _documented(docstring: str, shared: Mapping[str, Option]) -> str:
    heading = "Parameters\n----------"
    text = inspect.cleandoc(docstring)
    entries = (_entry(name, each.description) for name, each in shared.items())
    return "\n".join([text if heading in text else f"{text}\n\n{heading}", *entries])
