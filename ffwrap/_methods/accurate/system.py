"""The followers' optimality system, as one sparse matrix. docs/maths.md derives it.

The unknowns are the controlled part of F and each follower's adjoint, at the nodes between s = 0
and T, and the integrals of F and of G up to each cell. No row reaches further than one round trip.
"""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from .answer import POWER_STEPS, shares_of_costs
from .mesh import integration_matrix
from .rays import Rays, picking
from .views import View


class Followers:
    """The factorised system, which gives the wave and the followers' answer to any leader."""

    def __init__(self, rays: Rays) -> None:
        problem, mesh, own, P = rays.problem, rays.mesh, rays.own, rays.P
        total, cells, count = len(rays.mass), len(mesh.s), len(problem.followers)
        node = np.arange(rays.start, rays.stop)
        n, diagonal = len(node), sparse.diags_array
        self.views, self._rays, self._n = [View(rays, each) for each in problem.followers], rays, n

        # `here` picks the ray that leaves a node, and `back` its reflection, weighted by its
        # growth.
        here, reflected = picking(node, total), picking(node + P, total)
        growth = reflected @ rays.mass / rays.mass[own]
        back = diagonal(growth) @ reflected
        blocks = integration_matrix(mesh.order) * mesh.stretch[:, None, :]
        within = sparse.bsr_array((blocks, np.arange(cells), np.arange(cells + 1))).tocsr()
        spread, previous = (
            picking(np.arange(total) // mesh.order, cells),
            sparse.eye_array(cells, k=-1),
        )
        lengths = diagonal(1 / problem.motion(mesh.middles.clip(0, problem.T)))
        sums = lengths @ previous @ spread.T @ diagonal(rays.mass)
        steps = lengths @ (sparse.eye_array(cells) - previous)
        same, earlier = sparse.eye_array(n), picking(np.arange(n) - P, n)
        F, G = rays.profiles(np.zeros(n))
        start, end = problem.motion.span(mesh.s.ravel()[own], 1.0)
        whole = (end - start) + growth * np.minimum(problem.motion(end), problem.T - end)

        rows: list[list[Any]] = [[same - earlier, *[None] * (count + 2)]]
        right_side, self._gains = [np.zeros(n)], []
        for i, (follower, shares) in enumerate(
            zip(problem.followers, shares_of_costs(problem), strict=True)
        ):
            seen = [(share, view) for share, view in zip(shares, self.views, strict=True) if share]
            # The adjoint is scaled so that no entry grows with σ or with 1/σ.
            duration, acts = whole * sum(shares), rays.window(follower.window)
            self._gains.append(acts * duration / (follower.sigma + duration))
            scale = duration * np.where(acts, follower.sigma / (follower.sigma + duration), 1)
            out, into = diagonal(1 / duration) @ here, diagonal(1 / duration) @ back
            outwards = out @ sum(share * view.outwards for share, view in seen)
            inwards = into @ sum(share * view.inwards for share, view in seen)
            time = sum(
                share * (out @ view.time_right + into @ view.time_left) for share, view in seen
            )
            wished = sum(
                share * (out @ view.wish_right - into @ view.wish_left) for share, view in seen
            )

            rows[0][1 + i] = diagonal(self._gains[i])
            tracking = outwards @ within @ reflected.T + inwards @ within @ here.T - diagonal(time)
            rows.append([tracking, *[None] * count, inwards @ spread, outwards @ spread])
            rows[-1][1 + i] = (
                diagonal(1 / duration) @ (same - diagonal(growth) @ earlier.T) @ diagonal(scale)
            )
            crossed = outwards @ rays.primitive(G) + inwards @ rays.primitive(F)
            right_side.append(time * F[own] - crossed - wished)
        rows.append([-sums @ here.T, *[None] * count, steps, None])
        rows.append([-sums @ reflected.T, *[None] * count, None, steps])
        self._matrix = sparse.block_array(rows, format="csc")
        self._factors = splu(self._matrix)
        self._right_side = np.concatenate([*right_side, np.zeros(2 * cells)])

    def _controls(self, found: np.ndarray) -> np.ndarray:
        adjoints = found[self._n : self._n * (1 + len(self._gains))].reshape(-1, self._n)
        return 0.0 - adjoints * self._gains

    def answer(self, w1: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
        """The controlled part of F, each follower's control, and the relative round-off in them."""
        n, right = self._n, self._right_side.copy()
        right[:n] = w1
        found, nodal = np.zeros_like(right), slice(n * (1 + len(self._gains)))
        for _ in range(3):
            change = self._factors.solve(right - self._matrix @ found)
            found += change
        mass = np.tile(self._rays.mass[self._rays.own], 1 + len(self._gains))
        change[:n] = 0  # a constant in F hardly shows in u, and the controls carry all the rest
        noise = np.sqrt(mass @ change[nodal] ** 2 / max(mass @ found[nodal] ** 2, 1e-300))
        return found[:n], self._controls(found), float(noise)

    def amplification(self) -> float:
        """By the power method, the largest factor by which the followers can multiply a leader."""
        mass, right = self._rays.mass[self._rays.own], np.zeros_like(self._right_side)
        w, size = np.cos(self._rays.mesh.s.ravel()[self._rays.own]), 1.0
        for _ in range(POWER_STEPS):
            right[: self._n] = w / np.sqrt(mass @ w**2)
            w = right[: self._n] + self._controls(self._factors.solve(right)).sum(axis=0)
            size = float(np.sqrt(mass @ w**2))
        return size

    def sensitivities(self, observed: sparse.csr_array, nodes: np.ndarray) -> np.ndarray:
        """How `observed` @ F changes with the leader at `nodes`, the followers' answer included."""
        rows = []
        for start in range(0, observed.shape[0], 64):
            part = observed[start : start + 64].toarray().T
            right = np.zeros((len(self._right_side), part.shape[1]), order="F")
            right[: self._n] = part
            rows.append(self._factors.solve(right, "T")[: self._n][nodes].T)
        return np.concatenate(rows)
