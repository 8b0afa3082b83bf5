"""One run of a user's script."""

import functools
import hashlib
import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..._base.deadline import Deadline
from ..._base.errors import SolverError
from ..._case import archive
from ..._freefem import process, runner
from ..._methods.engines import Engine
from ..identity import SCRIPT, digest

_FILE = "ffwrap-script.edp"


def export_code(name: str, value: str) -> str:
    """On one line. FreeFem++ prints an array as its sizes on one line, and then its entries."""
    return (
        f'{{ ofstream ffwrapFile("ffwrap-{name}.txt"); ffwrapFile.precision(17); '
        f'ffwrapFile << ({value}) << " # end" << endl; }}'
    )


@dataclass(frozen=True, eq=False)
class ScriptTask:
    text: str
    files: dict[str, bytes]
    values: dict[str, Any]
    exports: list[str]
    places: list[str]  # for each line of `text`, where in the templates it comes from
    method = SCRIPT
    engine = "freefem"

    @functools.cached_property
    def name(self) -> str:
        files = {name: hashlib.sha256(data).hexdigest() for name, data in self.files.items()}
        return "r" + digest([self.text, files], 23)

    def inputs(self) -> dict[str, Any]:
        return self.values

    def batching(self) -> tuple[Hashable, Hashable, int]:
        return self.name, None, 1

    @staticmethod
    def run(
        tasks: Sequence["ScriptTask"], engine: Engine, deadline: Deadline, fields: bool
    ) -> list[tuple[dict[str, Any], archive.Arrays | None]]:
        (task,) = tasks
        # Included, and not run, so that pyfreefem's preprocessor leaves the user's text alone.
        files = task.files | {_FILE: task.text.encode() + b"\n"}
        try:
            with runner.run(engine.freefem, f'include "{_FILE}"\n', deadline, files) as folder:
                found = {name: _read(folder, name) for name in task.exports}
        except SolverError as error:
            raise type(error)(task.located(str(error))) from None
        scalars = {name: float(value) for name, value in found.items() if not value.ndim}
        summary = {
            "engine": engine.name,
            "converged": True,
            **scalars,
            "reason": "",
            "warnings": [],
        }
        return [(summary, archive.pack_exports(found) if fields else None)]

    def located(self, message: str) -> str:
        found = re.search(rf"line number (\d+), in file \S*{re.escape(_FILE)}", message)
        if not (found and 0 < int(found[1]) <= len(self.places)):
            return message
        line = self.text.split("\n")[int(found[1]) - 1].strip()
        return f"{self.places[int(found[1]) - 1]} does not compile: {line[:200]}\n{message}"


def _read(folder: Path, name: str) -> np.ndarray:
    def broken(how: str) -> SolverError:
        return process.failure(
            f"FreeFem++ exited with status 0, but the export {name} is {how}", folder
        )

    try:
        text = (folder / f"ffwrap-{name}.txt").read_text(errors="replace")
    except FileNotFoundError:
        raise broken("missing") from None
    if not text.endswith(" # end\n"):
        raise broken("cut off")
    head, is_array, entries = text.removesuffix(" # end\n").partition("\n")
    try:
        shape = [int(size) for size in head.split()] if is_array else []
        values = np.array((entries if is_array else head).split(), float).reshape(shape)
    except ValueError:
        raise broken("not a real number or an array of them") from None
    if not np.isfinite(values).all():
        raise broken("not finite")
    return values
