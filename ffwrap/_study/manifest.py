"""The list of a folder's latest study, and the table that follows from it. Nothing here solves."""

import contextlib
import dataclasses
import json
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._io.text import PathLike
from .._methods.engines import open_engine
from .._model.deadline import Deadline
from .._model.errors import InputError, SolverError
from .identity import SolverId
from .store import Store, read_json, write_json

if TYPE_CHECKING:
    import pandas as pd

_FILE = "study.json"
_NUMBERS = ("iterations", "error", "norm_w1", "norm_w2", "J_leader", "J_follower")


@dataclass(frozen=True)
class Manifest:
    runs: list[str]
    rows: list[dict[str, Any]]
    methods: list[str]  # of each run
    solvers: dict[str, SolverId]  # by method
    fields: bool
    local: bool  # whether it ran on this machine's solver, not on a cluster's

    @staticmethod
    def check_replaceable(store: Store) -> None:
        """Refuse a folder whose study.json has a newer format, or is someone else's file."""
        path = store.folder / _FILE
        try:
            foreign = read_json(path) is None and "checksum" not in json.loads(path.read_bytes())
        except (OSError, UnicodeError, json.JSONDecodeError, TypeError):
            foreign = False  # absent or damaged
        if foreign:
            raise InputError(f"{path} is not ffwrap's: move it, or choose another folder")

    @classmethod
    def read(cls, store: Store) -> "Manifest":
        path = store.folder / _FILE
        if not (content := read_json(path)):
            if path.exists():
                raise InputError(f"{path} is damaged: run the sweep again, which loses no run")
            raise InputError(f"{store.folder} holds no study: there is no {_FILE}")
        if content.pop("format") == 1:  # one solver served every method
            content["solvers"] = {"": content.pop("solver")}
            content["methods"] = [""] * len(content["runs"])
        solvers = {method: SolverId(**each) for method, each in content.pop("solvers").items()}
        return cls(solvers=solvers, **content)

    def solver_of(self, row: int) -> SolverId:
        return self.solvers[self.methods[row]]

    def save(self, store: Store) -> None:
        solvers = {method: dataclasses.asdict(each) for method, each in self.solvers.items()}
        write_json(store.folder / _FILE, vars(self) | {"solvers": solvers})

    def today(self) -> "Manifest":
        """The same study for the solver as it is now, as far as this machine can tell."""
        engine, version = self.solver_of(0).engine, self.solver_of(0).version
        if self.local:
            with contextlib.suppress(SolverError):
                version = open_engine(engine, Deadline(20)).version
        solvers = {method: SolverId.of(method, engine, version) for method in self.solvers}
        return dataclasses.replace(self, solvers=solvers)

    def frame(self, store: Store, plan: bool = False) -> "pd.DataFrame":
        """A row for each case. With `plan`, any run that a sweep would do again says why."""
        import pandas as pd

        rows = []
        for run, varied, method in zip(self.runs, self.rows, self.methods, strict=True):
            solver = self.solvers[method]
            state = store.state(run, solver, self.fields and plan)
            row = dict(varied, status=state.todo, engine=solver.engine, converged=False)
            row |= dict.fromkeys(_NUMBERS, float("nan"))
            if state.record:
                row |= _flat(state.record["summary"]) | {"status": state.record["status"]}
            # These go last in the table, after the numbers of every method.
            texts = {"reason": row.pop("reason", state.detail), "warnings": row.pop("warnings", "")}
            rows.append(row | texts | {"run": run})
        frame = pd.DataFrame(rows)
        last = ["reason", "warnings", "run"]
        first = list(dict.fromkeys(key for varied in self.rows for key in varied))
        return frame[first + [name for name in frame if name not in first + last] + last]


def _flat(summary: dict[str, Any]) -> dict[str, Any]:
    flat = {k: float("nan") if v is None else v for k, v in summary.items() if k != "estimates"}
    return flat | {"warnings": " ".join(summary["warnings"])}


def plan_of(folder: PathLike) -> "pd.DataFrame":
    """The folder's study, with the status that a sweep would find today."""
    store = Store(Path(folder))
    return Manifest.read(store).today().frame(store, plan=True)
