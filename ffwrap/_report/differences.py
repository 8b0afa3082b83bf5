"""Where the printed algorithm misses the stated problem: four differences, measured."""

import math
from dataclasses import dataclass

import numpy as np

from .._case.result import Result
from .experiments import ITERATES, LEADER, PRINTED, STATED, Experiments


@dataclass(frozen=True, eq=False)
class Differences:
    printed: Result
    true: Result
    leader: Result
    scales: np.ndarray  # multiples of the printed w2,
    costs: np.ndarray  # and J2 for each
    idle_cost: float
    corrected_w2: np.ndarray  # the printed scheme with the right sign
    corrected_norm: float
    corrected_cost: float
    true_eigenvalue: float
    fixed_points: list[Result]  # at σ = 100, 10 and 1


def _cost(like: Result, u: np.ndarray, w2: np.ndarray) -> float:
    """J2 with the quadrature of method "paper"."""
    gap = u - like.case.evaluate("u2", like.x, like.t[:, None])
    a, b = gap[:, :-1], gap[:, 1:]
    levels = (np.diff(like.x) * (a * a + a * b + b * b)).sum(axis=1) / 3
    return float(np.trapezoid(levels, like.t) + like.case.sigma * like.t[1] * (w2 @ w2)) / 2


def _with_right_sign(iterates: list[np.ndarray]) -> np.ndarray:
    """Pass n adds a term in 1/σⁿ, so the other sign of σ is the alternating sum of the passes."""
    passes = np.diff(iterates, axis=0, prepend=0)
    return np.tensordot((-1.0) ** np.arange(1, len(passes) + 1), passes, axes=1)


def measure(done: Experiments) -> Differences:
    printed = done[PRINTED[0]]
    u, w2 = (_with_right_sign([getattr(done[c], name) for c in ITERATES]) for name in ("u", "w2"))
    scales = np.linspace(-2.5, 1.5, 41)
    return Differences(
        printed=printed,
        true=done[STATED],
        leader=done[LEADER],
        scales=scales,
        # The string starts at rest, so its state scales with the control.
        costs=np.array([_cost(printed, s * printed.u, s * printed.w2) for s in scales]),
        idle_cost=_cost(printed, 0 * u, 0 * w2),
        corrected_w2=w2,
        corrected_norm=math.sqrt(printed.t[1] * (w2 @ w2)),
        corrected_cost=_cost(printed, u, w2),
        true_eigenvalue=done.top_eigenvalue,
        fixed_points=[done[case] for case in PRINTED],
    )
