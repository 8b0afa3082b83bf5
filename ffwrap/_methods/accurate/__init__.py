"""Method "accurate": the problem as stated."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from ..._model import limits
from ..._model.case import Case
from ..method import Method
from . import geometry
from .grid import FEWEST_ACCURATE_CELLS

_TARGETS, _RADII = ("target_u", "target_ut"), ("rho0", "rho1")
_WINDOWS = ("leader_window", "follower_window")


class Accurate(Method):
    keys = frozenset(
        ("k", "sigma", "u2", "u0", "u1", *_WINDOWS, *_TARGETS, *_RADII)
        + ("N", "M", "tol", "max_iterations")
    )
    defaults = {"tol": 1e-8, "max_iterations": 2000}
    keeps_jumps = True

    def complete(self, values: dict[str, Any]) -> None:
        if _has_target(values):
            values |= {key: 0.0 for key in _TARGETS if values.get(key, 0.0) is None}

    def mistakes(self, values: Mapping[str, Any]) -> Iterator[str]:
        if values.get("tol", 1) < 1e-15:
            yield f'tol must be at least 1e-15 for method "accurate", not {values["tol"]:g}'
        for key in _RADII:
            given = values.get(key, "refused") is not None
            if _has_target(values) and not given:
                yield f"{key} is missing: a target needs both radii, rho0 and rho1"
            elif given and not _has_target(values):
                yield f"{key} is a radius around a target: give target_u or target_ut too"
        if {"k", "T", *_WINDOWS} <= values.keys():
            yield from _grid_mistakes(values)

    def summary_fields(self, case: Case) -> list[str]:
        misses = [] if case.target_u is None else ["miss_u", "miss_ut"]
        return [*misses, "error_estimate", "estimates"]


def _has_target(values: Mapping[str, Any]) -> bool:
    return any(values.get(key, "refused") is not None for key in _TARGETS)


def _grid_mistakes(values: Mapping[str, Any]) -> Iterator[str]:
    N, M = values.get("N"), values.get("M")
    pieces = len(geometry.cuts(values["T"], [values[key] for key in _WINDOWS])) - 1
    if N and N < FEWEST_ACCURATE_CELLS:
        yield f'N must be at least {FEWEST_ACCURATE_CELLS} for method "accurate", not {N}'
    if M and pieces > M:
        yield f"M must be at least {pieces}, to put the windows' ends on the grid, not {M}"
    trips = geometry.round_trips(values["k"], values["T"])
    N = N or FEWEST_ACCURATE_CELLS
    # Both engines need this many steps, whatever M is: characteristics cross a cell a step.
    needed = math.ceil(2 * N * trips)
    if needed > limits.CELLS_OR_STEPS or N * needed > limits.GRID_POINTS:
        yield (
            f"T holds {trips:.3g} round trips of the wave, which take {needed:,} steps at "
            f"N = {N}: the limits are {limits.CELLS_OR_STEPS:,} steps and "
            f"{limits.GRID_POINTS:,} cells"
        )


METHOD = Accurate()
