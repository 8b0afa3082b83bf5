"""Method "accurate": choose the grid, estimate the error, and refine while it is large."""

import dataclasses
import math
from collections.abc import Callable

import numpy as np

from ..._model import sampling
from ..._model.case import Case
from ..._model.result import CONTROLS, Result
from . import geometry, outcome
from .grid import Grid, first_grid
from .outcome import Attempt, Reach, Status

# A grid that ffwrap chose is doubled until the estimates are below these.
_AIMS = {"norm_w2": 2e-3, "J_follower": 5e-4, "J_leader": 1e-2}
# Near a jump the order in L² is below 1, and a change between grids understates the error.
_SAFETY = 1.5
_WARN_ABOVE = _SAFETY * max(_AIMS.values())
_QUANTITIES = (*_AIMS, "norm_w1", *CONTROLS, "u")


def reach_on(case: Case, grid: Grid) -> Reach:
    return Reach(outcome.ceiling(case), outcome.resolution(grid.N))


def starting_grid(case: Case, cells: int, budget: int) -> Grid:
    """With more cells than `cells` where the case's formulas or windows have finer detail."""
    grid = first_grid(case, cells, budget)
    while _unresolved(case, grid.N) > 1e-2 or _cells_crossed(case, grid.N) < 4:
        if not (finer := _finer(case, grid, budget)):
            break
        grid = finer
    return grid


def solve(
    case: Case, on_grid: Callable[[Case, Grid, Reach], Attempt], cells: int, budget: int
) -> Result:
    grid = starting_grid(case, cells, budget)
    attempt = on_grid(case, grid, reach_on(case, grid))
    if attempt.status is Status.BELOW_RESOLUTION and (finer := _resolving(attempt, grid, budget)):
        grid = finer
        attempt = on_grid(case, grid, reach_on(case, grid))
    if attempt.status is not Status.SOLVED:
        return dataclasses.replace(attempt.result, reason=outcome.accurate_reason(attempt))

    ladder = [attempt]
    for factor in (2, 4):
        coarser = Grid.of(case, grid.N // factor, case.M and case.M // factor)
        ladder.append(on_grid(case, coarser, Reach(outcome.ceiling(case), 0.0)))
    estimates = _estimates(ladder)
    while any(estimates[name] > aim for name, aim in _AIMS.items()):
        if not (finer := _finer(case, grid, budget)):
            break
        grid = finer
        attempt = on_grid(case, grid, reach_on(case, grid))
        if attempt.status is not Status.SOLVED:
            return dataclasses.replace(attempt.result, reason=outcome.accurate_reason(attempt))
        ladder = [attempt, *ladder[:2]]
        estimates = _estimates(ladder)
    reported = {name: _SAFETY * estimate for name, estimate in estimates.items()}
    result = dataclasses.replace(attempt.result, estimates=reported)
    return dataclasses.replace(result, warnings=_warnings(result, grid))


def _finer(case: Case, grid: Grid, budget: int) -> Grid | None:
    if case.N or case.M:
        return None
    finer = Grid.of(case, 2 * grid.N)
    return finer if budget >= finer.N * finer.M and finer.within_limits else None


def _resolving(attempt: Attempt, grid: Grid | None, budget: int) -> Grid | None:
    """The first finer grid that can tell the case's radii, if there is one within the budget."""
    case = attempt.result.case
    assert case.rho0 and case.rho1
    while grid and outcome.resolution(grid.N) * attempt.distance > min(case.rho0, case.rho1):
        grid = _finer(case, grid, budget)
    return grid


def _estimates(ladder: list[Attempt]) -> dict[str, float]:
    """Relative errors on the first of three grids, each half as fine as the one before.

    The change from the second grid is not divided by 3, as order 2 would allow, because jumps
    lower the order. The change before it, over 4, guards against a chance agreement.
    """
    fine, middle, coarse = (attempt.result for attempt in ladder)
    if ladder[1].status is not Status.SOLVED:
        return dict.fromkeys(_QUANTITIES, math.inf)
    estimates = {name: _change(fine, middle, name) for name in _QUANTITIES}
    if ladder[2].status is Status.SOLVED:
        for name in _QUANTITIES:
            estimates[name] = max(estimates[name], _change(middle, coarse, name) / 4)
    return estimates


def _change(fine: Result, coarse: Result, name: str) -> float:
    new = np.asarray(getattr(fine, name))
    weight: np.ndarray
    if name == "u":
        old = sampling.field_at(coarse, name, fine.t[:, None], fine.x)
        weight = np.outer(sampling.weights(fine.t) * fine.x[:, -1], sampling.weights(fine.x[0]))
    elif name in CONTROLS:
        old, weight = sampling.control_at(coarse, name, fine.t, new), sampling.weights(fine.t)
    else:
        old, weight = np.asarray(getattr(coarse, name)), np.ones(1)
    size = max(sampling.norm(new, weight), sampling.norm(old, weight))
    return sampling.norm(new - old, weight) / size if size else 0.0


def _unresolved(case: Case, N: int) -> float:
    """The largest share of a formula's square that its means over N cells leave out.

    Comparing grids cannot see detail that is too fine for all of them.
    """
    per_cell = max(4, 4099 // N) | 1
    y = (np.arange(N * per_cell) + 0.5) / (N * per_cell)
    L, worst = case._motion.L, 0.0
    for key, width in (("u0", 1), ("u1", 1), ("target_u", L), ("target_ut", L)):
        if not isinstance(getattr(case, key), str):
            continue
        values = case.evaluate(key, width * y)
        if key in ("u1", "target_ut"):  # velocities are measured in H⁻¹
            values = np.cumsum(values)
            values -= values.mean()
        if total := np.mean(values**2):
            worst = max(worst, values.reshape(N, per_cell).var(axis=1).mean() / total)
    return worst


def _cells_crossed(case: Case, N: int) -> float:
    """By a ray, during the shortest window in which a control acts."""
    windows = [case.follower_window, case.leader_window if case.target_u is not None else ()]
    trips = (geometry.trips_in(case.k, case.T, window) for window in windows if window)
    return 2 * N * min(trips, default=math.inf)


def _warnings(result: Result, grid: Grid) -> tuple[str, ...]:
    found = []
    where = f"N = {grid.N}, M = {grid.M}"
    estimate = result.error_estimate or 0.0
    if math.isinf(estimate):
        found.append(
            f"the discretisation error may be large: a grid half as fine as {where} has no "
            "solution to compare with. Raise N and M."
        )
    elif estimate > _WARN_ABOVE:
        found.append(
            f"the discretisation error is large, about {estimate:.1%} on {where}. Raise N and M."
        )
    if (lost := _unresolved(result.case, grid.N)) > 5e-2:
        found.append(
            f"the initial data or the target have detail finer than the cells of {where}: "
            f"{lost:.0%} of a formula's energy is lost, which the estimate may miss. Raise N and M."
        )
    if _cells_crossed(result.case, grid.N) < 2:
        found.append(
            f"a window is over before a ray crosses two cells of {where}, so its control may be "
            "less accurate than the estimate says. Raise N, or lengthen the window."
        )
    return tuple(found)
