"""The command line: parse, call the library, print. Each command imports what it needs."""

import json
import logging
import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

from .._model import limits
from .._model.errors import Error, InputError, OutputError
from .._version import __version__

if TYPE_CHECKING:
    import pandas as pd

    from .._verify.comparison import Comparison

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

_MOST_LISTED = 40


def _say(message: str) -> None:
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


@app.command()
def reproduce(
    out: Annotated[Path, Option(metavar="DIR", help="Where to write.")] = Path("reproduction"),
    engine: Engine = "freefem",
    jobs: Jobs = None,
    timeout: Timeout = limits.DEFAULT_TIMEOUT,
) -> None:
    """Recompute the paper's tables and figures, and write a report."""
    from .._report.reproduce import write_report

    report, findings = write_report(out, engine, jobs, timeout, progress=True)
    for finding in findings:
        print(f"{finding.subject}: {finding.printed} as printed. Planar reading: {finding.planar}")
    print(f"Report: {report}")


@app.command()
def solve(
    case_file: CaseFile = None,
    settings: Settings = None,
    engine: Engine = "freefem",
    out: Annotated[Path | None, Option(metavar="DIR", help="Save the result here.")] = None,
    as_json: Json = False,
    timeout: Timeout = limits.DEFAULT_TIMEOUT,
) -> None:
    """Solve one case."""
    from .._io.toml import read_case
    from .._methods import solve

    case = read_case(case_file, settings or ())
    result = solve.solve(case, engine, timeout=timeout, out=out)
    _print_summary(result.summary(), as_json)
    for warning in result.warnings:
        _say(f"Warning: {warning}")
    if not result.converged:
        _say(f"Not converged: {result.reason}")
        raise typer.Exit(1)
    if case._rules.advice:
        _say(case._rules.advice)


def _print_summary(summary: dict[str, Any], as_json: bool) -> None:
    if as_json:
        print(json.dumps(summary))
        return
    for name, value in summary.items():
        if isinstance(value, bool | int | float) or name == "engine":
            print(f"{name:16}{_plain(value, digits=10)}")


@app.command()
def replay(
    files: Annotated[
        list[Path], Argument(metavar="[CASE.toml] FILE", help="FILE has t, and w1, w2 or both.")
    ],
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """Drive the exact wave with the controls in a file, and give their costs and misses."""
    from .._io.toml import read_case
    from .._verify.replay import replay

    if len(files) > 2:
        raise InputError("replay takes one file of controls, after at most one case file")
    replayed = replay(read_case(files[0] if len(files) == 2 else None, settings or ()), files[-1])
    _print_summary(replayed.summary(), as_json)
    for note in replayed.notes:
        _say(f"Note: {note}")


@app.command()
def render(case_file: CaseFile = None, settings: Settings = None) -> None:
    """Print a standalone FreeFem++ script for one case."""
    from .._io.toml import read_case
    from .._methods import solve

    print(solve.render(read_case(case_file, settings or ())), end="")


@app.command()
def crosscheck(
    case_file: CaseFile = None,
    settings: Settings = None,
    solver: Annotated[
        str | None,
        Option(metavar="MODULE:FUNCTION", help="Your solver, in place of engine python."),
    ] = None,
    tol: Tol = None,
    plot: Plot = None,
    as_json: Json = False,
    timeout: Timeout = limits.DEFAULT_TIMEOUT,
) -> None:
    """Compare FreeFem++ with engine python, or with your solver."""
    from .._io.toml import read_case
    from .._verify import checks

    case = read_case(case_file, settings or ())
    _conclude(checks.crosscheck(case, solver, tol=tol, timeout=timeout), plot, as_json)


@app.command()
def compare(
    folder: Annotated[Path, Argument(metavar="DIR", help="Written by solve --out.")],
    file: Annotated[Path, Argument(metavar="FILE", help="A .npz, a .mat, or a table.")],
    tol: Tol = None,
    plot: Plot = None,
    as_json: Json = False,
) -> None:
    """Compare a saved result with a file from any solver."""
    from .._verify import checks

    comparison = checks.compare(folder, file, tol=tol)
    beside = folder if folder.is_dir() else folder.parent
    _conclude(comparison, plot or beside / f"compare-{file.stem}.png", as_json)


def _conclude(comparison: "Comparison", plot: Path | None, as_json: bool) -> None:
    if plot:
        try:
            comparison.plot(plot)
        except OutputError as error:
            _say(f"Warning: no plot: {error}")
            plot = None
    if as_json:
        print(json.dumps(comparison.summary() | {"plot": plot and str(plot)}))
    else:
        print(f"{comparison}\nPlot: {plot}" if plot else comparison)
    if not (comparison.agree and comparison.reference.converged):
        raise typer.Exit(1)


@app.command()
def sweep(
    study: Annotated[Path, Argument(metavar="STUDY", help="A TOML or CSV file.")],
    out: Annotated[
        Path | None, Option(metavar="DIR", help="By default, STUDY without its suffix.")
    ] = None,
    engine: Annotated[str | None, Option(metavar="E", help="freefem (default) or python.")] = None,
    jobs: Jobs = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
    ] = None,
    timeout: Annotated[
        float | None, Option(metavar="SECONDS", help="Time limit for a case (default 600).")
    ] = None,
    fields: Annotated[
        bool | None, Option("--fields/--no-fields", help="Keep the arrays, or summaries only.")
    ] = None,
    dry_run: Annotated[bool, Option("--dry-run", help="Say what would run, and why.")] = False,
) -> None:
    """Run what is missing, failed or stale of a study."""
    from .._study import sweep as sweeps

    if scheduler:
        logging.disable()  # Dask logs tracebacks for failures that are reported here in a line
    folder = out or sweeps.default_folder(study)
    frame = sweeps.sweep(
        study,
        folder,
        engine,
        jobs=jobs,
        scheduler=scheduler,
        timeout=timeout,
        fields=fields,
        dry_run=dry_run,
        progress=True,
    )
    _print_states(frame, plan=dry_run)
    if not dry_run:
        print(f"Results: {folder / 'results.csv'}")
        raise typer.Exit(0 if frame["converged"].all() else 1)


