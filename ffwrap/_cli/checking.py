"""Commands that check another solver."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument, Option

from .._model import limits
from .._model.errors import InputError, OutputError
from .common import (
    CaseFile,
    Columns,
    Engine,
    Json,
    Names,
    Partial,
    Plot,
    Settings,
    Timeout,
    Tol,
    app,
    as_names,
    print_summary,
    say,
)

if TYPE_CHECKING:
    from .._verify.comparison import Comparison
    from .._verify.convergence import Convergence


@app.command()
def crosscheck(
    case_file: CaseFile = None,
    settings: Settings = None,
    solver: Annotated[
        str | None,
        Option(metavar="MODULE:FUNCTION", help="Your solver, in place of engine python."),
    ] = None,
    tol: Tol = None,
    names: Names = None,
    partial: Partial = False,
    plot: Plot = None,
    as_json: Json = False,
    timeout: Timeout = limits.DEFAULT_TIMEOUT,
) -> None:
    """Compare FreeFem++ with engine python, or with your solver."""
    from .._io.toml import read_case
    from .._verify import checks

    case = read_case(case_file, settings or ())
    _conclude(
        checks.crosscheck(
            case, solver, tol=tol, timeout=timeout, names=as_names(names), partial=partial
        ),
        plot,
        as_json,
    )


@app.command()
def compare(
    folder: Annotated[Path, Argument(metavar="DIR", help="Written by solve --out.")],
    file: Annotated[
        Path, Argument(metavar="FILE", help="A table, or NumPy, MATLAB, HDF5 or Excel.")
    ],
    tol: Tol = None,
    columns: Columns = None,
    names: Names = None,
    partial: Partial = False,
    plot: Plot = None,
    as_json: Json = False,
) -> None:
    """Compare a saved result with a file from any solver."""
    from .._verify import checks

    comparison = checks.compare(
        folder, file, tol=tol, columns=columns, names=as_names(names), partial=partial
    )
    beside = folder if folder.is_dir() else folder.parent
    _conclude(comparison, plot or beside / f"compare-{file.stem}.png", as_json)


def _report(found: "Comparison | Convergence", plot: Path | None, as_json: bool) -> None:
    if plot:
        try:
            found.plot(plot)
        except OutputError as error:
            say(f"Warning: no plot: {error}")
            plot = None
    if as_json:
        print(json.dumps(found.summary() | {"plot": plot and str(plot)}))
    else:
        print(f"{found}\nPlot: {plot}" if plot else found)


def _conclude(comparison: "Comparison", plot: Path | None, as_json: bool) -> None:
    _report(comparison, plot, as_json)
    if not (comparison.agree and comparison.reference.converged):
        raise typer.Exit(1)


@app.command()
def converge(
    files: Annotated[
        list[Path] | None,
        Argument(
            metavar="[CASE.toml] [FILE]...", help="Without --solver: outputs, coarsest first."
        ),
    ] = None,
    settings: Settings = None,
    solver: Annotated[str | None, Option(metavar="MODULE:FUNCTION", help="Your solver.")] = None,
    order: Annotated[float | None, Option(metavar="P", help="The order that you expect.")] = None,
    levels: Annotated[int, Option(metavar="N", help="How many grids to try.")] = 4,
    engine: Engine = "freefem",
    columns: Columns = None,
    names: Names = None,
    partial: Partial = False,
    plot: Plot = Path("convergence.png"),
    as_json: Json = False,
    timeout: Timeout = limits.DEFAULT_TIMEOUT,
) -> None:
    """Measure whether your solver converges to the true solution, and at what order."""
    from .._io.toml import read_case
    from .._verify.converge import converge

    files = list(files or ())
    case_file = files.pop(0) if files and files[0].suffix.lower() == ".toml" else None
    if bool(solver) == bool(files):
        raise InputError("give either --solver, or the files of three grids or more")
    found = converge(
        solver or files,
        read_case(case_file, settings or ()),
        order=order,
        levels=levels,
        engine=engine,
        timeout=timeout,
        columns=columns,
        names=as_names(names),
        partial=partial,
    )
    _report(found, plot, as_json)
    raise typer.Exit(0 if found else 1)


@app.command()
def replay(
    files: Annotated[
        list[Path], Argument(metavar="[CASE.toml] FILE", help="FILE has t, and w1, w2 or both.")
    ],
    settings: Settings = None,
    columns: Columns = None,
    names: Names = None,
    as_json: Json = False,
) -> None:
    """Drive the exact wave with the controls in a file, and give their costs and misses."""
    from .._io.toml import read_case
    from .._verify.replay import replay

    if len(files) > 2:
        raise InputError("replay takes one file of controls, after at most one case file")
    replayed = replay(
        read_case(files[0] if len(files) == 2 else None, settings or ()),
        files[-1],
        columns=columns,
        names=as_names(names),
    )
    print_summary(replayed.summary(), as_json)
    for note in replayed.notes:
        say(f"Note: {note}")
