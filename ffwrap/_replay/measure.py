"""The costs and the misses of sampled controls."""

import math
from dataclasses import dataclass

import numpy as np

from .._model import along_rays
from .._model.case import Case
from .._model.motion import LEFT, RIGHT
from .fit import Piecewise, fit
from .trace import Trace, quadrature, resolved, subdivided


@dataclass(frozen=True)
class Measures:
    norm_w1: float
    norm_w2: float
    J_follower: float
    J_at_rest: float  # ½∬u2², which is the follower's cost if nothing moves
    miss_u: float | None
    miss_ut: float | None


def norm(t: np.ndarray, w: np.ndarray) -> float:
    """In L², of the straight lines between the samples."""
    a, b = w[:-1], w[1:]
    return math.sqrt(np.diff(t) @ (a * a + a * b + b * b) / 3)


def measure(case: Case, t: np.ndarray, w1: np.ndarray, w2: np.ndarray, effort: float) -> Measures:
    """Raises chebyshev.Unresolved if a formula is not finite, or too rough."""
    motion, T = case._motion, case.T
    seen = {direction: _wish_along_rays(case, direction) for direction in (RIGHT, LEFT)}
    breaks = [along_rays.marks(case._formula("u2"), motion)[way].breaks for way in seen]
    details = [subdivided(first.edges) for first, _ in seen.values()]
    target = []
    if case.target_u is not None:
        target = [resolved(case, "target_u"), resolved(case, "target_ut").primitive()]
        breaks += [T + part.edges for part in target]
        details += [T + subdivided(part.edges) for part in target]
    trace = Trace(case, t, w1 + w2)
    F, G = trace.profiles(np.concatenate(breaks), np.concatenate(details), effort)

    at_rest = float(seen[RIGHT][1].primitive()(np.array(T))) / 2
    tracking = max(0.0, at_rest + _tracking(case, F, G, seen[RIGHT][0], seen[LEFT][0]))
    misses = _misses(T, F, G, *target) if target else (None, None)
    cost = tracking + case.sigma * norm(t, w2) ** 2 / 2
    return Measures(norm(t, w1), norm(t, w2), cost, at_rest, *misses)


def _wish_along_rays(case: Case, direction: float) -> list[Piecewise]:
    """∫u2 dt and ∫u2² dt along each ray, as functions of the ray."""
    motion, T, wish = case._motion, case.T, case._formula("u2")
    times = motion.marks.all
    corners = np.r_[0, T, motion.L0, T - motion.L, times - direction * motion(times)]
    knots = np.r_[corners, along_rays.marks(wish, motion)[direction].all]
    start, end = (-motion.L0, T) if direction == RIGHT else (0.0, T + motion.L)
    return fit(lambda s: along_rays.integrals(wish, motion, s, direction), start, end, knots)


def _tracking(case: Case, F: Piecewise, G: Piecewise, out: Piecewise, back: Piecewise) -> float:
    """½∬(u − u2)² − ½∬u2². Each term of the square is an integral over one family of rays."""
    s, weight = quadrature(F.edges)
    start, end = case._motion.span(s, RIGHT)
    f, primitive = F(s), G.primitive()
    crossed = (primitive(2 * end - s) - primitive(2 * start - s)) / 2  # ∫G dt along the ray
    total = np.sum(weight * f * (f * (end - start) - 2 * crossed - 2 * out(s)))

    s, weight = quadrature(G.edges)
    start, end = case._motion.span(s, LEFT)
    g = G(s)
    return float(total + np.sum(weight * g * (g * (end - start) + 2 * back(s)))) / 2


def _misses(
    T: float, F: Piecewise, G: Piecewise, position: Piecewise, momentum: Piecewise
) -> tuple[float, float]:
    """−F − G is a primitive of u_t, and the H⁻¹ norm is the L² norm of that less its mean."""
    x, weight = quadrature(np.r_[0, G.edges[G.edges > T] - T])
    f, g = F(T - x), G(T + x)
    gap, q = f - g - position(x), -f - g - momentum(x)
    q -= np.sum(weight * q) / weight.sum()
    return math.sqrt(np.sum(weight * gap * gap)), math.sqrt(np.sum(weight * q * q))
