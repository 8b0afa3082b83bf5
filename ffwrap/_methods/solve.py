"""Solve one case, or render its script."""

from .._io.text import PathLike
from .._io.write import output_folder
from .._model import limits
from .._model.case import Case
from .._model.deadline import Deadline
from .._model.errors import InputError, shown
from .._model.result import Result
from .accurate.refine import reach_on, solve_accurate, starting_grid
from .engines import Engine, open_engine


def solve(
    case: Case | None = None,
    engine: str = "freefem",
    *,
    timeout: float = limits.DEFAULT_TIMEOUT,
    out: PathLike | None = None,
) -> Result:
    """Solve `case` (by default the paper's first) on engine "freefem" or "python".

    A run that does not converge returns a result with `converged` false and a `reason`.
    With `out`, the result is also saved in that folder, where `load` can read it.
    Raises SolverError if FreeFem++ is missing or crashes, or after `timeout` seconds.
    """
    case = as_case(case)
    deadline = Deadline(timeout)
    opened = open_engine(engine, deadline)
    folder = None if out is None else output_folder(out)
    result = solve_on(opened, case, deadline)
    if folder:
        from .._plots.output import save  # only now, since it imports Matplotlib

        save(result, folder, opened.version)
    return result


def solve_on(engine: Engine, case: Case, deadline: Deadline) -> Result:
    if case.method == "paper":
        return engine.paper([case], deadline, series=False)[0]
    return solve_accurate(case, engine, deadline)


def render(case: Case | None = None) -> str:
    """A FreeFem++ script that solves `case` on its own: it needs no Python and no plugin."""
    from .._freefem import script
    from .._freefem.engine import FreeFemEngine

    case = as_case(case)
    if case.method == "paper":
        return script.paper([script.Job(case)], binary=False)
    grid = starting_grid(case, FreeFemEngine.first_cells, FreeFemEngine.budget)
    return script.accurate(case, grid, reach_on(case, grid), binary=False)


def as_case(case: Case | None) -> Case:
    if case is not None and not isinstance(case, Case):
        raise InputError(f"expected an ffwrap.Case, not {shown(case)}")
    return case or Case()
