"""Octave's own two formats, which no Python library reads: what `save` and `save -binary` write."""

import io
import math
import re
import struct
from typing import Any

import numpy as np

from ..._base.errors import InputError
from .. import PathLike
from .binary import TooLarge, colon

_STORED_AS = ("u1", "<u2", "<u4", "i1", "<i2", "<i4", "<f4", "<f8")


def is_text(text: str) -> bool:
    return bool(re.search(r"^[#%] name: .*\n[#%] type: ", text[:2000], re.M))


def text(content: str, path: PathLike) -> dict[str, Any]:
    found: dict[str, Any] = {}
    containers: list[list[Any]] = []  # the name of each open struct or cell, and its items to come
    for name, body in re.findall(r"^[#%] name: (.*)\n((?:(?![#%] name: ).*\n?)*)", content, re.M):
        about = dict(re.findall(r"^[#%] (\w+): *(.*?) *$", body, re.M))
        words = re.sub(r"^[#%].*", "", body, flags=re.M).replace("NA", "nan").split()
        kind = about.get("type", "").removeprefix("global ").removeprefix("float ")
        while containers and not containers[-1][1]:
            containers.pop()
        full = ".".join([*(outer for outer, _ in containers), name.strip()])
        if containers:
            containers[-1][1] -= 1
        try:
            if kind in ("scalar struct", "struct", "cell"):
                count = int(about.get("length") or int(about["rows"]) * int(about["columns"]))
                containers.append([name.strip(), count])
            else:
                found[full] = _numbers(kind, about, words)
        except (ValueError, KeyError, TypeError, ZeroDivisionError, TooLarge):
            raise InputError(f"{path}: the variable {full} is cut off or damaged") from None
    return found


def _numbers(kind: str, about: dict[str, str], words: list[str]) -> np.ndarray | None:
    if kind.endswith("range"):
        return colon(*map(float, words[:3]))
    if kind not in ("scalar", "matrix"):
        return None
    values = np.array(words, float)
    if kind == "scalar":
        return values.reshape(())
    if "ndims" in about:
        axes = int(about["ndims"])
        return values[axes:].reshape(values[:axes].astype(int), order="F")
    return values.reshape(int(about["rows"]), int(about["columns"]))


def binary(data: bytes) -> dict[str, Any]:
    stream = io.BytesIO(data[11:])
    found: dict[str, Any] = {}

    def integer() -> int:
        return struct.unpack("<i", stream.read(4))[0]

    def word() -> str:
        return stream.read(integer()).decode()

    def numbers(count: int) -> np.ndarray:
        kind = np.dtype(_STORED_AS[stream.read(1)[0]])
        return np.frombuffer(stream.read(count * kind.itemsize), kind, count)

    def variable(prefix: str) -> None:
        name = prefix + word()
        word()  # its documentation
        stream.read(2)  # whether it is global, and a mark that the type follows by name
        kind = word().removeprefix("float ")
        if kind == "scalar struct":
            for _ in range(integer()):
                variable(f"{name}.")
        elif kind == "scalar":
            found[name] = numbers(1)[0]
        elif kind.endswith("range"):
            found[name] = colon(*numbers(3))
        elif kind == "bool":
            found[name] = stream.read(1) and None
        elif kind in ("matrix", "string", "sq_string", "bool matrix"):
            shape = [integer() for _ in range(-integer())]
            if kind == "matrix":
                found[name] = numbers(math.prod(shape)).reshape(shape, order="F")
            else:
                found[name] = stream.read(math.prod(shape)) and None
        else:
            raise ValueError(f"{name} is of type {kind}. Save with the option -v7 instead")

    while stream.tell() < len(data) - 11:
        variable("")
    return found
