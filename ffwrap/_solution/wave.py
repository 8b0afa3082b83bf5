"""A solution as polynomials on rays: u = F(t − x) − G(t + x), with F = w + G at x = 0."""

import dataclasses
import functools
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.polynomial import legendre

from .._numerics.cells import Cells, series, summed

_POINTS_AT_ONCE = 10_000  # so that their coefficients stay in the processor's cache


@dataclass(frozen=True, eq=False)
class Wave:
    """The cells cover −α(0) < s < T + α(T). F lives on those before T, and G on those after 0."""

    edges: np.ndarray
    nodes: np.ndarray
    F: np.ndarray
    G: np.ndarray
    controls: np.ndarray  # the leader's and then each follower's, on the cells between 0 and T
    steps: np.ndarray  # into how many the time levels divide each of those cells

    def arrays(self) -> dict[str, np.ndarray]:
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}

    @functools.cached_property
    def cells(self) -> Cells:
        return Cells(self.edges, self.nodes)

    @property
    def first(self) -> int:
        """The cell that starts at s = 0."""
        return len(self.nodes) - len(self.G)

    @property
    def last(self) -> int:
        """The cell that starts at s = T."""
        return len(self.F)

    def _value(
        self, nodal: np.ndarray, start: int, s: np.ndarray, slope: bool = False
    ) -> np.ndarray:
        coefficients = legendre.legder(series(nodal)) if slope else series(nodal)
        found = []
        for part in np.array_split(s.ravel(), s.size // _POINTS_AT_ONCE + 1):
            cell, z = self.cells.locate(part, start, start + len(nodal))
            values = summed(coefficients, cell - start, z)
            found.append(values / self.cells.stretch(cell, z) if slope else values)
        return np.concatenate(found).reshape(s.shape)

    def halves(
        self, t: np.ndarray, x: np.ndarray, slope: bool = False
    ) -> tuple[np.ndarray, np.ndarray]:
        """F(t − x) and G(t + x), or their derivatives. On a jump, the values just after it."""
        t = t + 1e-14 * (t + x - self.edges[0])
        return self._value(self.F, 0, t - x, slope), self._value(self.G, self.first, t + x, slope)

    def steepness(self, t: np.ndarray, x: np.ndarray, reach: np.ndarray) -> np.ndarray:
        """About the most of |F'| + |G'| within `reach` of the rays. Near an edge it is infinite."""
        total = np.zeros(t.shape)
        for nodal, start, s in ((self.F, 0, t - x), (self.G, self.first, t + x)):
            # No Legendre polynomial exceeds 1, so the sum of the coefficients is a bound.
            slopes = np.abs(legendre.legder(series(nodal))).sum(axis=0)
            edges = self.edges[start : start + len(nodal) + 1]
            cell = np.searchsorted(edges[1:-1], s)
            clear = (edges[cell] < s - reach) & (s + reach < edges[cell + 1])
            total += np.where(clear, (2 * slopes / np.diff(edges))[cell], np.inf)
        return total

    def control(self, name: str, t: np.ndarray) -> np.ndarray:
        """For "w1", the followers' sum "w2", or one follower's such as "w2_0"."""
        players = {"w1": slice(1), "w2": slice(1, None)}.get(name) or [1 + int(name[3:])]
        return self._value(self.controls[players].sum(axis=0), self.first, t)

    def levels(self, is_game: bool) -> dict[str, Any]:
        """A solution's arrays `t`, `w1`, `w2` and, for a game, `w_followers`."""
        t, controls = self.sampled()
        arrays = {"t": t, "w1": controls[0], "w2": controls[1:].sum(axis=0)}
        return arrays | {"w_followers": controls[1:]} if is_game else arrays

    def sampled(self) -> tuple[np.ndarray, np.ndarray]:
        """The time levels, and a row of values for each control.

        Where a control jumps there are two levels, as close together as two floats can be.
        """
        counts = self.steps + 1
        cell = np.repeat(np.arange(len(counts)), counts)
        ends = np.cumsum(counts) - 1
        z = 1 - 2 * (ends[cell] - np.arange(len(cell))) / self.steps[cell]
        t = self.cells.place(cell + self.first, z)
        edges = self.edges[self.first : self.last + 1]
        t[ends - self.steps], t[ends] = edges[:-1], np.r_[np.nextafter(edges[1:-1], 0), edges[-1]]
        w = np.array([summed(series(control), cell, z) for control in self.controls])

        kept = np.ones(len(t), bool)
        left, right = w[:, ends[:-1]], w[:, ends[:-1] + 1]
        smallest = np.abs(w.sum(axis=0)).max()  # the controls may nearly cancel
        noise = 1e-11 * np.minimum(np.abs(w).max(axis=1, keepdims=True), smallest)
        kept[ends[:-1]] = (np.abs(right - left) > noise).any(axis=0)
        t, w = t[kept], w[:, kept]
        rising = np.r_[t[:-1] < np.minimum.accumulate(t[::-1])[-2::-1], True]
        return t[rising], w[:, rising] + 0.0