@app.command()
def status(folder: Folder) -> None:
    """Say how far the study in a folder has got."""
    from .._study.manifest import plan_of

    _print_states(plan_of(folder), plan=True)


def _plain(value: Any, digits: int = 6) -> str:
    return f"{value:.{digits}g}" if isinstance(value, float) else str(value)


def _print_states(frame: "pd.DataFrame", plan: bool) -> None:
    from .._study.store import NOT_CONVERGED, OK

    counts = ", ".join(f"{n} {state}" for state, n in frame["status"].value_counts().items())
    print(f"{len(frame)} case(s): {counts}")
    if plan:
        print(f"{frame['run'][~frame['status'].isin([OK, NOT_CONVERGED])].nunique()} to run")
    varied = frame.columns[: frame.columns.get_loc("status")]
    for state, group in frame[frame["status"] != OK].groupby("status"):
        for number, row in group.head(_MOST_LISTED).iterrows():
            keys = ", ".join(
                f"{key}={_plain(value)}" for key, value in row[varied].dropna().items()
            )
            reason = " ".join(row["reason"].split())
            print(f"  row {number} ({keys}): {state}" + (f": {reason}" if reason else ""))
        if len(group) > _MOST_LISTED:
            print(f"  and {len(group) - _MOST_LISTED} more {state}")


@app.command()
def plot(
    folder: Folder,
    result: Annotated[str, Argument(metavar="RESULT", help="A column, such as norm_w2.")],
    x: Annotated[str, Argument(metavar="KEY", help="A swept key.")],
    y: Annotated[str | None, Argument(metavar="[KEY]", help="A second one, for a map.")] = None,
    lines: Annotated[bool, Option("--lines", help="A line for each value of the second.")] = False,
    out: Annotated[Path | None, Option(metavar="FILE", help="A .png, .pdf or .svg.")] = None,
) -> None:
    """Draw a study's result against one or two of its keys."""
    from .._study import plots

    out = out or folder / ("-".join(filter(None, (result, x, y))) + ".png")
    plots.plot(folder, result, x, y, lines=lines, out=out)
    print(out)


@app.command()
def doctor() -> None:
    """Check FreeFem++ and the libraries, and solve a small case."""
    from .doctor import examine

    for subject, finding in examine():
        print(f"{subject:12}{finding}", flush=True)


def main() -> None:
    # Cases run side by side, so BLAS threads would only compete with them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="ffwrap")
    except Error as error:
        _say(f"Error: {error}")
        sys.exit(error.exit_status)
