"""Commands that solve."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from .._model import limits
from .common import (
    CaseFile,
    Engine,
    Jobs,
    Json,
    Settings,
    Timeout,
    app,
    print_summary,
    say,
)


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
    mat: Annotated[bool, Option("--mat", help="With --out, also save for MATLAB.")] = False,
    as_json: Json = False,
    timeout: Timeout = limits.DEFAULT_TIMEOUT,
) -> None:
    """Solve one case."""
    from .._io.toml import read_case
    from .._methods import solve

    case = read_case(case_file, settings or ())
    result = solve.solve(case, engine, timeout=timeout, out=out, mat=mat)
    print_summary(result.summary(), as_json)
    for warning in result.warnings:
        say(f"Warning: {warning}")
    if not result.converged:
        say(f"Not converged: {result.reason}")
        raise typer.Exit(1)
    if case._rules.advice:
        say(case._rules.advice)


@app.command()
def render(case_file: CaseFile = None, settings: Settings = None) -> None:
    """Print a standalone FreeFem++ script for one case."""
    from .._io.toml import read_case
    from .._methods import solve

    print(solve.render(read_case(case_file, settings or ())), end="")


@app.command()
def doctor() -> None:
    """Check FreeFem++ and the libraries, and solve a small case."""
    from .doctor import examine

    for subject, finding in examine():
        print(f"{subject:12}{finding}", flush=True)
