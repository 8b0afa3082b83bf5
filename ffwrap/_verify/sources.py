"""Pick out the arrays that ffwrap knows, from a file or from what a user's function returned."""

import math
import os
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._base import limits
from .._base.errors import InputError, quoted, suggestion
from .._case.result import Result, solution_of
from .._io import arrays as files
from .._io.arrays.binary import flattened
from .._io.table import canonical_name
from .._solution.outcome import ARRAYS, CONTROLS, FIELDS, SCALARS

_COMMON = (*ARRAYS, "y", *SCALARS)
# Lists with an item for each follower, and the names of their items.
_LISTS = {"w_followers": "w2", "norm_followers": "norm_followers", "J_followers": "J_followers"}
_KNOWN = (*_COMMON, *(f"{item}_{i}" for item in _LISTS.values() for i in range(limits.FOLLOWERS)))
_NAMES = {canonical_name(name): name for name in _KNOWN} | {"time": "t"}

Arrays = dict[str, np.ndarray]
Columns = str | Iterable[str] | None


@dataclass(frozen=True)
class Source:
    """`unused` are the other variables' names. `x_is_physical` is set if the user named x."""

    origin: str
    arrays: Arrays
    unused: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    x_is_physical: bool = False


def read(
    other: Any, origin: str = "", columns: Columns = None, names: Mapping[str, str] | None = None
) -> Source:
    """`columns` name a table's columns, and `names` map ffwrap's names to the source's own."""
    names = dict(names or {})
    for name in names:
        if name not in _KNOWN:
            raise InputError(
                f"--name cannot name {quoted(name)}{suggestion(name, _KNOWN)}: it takes "
                f"{', '.join(_COMMON)}"
            )
    listed = [
        c.strip() for c in (columns.split(",") if isinstance(columns, str) else columns or ())
    ]
    if len(repeated := [name for name in listed if listed.count(name) > 1 and name in _KNOWN]):
        raise InputError(f"--columns has {repeated[0]} twice")
    if isinstance(other, str | os.PathLike):
        origin = os.fspath(other)
        variables = files.read(other, _layout(names), listed)
        if "meta" in variables and "history" in variables:  # ffwrap's own archive
            variables = {k: v for k, v in variables.items() if not k.startswith(("meta", "wave_"))}
    elif listed or isinstance(other, np.ndarray):
        variables = files.columns.of_array(other, listed, origin)
    else:
        variables = _variables(other)
    return _select(_with_lists_split(variables, origin), names, origin)


def _layout(names: Mapping[str, str]) -> files.Layout:
    meanings = {own: name for name, own in names.items()}

    def is_header(found: Collection[str]) -> bool:
        known = {meanings.get(name, name) for name in found}
        return bool(known & {"t", "x", "y"} and known & {*CONTROLS, *FIELDS, "w2_0", "w2_1"})

    return files.Layout(_NAMES | {canonical_name(own): own for own in meanings}, is_header)


def _variables(source: Any) -> dict[str, Any]:
    """Of a result, a pandas or xarray object, a mapping, or any object with attributes."""
    if isinstance(source, Result):
        solution = solution_of(source)
        arrays = {name: getattr(source, name) for name in ARRAYS}
        return arrays | solution.controls | solution.scalars
    if hasattr(source, "coords") and hasattr(source, "dims"):
        data = (
            source if hasattr(source, "data_vars") else source.to_dataset(name=source.name or "?")
        )
        times = [axis for axis in data.dims if _NAMES.get(canonical_name(str(axis))) == "t"]
        return {str(k): v.values for k, v in data.transpose(*times, ...).variables.items()}
    if hasattr(source, "reset_index"):
        index = source.index
        if index.names == [None] and index.dtype.kind == "f":
            source = source.rename_axis("the index")
        taken = (None, *getattr(source, "columns", ()))
        named = [name for name in source.index.names if name not in taken]
        source = source.reset_index(named) if named else source
        source = source if hasattr(source, "columns") else source.to_frame()
        return {str(name): column.to_numpy() for name, column in source.items()}
    if hasattr(source, "keys"):
        return dict(flattened({str(key): source[key] for key in list(source.keys())}))
    own = getattr(source, "__dict__", {})
    names = [n for n in dir(source) if n[0] != "_" and (n in own or canonical_name(n) in _NAMES)]
    return {name: value for name in names if not callable(value := getattr(source, name, None))}


