"""A result as one .npz file."""

import dataclasses
import json
import zipfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .._base.errors import InputError
from .._io.text import PathLike
from .._solution.wave import Wave
from .._version import __version__
from .case import Case
from .result import ARRAYS, FIELDS, MESH, Result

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
    meta |= {"format": FORMAT, "case": result.case._stored()}
    arrays: dict[str, Any]
    if result._wave:
        arrays = {f"wave_{name}": array for name, array in result._wave.arrays().items()}
        kept = ["history"] if compact else ["history", "t", "w1", "w2", "w_followers"]
        arrays |= {name: a for name in kept if (a := getattr(result, name)) is not None}
    else:
        arrays = {name: array for name in ARRAYS if (array := getattr(result, name)) is not None}
        if result.vertices is not None:  # they stand for x
            arrays |= {name: getattr(result, name) for name in MESH}
            del arrays["x"]
        elif compact:  # x is α(t)·y
            arrays["y"] = arrays.pop("x")[0] / result.x[0, -1]
            arrays = {name: a for name, a in arrays.items() if name not in FIELDS or a.any()}
    return _with_meta(meta, arrays)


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
        case = Case._restored(meta.pop("case"))
        if names := [name for name in arrays if name.startswith("wave_")]:
            meta["_wave"] = wave = Wave(**{name[5:]: arrays.pop(name) for name in names})
            if "t" not in arrays:
                arrays["t"], (arrays["w1"], *each) = wave.sampled()
                arrays["w2"] = np.sum(each, axis=0)
                arrays |= {"w_followers": np.array(each)} if case.followers else {}
        if "vertices" in arrays:
            arrays["x"] = np.broadcast_to(arrays["vertices"][:, 0], arrays["u"].shape)
        if "y" in arrays:
            arrays["x"] = np.outer(case._motion(arrays["t"]), arrays.pop("y"))
            for name in case._rules.fields:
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
