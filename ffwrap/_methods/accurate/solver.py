"""Solve the optimality system, by sweeps or by a factorisation.

Without the followers' feedback, the blocks `gain`, the system is triangular: f and its integrals go
forwards, and then the adjoints go backwards. So one sweep solves a run in which no follower acts,
and GMRES on the followers' sum solves any other. A factorisation fills in when a round trip has
many rays, but it does not slow down as σ falls, and it is quicker for the leader's many solves.
"""

import functools

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, SuperLU, gmres, splu

from ..._base.deadline import poll

_FEW_RAYS = 400  # in a round trip, over all followers. The factors of so narrow a band are small
_RESIDUAL = 1e-6  # that GMRES leaves. Each step of iterative refinement then gains as much again
_MOST_STEPS = 150  # of GMRES. A system that needs more is factorised instead


class Solver:
    """The first `len(mass)` unknowns are f, the next are the adjoints, and the last IF and IG."""

    def __init__(
        self, matrix: sparse.csc_array, mass: np.ndarray, followers: int, rays: int, once: bool
    ) -> None:
        """`once` says that only a few solves will follow."""
        self._matrix, self._root, n = matrix, np.sqrt(mass), len(mass)
        self._adjoints = slice(n, n * (1 + followers))
        self._states = np.r_[:n, self._adjoints.stop : matrix.shape[0]]
        self._gain = sparse.csr_array(matrix[:n, self._adjoints])
        self._has_feedback = bool(self._gain.count_nonzero())
        self._iterates = once and rays * followers > _FEW_RAYS

    @functools.cached_property
    def _triangle(self) -> tuple[SuperLU, sparse.csr_array, SuperLU]:
        """The forward block, the adjoints' sources, and the backward block."""
        states, adjoints = self._matrix[:, self._states], self._matrix[:, self._adjoints]
        forward, backward = (
            splu(block, "NATURAL", diag_pivot_thresh=0)
            for block in (states[self._states], adjoints[self._adjoints])
        )
        return forward, sparse.csr_array(states[self._adjoints]), backward

    @functools.cached_property
    def _factors(self) -> SuperLU:
        return splu(self._matrix)

    def solve(self, right: np.ndarray) -> np.ndarray:
        poll()
        if not self._has_feedback:
            return self._sweep(right)
        if self._iterates:
            found, self._iterates = self._by_gmres(right)
        return found if self._iterates else self._factors.solve(right)

    def solve_transposed(self, right: np.ndarray) -> np.ndarray:
        """For right sides that are zero beyond f. Only the part for f is returned."""
        poll()
        if self._has_feedback:
            return self._factors.solve(right, "T")[: len(self._root)]
        return self._triangle[0].solve(right[self._states], "T")[: len(self._root)]

    def _sweep(self, right: np.ndarray) -> np.ndarray:
        (forward, sources, backward), found = self._triangle, np.empty_like(right)
        found[self._states] = states = forward.solve(right[self._states])
        found[self._adjoints] = backward.solve(right[self._adjoints] - sources @ states)
        return found

    def _by_gmres(self, right: np.ndarray) -> tuple[np.ndarray, bool]:
        """The solution, and whether it converged. GMRES works in L², on the followers' sum w."""
        n, root = len(self._root), self._root

        def control(w: np.ndarray) -> np.ndarray:
            return np.concatenate([w / root, np.zeros(len(right) - n)])

        def answer(source: np.ndarray) -> np.ndarray:
            poll()
            return -root * (self._gain @ self._sweep(source)[self._adjoints])

        operator = LinearOperator((n, n), lambda w: w - answer(control(w)), dtype=float)
        w, failed = gmres(operator, answer(right), rtol=_RESIDUAL, restart=_MOST_STEPS, maxiter=1)
        return self._sweep(right + control(w)), not failed
