"""Named arrays from another solver's file. Its first bytes decide the format, not its name."""

import bz2
import gzip
import io
import lzma
import zipfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from ..._base import limits
from ..._base.errors import InputError
from .. import PathLike
from ..text import decode, read_bytes
from . import binary, columns, octave
from .columns import Layout

__all__ = ["Layout", "read"]

_COMPRESSED: dict[bytes, Callable[[io.BytesIO], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_HDF5 = b"\x89HDF"


def read(path: PathLike, layout: Layout, names: Sequence[str] = ()) -> dict[str, Any]:
    """The file's variables. The fields of a struct or a group are named "outer.inner".

    `names` name the columns of a file that holds one unnamed array or table.
    """
    data = read_bytes(path, limits.DATA_FILE_BYTES)
    suffix = Path(path).suffix.lower()
    kind = suffix or "compressed"
    try:
        data = _unpacked(data)
        kind, reader = _format(data, suffix)
        if kind == ".npy":
            return columns.of_array(binary.npy(data), names, path)
        if kind == ".xlsx":
            return columns.of_sheets(binary.sheets(data), path, layout, names)
        found = reader(data) if reader else None
    except InputError:
        raise
    except binary.TooLarge:
        limit = limits.DATA_FILE_BYTES // 2**20
        raise InputError(f"{path} unpacks past the limit of {limit} MiB") from None
    except Exception as error:  # each library raises many kinds on a damaged file
        raise InputError(f"{path} is not a readable {kind} file: {error}") from None
    if found is None:
        text = decode(data, path)
        if not octave.is_text(text):
            return columns.of_text(text, path, layout, names)
        found = octave.text(text, path)
    if names and len(found) != 1:
        raise InputError(f"{path} names its {len(found)} variables: choose among them with --name")
    return columns.of_array(next(iter(found.values())), names, path) if names else found


def _unpacked(data: bytes) -> bytes:
    for mark, opener in _COMPRESSED.items():
        if data.startswith(mark):
            return binary.limited(opener(io.BytesIO(data)))
    if data.startswith(b"PK\x03\x04"):
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = archive.infolist()
            if sum(member.file_size for member in members) > limits.DATA_FILE_BYTES:
                raise binary.TooLarge
            if len(members) == 1 and not members[0].filename.endswith(".npy"):
                return archive.read(members[0])
    return data


def _format(data: bytes, suffix: str) -> tuple[str, Callable[[bytes], dict[str, Any]] | None]:
    if data.startswith(b"\x93NUMPY"):
        return ".npy", None
    if data.startswith(b"PK\x03\x04"):
        return (".xlsx", None) if b"xl/workbook" in data else (".npz", binary.npz)
    if _HDF5 in (data[:4], data[512:516]):
        return "HDF5", binary.hdf5
    if data.startswith((b"CDF\x01", b"CDF\x02")):
        return "netCDF", binary.netcdf3
    if data.startswith(b"Octave-1-L"):
        return "Octave", octave.binary
    is_version_4 = suffix == ".mat" and data[1:4] == b"\0\0\0"
    return (".mat", binary.mat) if data.startswith(b"MATLAB") or is_version_4 else ("text", None)
