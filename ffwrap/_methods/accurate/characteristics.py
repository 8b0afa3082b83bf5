"""The wave on the moving domain, by characteristics.

u = F(t − x) − F(r(t + x)), where r(s) = ((1 − k)s − 2)/(1 + k) reflects a ray at the moving end,
and F(t) = w(t) + F(r(t)). The initial data give F on (r(0), 0). F is taken constant on the cells
of a grid that r maps onto itself, n cells back. Then u is constant on each diamond between
characteristics, and the integrals are sums of exact areas.
"""

import math

import numpy as np

from ..._model.case import Case
from . import geometry
from .grid import Grid

_SAMPLES = 16  # of a formula, in each cell


class Rays:
    """F's grid and the linear maps on it. Cells 0 to n − 1 lie before t = 0."""

    def __init__(self, case: Case, grid: Grid) -> None:
        self.case, self.L = case, case._motion.L
        k, T = case.k, case.T
        trips = float(geometry.round_trips(k, T))
        # F may jump on the rays through the corners of the domain and the windows' ends.
        marks = geometry.round_trips(k, np.array([*grid.cuts, -1, T - self.L]))
        breaks = _distinct(marks % 1)
        density = max(2 * grid.N, min(grid.M / trips, 4 * grid.N))
        counts = np.maximum(2, np.ceil(density * np.diff(breaks) - 1e-9)).astype(int)
        # Where a piece of (0, T) is too short for that, the grid's own steps decide.
        for i, steps in enumerate(grid.counts):
            if (span := marks[i + 1] - marks[i]) < 1:
                within = ((breaks[:-1] + breaks[1:]) / 2 - marks[i]) % 1 < span
                wanted = np.ceil(min(steps, grid.N / 8) * np.diff(breaks) / span - 1e-9)
                counts[within] = np.maximum(counts, wanted)[within]
        pieces = zip(breaks, breaks[1:], counts, strict=False)
        phases = np.concatenate([np.linspace(a, b, c, endpoint=False) for a, b, c in pieces])
        self.n = n = len(phases)

        laps = np.arange(-1, math.ceil(trips) + 3)
        lattice = (laps[:, None] + phases).ravel()
        self.size = int(np.argmin(abs(lattice - trips)))  # F's cells: up to t = T
        self.edges = geometry.time_after(k, lattice[: self.size + n + 1])
        self.widths = np.diff(self.edges)
        self.middles = (self.edges[1:] + self.edges[:-1]) / 2
        # Which smooth piece each cell belongs to.
        piece = np.repeat(np.arange(len(counts)), counts)
        self._piece = (laps[:, None] * len(counts) + piece).ravel()[: self.size]

    def window(self, window: tuple[float, ...]) -> np.ndarray:
        """A mask over the control's cells, which are F's from n on."""
        return geometry.inside(window, self.middles[self.n : self.size] / self.case.T)

    def propagate(self, w: np.ndarray, seed: np.ndarray | float = 0.0) -> np.ndarray:
        """F from the boundary values and from its first n cells."""
        F = np.zeros(-(-self.size // self.n) * self.n)
        F[: self.n], F[self.n : self.size] = seed, w
        return F.reshape(-1, self.n).cumsum(axis=0).ravel()[: self.size]

    def propagate_transposed(self, g: np.ndarray) -> np.ndarray:
        padded = np.concatenate([g, np.zeros(-self.size % self.n)]).reshape(-1, self.n)
        return padded[::-1].cumsum(axis=0)[::-1].ravel()[self.n : self.size]

    def state_cells(self, t: float, position: str, velocity: str) -> np.ndarray:
        """The n cells of F before t (0 or T) that hold the given state.

        With q an antiderivative of u_t, F(t − x) = (u − q)/2 and F(r(t + x)) = −(u + q)/2.
        """
        k, width = self.case.k, float(self.case._motion(t))
        cells = slice(0, self.n) if t == 0 else slice(self.size - self.n, self.size)
        s = self.edges[cells, None] + np.outer(
            self.widths[cells], (np.arange(_SAMPLES) + 0.5) / _SAMPLES
        )
        outgoing = s > t - width
        x = np.clip(np.where(outgoing, t - s, ((1 + k) * s + 2) / (1 - k) - t), 0, width)
        fine = np.linspace(0, width, 2 * _SAMPLES * self.n + 1)
        rises = self.case.evaluate(velocity, (fine[1:] + fine[:-1]) / 2) * np.diff(fine)
        q = np.interp(x, fine, np.concatenate([[0], np.cumsum(rises)]))
        u = self.case.evaluate(position, x)
        return np.where(outgoing, u - q, -u - q).mean(axis=1) / 2

    def final_pieces(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """(0, L) in pieces where u(T) is constant: lengths, and F's cells going out and back."""
        T, L = self.case.T, self.L
        x = np.abs(self.edges[self.size - self.n :] - T)
        x = np.unique(np.concatenate([x[x < L], [0, L]]))
        middles = (x[1:] + x[:-1]) / 2
        last = self.size - self.n, self.size - 1
        out = np.clip(np.searchsorted(self.edges, T - middles) - 1, *last)
        back = np.clip(np.searchsorted(self.edges, T + middles) - 1 - self.n, *last)
        return np.diff(x), out, back

    def diamonds(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """The regions where u = F[i] − F[j]: (areas, x, t, j), with a row for each i.

        There t − x lies in cell i and t + x in cell j + n, for j from i − n to i. The first and
        the last are the half diamonds along x = 0 and along the moving end.
        """
        n, T = self.n, self.case.T
        j = np.arange(self.size)[:, None] + np.arange(-n, 1)
        a, da = self.edges[: self.size, None], self.widths[: self.size, None]
        b, db = self.edges[j + n], self.widths[j + n]
        area = (_below(2 * T - a - b, da, db) - _below(-a - b, da, db)) / 2
        area[j < 0] = 0
        along, across = np.full(n + 1, 1 / 2), np.full(n + 1, 1 / 2)
        along[[0, n]], across[[0, n]] = (1 / 3, 2 / 3), (2 / 3, 1 / 3)
        a, b = a + along * da, b + across * db
        t = (a + b) / 2
        # The corners of the domain are on the grid, so a half diamond is all in or all out.
        halves = (da * db / 4)[:, [0, n]]
        area[:, [0, n]] = np.where((t[:, [0, n]] > 0) & (t[:, [0, n]] < T), halves, 0)
        t = np.clip(t, 0, T)
        return area, np.clip((b - a) / 2, 0, self.case._motion(t)), t, np.maximum(j, 0)

    def reconstruct(self, values: np.ndarray, s: np.ndarray) -> np.ndarray:
        """Second-order point values from values on F's cells, from the right at a jump."""
        joined = self._piece[1:] == self._piece[:-1]
        rises = np.where(joined, np.diff(values) / np.diff(self.middles[: self.size]), 0)
        slopes = np.convolve(rises, [1, 1]) / np.maximum(1, np.convolve(joined * 1.0, [1, 1]))
        nudged = self.edges[: self.size] - 1e-6 * self.widths[: self.size]
        cell = np.clip(np.searchsorted(nudged, s) - 1, 0, self.size - 1)
        return values[cell] + slopes[cell] * (s - self.middles[cell])


def _distinct(phases: np.ndarray) -> np.ndarray:
    """0, the phases and 1, in order, with those that differ by round-off merged."""
    kept = [0.0]
    for phase in np.sort(phases):
        if kept[-1] + 1e-10 < phase < 1 - 1e-10:
            kept.append(phase)
    return np.array([*kept, 1.0])


def _below(level: np.ndarray, da: np.ndarray, db: np.ndarray) -> np.ndarray:
    """The area of the part of the rectangle (0, da) × (0, db) where a + b < level."""
    level = np.clip(level, 0, da + db)
    return (level**2 - np.maximum(level - da, 0) ** 2 - np.maximum(level - db, 0) ** 2) / 2
