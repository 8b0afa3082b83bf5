"""Named arrays from a file, or from what a user's function returned."""

import io
import math
import re
import zipfile
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from .._io import table, text
from .._model import limits
from .._model.errors import InputError, quoted
from .._model.result import ARRAYS, CONTROLS, FIELDS

SCALARS = ("norm_w1", "norm_w2", "J_leader", "J_follower")
_NAMES = {table.canonical_name(name): name for name in (*ARRAYS, *SCALARS)} | {"time": "t"}
_NOT_A_NUMBER = re.compile(r"[-+]?(nan|inf|infinity)|na|#n/a|", re.I)

Arrays = dict[str, np.ndarray]


def read(path: text.PathLike) -> tuple[Arrays, list[str]]:
    """The arrays that ffwrap knows, and the names of those that it does not."""
    data = text.read_bytes(path, limits.DATA_FILE_BYTES)
    suffix = Path(path).suffix.lower()
    if suffix == ".npz":
        return collect(_npz(data, path), str(path))
    if suffix == ".mat":
        return collect(_mat(data, path), str(path))
    found = table.parse_table(
        text.decode(data, path),
        path,
        _NAMES,
        lambda names: "t" in names and any(name in names for name in CONTROLS + FIELDS),
        "t with w1 or w2, or t and x with u. As it is, there is no field in common",
    )
    arrays = {}
    for name, cells in found.columns.items():
        for line, cell in zip(found.lines, cells, strict=True):
            if isinstance(cell, str) and not _NOT_A_NUMBER.fullmatch(cell):
                raise InputError(f"{path}, line {line}: {name} = {quoted(cell)} is not a number")
        arrays[name] = np.array([math.nan if isinstance(cell, str) else cell for cell in cells])
    return arrays, found.unknown


def _npz(data: bytes, path: text.PathLike) -> Mapping[str, Any]:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            size = sum(member.file_size for member in archive.infolist())
        if size <= limits.DATA_FILE_BYTES:
            with np.load(io.BytesIO(data)) as file:
                # Only known names are loaded, so a pickled extra does no harm.
                return {
                    name: file[name] if table.canonical_name(name) in _NAMES else None
                    for name in file.files
                    if name != "meta" and not name.startswith("wave_")
                }
    except Exception as error:  # NumPy raises many kinds on a damaged file
        raise InputError(f"{path} is not a readable .npz file of numbers: {error}") from None
    raise InputError(f"{path} unpacks past the limit of {limits.DATA_FILE_BYTES // 2**20} MiB")


def _mat(data: bytes, path: text.PathLike) -> Mapping[str, Any]:
    from scipy.io import loadmat

    try:
        content = loadmat(io.BytesIO(data), simplify_cells=True)
    except Exception as error:  # so does SciPy
        raise InputError(
            f"{path} is not a readable .mat file ({error}). Save it with the option -v7"
        ) from None
    variables = {name: value for name, value in content.items() if not name.startswith("__")}
    values = list(variables.values())
    return values[0] if len(values) == 1 and isinstance(values[0], dict) else variables


def collect(source: Any, origin: str) -> tuple[Arrays, list[str]]:
    """From a mapping, a DataFrame, or an object with attributes t, w1, u and so on."""
    items: Iterable[tuple[Any, Any]]
    if hasattr(source, "keys"):
        items = ((key, source[key]) for key in list(source.keys()))
    else:
        items = ((name, getattr(source, name, None)) for name in (*ARRAYS, *SCALARS))
    given = dict(items)
    arrays, unknown = {}, []
    for key, value in given.items():
        name = _NAMES.get(table.canonical_name(str(key)))
        # Beside t, a T is the horizon. Other names, too, yield to an exact one.
        if name is None or (key != name and name in given):
            unknown.append(str(key))
        elif name in arrays:
            raise InputError(f"{origin} has two arrays called {name}")
        elif value is not None:
            arrays[name] = _real(value, f"{origin}: {key}")
    return arrays, unknown


def _real(value: Any, what: str) -> np.ndarray:
    try:
        if np.iscomplexobj(value):
            if np.imag(value).any():
                raise InputError(f"{what} is complex")
            value = np.real(value)
        return np.squeeze(np.ma.asarray(value, dtype=float).filled(math.nan))
    except InputError:
        raise
    except (TypeError, ValueError):
        raise InputError(f"{what} is not an array of numbers") from None
