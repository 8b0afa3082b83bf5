"""The mesh's nodes in one line, and the wave on them."""

import numpy as np
from scipy import sparse

from ..._problem.problem import Interval, Problem
from .mesh import Mesh


def picking(columns: np.ndarray, width: int) -> sparse.csr_array:
    """Row i picks entry `columns[i]` of a vector. It is empty if there is no such entry."""
    rows = np.flatnonzero((columns >= 0) & (columns < width))
    return sparse.csr_array((np.ones(len(rows)), (rows, columns[rows])), (len(columns), width))


class Nodes:
    """Vectors have an entry for each node. Node i + P is the reflection of node i.

    A control can act at the nodes `inner`, from `start` to `stop`, which lie between s = 0 and T.
    """

    def __init__(self, problem: Problem, mesh: Mesh) -> None:
        self.problem, self.mesh, L0 = problem, mesh, problem.motion.L0
        self.s, self.mass, self.P = mesh.s.ravel(), mesh.mass.ravel(), mesh.per_trip * mesh.order
        self.start, self.stop = mesh.first * mesh.order, mesh.last * mesh.order
        self.inner = slice(self.start, self.stop)
        self.distance = self.primitive(np.ones(len(self.s))) - L0  # s, as the quadrature sees it

        # With q the integral of u1, F(−x) = (u0 − q)/2 and G(x) = −(u0 + q)/2.
        x = np.abs(mesh.s[: mesh.per_trip]).clip(0, L0)
        u0, q = problem.u0(x), self._from_zero(problem.u1(x))
        initial = (np.sign(-mesh.middles[: len(x), None]) * u0 - q) / 2
        self._free = np.resize(initial, len(self.s))  # with no control each ray keeps its value
        # The integral of G from x = 0 to where a ray going right starts at t = 0.
        self.G_before = self._from_zero(-(u0 + q) / 2).ravel()[: self.start]

    def primitive(self, values: np.ndarray) -> np.ndarray:
        return self.mesh.primitive(values.reshape(-1, self.mesh.order)).ravel()

    def _from_zero(self, values: np.ndarray) -> np.ndarray:
        """On the first round trip, the integral from x = 0 to x = |s|."""
        first = self.mesh.first
        total = np.sum(values[:first] * self.mesh.mass[:first])
        right = self.mesh.primitive(values[first:], first)
        return np.concatenate([total - self.mesh.primitive(values[:first]), right])

    def window(self, window: Interval) -> np.ndarray:
        """Which of the inner nodes lie in it."""
        return np.repeat(self.mesh.window(window), self.mesh.order)[self.inner]

    def profiles(self, f: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
        """F and G, each zero where it does not live. `f` is what the controls add to F."""
        F, G = self._free.copy(), self._free.copy()
        F[self.inner] += f
        G[self.P :] = F[: -self.P]
        F[self.stop :], G[: self.start] = 0, 0
        return F, G
