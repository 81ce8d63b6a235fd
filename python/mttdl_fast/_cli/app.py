"""The commands put together, and the one place where a failure becomes a message."""

import itertools
import sys
import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from mttdl_fast._cli.commands.assess import BELOW_TARGET, assess
from mttdl_fast._cli.commands.design import NoAnswerError, design
from mttdl_fast._cli.commands.drives import drives
from mttdl_fast._cli.commands.estimate import estimate
from mttdl_fast._cli.commands.fit import fit
from mttdl_fast._cli.commands.plan import plan
from mttdl_fast._cli.commands.sweep import sweep
from mttdl_fast._cli.output import streams
from mttdl_fast._cli.output.terminal import print_aside, print_notes
from mttdl_fast._cli.parsing.layouts import words_in_layout
from mttdl_fast._text.display import WIDTH
from mttdl_fast._text.messages import notes_to, options_as_flags, visible
from mttdl_fast._version import __version__
from mttdl_fast.errors import InputError

BUG = 70  # EX_SOFTWARE of sysexits.h


class _Commands(TyperGroup):
    """Typer's own errors repeat the words that they refuse, with any escapes in them."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        with _visible_errors():
            return super().parse_args(ctx, args)

    def invoke(self, ctx: Any) -> Any:
        with _visible_errors():
            return super().invoke(ctx)


@contextmanager
def _visible_errors() -> Iterator[None]:
    try:
        yield
    except Exception as error:
        if isinstance(message := getattr(error, "message", None), str):
            vars(error)["message"] = "\n".join(map(visible, message.split("\n")))
        raise


app = typer.Typer(
    cls=_Commands,
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": WIDTH},
)
for command in (estimate, design, plan, sweep, drives, fit, assess):
    app.command()(command)


def _print_version(requested: bool) -> None:
    if requested:
        print(f"mttdl {__version__}")
        raise typer.Exit


@app.callback()
def mttdl(
    context: typer.Context,
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """How likely erasure-coded storage is to lose data.

    \b
    Examples:
      mttdl estimate 17+3 --afr 1.2% --capacity 16TB --rebuild-speed 150MB/s
      mttdl design --nines 11 --afr 1.2% --rebuild 36h
      mttdl plan --usable 10PB --nines 11 --capacity 24TB --afr 1.2% \\
          --rebuild-speed 50MB/s --loss host=1%
      mttdl sweep 17+2..4 --afr 0.5%..4%:8 --rebuild 36h
      mttdl drives drives.csv --layout 17+3 --rebuild 36h
      mttdl fit failures.csv --unit host --units 500 --drives-per-unit 24
      mttdl assess 10+4 --hosts 2 --loss host=1% --afr 1.2% --rebuild 36h
      zpool status | mttdl assess -
    """
    # A closed pipe must show while Typer can still end quietly, not at the interpreter's exit.
    context.call_on_close(sys.stdout.flush)


def run(arguments: Sequence[str] | None) -> int:
    streams.prepare()
    notes: list[str] = []
    try:
        with options_as_flags(), notes_to(notes.append):
            app(
                args=_with_whole_layout(sys.argv[1:] if arguments is None else arguments),
                prog_name="mttdl",
            )
    except SystemExit as stop:
        if not stop.code or stop.code == BELOW_TARGET:
            print_notes(notes)
        return int(stop.code or 0)
    except InputError as error:
        return _fail(str(error), 2)
    except (NoAnswerError, ImportError, OSError) as error:
        return _fail(str(error), 1)
    except MemoryError as error:
        return _fail(f"out of memory. {error}", 1)
    except Exception:
        for line in traceback.format_exc().splitlines():
            print_aside(line)
        return _fail("this is a bug in mttdl, and not a mistake in your input", BUG)
    return 0


def _with_whole_layout(arguments: Sequence[str]) -> list[str]:
    """Joins the words of an unquoted layout after --layout, which takes one value."""
    words = list(arguments)
    if "--layout" in words:
        start = words.index("--layout") + 1
        values = list(itertools.takewhile(lambda word: not word.startswith("--"), words[start:]))
        if count := words_in_layout(values):
            words[start : start + count] = [" ".join(values[:count])]
    return words


def _fail(message: str, status: int) -> int:
    try:
        sys.stdout.flush()
    except OSError:  # as on a full disk
        streams.discard(sys.stdout)
    print_aside(f"Error: {message}")
    return status
