"""A result's controls and fields at points that are not on its grid."""

import numpy as np

from .result import Result


def weights(points: np.ndarray) -> np.ndarray:
    """Trapezoidal weights for sorted points."""
    if len(points) < 2:
        return np.ones(len(points))
    return np.diff(np.concatenate([points[:1], (points[1:] + points[:-1]) / 2, points[-1:]]))


def norm(values: np.ndarray, weight: np.ndarray) -> float:
    """The weighted L² norm, safe from overflow."""
    scale = float(np.max(np.abs(values), initial=0))
    if not 0 < scale < np.inf:
        return scale
    return scale * float(np.sqrt(np.sum(weight * (values / scale) ** 2)))


def interpolate(points: np.ndarray, known: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Piecewise linear along the last axis of `values`, and extended linearly past the ends."""
    if len(known) == 1:
        return np.repeat(values, len(points), axis=-1)
    cell, fraction = _locate(points, known)
    return values[..., cell] * (1 - fraction) + values[..., cell + 1] * fraction


def _locate(points: np.ndarray, known: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    cell = np.clip(np.searchsorted(known, points, side="right") - 1, 0, len(known) - 2)
    return cell, (points - known[cell]) / (known[cell + 1] - known[cell])


def control_at(result: Result, name: str, t: np.ndarray, near: np.ndarray) -> np.ndarray:
    """A control at the times `t`, linear between levels.

    In the step where it jumps, at an end of its window, a grid says only that it lies between
    the values on either side. There the answer is the value in that range closest to `near`.
    """
    levels, w = result.t, getattr(result, name)
    values = np.interp(t, levels, w)
    slack = 1e-9 * np.diff(levels).min()
    for m in np.flatnonzero((w[:-1] == 0) != (w[1:] == 0)):
        # Some methods have a level on the jump itself, where either side is right.
        end = levels[m + 1] + (slack if result.case._rules.keeps_jumps else -slack)
        step = (levels[m] + slack < t) & (t < end)
        values[step] = np.clip(near[step], min(w[m : m + 2]), max(w[m : m + 2]))
    return values


def field_at(result: Result, name: str, t: np.ndarray, x: np.ndarray) -> np.ndarray:
    """A field at the points (t, x): bilinear in t and x/α(t), and zero past the moving end."""
    field = getattr(result, name)
    m, later = _locate(np.clip(t, 0, result.t[-1]), result.t)
    y = np.clip(x / result.case._motion(t), 0, None)
    j, right = _locate(np.minimum(y, 1), result.x[0] / result.x[0, -1])
    rows = [field[i, j] * (1 - right) + field[i, j + 1] * right for i in (m, m + 1)]
    return np.where(y > 1 + 1e-6, 0.0, rows[0] * (1 - later) + rows[1] * later)
