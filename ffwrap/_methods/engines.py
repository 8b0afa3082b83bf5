"""What an engine must do, and how to get one by name."""

from collections.abc import Sequence
from typing import Protocol

from .._model.case import Case
from .._model.deadline import Deadline
from .._model.errors import InputError, shown
from .._model.result import Result
from .accurate.grid import Grid
from .accurate.outcome import Attempt, Reach


class Engine(Protocol):
    name: str
    version: str  # of what does the solving, beyond ffwrap's own code
    first_cells: int  # the N that method "accurate" starts from
    budget: int  # the greatest N·M that it refines to by itself

    def paper(self, cases: Sequence[Case], deadline: Deadline, series: bool) -> list[Result]:
        """Method "paper" for cases with one k, T, N and M. With `series` they may share marches."""

    def accurate(self, case: Case, grid: Grid, reach: Reach, deadline: Deadline) -> Attempt:
        """Method "accurate" on one grid."""

    def top_eigenvalue(self, case: Case, grid: Grid, deadline: Deadline) -> float:
        """Of S*S in method "accurate", where S maps the follower's control to the state."""


def check_name(name: str) -> None:
    if name not in ("freefem", "python"):
        raise InputError(f'engine must be "freefem" or "python", not {shown(name)}')


def open_engine(name: str, deadline: Deadline) -> Engine:
    check_name(name)
    if name == "python":
        from .._python.engine import PythonEngine

        return PythonEngine()
    from .._freefem.engine import FreeFemEngine
    from .._freefem.locate import locate

    return FreeFemEngine(locate(deadline))
