"""The engine's entry points. Each imports the part of SciPy that it needs, and no more."""

from collections.abc import Sequence

import numpy as np
import scipy

from .._methods.accurate.grid import Grid
from .._methods.accurate.outcome import Attempt, Reach
from .._model.case import Case
from .._model.deadline import Deadline
from .._model.result import Result


class PythonEngine:
    name = "python"
    version = f"NumPy {np.__version__}, SciPy {scipy.__version__}"
    first_cells = 128
    budget = 2_000_000

    def paper(self, cases: Sequence[Case], deadline: Deadline, series: bool) -> list[Result]:
        from .._methods.paper import python

        scheme = python.Scheme(cases[0], deadline)
        return [python.solve(case, scheme) for case in cases]

    def accurate(self, case: Case, grid: Grid, reach: Reach, deadline: Deadline) -> Attempt:
        from .._methods.accurate import python

        return python.solve(case, grid, reach, deadline)

    def top_eigenvalue(self, case: Case, grid: Grid, deadline: Deadline) -> float:
        from .._methods.accurate import python

        return python.top_eigenvalue(case, grid, deadline)
