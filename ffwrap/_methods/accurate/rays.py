"""A case's initial data on a mesh of rays, and the wave that a control adds to them."""

import numpy as np
from scipy import sparse

from ..._problem.problem import Problem
from .mesh import Mesh


def picking(columns: np.ndarray, width: int) -> sparse.csr_array:
    """Row i picks entry `columns[i]` of a vector. It is empty if there is no such entry."""
    rows = np.flatnonzero((columns >= 0) & (columns < width))
    return sparse.csr_array((np.ones(len(rows)), (rows, columns[rows])), (len(columns), width))


class Rays:
    """A case's data on a mesh. Vectors have an entry for each node of the line."""

    def __init__(self, problem: Problem, mesh: Mesh) -> None:
        self.problem, self.mesh, motion = problem, mesh, problem.motion
        self.mass, self.P = mesh.mass.ravel(), mesh.per_trip * mesh.order
        self.start, self.stop = mesh.first * mesh.order, mesh.last * mesh.order
        self.own = slice(self.start, self.stop)  # the nodes where a control can act
        node = np.arange(mesh.s.size)
        self.distance = self.primitive(np.ones(len(node))) - motion.L0

        x = np.abs(mesh.s[: mesh.per_trip]).clip(0, motion.L0)
        position, momentum = problem.u0(x), self._from_zero(problem.u1(x))
        initial = (np.sign(-mesh.middles[: len(x), None]) * position - momentum) / 2
        self.free = np.resize(initial, len(node))  # F and G with no control
        # The integral of G from x = 0 to where a ray going right starts at t = 0.
        self.G_before = self._from_zero(-(position + momentum) / 2).ravel()[: self.start]

    def primitive(self, values: np.ndarray) -> np.ndarray:
        return self.mesh.primitive(values.reshape(-1, self.mesh.order)).ravel()

    def _from_zero(self, values: np.ndarray) -> np.ndarray:
        """On the first round trip, the integral from x = 0 to x = |s|."""
        first = self.mesh.first
        total = np.sum(values[:first] * self.mesh.mass[:first])
        right = self.mesh.primitive(values[first:], first)
        return np.concatenate([total - self.mesh.primitive(values[:first]), right])

    def window(self, window: tuple[float, ...]) -> np.ndarray:
        return np.repeat(self.mesh.window(window), self.mesh.order)[self.own]

    def profiles(self, controlled: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """F and G, each zero where it does not live."""
        F, G = self.free.copy(), self.free.copy()
        F[self.own] += controlled
        G[self.start + self.P :] += controlled[: max(0, len(G) - self.start - self.P)]
        F[self.stop :], G[: self.start] = 0, 0
        return F, G
