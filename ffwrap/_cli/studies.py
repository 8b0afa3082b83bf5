"""Commands on studies."""

import logging
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument, Option

from .common import (
    Folder,
    Jobs,
    app,
    plain,
)

if TYPE_CHECKING:
    import pandas as pd

_MOST_LISTED = 40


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
    wait: Annotated[
        float | None, Option(metavar="SECONDS", help="How long to wait with no Dask worker.")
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
        wait=wait,
    )
    _print_states(frame, plan=dry_run)
    if not dry_run:
        print(f"Results: {folder / 'results.csv'}")
        raise typer.Exit(0 if (frame["status"] == "ok").all() else 1)


@app.command()
def status(folder: Folder) -> None:
    """Say how far the study in a folder has got."""
    from .._study.manifest import plan_of

    _print_states(plan_of(folder), plan=True)


def _print_states(frame: "pd.DataFrame", plan: bool) -> None:
    from .._study.store import NOT_CONVERGED, OK

    counts = ", ".join(f"{n} {state}" for state, n in frame["status"].value_counts().items())
    print(f"{len(frame)} case(s): {counts}")
    if plan:
        print(f"{frame['run'][~frame['status'].isin([OK, NOT_CONVERGED])].nunique()} to run")
    varied = frame.columns[: frame.columns.get_loc("status")]
    for state, group in frame[frame["status"] != OK].groupby("status"):
        for number, row in group.head(_MOST_LISTED).iterrows():
            keys = ", ".join(f"{key}={plain(value)}" for key, value in row[varied].dropna().items())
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
