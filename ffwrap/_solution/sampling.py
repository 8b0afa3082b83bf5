"""A result's controls and fields at points that are not on its grid."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base.errors import InputError, quoted

if TYPE_CHECKING:
    from .._case.case import Case
    from .._case.result import Result

_CELLS = 100  # across the string, in the arrays that are sampled from polynomials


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


def _locate(points: np.ndarray, known: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    cell = np.clip(np.searchsorted(known, points, side="right") - 1, 0, len(known) - 2)
    return cell, (points - known[cell]) / (known[cell + 1] - known[cell])


def columns(result: Result) -> int:
    return (result.case.N or _CELLS) + 1 if result._wave else result.x.shape[1]


def on_levels(result: Result, rows: Any) -> tuple[np.ndarray, np.ndarray]:
    """Some rows of x and u, without sampling the others."""
    if result._wave is None:
        return result.x[rows], result.u[rows]
    t, count = result.t[rows], columns(result)
    x = np.outer(result.case._motion(t), np.arange(count) / (count - 1))
    u = np.subtract(*result._wave.halves(t[:, None], x))
    u[:, 0], u[:, -1] = (result.w1 + result.w2)[rows], 0
    u[t == 0] = result.case.evaluate("u0", x[t == 0])
    return x, u


def require_string(result: Result) -> None:
    if result.triangles is not None:
        raise InputError(
            f'a result of method "{result.case.method}" lives on a triangulation, not on the '
            "string: use its u, vertices and triangles"
        )


def in_domain(case: Case, t: Any, x: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The nearest points of the domain, and which of them were inside it to round-off."""
    try:
        t, x = np.broadcast_arrays(np.asarray(t, float), np.asarray(x, float))
    except (TypeError, ValueError) as error:
        raise InputError(f"t and x must be numbers, or arrays that broadcast: {error}") from None
    times = np.clip(np.nan_to_num(t), 0, case.T)
    length = case._motion(times)
    places = np.clip(np.nan_to_num(x), 0, length)
    return (
        times,
        places,
        (np.abs(t - times) <= 1e-9 * case.T) & (np.abs(x - places) <= 1e-9 * length),
    )


def at(result: Result, t: Any, x: Any, name: str) -> np.ndarray:
    names = (*result.case._rules.fields, "u_t", "u_x", *result._controls)
    require_string(result)
    if name not in names:
        raise InputError(f"field must be one of {', '.join(names)}, not {quoted(name)}")
    (times, places, inside), wave = in_domain(result.case, t, x), result._wave
    if name in result._controls:
        if wave:
            values = wave.control(name, times)
        else:
            values = np.interp(times, result.t, result._controls[name])
    elif wave:
        right, left = wave.halves(times, places, slope=name != "u")
        values = (-right if name == "u_x" else right) - left
    else:
        values = _bilinear(
            result, _on_grid(result, name), times, places / result.case._motion(times)
        )
    return np.where(inside, values, np.nan)[()]


def _on_grid(result: Result, name: str) -> np.ndarray:
    if name not in ("u_t", "u_x"):
        return getattr(result, name)
    u_x = np.gradient(result.u, axis=1) / np.gradient(result.x, axis=1)
    if name == "u_x":
        return u_x
    return np.gradient(result.u, result.t, axis=0) - np.gradient(result.x, result.t, axis=0) * u_x


def _bilinear(result: Result, field: np.ndarray, t: np.ndarray, y: np.ndarray) -> np.ndarray:
    """In t and y = x/α(t)."""
    m, later = _locate(t, result.t)
    j, right = _locate(y, result.x[0] / result.x[0, -1])
    rows = [field[i, j] * (1 - right) + field[i, j + 1] * right for i in (m, m + 1)]
    return rows[0] * (1 - later) + rows[1] * later


def control_at(result: Result, name: str, t: np.ndarray, near: np.ndarray) -> np.ndarray:
    """A control at the times `t`.

    At a jump it may be anything between the values on either side, and so may a grid's control in
    the step that holds the jump. There the answer is the value in that range closest to `near`.
    """
    if result._wave:

        def around(shift: np.ndarray) -> list[np.ndarray]:
            return [at(result, (t + s).clip(0, result.t[-1]), 0.0, name) for s in (-shift, shift)]

        return _nearest(result, t, around, near)
    levels, w = result.t, getattr(result, name)
    values = np.interp(t, levels, w)
    slack = 1e-9 * np.diff(levels).min()
    for m in np.flatnonzero((w[:-1] == 0) != (w[1:] == 0)):
        # Some methods have a level on the jump itself, where either side is right.
        end = levels[m + 1] + (slack if result.case._rules.keeps_jumps else -slack)
        step = (levels[m] + slack < t) & (t < end)
        values[step] = np.clip(near[step], min(w[m : m + 2]), max(w[m : m + 2]))
    return values


def _nearest(
    result: Result,
    t: np.ndarray,
    around: Callable[[np.ndarray], list[np.ndarray]],
    near: np.ndarray,
) -> np.ndarray:
    """`around(shift)` gives the values on each side of the points, that far away in time.

    A jump's place is known to round-off, but files round their times to as few as six digits. So
    the wider reach applies too, where it shows a clear jump.
    """
    found, sides = [], []
    for share in (1e-11, 6e-6):
        sides += around(share * (np.abs(t) + result.case._motion.L0))
        low, high = np.min(sides, axis=0), np.max(sides, axis=0)
        found.append(np.clip(np.nan_to_num(near), low, high))
    return np.where(high - low > 2e-3 * np.abs(high).max(initial=0), found[1], found[0])


def field_at(
    result: Result, name: str, t: np.ndarray, y: np.ndarray, near: np.ndarray
) -> np.ndarray:
    """A field at the points (t, y = x/α(t)), and zero past the moving end.

    On a jump the answer is the value between the two sides that is closest to `near`.
    """
    t, inner = np.clip(t, 0, result.t[-1]), np.clip(y, 0, 1)
    if result._wave:
        values = _nearest(result, t, partial(_u_around, result, t, inner), near)
    else:
        values = _bilinear(result, getattr(result, name), t, inner)
    return np.where(y > 1 + 1e-6, 0.0, values)


def _u_around(result: Result, t: np.ndarray, y: np.ndarray, shift: np.ndarray) -> list[np.ndarray]:
    """The values on each side of the two rays through each point."""
    assert result._wave
    x = y * result.case._motion(t)
    before, after = (result._wave.halves(t + side, x) for side in (-shift, shift))
    values = [right[0] - left[1] for right in (before, after) for left in (before, after)]
    # In a corner the initial and the boundary values may differ, and either is right.
    values.append(np.where(y == 1, 0, values[0]))
    values.append(values[0].copy())
    values[-1][t == 0] = result.case.evaluate("u0", x[t == 0])
    return values
