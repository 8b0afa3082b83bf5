"""Runs as plain files. docs/formats.md has the layout.

Each file is written atomically, its name holds all that decides its content,
and a run's record is written after its fields. So any number of sweeps may share a folder.
"""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .._base.errors import InputError
from .._case import archive
from .._case.result import Result
from .._io import npz
from .._io.write import write
from .identity import SolverId, digest

OK, NOT_CONVERGED, FAILED, STALE = "ok", "not converged", "failed", "stale"
Record = dict[str, Any]
_CHECKSUM_DIGITS = 16  # 64 bits, too many for damage to match by chance


@dataclass(frozen=True)
class State:
    """What the store has for a run. `todo` says why it must be run, if it must.

    `record` is its result. With a `todo`, it is the last one of another solver: a stale one.
    """

    todo: str = ""
    detail: str = ""
    record: Record | None = None


def read_json(path: Path) -> Record | None:
    """A file that `write_json` wrote, or None if it is absent or damaged."""
    try:
        content = json.loads(path.read_bytes())
        archive.check_format(content, path)
        return content if content.pop("checksum") == digest(content, _CHECKSUM_DIGITS) else None
    except archive.NewerFormat:
        raise
    except (OSError, ValueError, KeyError, TypeError):
        return None


def write_json(path: Path, content: Record) -> None:
    content = {"format": archive.FORMAT} | content
    write(path, json.dumps(content | {"checksum": digest(content, _CHECKSUM_DIGITS)}) + "\n")


@dataclass(frozen=True)
class Store:
    folder: Path

    def _folder_of(self, run: str) -> Path:
        return self.folder.joinpath("runs", run[:3], run)

    def _path(self, run: str, solver: SolverId, suffix: str) -> Path:
        return self.folder / f"runs/{run[:3]}/{run}/{solver.name}{suffix}"

    def put(
        self, run: str, solver: SolverId, record: Record, fields: archive.Arrays | None
    ) -> None:
        """A failure has a file of its own, so it never replaces a result."""
        record = record | {"run": run, "solver": solver.stored}
        if record["status"] == FAILED:
            write_json(self._path(run, solver, ".failed.json"), record)
            return
        if fields is not None:
            write(self._path(run, solver, ".npz"), npz.to_bytes(fields))
        write_json(self._path(run, solver, ".json"), record)
        self._path(run, solver, ".failed.json").unlink(missing_ok=True)

    def has(self, run: str, solver: SolverId, fields: bool) -> bool:
        record = read_json(self._path(run, solver, ".json"))
        if not (record and record["run"] == run):
            return False
        return not fields or archive.is_whole(self._path(run, solver, ".npz"))

    def state(self, run: str, solver: SolverId, fields: bool) -> State:
        path = self._path(run, solver, ".json")
        if (record := read_json(path)) and record["run"] == run:
            if not fields or archive.is_whole(arrays := self._path(run, solver, ".npz")):
                return State(record=record)
            if arrays.exists():
                return State("damaged", "its fields are cut off or corrupt")
            return State("missing", "its summary is stored without fields")
        old = self._newest(self._folder_of(run))
        if failure := read_json(self._path(run, solver, ".failed.json")):
            return State(FAILED, failure["summary"]["reason"], old)
        if path.exists():
            return State("damaged", "its record is cut off or corrupt", old)
        if old:
            return State(STALE, solver.change_from(SolverId(**old["solver"])), old)
        for failure in filter(None, map(read_json, self._folder_of(run).glob("*.failed.json"))):
            return State(FAILED, failure["summary"]["reason"])  # under an earlier solver
        return State("missing")

    def _newest(self, folder: Path) -> Record | None:
        records = filter(None, map(read_json, folder.glob("*.json")))
        finished = (record for record in records if record["status"] != FAILED)
        return max(finished, key=lambda record: record["provenance"]["finished"], default=None)

    def load(self, run: str, solver: SolverId | None) -> Result | Any:
        """The run by `solver`, or else the newest by any other, with a warning that it is stale."""
        record = solver and read_json(self._path(run, solver, ".json"))
        if not (record := record or self._newest(self._folder_of(run))):
            raise InputError(f"{self.folder} has no finished run {run}")
        own = SolverId(**record["solver"])
        if not (arrays := self._path(run, own, ".npz")).exists():
            raise InputError(f"run {run} was stored without its fields: sweep again with fields")
        change = solver.change_from(own) if solver else ""
        return archive.unpack(arrays, [f"this result is stale: {change}."] if change else [])
