"""The unit of work: cases that can share one process, here or on a worker."""

import datetime
import math
import platform
import threading
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._io import archive
from .._methods.engines import Engine, open_engine
from .._methods.method import method_of, solve_all
from .._model.case import KEYS, Case
from .._model.deadline import Deadline
from .._model.errors import Error
from .._model.result import Result
from .._version import __version__
from .identity import SolverId
from .store import FAILED, NOT_CONVERGED, OK, Record

# A killed sweep loses at most the batches under way.
_MOST_CASES = 50

Outcome = tuple[str, Record, bytes | None]  # the run's name, its record, its fields


@dataclass(frozen=True)
class Batch:
    cases: Mapping[str, Case]  # by the run's name
    solver: SolverId
    timeout: float  # for each case
    fields: bool


def group(cases: Mapping[str, Case], workers: int) -> list[dict[str, Case]]:
    """Cases with one batch key go together, and those that differ in σ alone are neighbours."""
    meshes: dict[object, dict[tuple[Any, ...], list[str]]] = {}
    for run, case in cases.items():
        key = method_of(case).batch_key(case)
        mesh = run if key is None else (case.method, key)
        data = tuple(getattr(case, name) for name in KEYS if name != "sigma")
        meshes.setdefault(mesh, {}).setdefault(data, []).append(run)
    groups = []
    for families in meshes.values():
        runs = [run for family in families.values() for run in family]
        fitting = method_of(cases[runs[0]]).batch_size(cases[runs[0]])
        size = max(1, min(_MOST_CASES, fitting, math.ceil(len(cases) / workers)))
        groups += [
            {run: cases[run] for run in runs[i : i + size]} for i in range(0, len(runs), size)
        ]
    return groups


def identify(engine: str, methods: Sequence[str], timeout: float) -> dict[str, SolverId]:
    version = open_engine(engine, Deadline(timeout)).version
    return {method: SolverId.of(method, engine, version) for method in methods}


def run_elsewhere(batch: Batch) -> list[Outcome]:
    """In a process that must find its own solver, and check that it is the expected one."""
    try:
        engine = open_engine(batch.solver.engine, Deadline(batch.timeout))
    except Error as error:
        return failures(batch, str(error))
    own = SolverId.of(batch.solver.method, engine.name, engine.version)
    if change := own.change_from(batch.solver):
        return failures(batch, f"the worker on {platform.node()} has another solver: {change}")
    return run(batch, engine)


def run(batch: Batch, engine: Engine, stop: threading.Event | None = None) -> list[Outcome]:
    """If cases fail together, each is tried alone, so that one cannot take the rest down."""
    cases, started = list(batch.cases.values()), time.perf_counter()
    deadline = Deadline(batch.timeout, stop)
    try:
        results = solve_all(cases, engine, deadline, in_study=True)
    except Exception as error:
        if len(cases) == 1 or deadline.stop.is_set():
            return failures(batch, str(error) if isinstance(error, Error) else repr(error))
        alone = (
            Batch({name: case}, batch.solver, batch.timeout, batch.fields)
            for name, case in batch.cases.items()
        )
        return [outcome for each in alone for outcome in run(each, engine, stop)]
    provenance = _provenance() | {"seconds": (time.perf_counter() - started) / len(cases)}
    return [
        (name, _record(result, provenance), archive.pack(result, True) if batch.fields else None)
        for name, result in zip(batch.cases, results, strict=True)
    ]


def failures(batch: Batch, reason: str) -> list[Outcome]:
    summary = {"engine": batch.solver.engine, "converged": False, "reason": reason}
    shared = {"status": FAILED, "summary": summary, "provenance": _provenance()}
    return [(name, shared | {"case": case.to_dict()}, None) for name, case in batch.cases.items()]


def _record(result: Result, provenance: dict[str, Any]) -> Record:
    return {
        "status": OK if result.converged else NOT_CONVERGED,
        "case": result.case.to_dict(),
        "summary": result.summary(),
        "provenance": provenance,
    }


def _provenance() -> dict[str, Any]:
    return {
        "ffwrap": __version__,
        "python": platform.python_version(),
        "numpy": np.__version__,
        "host": platform.node(),
        "system": f"{platform.system()} {platform.machine()}",
        "finished": datetime.datetime.now(datetime.UTC).isoformat(timespec="milliseconds"),
    }
