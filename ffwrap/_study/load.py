"""Read stored results, with no solver needed."""

import numbers
import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._base.errors import InputError, quoted
from .._case import archive
from .._case.result import Result
from .._io import PathLike, stored
from .manifest import Manifest

if TYPE_CHECKING:
    import pandas as pd


def load(path: PathLike, run: int | str | None = None) -> Result | Any:
    """The result that `solve` or `run` saved in a folder, a stored .npz, or one run of a study.

    `run` is a row's number in the study's results, counted from 0, or its entry in column `run`.
    A run of your own script gives a dictionary, as `run` does. A stale run says so in `warnings`.
    """
    path = Path(path)
    if run is None:
        if (path / "study.json").exists() and not (path / "result.npz").exists():
            raise InputError(f"{path} holds a study: name one of its runs")
        if (path / "exports.npz").exists() and not (path / "result.npz").exists():
            return _unpack(path / "exports.npz")
        return _unpack(path / "result.npz" if path.is_dir() else path)
    manifest, store = Manifest.open(path)
    count = len(manifest.runs)
    if isinstance(run, numbers.Integral) and -count <= int(run) < count:
        return _unpack(*store.find(manifest.runs[int(run)], manifest.solver_of(int(run))))
    if isinstance(run, str) and re.fullmatch("r[0-9a-f]+", run):
        # A run of an earlier study in this folder has no solver on record but its own.
        solver = manifest.solver_of(manifest.runs.index(run)) if run in manifest.runs else None
        return _unpack(*store.find(run, solver))
    raise InputError(f"run must be a run's name or a row from 0 to {count - 1}, not {quoted(run)}")


def results(folder: PathLike) -> "pd.DataFrame":
    """The table of the study that last ran in `folder`, as far as it has got."""
    manifest, store = Manifest.open(Path(folder))
    return manifest.table(store).frame()


def _unpack(path: Path, change: str = "") -> Result | Any:
    meta, arrays = stored.read(path)
    if change:
        meta["warnings"] = [*meta.get("warnings", ()), f"this result is stale: {change}."]
    if "case" not in meta:
        from .._scripts.run import EXPORTS, unpack

        return unpack(meta, arrays, path.parent if path.name == EXPORTS else path.with_suffix(""))
    with stored.reading(path):
        return archive.unpack(meta, arrays)
