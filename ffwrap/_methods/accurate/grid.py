"""The cells and time levels of method "accurate"."""

import math
from dataclasses import dataclass

import numpy as np

from ..._model import limits
from ..._model.case import Case
from . import geometry

# The error estimate also solves on a quarter of the cells.
FEWEST_ACCURATE_CELLS = 4


@dataclass(frozen=True, eq=False)
class Grid:
    """N cells, and `counts[i]` steps from `cuts[i]` to `cuts[i + 1]`, equal in log α(t)."""

    k: float
    N: int
    cuts: np.ndarray
    counts: np.ndarray

    @classmethod
    def of(cls, case: Case, N: int, M: int | None = None) -> "Grid":
        """Without `M`, a ray crosses about one cell a step: the scheme then hardly disperses."""
        cuts = geometry.cuts(case.T, [case.leader_window, case.follower_window])
        trips = np.diff(geometry.round_trips(case.k, cuts))
        if M is not None:
            return cls(case.k, N, cuts, geometry.share(trips, max(M, len(trips))))
        # A short horizon or window still gets enough steps to shape a control.
        counts = np.maximum(np.ceil(2 * N * trips - 1e-9), math.ceil(N / 8))
        return cls(case.k, N, cuts, counts.astype(int))

    @property
    def M(self) -> int:
        return int(self.counts.sum())

    @property
    def within_limits(self) -> bool:
        size = self.N * self.M
        return max(self.N, self.M) <= limits.CELLS_OR_STEPS and size <= limits.GRID_POINTS

    def steps_in(self, window: tuple[float, ...]) -> list[int]:
        """[first, last + 1] of the steps in the window."""
        if not window:
            return [self.M, self.M]
        starts = np.concatenate([[0], np.cumsum(self.counts)])
        return [int(starts[np.argmin(abs(self.cuts - end * self.cuts[-1]))]) for end in window]

    def levels_in(self, window: tuple[float, ...]) -> slice:
        """The levels where a control lives: its window [a, b), with level M when b = 1."""
        first, stop = self.steps_in(window)
        return slice(first, stop + (first < stop == self.M))

    def times(self) -> np.ndarray:
        trips = geometry.round_trips(self.k, self.cuts)
        pieces = []
        for i, count in enumerate(self.counts):
            inner = np.linspace(trips[i], trips[i + 1], count + 1)[1:-1]
            pieces += [self.cuts[i : i + 1], geometry.time_after(self.k, inner)]
        return np.concatenate([*pieces, self.cuts[-1:]])


def first_grid(case: Case, cells: int, budget: int) -> Grid:
    """The grid that the case gives, or one of about `cells` cells with N·M within `budget`."""
    if case.N:
        return Grid.of(case, case.N, case.M)
    trips = geometry.round_trips(case.k, case.T)
    if case.M:
        N = min(round(case.M / (2 * trips)), 8 * case.M, limits.GRID_POINTS // case.M)
        return Grid.of(case, max(FEWEST_ACCURATE_CELLS, N), case.M)
    grid = Grid.of(case, cells)
    while grid.N > FEWEST_ACCURATE_CELLS and not (budget >= grid.N * grid.M and grid.within_limits):
        grid = Grid.of(case, grid.N // 2)
    return grid
