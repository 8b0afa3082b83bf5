"""Method "accurate" by characteristics, on one grid.

A control is held as c = w·√width on each of its cells, so that the Euclidean norm is its own.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np
from scipy.sparse import csr_array

from ..._model.case import Case
from ..._model.deadline import Deadline
from ..._model.result import Result
from ..engines import Engine
from . import refine
from .characteristics import Rays
from .grid import Grid
from .krylov import ConjugateGradients, least_norm
from .outcome import Attempt, Reach, Status


class Problem:
    """The costs and the final state as functions of the controls, with their transposes."""

    def __init__(self, case: Case, grid: Grid, deadline: Deadline) -> None:
        self.case, self.deadline = case, deadline
        self.rays = rays = Rays(case, grid)
        self.root = np.sqrt(rays.widths[rays.n : rays.size])
        self.leader, self.follower = map(rays.window, (case.leader_window, case.follower_window))
        self.seed = rays.state_cells(0, "u0", "u1")
        self.lengths, self.out, self.back = rays.final_pieces()
        self.area, x, t, self.partner = rays.diamonds()
        self.desired = case.evaluate("u2", x, t)
        # ∬u² = Σ area·(F[i] − F[j])² is the quadratic form of a graph Laplacian.
        starts = np.arange(rays.size + 1) * (rays.n + 1)
        shape = (rays.size, rays.size)
        self.links = csr_array((self.area.ravel(), self.partner.ravel(), starts), shape=shape)
        self.degree = self.links.sum(axis=0) + self.links.sum(axis=1)

    def wave(self, c: np.ndarray, seeded: bool = False) -> np.ndarray:
        """F for the control c, from rest or from the initial data."""
        self.deadline.check()
        return self.rays.propagate(c / self.root, self.seed if seeded else 0.0)

    def wave_transposed(self, g: np.ndarray) -> np.ndarray:
        return self.rays.propagate_transposed(g) / self.root

    def gram(self, c: np.ndarray) -> np.ndarray:
        """S*S c, where S maps a control to u."""
        F = self.wave(c)
        return self.wave_transposed(self.degree * F - self.links @ F - F @ self.links)

    def shortfall(self, F: np.ndarray) -> np.ndarray:
        """u2 − u on each diamond."""
        return self.desired - (F[:, None] - F[self.partner])

    def pull(self, F: np.ndarray) -> np.ndarray:
        """S*(u2 − u)."""
        weighted = self.area * self.shortfall(F)
        behind = np.bincount(self.partner.ravel(), weighted.ravel(), len(F))
        return self.wave_transposed(weighted.sum(axis=1) - behind)

    def observe(self, F: np.ndarray) -> np.ndarray:
        """Two rows, whose Euclidean norms are ‖u(T)‖ in L² and ‖u_t(T)‖ in H⁻¹."""
        q = -F[self.out] - F[self.back]
        q -= np.average(q, weights=self.lengths)
        return np.sqrt(self.lengths) * np.array([F[self.out] - F[self.back], q])

    def observe_transposed(self, f: np.ndarray) -> np.ndarray:
        u, q = np.sqrt(self.lengths) * f
        q = q - q.sum() * self.lengths / self.lengths.sum()
        size = self.rays.size
        return np.bincount(self.out, u - q, size) - np.bincount(self.back, u + q, size)

    def target(self) -> np.ndarray:
        F = np.zeros(self.rays.size)
        F[-self.rays.n :] = self.rays.state_cells(self.case.T, "target_u", "target_ut")
        return self.observe(F)


def solve(
    cases: Sequence[Case], engine: Engine, deadline: Deadline, in_study: bool
) -> list[Result]:
    return [refine.solve(case, partial(_on_grid, deadline), 128, 2_000_000) for case in cases]


def _on_grid(deadline: Deadline, case: Case, grid: Grid, reach: Reach) -> Attempt:
    problem = Problem(case, grid, deadline)
    leader, follower = problem.leader, problem.follower
    solver = ConjugateGradients(
        lambda c: case.sigma * c + follower * problem.gram(c),
        len(follower),
        case.tol,
        case.max_iterations,
    )

    def final_change(own: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        c = np.zeros(len(leader))
        c[leader] = own
        answer = -solver.solve(follower * problem.gram(c))[0]
        return problem.observe(problem.wave(c + answer)), answer

    def final_change_transposed(f: np.ndarray) -> np.ndarray:
        g = problem.wave_transposed(problem.observe_transposed(f))
        return (g - problem.gram(solver.solve(follower * g)[0]))[leader]

    c1 = np.zeros(len(leader))
    c2, history = solver.solve(follower * problem.pull(problem.wave(c1, seeded=True)))
    status, distance, misses = Status.SOLVED, 0.0, [None, None]
    if case.target_u is not None:
        target, rho = problem.target(), np.array([case.rho0, case.rho1])
        b = target - problem.observe(problem.wave(c2, seeded=True))
        distance = float(np.linalg.norm(b))
        if not solver.failed and (np.linalg.norm(b, axis=1) > rho).any():
            status, found, history = least_norm(
                final_change, final_change_transposed, b, rho, reach, case.tol, case.max_iterations
            )
            if found:
                c1[leader], c2 = found[0], c2 + found[1]
        missed = problem.observe(problem.wave(c1 + c2, seeded=True)) - target
        misses = np.linalg.norm(missed, axis=1).tolist()
    result = _result(problem, grid, c1, c2, history, misses)
    return Attempt(result, Status.OUT_OF_ITERATIONS if solver.failed else status, distance)


def top_eigenvalue(case: Case, grid: Grid, engine: Engine, deadline: Deadline) -> float:
    problem = Problem(case, grid, deadline)
    units = np.eye(len(problem.follower))[problem.follower]
    return float(np.linalg.eigvalsh([problem.gram(c)[problem.follower] for c in units])[-1])


def _result(
    problem: Problem,
    grid: Grid,
    c1: np.ndarray,
    c2: np.ndarray,
    history: list[float],
    misses: Sequence[float | None],
) -> Result:
    """Sample the solution on the grid's levels, which play no part in finding it."""
    case, rays, k = problem.case, problem.rays, problem.case.k
    F = problem.wave(c1 + c2, seeded=True)
    t = grid.times()
    x = np.outer(case._motion(t), np.arange(grid.N + 1) / grid.N)
    w1, w2 = np.zeros((2, len(t)))
    for w, c, window in ((w1, c1, case.leader_window), (w2, c2, case.follower_window)):
        levels = grid.levels_in(window)
        w[levels] = rays.reconstruct(
            np.concatenate([np.zeros(rays.n), c / problem.root]), t[levels]
        )
    reflected = ((1 - k) * (t[:, None] + x) - 2) / (1 + k)
    u = rays.reconstruct(F, t[:, None] - x) - rays.reconstruct(F, reflected)
    u[:, 0], u[:, -1] = w1 + w2, 0
    u[0] = case.evaluate("u0", x[0])
    tracking = float(np.sum(problem.area * problem.shortfall(F) ** 2))
    return Result(
        case=case,
        engine="python",
        t=t,
        x=x,
        u=u,
        w1=w1,
        w2=w2,
        history=np.array(history),
        norm_w1=float(np.linalg.norm(c1)),
        norm_w2=float(np.linalg.norm(c2)),
        J_follower=(tracking + case.sigma * float(c2 @ c2)) / 2,
        miss_u=misses[0],
        miss_ut=misses[1],
    )
