"""Describes the installed package's public names and flags. Run it to record a release."""

import inspect
import json

import typer

import mttdl_fast as mf
from mttdl_fast._cli.app import app


def _parameters(function):
    """In the form of a signature, without annotations."""
    signature = inspect.signature(function)
    return [
        f"{'*' * (each.kind is each.KEYWORD_ONLY)}{each.replace(annotation=each.empty)}"
        for each in signature.parameters.values()
        if not each.name.startswith("_")
    ]


def _describe(name, value):
    if inspect.ismodule(value):
        for member in value.__all__:
            yield from _describe(f"{name}.{member}".lstrip("."), getattr(value, member))
    elif inspect.isclass(value) and not issubclass(value, Exception):
        yield name, _parameters(value)
        own_classes = (x for x in value.__mro__ if x.__module__.startswith("mttdl_fast"))
        for member in sorted({member for each in own_classes for member in vars(each)}):
            if not member.startswith("_"):
                yield from _describe(f"{name}.{member}", getattr(value, member))
    elif inspect.isfunction(value) or inspect.ismethod(value):
        yield name, _parameters(value)
    elif hasattr(value, "argtypes"):
        yield name, [f"{each.__name__}_{k}" for k, each in enumerate(value.argtypes)]
    else:
        yield name, []


def names(frameworks=()):
    """`frameworks` are modules such as "jax", which are not in the package's `__all__`."""
    found = dict(_describe("", mf))
    for name in frameworks:
        found |= _describe(name, getattr(mf, name))
    return found


def flags():
    def describe(option):
        marks = {"required": option.required, "repeated": option.multiple or option.nargs < 0}
        for spelling in option.opts:
            yield " ".join([spelling, *(mark for mark, holds in marks.items() if holds)])

    commands = typer.main.get_command(app).commands
    return {
        name: sorted(flag for option in command.params for flag in describe(option))
        for name, command in commands.items()
    }


if __name__ == "__main__":
    parts = (
        f'"{part}": {{\n'
        + ",\n".join(f" {json.dumps(name)}: {json.dumps(value)}" for name, value in found.items())
        for part, found in {"names": names(["jax", "torch"]), "flags": flags()}.items()
    )
    print("{" + "\n},\n".join(parts) + "\n}}")
