"""A result as one .npz file."""

import dataclasses
import json
import zipfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .._base.errors import InputError
from .._io import PathLike
from .._methods.registry import lookup
from .._solution.outcome import ARRAYS, MESH
from .._solution.wave import Wave
from .._version import __version__
from .case import problem_of, restored
from .result import Result, solution_of

# Of every stored file. A change to a layout raises it and adds a migration, with a test.
FORMAT = 2
Arrays = dict[str, np.ndarray]  # the content of an .npz file
_NOT_META = {"case", "script", "log", "_wave", "w_followers", *ARRAYS, *MESH}
_META = [field.name for field in dataclasses.fields(Result) if field.name not in _NOT_META]


class NewerFormat(InputError):
    pass


def check_format(content: dict[str, Any], path: PathLike) -> None:
    if content["format"] > FORMAT:
        raise NewerFormat(
            f"{path} has format {content['format']}, and ffwrap {__version__} reads up to "
            f"format {FORMAT}: upgrade ffwrap, or use another folder"
        )


def pack(result: Result, compact: bool = False) -> Arrays:
    """Polynomials stand for x and u. `compact` leaves out all that follows from the rest."""
    meta = {name: getattr(result, name) for name in _META}
    case = result.case.to_dict()
    case["T"] = case.pop("T_formula", case["T"])
    meta |= {"format": FORMAT, "case": case}
    return _with_meta(meta, solution_of(result).arrays(compact))


def _with_meta(meta: dict[str, Any], arrays: Mapping[str, np.ndarray]) -> Arrays:
    return {"meta": np.array(json.dumps(meta)), **arrays}


class Exports(dict[str, Any]):
    """What a user's script exported, by name. `warnings` says if the run is stale."""

    warnings: tuple[str, ...] = ()


def pack_exports(exports: Mapping[str, np.ndarray]) -> Arrays:
    return _with_meta({"format": FORMAT}, {f"export_{name}": a for name, a in exports.items()})


def unpack(path: Path, warnings: Sequence[str] = ()) -> Result | Any:
    """A result or a script's exports, with `warnings` added to its own."""
    try:
        with np.load(path) as file:
            arrays = dict(file)
        meta = json.loads(str(arrays.pop("meta")))
        check_format(meta, path)
        del meta["format"]
        if not meta:
            exports = Exports({name.removeprefix("export_"): a[()] for name, a in arrays.items()})
            exports.warnings = tuple(warnings)
            return exports
        case = restored(meta.pop("case"))
        if names := [name for name in arrays if name.startswith("wave_")]:
            meta["_wave"] = wave = Wave(**{name[5:]: arrays.pop(name) for name in names})
            if "t" not in arrays:
                arrays |= wave.levels(bool(case.followers))
        if "y" in arrays:
            arrays["x"] = np.outer(problem_of(case).motion(arrays["t"]), arrays.pop("y"))
            for name in lookup(case.method).fields:
                arrays.setdefault(name, np.zeros_like(arrays["x"]))
        return Result(case=case, **arrays, **meta | {"warnings": (*meta["warnings"], *warnings)})
    except NewerFormat:
        raise
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from None
    except (ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile):
        raise InputError(f"{path} is damaged, or was not written by ffwrap") from None


def is_whole(path: PathLike) -> bool:
    """Whether an archive is there and passes its checksums."""
    try:
        with zipfile.ZipFile(path) as archive:
            return archive.testzip() is None
    except (OSError, EOFError, ValueError, NotImplementedError, zipfile.BadZipFile):
        return False
