"""Another solver's arrays as weighted points, whatever their grid and layout."""

from dataclasses import dataclass

import numpy as np

from .._model import sampling
from .._model.errors import InputError
from .._model.motion import Motion
from .._model.result import CONTROLS, FIELDS, Result
from .sources import Arrays

# Files round their times and positions. This much of T or of α(t) is let pass.
ROUNDING = 1e-4


@dataclass(frozen=True, eq=False)
class Samples:
    """Flat arrays with an entry for each point. `y` is x/α(t), and 0 for a control."""

    name: str
    t: np.ndarray
    y: np.ndarray
    values: np.ndarray
    weight: np.ndarray
    transposed: np.ndarray | None = None  # the values the other way round, if that is possible

    def of(self, result: Result, name: str = "", t: np.ndarray | None = None) -> np.ndarray:
        """What `result` has at these points, optionally for another name or at other times."""
        name, t = name or self.name, self.t if t is None else t
        if name in CONTROLS:
            return sampling.control_at(result, name, t, self.values)
        return sampling.field_at(result, name, t, self.y, self.values)


def gather(arrays: Arrays, reference: Result, notes: list[str]) -> list[Samples]:
    names = [name for name in CONTROLS + FIELDS if name in arrays]
    notes += [
        f'{name} is not compared: method "{reference.case.method}" does not return it'
        for name in names
        if getattr(reference, name) is None
    ]
    names = [name for name in names if getattr(reference, name) is not None]
    if not names:
        raise InputError(
            f"there is no field in common: expected t with one of {', '.join(CONTROLS + FIELDS)}"
        )
    t = arrays.get("t")
    if t is None and reference.case._rules.is_algorithm:
        t = reference.t
        notes.append("there is no t, so the levels are taken to be the reference's")
    if t is None or t.size == 0:
        raise InputError("the times are missing: add an array or a column t")
    for name in ("t", "x"):
        if name in arrays and not np.isfinite(arrays[name]).all():
            raise InputError(f"{name} holds NaN or infinite values")
    t = np.atleast_1d(t)
    return [
        _control(name, t, np.atleast_1d(arrays[name]))
        if name in CONTROLS
        else _field(name, t, arrays.get("x"), arrays[name], reference.case._motion, notes)
        for name in names
    ]


def _levels(t: np.ndarray) -> np.ndarray:
    """The times of the levels, also from the matrix that meshgrid makes."""
    if t.ndim == 2:
        for candidate in (t, t.T):
            if (candidate == candidate[:, :1]).all():
                return candidate[:, 0]
    if t.ndim != 1:
        raise InputError(f"t has shape {t.shape}: expected one time for each level")
    return t


