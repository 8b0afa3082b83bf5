"""Choose time levels so that straight lines between them do what the polynomials do."""

import dataclasses
import math

import numpy as np
from numpy.polynomial import legendre

from ..._numerics.cells import series
from ..._problem.problem import Problem
from ..._solution.wave import Wave
from .mesh import parents

_TRIAL = np.linspace(-1, 1, 33)  # chords over two of these intervals make 16 steps of a cell
_MOST_LEVELS = 2_000_000  # with 100 cells, `u` then takes 1.6 GB
_STATE_TOLERANCE = 1e-3  # for lines between the levels of u, which is finer than a picture shows
# To be drawn and integrated in time, the state gets this many levels, if T is not very long.
_A_TRIP, _IN_ALL = 64, (200, 50_000)


def _chord_errors(wave: Wave, values: np.ndarray) -> np.ndarray:
    """For each cell between 0 and T, the mean square error of 16 chords."""
    t = wave.cells.place(np.arange(wave.first, wave.last)[:, None], _TRIAL)
    v = legendre.legval(_TRIAL, series(values))
    share = np.diff(t)[:, :-1] / np.maximum(t[:, 2:] - t[:, :-2], 1e-300)
    sag = v[:, 1:-1] - (1 - share.clip(0, 1)) * v[:, :-2] - share.clip(0, 1) * v[:, 2:]
    return 8 / 15 * (sag**2).mean(axis=1)


def _steps(errors: np.ndarray, widths: np.ndarray, allowed: float) -> np.ndarray:
    """The fewest for which Σ widths·errors·(16/steps)⁴ is `allowed` squared."""
    weights = (errors * widths) ** 0.2
    return 16 * weights * (weights.sum() ** 0.25 / math.sqrt(allowed)) if allowed else 0 * widths


def choose(
    problem: Problem, wave: Wave, sizes: list[float], tolerance: float, margin: float
) -> tuple[Wave, list[float]]:
    """The wave with its steps, and the relative error of the lines through each control.

    `sizes` are the controls' norms, and `margin` is how far the lines may move the final state.
    """
    cells = slice(wave.first, wave.last)
    widths, motion = wave.cells.widths[cells], problem.motion
    errors = [_chord_errors(wave, control) for control in wave.controls]
    total = wave.controls.sum(axis=0)
    together = _chord_errors(wave, total)
    state = wave.F[wave.first :]

    def norm(values: np.ndarray) -> float:
        return math.sqrt((values**2).mean(axis=1) @ widths)

    needs = [_steps(e, widths, tolerance * size) for e, size in zip(errors, sizes, strict=True)]
    needs.append(_steps(together, widths, tolerance * max(norm(total), 1e-7 * max(sizes))))
    needs.append(_steps(_chord_errors(wave, state), widths, _STATE_TOLERANCE * norm(state)))
    if math.isfinite(margin):
        final = wave.cells.widths[wave.last :][parents(len(wave.nodes), wave.last)[cells]]
        # Each round trip adds its own error to the same final rays.
        needs.append(_steps(together, 2 * final * (motion.round_trips + 1), margin))

    trips = widths / (2 * motion(wave.nodes[cells].mean(axis=1).clip(0, problem.T)))
    needs.append(trips / trips.sum() * np.clip(_A_TRIP * trips.sum(), *_IN_ALL))
    needs.append(widths / problem.T * (problem.M or _IN_ALL[0]))
    needed = np.max(needs, axis=0)
    steps = np.ceil(needed * min(1, _MOST_LEVELS / needed.sum())).astype(int).clip(1)
    reached = [
        math.sqrt(e * (16 / steps) ** 4 @ widths) / size if size else 0.0
        for e, size in zip(errors, sizes, strict=True)
    ]
    return dataclasses.replace(wave, steps=steps), reached
