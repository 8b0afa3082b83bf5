"""The application, and the options and output that its commands share."""

import json
import sys
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from .._model.errors import InputError
from .._version import __version__

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)

CaseFile = Annotated[
    Path | None, Argument(metavar="[CASE.toml]", help="By default, the paper's first experiment.")
]
Settings = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Set a key of the case. Repeatable."),
]
Folder = Annotated[Path, Argument(metavar="DIR")]
Engine = Annotated[str, Option(metavar="E", help="freefem or python.")]
Json = Annotated[bool, Option("--json", help="Print one JSON object.")]
Timeout = Annotated[float, Option(metavar="SECONDS", help="Time limit for a case.")]
Jobs = Annotated[int | None, Option(metavar="N", help="Cases at once. By default, all cores.")]
Tol = Annotated[float | None, Option(metavar="X", help="The relative L2 difference allowed.")]
Plot = Annotated[Path | None, Option(metavar="FILE", help="Where to draw the comparison.")]

Columns = Annotated[
    str | None, Option(metavar="t,w1,w2", help="Name the columns of a file that has no header.")
]
Names = Annotated[
    list[str] | None, Option("--name", metavar="u=U", help="Your name for an array. Repeatable.")
]
Partial = Annotated[bool, Option("--partial", help="Accept output on part of the domain.")]


def as_names(pairs: list[str] | None) -> dict[str, str]:
    for pair in pairs or ():
        if not all(pair.partition("=")):
            raise InputError(f"--name takes OURS=YOURS, as in u=U, not {pair!r}")
    return {
        ours.strip(): yours.strip() for ours, _, yours in (p.partition("=") for p in pairs or ())
    }


def say(message: str) -> None:
    print(message, file=sys.stderr)


def _version(asked: bool) -> None:
    if asked:
        print(f"ffwrap {__version__}")
        raise typer.Exit


@app.callback()
def _ffwrap(
    version: Annotated[bool, Option("--version", callback=_version, is_eager=True)] = False,
) -> None:
    """Leader and follower control of a 1D wave with a moving end, on FreeFem++.

    Exit status: 0 done; 1 did not converge, did not agree, or had failed cases; 2 bad input;
    3 FreeFem++ missing, crashed or timed out.
    """


def plain(value: Any, digits: int = 6) -> str:
    return f"{value:.{digits}g}" if isinstance(value, float) else str(value)


def print_summary(summary: dict[str, Any], as_json: bool) -> None:
    if as_json:
        print(json.dumps(summary))
        return
    width = max(16, *(len(name) + 2 for name in summary))
    for name, value in summary.items():
        if name.endswith("_followers") and value:
            value = " ".join(plain(each, digits=10) for each in value)
        if isinstance(value, bool | int | float) or name == "engine" or name.endswith("_followers"):
            print(f"{name:{width}}{plain(value, digits=10)}")
