"""The follower's optimality system as one sparse matrix. docs/maths.md derives it.

The unknowns are the controlled part of F and the adjoint, at the nodes between s = 0 and T, and the
integrals of F and of G up to each cell. No row reaches further than one round trip.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ..._model import along_rays
from ..._model.case import Case
from ..._model.motion import LEFT, RIGHT
from .mesh import ORDER, Mesh, integration_matrix


def picking(columns: np.ndarray, width: int) -> sparse.csr_array:
    """Row i picks entry `columns[i]` of a vector. It is empty if there is no such entry."""
    rows = np.flatnonzero((columns >= 0) & (columns < width))
    return sparse.csr_array((np.ones(len(rows)), (rows, columns[rows])), (len(columns), width))


class Rays:
    """A case's data on a mesh. Vectors have an entry for each node of the line."""

    def __init__(self, case: Case, mesh: Mesh) -> None:
        self.case, self.mesh, motion = case, mesh, case._motion
        self.mass, self.P = mesh.mass.ravel(), mesh.per_trip * ORDER
        self.start, self.stop = mesh.first * ORDER, mesh.last * ORDER
        self.own = slice(self.start, self.stop)  # the nodes where a control can act
        node = np.arange(mesh.s.size)
        mirrored = 2 * self.stop - 1 - node
        # A ray ends on a node of the other family: at the moving end, at x = 0 or at t = T.
        self.right_end = np.minimum(node + self.P, mirrored)[: self.stop]
        self.left_end = np.minimum(node, mirrored)
        self.distance = self.primitive(np.ones(len(node))) - motion.L0

        x = np.abs(mesh.s[: mesh.per_trip]).clip(0, motion.L0)
        position, momentum = case.evaluate("u0", x), self._from_zero(case.evaluate("u1", x))
        initial = (np.sign(-mesh.middles[: len(x), None]) * position - momentum) / 2
        self.free = np.resize(initial, len(node))  # F and G with no control
        # The integral of G from x = 0 to where a ray going right starts at t = 0.
        self._G_before = self._from_zero(-(position + momentum) / 2).ravel()[: self.start]

        wish = case._formula("u2")
        self.wish_right, self._wish_squared = (
            integral.ravel()
            for integral in along_rays.integrals(wish, motion, mesh.s[: mesh.last], RIGHT)
        )
        self.wish_left = np.zeros(len(node))
        self.wish_left[self.start :] = along_rays.integrals(
            wish, motion, mesh.s[mesh.first :], LEFT
        )[0].ravel()

    def primitive(self, values: np.ndarray) -> np.ndarray:
        return self.mesh.primitive(values.reshape(-1, ORDER)).ravel()

    def _from_zero(self, values: np.ndarray) -> np.ndarray:
        """On the first round trip, the integral from x = 0 to x = |s|."""
        first = self.mesh.first
        total = np.sum(values[:first] * self.mesh.mass[:first])
        right = self.mesh.primitive(values[first:], first)
        return np.concatenate([total - self.mesh.primitive(values[:first]), right])

    def window(self, window: tuple[float, ...]) -> np.ndarray:
        return np.repeat(self.mesh.window(window), ORDER)[self.own]

    def profiles(self, controlled: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """F and G, each zero where it does not live."""
        F, G = self.free.copy(), self.free.copy()
        F[self.own] += controlled
        G[self.start + self.P :] += controlled[: max(0, len(G) - self.start - self.P)]
        F[self.stop :], G[: self.start] = 0, 0
        return F, G

    def tracking(self, F: np.ndarray, G: np.ndarray) -> float:
        """½∬(u − u2)²."""
        s, out, back = self.distance, slice(0, self.stop), slice(self.start, None)
        along_G = self.primitive(G)
        crossed = (along_G[self.right_end] - np.r_[self._G_before, along_G[self.own]]) / 2
        time_out = (s[self.right_end] - np.abs(s[out])) / 2
        time_back = (s[self.left_end] - np.r_[-s[: self.P], s[: -self.P]]) / 2
        right = (
            F[out] * (F[out] * time_out - 2 * crossed - 2 * self.wish_right) + self._wish_squared
        )
        left = G * (G * time_back + 2 * self.wish_left)
        return max(0.0, float(self.mass[out] @ right + self.mass[back] @ left[back]) / 2)


class Follower:
    """The factorised system, which gives the wave and the follower's answer to any leader."""

    def __init__(self, rays: Rays) -> None:
        mesh, own, P = rays.mesh, rays.own, rays.P
        total, cells = len(rays.mass), len(mesh.s)
        node = np.arange(rays.start, rays.stop)
        n, diagonal = len(node), sparse.diags_array
        growth = rays.mass[np.minimum(node + P, total - 1)] / rays.mass[own]
        growth[node + P >= total] = 0  # such a ray is not reflected before T
        back = np.minimum(node + P, total - 1)

        # Integrals in t along the ray that leaves a node, and along its reflection.
        here = picking(node, total)
        outwards = (picking(rays.right_end[own], total) - here) / 2
        inwards = diagonal(growth / 2) @ (picking(rays.left_end[back], total) - here)
        duration = (outwards + inwards) @ rays.distance
        as_F, as_G = here.T, picking(node + P, total).T
        blocks = integration_matrix() * mesh.stretch[:, None, :]
        within = sparse.bsr_array((blocks, np.arange(cells), np.arange(cells + 1))).tocsr()
        spread = picking(np.arange(total) // ORDER, cells)
        previous = sparse.eye_array(cells, k=-1)
        sums = previous @ spread.T @ diagonal(rays.mass)
        lengths = diagonal(1 / rays.case._motion(mesh.middles.clip(0, rays.case.T)))
        steps = lengths @ (sparse.eye_array(cells) - previous)

        # The adjoint is scaled so that no entry grows with σ or with 1/σ.
        sigma, acts = rays.case.sigma, rays.window(rays.case.follower_window)
        self._gain = acts * duration / (sigma + duration)
        adjoint = duration * np.where(acts, sigma / (sigma + duration), 1)
        same, earlier = sparse.eye_array(n), picking(np.arange(n) - P, n)
        per_time = diagonal(1 / duration)
        outwards, inwards = per_time @ outwards, per_time @ inwards
        self._matrix = sparse.block_array(
            [
                [same - earlier, diagonal(self._gain), None, None],
                [
                    outwards @ within @ as_G + inwards @ within @ as_F - same,
                    per_time @ (same - diagonal(growth) @ earlier.T) @ diagonal(adjoint),
                    inwards @ spread,
                    outwards @ spread,
                ],
                [-lengths @ sums @ as_F, None, steps, None],
                [-lengths @ sums @ as_G, None, None, steps],
            ],
            format="csc",
        )
        self._factors = splu(self._matrix)
        F, G = rays.profiles(np.zeros(n))
        wished = (rays.wish_right[own] - growth * rays.wish_left[back]) / duration
        gradient = F[own] - outwards @ rays.primitive(G) - inwards @ rays.primitive(F) - wished
        self._right_side = np.r_[np.zeros(n), gradient, np.zeros(2 * cells)]
        self._n = n

    def answer(self, w1: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
        """The controlled part of F, the follower's control, and the relative round-off in them."""
        n, right = self._n, self._right_side.copy()
        right[:n] = w1
        found = np.zeros_like(right)
        for _ in range(3):
            change = self._factors.solve(right - self._matrix @ found)
            found += change
        noise = np.abs(change[: 2 * n]).max() / max(np.abs(found[: 2 * n]).max(), 1e-300)
        return found[:n], -self._gain * found[n : 2 * n] + 0.0, float(noise)

    def sensitivities(self, observed: sparse.csr_array, nodes: np.ndarray) -> np.ndarray:
        """How `observed` @ F changes with the leader at `nodes`, the follower's answer included."""
        rows = []
        for start in range(0, observed.shape[0], 64):
            part = observed[start : start + 64].toarray().T
            right = np.zeros((len(self._right_side), part.shape[1]), order="F")
            right[: self._n] = part
            rows.append(self._factors.solve(right, "T")[: self._n][nodes].T)
        return np.concatenate(rows)
