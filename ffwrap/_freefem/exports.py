"""Read a script's exports. FreeFem++ exits with 0 after many failures, so each is checked."""

import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from .._model.errors import SolverError
from . import process


class Exports:
    """The files in `folder` whose names start with `prefix`."""

    def __init__(self, folder: Path, binary: bool, prefix: str = "") -> None:
        self._folder, self._binary, self._prefix = folder, binary, prefix
        words = self._words("summary.txt")
        try:
            self._numbers = dict(zip(words[::2], map(float, words[1::2]), strict=True))
        except ValueError:
            raise self.broken("summary.txt", "unreadable") from None

    def number(self, name: str) -> float:
        if name not in self._numbers:
            raise self.broken("summary.txt", f"without {name}")
        return self._numbers[name]

    def count(self, name: str) -> int:
        if not self.number(name).is_integer():
            raise self.broken("summary.txt", "unreadable")
        return int(self.number(name))

    def array(self, name: str, *shape: int) -> np.ndarray:
        size = math.prod(shape)
        if self._binary:
            data = self._bytes(f"{name}.bin")  # a 64-bit count, then the doubles
            if len(data) != 8 * (size + 1) or np.frombuffer(data, np.int64, 1)[0] != size:
                raise self.broken(f"{name}.bin", "cut off")
            return np.frombuffer(data, offset=8).reshape(shape)
        try:
            return np.array(self._words(f"{name}.txt"), dtype=float).reshape(shape)
        except ValueError:
            raise self.broken(f"{name}.txt", "cut off") from None

    def require_finite(self, values: Mapping[str, Any]) -> None:
        for name, value in values.items():
            if not np.isfinite(value).all():
                raise self.broken(name, "not finite")

    def broken(self, name: str, how: str) -> SolverError:
        what = f"FreeFem++ exited with status 0, but its export {self._prefix}{name} is {how}"
        if how == "cut off":
            what += f" (is the disk of {self._folder.parent} full?)"
        return process.failure(what, self._folder)

    def _bytes(self, name: str) -> bytearray:
        try:
            with open(
                f"{self._folder}/{self._prefix}{name}",
                "rb",
            ) as file:
                data = bytearray(os.fstat(file.fileno()).st_size)  # so that arrays can live in it
                file.readinto(data)
                return data
        except FileNotFoundError:
            raise self.broken(name, "missing") from None

    def _words(self, name: str) -> list[str]:
        words = self._bytes(name).decode(errors="replace").split()
        if words[-2:] != ["#", "end"]:
            raise self.broken(name, "cut off")
        return words[:-2]
