"""The moving domain 0 < x < α(t) = 1 + kt, and the time levels of method "accurate"."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np


def _is_still(k: float) -> bool:
    return k < 1e-100  # below this kt may underflow, and the end does not move within round-off


def round_trips(k: float, t: Any) -> Any:
    """How many times a ray that leaves x = 0 at time 0 has come back by time t."""
    return t / 2 if _is_still(k) else np.log1p(k * t) / (2 * math.atanh(k))


def trips_in(k: float, T: float, window: tuple[float, ...]) -> float:
    """How many round trips a window holds."""
    return float(np.ptp(round_trips(k, T * np.array(window)))) if window else 0.0


def time_after(k: float, trips: Any) -> Any:
    """The inverse of `round_trips`."""
    return 2 * trips if _is_still(k) else np.expm1(2 * math.atanh(k) * trips) / k


def cuts(T: float, windows: Iterable[tuple[float, ...]]) -> np.ndarray:
    """0, T and the windows' ends, in order. Ends closer than round-off count as one."""
    kept = [0.0]
    for end in sorted(end for window in windows for end in window):
        if end > kept[-1] * (1 + 1e-12) + 1e-200 and end < 1 - 1e-12:
            kept.append(end)
    return T * np.array([*kept, 1.0])


def share(lengths: np.ndarray, total: int) -> np.ndarray:
    """Split `total` steps among intervals: one at least for each, the longest step least."""
    counts = np.maximum(1, (lengths / lengths.sum() * (total - len(lengths))).astype(int))
    while counts.sum() < total:
        counts[np.argmax(lengths / counts)] += 1
    return counts


def inside(window: tuple[float, ...], fractions: np.ndarray) -> np.ndarray:
    """Which fractions of T lie in the window [a, b). It holds 1 too when b = 1."""
    if not window:
        return np.zeros(len(fractions), dtype=bool)
    return (window[0] <= fractions) & ((fractions < window[1]) | (window[1] == 1))
