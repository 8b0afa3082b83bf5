"""One problem to solve: its keys, checked together."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from . import expression, geometry, limits
from . import keys as _keys
from .errors import InputError, shown, suggestion

# Method "accurate" also solves on a quarter of the cells, to estimate its error.
FEWEST_ACCURATE_CELLS = 4


@dataclass(frozen=True, init=False, repr=False)
class Case:
    """A checked, immutable problem. `Case()` is the paper's first experiment.

    The keys are those of docs/cases.md. Raises InputError with every mistake named.
    `T` reads back as a number, and a formula as a number or as its text.
    """

    method: str
    k: float
    T: float
    sigma: float
    u2: float | str
    u0: float | str
    u1: float | str
    leader_window: tuple[float, ...]
    follower_window: tuple[float, ...]
    N: Any  # an int, or None where method "accurate" is to choose
    M: Any
    tol: float
    max_iterations: int
    f0: float | str
    f1: float | str
    target_u: float | str | None
    target_ut: float | str | None
    rho0: float | None
    rho1: float | None

    def __init__(self, /, **keys: Any) -> None:
        given = {k: v for k, v in keys.items() if v is not None or k not in _keys.DEFAULTS}
        values, problems = _each_key(given)
        problems += _horizon(values)
        problems += _method_keys(values, given)
        problems += _grid(values)
        problems += _formulas(values)
        if problems:
            raise InputError(problems)
        vars(self).update(values, _given=given)

    def __repr__(self) -> str:
        given = vars(self)["_given"]
        return f"Case({', '.join(f'{key}={value!r}' for key, value in given.items())})"

    def replace(self, **keys: Any) -> "Case":
        """A copy with some keys changed. A `T` given in terms of Tc follows a new `k`."""
        return Case(**vars(self)["_given"] | keys)

    def to_dict(self) -> dict[str, Any]:
        """Every key in canonical form, ready for JSON. Equal cases give equal dictionaries."""
        values = {key: getattr(self, key) for key in _keys.DEFAULTS}
        return values | {key: list(values[key]) for key in _keys.WINDOWS}

    def evaluate(self, key: str, x: Any, t: Any = 0.0) -> np.ndarray:
        """The formula `key` ("u2", "u0", "f0", "target_u", ...) at the points (x, t)."""
        if key == "T" or key not in _keys.VARIABLES or getattr(self, key) is None:
            raise InputError(f"this case has no formula {shown(key)}")
        return _evaluate(vars(self), key, x, t)


def _evaluate(values: Mapping[str, Any], key: str, x: Any, t: Any) -> np.ndarray:
    tree = values[key]
    if isinstance(tree, str):
        tree = expression.parse(tree, _keys.VARIABLES[key])
    point = {"x": x, "t": t, "L": 1 + values["k"] * values["T"]}
    return expression.evaluate(tree, point) + np.zeros(np.broadcast(x, t).shape)


# Each check below leaves a key that it refuses out of `values`, so later ones pass over it.


def _each_key(given: Mapping[str, Any]) -> tuple[dict[str, Any], list[str]]:
    values, problems = dict(_keys.DEFAULTS), []
    for key, value in given.items():
        if key not in _keys.DEFAULTS:
            problems.append(f"unknown key {shown(key)}{suggestion(key, _keys.DEFAULTS)}")
            continue
        try:
            values[key] = _keys.checked(key, value)
        except ValueError as error:
            problems.append(str(error))
            del values[key]
    for key, default in _keys.METHOD_DEFAULTS.get(values.get("method", ""), {}).items():
        if key not in given:
            values[key] = default
    return values, problems


def _horizon(values: dict[str, Any]) -> Iterator[str]:
    T = given = values.pop("T", None)
    if T is None or (isinstance(T, str) and "k" not in values):
        return
    if isinstance(T, str):
        k = values["k"]
        Tc = geometry.control_time(k)
        if math.isinf(Tc):
            cause = "overflows" if k else "is not defined"
            yield f"T = {shown(T)} uses Tc, which {cause} at k = {k:g}: give T as a plain number"
            return
        with np.errstate(all="ignore"):
            T = float(expression.evaluate(expression.parse(T, ("Tc",)), {"Tc": Tc}))
    if limits.SHORTEST_T <= T <= limits.LARGEST:
        values["T"] = T
    else:
        origin = f" (from {shown(given)})" if isinstance(given, str) else ""
        yield (
            f"T must be positive (limits: {limits.SHORTEST_T:g} to {limits.LARGEST:g}), "
            f"not {T:g}{origin}"
        )


def _method_keys(values: dict[str, Any], given: Mapping[str, Any]) -> Iterator[str]:
    targets, radii = ("target_u", "target_ut"), ("rho0", "rho1")
    if values.get("method") == "paper":
        for key in (*targets, *radii):
            if key in given:
                yield f'{key} needs method = "accurate": the printed algorithm uses no target'
    elif values.get("method") == "accurate":
        for key in ("f0", "f1"):
            if values.get(key):
                yield f'{key} belongs to method "paper": give "accurate" a target_u instead'
        if values.get("tol", 1) < 1e-15:
            yield f'tol must be at least 1e-15 for method "accurate", not {values["tol"]:g}'
        has_target = any(key in given for key in targets)
        for key in radii:
            if has_target and key not in given:
                yield f"{key} is missing: a target needs both radii, rho0 and rho1"
            elif key in given and not has_target:
                yield f"{key} is a radius around a target: give target_u or target_ut too"
        if has_target:
            values.update({key: 0.0 for key in targets if key not in given})


def _grid(values: dict[str, Any]) -> Iterator[str]:
    N, M = values.get("N"), values.get("M")
    if values.get("method") == "accurate" and {"k", "T", *_keys.WINDOWS} <= values.keys():
        pieces = len(geometry.cuts(values["T"], [values[key] for key in _keys.WINDOWS])) - 1
        if N and N < FEWEST_ACCURATE_CELLS:
            yield f'N must be at least {FEWEST_ACCURATE_CELLS} for method "accurate", not {N}'
        if M and pieces > M:
            yield f"M must be at least {pieces}, to put the windows' ends on the grid, not {M}"
        trips = geometry.round_trips(values["k"], values["T"])
        N = N or FEWEST_ACCURATE_CELLS
        # Both engines need this many steps, whatever M is: characteristics cross a cell a step.
        needed = math.ceil(2 * N * trips)
        if needed > limits.CELLS_OR_STEPS:
            yield (
                f"T holds {trips:.3g} round trips of the wave, which take {needed:,} steps at "
                f"N = {N}: the limit is {limits.CELLS_OR_STEPS:,}"
            )
            return
        M = max(M or 0, needed)
    if N and M and N * M > limits.GRID_POINTS:
        yield f"the grid N x M = {N} x {M} is past the limit of {limits.GRID_POINTS:,} cells"


def _formulas(values: dict[str, Any]) -> Iterator[str]:
    """Try each formula on a sample of its domain: the grid itself, when that is small."""
    keys = [key for key in _keys.VARIABLES if isinstance(values.get(key), str)]
    if not keys or not {"k", "T"} <= values.keys():
        return
    N, M = (min(values.get(key) or 100, 500) for key in "NM")
    for key in keys:
        levels = range(M + 1) if key == "u2" else [0] if key in ("u0", "u1") else [M]
        t = np.array(levels)[:, None] * values["T"] / M
        x = (1 + values["k"] * t) * (np.arange(N + 1) / N)
        try:
            with np.errstate(divide="raise", invalid="raise", over="ignore"):
                fault = "is too large"
                fine = (np.abs(_evaluate(values, key, x, t)) <= limits.LARGEST).all()
        except FloatingPointError as error:
            fault, fine = f"is not finite ({error})", False
        if not fine:
            yield (
                f"{key} = {shown(values[key])} {fault} somewhere on its domain, ends included "
                f"(limit: {limits.LARGEST:g} in size)"
            )