def _time_weights(t: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each point, the weight of its level and the level's number."""
    levels, level = np.unique(t, return_inverse=True)
    return sampling.weights(levels)[level], level


def _control(name: str, t: np.ndarray, values: np.ndarray) -> Samples:
    t = _levels(t)
    if values.shape != t.shape:
        raise InputError(f"{name} has shape {values.shape}, but t has {len(t)} values")
    weight, level = _time_weights(t)
    return Samples(name, t, np.zeros_like(t), values, weight / np.bincount(level)[level])


def _field(
    name: str,
    t: np.ndarray,
    x: np.ndarray | None,
    values: np.ndarray,
    motion: Motion,
    notes: list[str],
) -> Samples:
    transposed = None
    if values.ndim == 2 and values.size:
        t, x, values, transposed = _from_matrix(name, t, x, values, motion, notes)
    elif x is None or not t.shape == x.shape == values.shape:
        raise InputError(
            f"{name} has shape {values.shape}: expected a row for each of the {len(t)} times, "
            "or one value for each pair of t and x"
        )
    width = motion(np.clip(t, 0, motion.T))
    if abs(x.max() - 1) < 0.03 and width.max() > 1.1:
        notes.append("x stays within [0, 1], so it is read as x/alpha(t)")
        x = x * width
    weight, level = _time_weights(t)
    order = np.lexsort((x, level))
    for points in np.split(order, np.flatnonzero(np.diff(level[order])) + 1):
        across = sampling.weights(x[points])
        weight[points] *= np.maximum(across, across.mean() / 4 or 1.0)  # a repeated point counts
    return Samples(name, t, x / width, values, weight, transposed)


def _from_matrix(
    name: str,
    t: np.ndarray,
    x: np.ndarray | None,
    values: np.ndarray,
    motion: Motion,
    notes: list[str],
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray | None]:
    """Flatten a matrix with a row, or as MATLAB users like it a column, for each time."""
    by_column = t.ndim == 2 and not (t == t[:, :1]).all()
    t = _levels(t)
    square = values.shape[0] == values.shape[1]
    if not square:
        by_column = len(values) != len(t)
    elif x is not None and x.shape == values.shape:
        by_column = bool(np.ptp(x, axis=0).min() > np.ptp(x, axis=1).min())
    if by_column:
        values = values.T
    if len(values) != len(t):
        raise InputError(f"{name} has shape {values.shape}, but t has {len(t)} values")
    if x is None:
        x = np.outer(motion(np.clip(t, 0, motion.T)), np.linspace(0, 1, values.shape[1]))
        notes.append("there is no x, so the nodes are taken to be equally spaced")
    elif x.ndim == 2 and x.shape == values.shape[::-1] and (by_column or not square):
        x = x.T
    if x.shape not in (values.shape, values.shape[1:]):
        raise InputError(f"x has shape {x.shape}, which does not fit {name}'s {values.shape}")
    times, places = np.broadcast_arrays(t[:, None], x)
    return times.ravel(), places.ravel(), values.ravel(), values.T.ravel() if square else None


def shortcoming(samples: Samples, reference: Result) -> str:
    """Why these points cannot show agreement, whatever their values, or ''."""
    name, T = samples.name, reference.case.T
    if bad := np.count_nonzero(~np.isfinite(samples.values)):
        first = samples.t[~np.isfinite(samples.values)].min()
        return f"{name} holds {bad} NaN or infinite value(s), the first at t = {first:.6g}"
    levels, level = np.unique(samples.t, return_inverse=True)
    span = f"t runs from {levels[0]:.6g} to {levels[-1]:.6g}, and T = {T:.6g}"
    gaps = np.diff(levels)
    # Values at the middles of the steps leave half a step open at each end.
    if not len(gaps) or any(
        missing > min(0.55 * gap, T / 16) + ROUNDING * T
        for missing, gap in ((levels[0], gaps[0]), (T - levels[-1], gaps[-1]))
    ):
        return f"{name} covers only part of (0, T): {span}"
    if levels[0] < -ROUNDING * T or levels[-1] > (1 + ROUNDING) * T:
        return f"{name} reaches outside (0, T): {span}"
    neighbours = np.maximum(np.append(gaps[1:], 0), np.append(0, gaps[:-1]))
    odd = (gaps > T / 25) & (gaps > 2 * neighbours) & (gaps > 8 * np.median(gaps))
    holes = (odd | (gaps > 0.26 * T)) & (gaps > 1.5 * np.diff(reference.t).max())
    if holes.any():
        i = np.argmax(holes * gaps)
        hole = f"nothing from {levels[i]:.6g} to {levels[i + 1]:.6g}"
        return f"{name} covers only part of (0, T): {hole}"
    if name in FIELDS:
        low, high = np.ones(len(levels)), np.zeros(len(levels))
        np.minimum.at(low, level, samples.y)
        np.maximum.at(high, level, samples.y)
        within = np.bincount(level, samples.y <= 1 + ROUNDING)
        short = (np.maximum(low, 1 - high) > np.minimum(0.25, 1.5 / within.clip(1))) | (within < 3)
        if short.any():
            return f"{name} covers only part of (0, alpha(t)) at t = {levels[short][0]:.6g}"
    return ""
