"""The follower's and the leader's optimisation, for operators given as functions."""

import math
from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq

from .outcome import Reach, Status

Operator = Callable[[np.ndarray], np.ndarray]
_DIRECTIONS = 1500


class ConjugateGradients:
    """Solves H c = b for one b after another. Every direction is kept, and serves the later b."""

    def __init__(self, H: Operator, size: int, tol: float, max_iterations: int) -> None:
        self.H, self.tol, self.max_iterations = H, tol, max_iterations
        self.P, self.HP = np.empty((2, _DIRECTIONS, size))
        self.kept = 0
        self.failed = False  # whether any solve fell short of tol

    def solve(self, b: np.ndarray) -> tuple[np.ndarray, list[float]]:
        """The solution, and the relative residual after each iteration."""
        c, r, size = np.zeros_like(b), b.copy(), np.linalg.norm(b)
        residuals: list[float] = []
        while size:
            P, HP = self.P[: self.kept], self.HP[: self.kept]
            steps = P @ r
            c += steps @ P
            r -= steps @ HP
            residuals.append(float(np.linalg.norm(r) / size))
            if not residuals[-1] > self.tol or len(residuals) > self.max_iterations:
                break
            d = r.copy()
            if self.kept == _DIRECTIONS:
                self.kept = 0
            else:
                d -= (HP @ d) @ P
                d -= (HP @ d) @ P
            Hd = self.H(d)
            self.P[self.kept], self.HP[self.kept] = np.array([d, Hd]) / math.sqrt(d @ Hd)
            self.kept += 1
        self.failed |= bool(residuals) and not residuals[-1] <= self.tol
        return c, residuals[1:]


def least_norm(
    R: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]],
    Rt: Operator,
    b: np.ndarray,
    rho: np.ndarray,
    reach: Reach,
    tol: float,
    max_iterations: int,
) -> tuple[Status, list[np.ndarray], list[float]]:
    """The shortest c with ‖(R c)[i] − b[i]‖ ≤ rho[i] for both rows i of b, if it is not 0.

    `R` gives R c and a by-product that is linear in c. Returns the status, [c, its by-product]
    unless there is none, and the relative duality gap after each iteration. The problem is solved
    exactly on a subspace, which grows by what it lacks of the optimality condition c = R* f.
    """
    distance = float(np.linalg.norm(b))
    multipliers = 1.0 * (np.linalg.norm(b, axis=1) > rho)
    if (multipliers * reach.resolution * distance > rho).any():
        return Status.BELOW_RESOLUTION, [], []
    basis: list[np.ndarray] = []
    images, extras = [], []
    gaps: list[float] = []
    residual, a, status = b, np.zeros(0), Status.SOLVED
    while True:
        f = multipliers[:, None] * residual
        r = Rt(f)
        bound = np.vdot(f, b) - rho @ np.linalg.norm(f, axis=1)
        if bound > reach.ceiling * distance * np.linalg.norm(r):  # by weak duality
            return Status.OUT_OF_REACH, [], gaps
        if basis:
            V = np.array(basis)
            r -= (V @ r) @ V
            r -= (V @ r) @ V
            gaps.append(float((r @ r) / (a @ a)))
            if gaps[-1] <= tol or len(basis) == len(r):
                break
            if len(basis) == max_iterations:
                status = Status.OUT_OF_ITERATIONS
                break
        basis.append(r / np.linalg.norm(r))
        image, extra = R(basis[-1])
        images.append(image)
        extras.append(extra)
        RV = np.stack(images, axis=-1)
        stiffest = reach.stiffest / (RV**2).sum(axis=(0, 1)).max()
        multipliers, a = _on_subspace(RV, b, rho, stiffest)
        residual = b - RV @ a
    missed = (np.linalg.norm(residual, axis=1) > (1 + reach.slack) * rho).any()
    if status is Status.SOLVED and missed:
        return Status.OUT_OF_REACH, [], gaps
    return status, [a @ np.array(basis), a @ np.array(extras)], gaps


def _on_subspace(
    RV: np.ndarray, b: np.ndarray, rho: np.ndarray, stiffest: float
) -> tuple[np.ndarray, np.ndarray]:
    """The multipliers λ, and the a that minimises ‖a‖² + Σ λ[i]·‖RV[i] a − b[i]‖².

    A miss falls as its own multiplier rises, so each is found by bracketing, λ[1] inside λ[0].
    """
    H = RV.transpose(0, 2, 1) @ RV
    g = np.einsum("ijk,ij->ik", RV, b)

    def given_first(first: float) -> tuple[np.ndarray, np.ndarray]:
        # Z makes both I + λ[0]·H[0] and H[1] diagonal, so that trying a λ[1] is cheap.
        Z = first_vectors / np.sqrt(1 + first * first_values.clip(0))
        values, rotation = np.linalg.eigh(Z.T @ H[1] @ Z)
        Z = Z @ rotation

        def minimiser(second: float) -> np.ndarray:
            return Z @ ((first * g[0] + second * g[1]) @ Z / (1 + second * values.clip(0)))

        second = _root(lambda second: excess(1, minimiser(second)), stiffest)
        return np.array([first, second]), minimiser(second)

    def excess(i: int, a: np.ndarray) -> float:
        return math.log(max(float(np.linalg.norm(RV[i] @ a - b[i])) / rho[i], 1e-300))

    first_values, first_vectors = np.linalg.eigh(H[0])
    return given_first(_root(lambda first: excess(0, given_first(first)[1]), stiffest))


def _root(falling: Callable[[float], float], top: float) -> float:
    """Where a falling function crosses zero in [0, top], or the nearer end."""
    if falling(0.0) <= 0:
        return 0.0
    unit = top * 1e-16  # the search runs in log(1 + λ/unit)
    span = math.log1p(top / unit)
    if falling(unit * math.expm1(span)) >= 0:
        return top
    return unit * math.expm1(brentq(lambda z: falling(unit * math.expm1(z)), 0, span, xtol=1e-9))