def _with_lists_split(variables: dict[str, Any], origin: str) -> dict[str, Any]:
    for name, item in _LISTS.items():
        if (value := variables.pop(name, None)) is not None:
            values = _real(value, f"{origin}: {name}")
            if item == "w2":
                values = np.atleast_2d(values)
                values = values.T if len(values) > values.shape[1] else values
            variables |= {f"{item}_{i}": each for i, each in enumerate(np.atleast_1d(values))}
    return variables


def is_scalar(name: str) -> bool:
    return name.startswith(("norm_", "J_"))


def _select(variables: dict[str, Any], names: Mapping[str, str], origin: str) -> Source:
    def leaf(key: str) -> str:
        return key.rpartition(".")[2]

    chosen: dict[str, str] = {}
    for name, own in names.items():
        keys = [own] if own in variables else [key for key in variables if leaf(key) == own]
        if len(keys) != 1:
            raise InputError(
                f"{origin} has {'no' if not keys else 'more than one'} variable {quoted(own)}. "
                "It has " + ", ".join(map(quoted, list(variables)[:30]))
            )
        chosen[name] = keys[0]
    present = {_NAMES.get(canonical_name(leaf(key))) for key in variables}
    for name in (name for name in _KNOWN if name in present):
        keys = [
            key
            for key, value in variables.items()
            if _NAMES.get(canonical_name(leaf(key))) == name
            and key not in chosen.values()
            and not _is_stray(name, value)
        ]
        # Beside t, a T is the horizon. Other names, too, yield to an exact one.
        keys = [key for key in keys if leaf(key) == name] or keys
        if len(keys) > 1 and name not in chosen:
            raise InputError(
                f"{origin} has two arrays called {name}: choose one, as with --name "
                f"{name}={keys[0]}"
            )
        if keys:
            chosen.setdefault(name, keys[0])
    if "x" in chosen and "y" in chosen:
        del chosen["x" if "y" in names else "y"]

    arrays = {name: _real(variables[key], f"{origin}: {key}") for name, key in chosen.items()}
    unused = [key for key in variables if key not in chosen.values()]
    unused = [key for key in unused if variables[key] is not None or key not in _KNOWN]
    if "t" not in arrays:
        _refuse_other_times(variables, unused, arrays, origin)
    notes = []
    for name in filter(is_scalar, arrays):
        if arrays[name].ndim:
            if arrays[name].ndim > 1 or not arrays[name].size:
                raise InputError(f"{origin}: {name} has shape {arrays[name].shape}, not one number")
            notes.append(f"{name} has {arrays[name].size} values, and the last is compared")
            arrays[name] = arrays[name][-1]
    return Source(origin, arrays, unused, notes, "x" in names)


def _is_stray(name: str, value: Any) -> bool:
    """Such as a polynomial degree p, or a horizon T, which cannot be the array of that name."""
    if value is None or is_scalar(name) or name == "history":
        return value is None
    try:
        return isinstance(value, str) or (np.shape(value) in ((), (1, 1)) and name != "t")
    except ValueError:
        return False


def _refuse_other_times(
    variables: Mapping[str, Any], unused: list[str], arrays: Arrays, origin: str
) -> None:
    """Times under another name must not be passed over in favour of the reference's."""
    lengths = {n for name in (*CONTROLS, *FIELDS) if name in arrays for n in arrays[name].shape}
    for key in unused:
        try:
            values = _real(variables[key], key)
        except InputError:
            continue
        if values.ndim == 1 and len(values) in lengths and (np.diff(values) > 0).all():
            if key == "the index":
                arrays["t"] = values
                unused.remove(key)
                return
            raise InputError(f"{origin} has no t. If {key} holds the times, give --name t={key}")


def _real(value: Any, what: str) -> np.ndarray:
    try:
        if value is None:
            raise TypeError
        if np.iscomplexobj(value):
            if np.imag(value).any():
                raise InputError(f"{what} is complex")
            value = np.real(value)
        return np.squeeze(np.ma.asarray(value, dtype=float).filled(math.nan))
    except InputError:
        raise
    except (TypeError, ValueError):
        raise InputError(f"{what} is not an array of numbers") from None
