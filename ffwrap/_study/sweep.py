"""Bring a folder up to date with a study."""

import os
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._io.text import PathLike
from .._io.write import csv_text, output_folder, write
from .._methods.engines import check_name
from .._methods.method import check_engine
from .._model import limits
from .._model.case import Case
from .._model.deadline import Deadline
from .._model.errors import InputError, OutputError
from . import batches
from .identity import SolverId, run_name
from .local import Local
from .manifest import Manifest
from .progress import bar
from .store import State, Store
from .study import Study, read_study
from .workers import checked_jobs

if TYPE_CHECKING:
    import pandas as pd

    from .cluster import Cluster

Source = PathLike | Mapping[str, Any] | Iterable[Case]
_OPTIONS: dict[str, Any] = {"engine": "freefem", "timeout": limits.DEFAULT_TIMEOUT, "fields": True}


class Sweep:
    """A checked study, the solver that will run it, and what its folder lacks."""

    def __init__(
        self,
        study: Study,
        out: PathLike,
        engine: str | None = None,
        jobs: int | None = None,
        scheduler: str | None = None,
        timeout: float | None = None,
        fields: bool | None = None,
        progress: bool = False,
    ) -> None:
        self._progress = progress
        given: dict[str, Any] = {"engine": engine, "timeout": timeout, "fields": fields}
        options = _OPTIONS | study.options | {k: v for k, v in given.items() if v is not None}
        engine, self._timeout = str(options["engine"]), Deadline(options["timeout"]).seconds
        check_name(engine)
        jobs = checked_jobs(jobs)
        methods = {case.method: case for case in study.cases}
        for case in methods.values():
            check_engine(case, engine)
        self.store = Store(Path(out))
        Manifest.check_replaceable(self.store)
        self._runner: Local | Cluster
        if scheduler is None:
            self._runner = Local(engine, list(methods), self._timeout, jobs)
        else:
            from . import cluster

            if progress:
                print(f"Waiting for a worker of {scheduler}", file=sys.stderr)
            self._runner = cluster.Cluster(engine, list(methods), self._timeout, jobs, scheduler)
        runs = [run_name(case, engine) for case in study.cases]
        self._cases = dict(zip(runs, study.cases, strict=True))
        self.manifest = Manifest(
            runs,
            study.rows,
            [case.method for case in study.cases],
            self._runner.solvers,
            bool(options["fields"]),
            scheduler is None,
        )

    def __enter__(self) -> "Sweep":
        return self

    def __exit__(self, *_: object) -> None:
        self._runner.close()

    def _solver(self, run: str) -> SolverId:
        return self.manifest.solvers[self._cases[run].method]

    def _state(self, run: str) -> State:
        return self.store.state(run, self._solver(run), self.manifest.fields)

    def run(self) -> None:
        """Run what is missing, failed, damaged or stale."""
        output_folder(self.store.folder)
        todo = {run: case for run, case in self._cases.items() if self._state(run).todo}
        if self._progress:
            stored = len(self._cases) - len(todo)
            print(f"{len(todo)} to run, {stored} already stored", file=sys.stderr)
        try:
            self.manifest.save(self.store)
            with bar("Solving", len(todo), self._progress) as advance:
                for outcomes in self._runner.run(self._batches(todo, advance)):
                    for run, record, fields in outcomes:
                        self.store.put(run, self._solver(run), record, fields)
                    advance(len(outcomes))
        except OutputError as error:
            raise OutputError(f"{error}. Finished runs are kept: run again to resume.") from None

    def _batches(
        self, todo: dict[str, Case], advance: Callable[[int], None]
    ) -> Iterator[batches.Batch]:
        for group in batches.group(todo, self._runner.workers):
            # Another sweep into this folder may have done some since the plan was made.
            cases = {run: case for run, case in group.items() if self._state(run).todo}
            advance(len(group) - len(cases))
            if cases:
                yield batches.Batch(
                    cases, self._solver(next(iter(cases))), self._timeout, self.manifest.fields
                )

    def tabulate(self) -> "pd.DataFrame":
        frame = self.manifest.frame(self.store)
        self.manifest.save(self.store)  # again, so that it is the one that results.csv shows
        write(self.store.folder / "results.csv", csv_text(frame))
        return frame


def default_folder(study: Source) -> Path:
    if not isinstance(study, str | os.PathLike):
        raise InputError("a study that is not a file needs a folder: give out")
    path = Path(study)
    return path.with_suffix("") if path.suffix else path.with_name(f"{path.name}-results")


def sweep(
    study: Source,
    out: PathLike | None = None,
    engine: str | None = None,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    timeout: float | None = None,
    fields: bool | None = None,
    dry_run: bool = False,
    progress: bool = False,
) -> "pd.DataFrame":
    """Run what `out` lacks of a study, write results.csv, and return a row for each case.

    `study` is a TOML or CSV file, a mapping laid out like the TOML, or a list of cases. `out` is
    by default the file's path without its suffix. A case that fails is a row with its reason.
    With `dry_run` nothing is run or written, and `status` and `reason` say what would be run.
    """
    checked = read_study(study)
    folder = default_folder(study) if out is None else out
    table = Path(folder, "results.csv")
    if isinstance(study, str | os.PathLike) and table.exists() and table.samefile(study):
        raise InputError(f"the results would overwrite the study {study}: choose another folder")
    with Sweep(checked, folder, engine, jobs, scheduler, timeout, fields, progress) as work:
        if dry_run:
            return work.manifest.frame(work.store, plan=True)
        work.run()
        return work.tabulate()
