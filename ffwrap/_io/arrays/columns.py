"""Named arrays from tables of numbers, with a header or with names that the user gives."""

import math
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._base.errors import InputError, quoted
from .. import PathLike, table

_NOT_A_NUMBER = re.compile(r"[-+]?(nan|inf|infinity)|na|#n/a|", re.I)
# gnuplot's blocks, each under a comment with its time.
_BLOCK_TIME = re.compile(
    r"\s*[#%!]\s*(?:t|time)\s*[=:]\s*([-+]?[\d.]+(?:e[-+]?\d+)?)\s*s?\s*", re.I
)
_HOW_TO_NAME = "name its columns with --columns, as in --columns t,w1,w2 or --columns u"


@dataclass(frozen=True)
class Layout:
    """`names` maps canonical headings to names. `is_header` judges the names that a line holds."""

    names: dict[str, str]
    is_header: Callable[[Collection[str]], bool]


def of_array(array: Any, names: Sequence[str], path: PathLike) -> dict[str, Any]:
    """One name takes the whole array. Several take a column each, or a row each."""
    array = np.asarray(array)
    if array.dtype.names and not names:
        return {name: array[name] for name in array.dtype.names}
    if not names:
        raise InputError(f"{path} holds one array with no name: {_HOW_TO_NAME}")
    if len(names) == 1:
        return {names[0]: array}
    if array.ndim != 2 or len(names) not in array.shape:
        raise InputError(f"{path} has shape {array.shape}, which does not fit {len(names)} columns")
    return dict(zip(names, array.T if array.shape[1] == len(names) else array, strict=True))


def of_text(text: str, path: PathLike, layout: Layout, names: Sequence[str]) -> dict[str, Any]:
    if names:
        found = table.parse_numbers(text, path, len(names) if len(names) > 1 else None)
        arrays = of_array(np.array(list(_arrays(found, path).values())).T, names, path)
    else:
        expected = f"t with w1 or w2, or t and x with u. Otherwise {_HOW_TO_NAME}"
        found = table.parse_table(text, path, layout.names, layout.is_header, expected)
        arrays = _arrays(found, path) | dict.fromkeys(found.unknown)
    if "t" not in arrays and all(np.ndim(array) < 2 for array in arrays.values()):
        marks = [
            (number, float(time[1]))
            for number, line in enumerate(text.split("\n"), 1)
            if (time := _BLOCK_TIME.fullmatch(line))
        ]
        if marks and marks[0][0] < found.lines[0]:
            starts, times = np.array(marks).T
            arrays["t"] = times[np.searchsorted(starts, found.lines) - 1]
    return arrays


def _arrays(found: table.Table, path: PathLike) -> dict[str, Any]:
    arrays = {}
    for name, cells in found.columns.items():
        for line, cell in zip(found.lines, cells, strict=True):
            if isinstance(cell, str) and not _NOT_A_NUMBER.fullmatch(cell):
                raise InputError(f"{path}, line {line}: {name} = {quoted(cell)} is not a number")
        arrays[name] = np.array([math.nan if isinstance(cell, str) else cell for cell in cells])
    return arrays


def of_sheets(
    sheets: Mapping[str, str], path: PathLike, layout: Layout, names: Sequence[str]
) -> dict[str, Any]:
    """From the first sheet that has a header. The others count as variables that are not used."""
    errors = []
    for title, text in sheets.items():
        try:
            found = of_text(text, f"{path}, sheet {title}", layout, names)
        except table.NoHeader as error:
            errors.append(error)
        else:
            return found | {f"sheet {other}": None for other in sheets if other != title}
    raise errors[0]
