"""The engine's entry points. Each imports the part of SciPy that it needs, and no more."""

from collections.abc import Sequence

import numpy as np
import scipy

from .._case import Case
from .._deadline import Deadline
from .._grid import Grid
from .._outcome import Attempt, Reach
from .._result import Result


class PythonEngine:
    name = "python"
    version = f"NumPy {np.__version__}, SciPy {scipy.__version__}"
    first_cells = 128
    budget = 2_000_000

    def paper(self, cases: Sequence[Case], deadline: Deadline, series: bool) -> list[Result]:
        from . import paper

        scheme = paper.Scheme(cases[0], deadline)
        return [paper.solve(case, scheme) for case in cases]

    def accurate(self, case: Case, grid: Grid, reach: Reach, deadline: Deadline) -> Attempt:
        from . import accurate

        return accurate.solve(case, grid, reach, deadline)

    def top_eigenvalue(self, case: Case, grid: Grid, deadline: Deadline) -> float:
        from . import accurate

        return accurate.top_eigenvalue(case, grid, deadline)
