"""Binary formats, each through its own library. What is not an array of numbers becomes None."""

import io
import zipfile
from collections.abc import Iterator, Mapping
from typing import IO, Any

import numpy as np

from ..._base import limits


class TooLarge(Exception):
    pass


def limited(stream: IO[bytes]) -> bytes:
    chunks, size = [], 0
    while chunk := stream.read(2**20):
        if (size := size + len(chunk)) > limits.DATA_FILE_BYTES:
            raise TooLarge
        chunks.append(chunk)
    return b"".join(chunks)


def npy(data: bytes) -> np.ndarray:
    return np.load(io.BytesIO(data))


def npz(data: bytes) -> dict[str, Any]:
    found: dict[str, Any] = {}
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        for name in archive.namelist():
            member = archive.read(name)
            is_pickled = b"'|O'" in member[:200]  # loading it could run code
            found[name.removesuffix(".npy")] = None if is_pickled else npy(member)
    return found


def flattened(variables: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in variables.items():
        if isinstance(value, Mapping):
            yield from flattened(value, f"{prefix}{name}.")
        else:
            yield f"{prefix}{name}", value


def mat(data: bytes) -> dict[str, Any]:
    from scipy.io import loadmat

    content = loadmat(io.BytesIO(data), simplify_cells=True)
    return {name: value for name, value in flattened(content) if not name.startswith("__")}


def _unpacked(values: np.ndarray, attributes: Mapping[str, Any]) -> np.ndarray:
    """netCDF marks missing values, and may store numbers scaled."""
    missing = [
        np.ravel(attributes[key]) for key in ("_FillValue", "missing_value") if key in attributes
    ]
    values = np.where(np.isin(values, np.concatenate([[], *missing])), np.nan, values)
    return values * attributes.get("scale_factor", 1) + attributes.get("add_offset", 0)


def _time_first(values: np.ndarray, dimensions: list[str]) -> np.ndarray:
    is_reversed = len(dimensions) == 2 and dimensions[1].lower() in ("t", "time")
    return values.T if is_reversed else values


def netcdf3(data: bytes) -> dict[str, Any]:
    from scipy.io import netcdf_file

    with netcdf_file(io.BytesIO(data), mmap=False) as file:
        return {
            name: _time_first(_unpacked(each.data, vars(each)), list(each.dimensions))
            if each.data.dtype.kind in "fiu"
            else None
            for name, each in file.variables.items()
        }


def hdf5(data: bytes) -> dict[str, Any]:
    """Also netCDF-4, MATLAB's version 7.3 and Octave's -hdf5. The last two store the transpose."""
    import h5py

    found: dict[str, Any] = {}
    size = 0

    def visit(path: str, item: Any) -> None:
        nonlocal size
        if not isinstance(item, h5py.Dataset) or path.startswith("#"):
            return
        in_octave = "OCTAVE_NEW_FORMAT" in item.parent.attrs
        if in_octave and path.endswith("/type"):
            return
        if b"This is a netCDF dimension but not" in np.bytes_(item.attrs.get("NAME", b"")):
            return  # it has a length and no values
        name = ".".join(part for part in path.split("/") if part != "value" or not in_octave)
        if (size := size + item.nbytes) > limits.DATA_FILE_BYTES:
            raise TooLarge
        found[name] = None
        if item.external or item.is_virtual or item.attrs.get("MATLAB_class") == b"char":
            return
        if in_octave and item.dtype.names == ("base", "limit", "increment"):
            found[name] = colon(*item[()])
        elif item.dtype.kind in "fiuc":
            values = _unpacked(np.asarray(item[()]), item.attrs)
            scales = [axis[0].name.rpartition("/")[2] if len(axis) else "" for axis in item.dims]
            by_column = in_octave or "MATLAB_class" in item.attrs
            found[name] = values.T if by_column else _time_first(values, scales)

    with h5py.File(io.BytesIO(data)) as file:
        file.visititems(visit)
    return found


def colon(base: float, limit: float, increment: float) -> np.ndarray:
    """Octave's base:increment:limit."""
    count = np.floor((limit - base) / increment * (1 + 1e-14)) + 1
    if count > limits.DATA_FILE_BYTES / 8:
        raise TooLarge
    return base + increment * np.arange(count)


def sheets(data: bytes) -> dict[str, str]:
    """Each sheet of a workbook, as text with tabs between the cells."""
    import openpyxl

    def text(cell: Any) -> str:
        if isinstance(cell, float):
            return f"{cell:.17e}"
        return "" if cell is None else " ".join(str(cell).replace('"', "").split())

    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    return {
        sheet.title: "\n".join("\t".join(map(text, row)) for row in sheet.values)
        for sheet in book.worksheets
    }
