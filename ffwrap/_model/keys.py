"""The keys of a case, and what each one accepts on its own."""

import numbers
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, TypeAdapter, ValidationError

from . import expression, limits
from .errors import shown

DEFAULTS: dict[str, Any] = {
    "method": "paper", "k": 0.25, "T": "Tc", "sigma": 100.0, "u2": 10.0, "u0": 0.0, "u1": 0.0,
    "leader_window": (0.5, 1.0), "follower_window": (0.0, 0.5),
    "N": None, "M": None, "tol": None, "max_iterations": None, "f0": 0.0, "f1": 0.0,
    "target_u": None, "target_ut": None, "rho0": None, "rho1": None,
}  # fmt: skip
METHOD_DEFAULTS: dict[str, dict[str, Any]] = {
    "paper": {"N": 100, "M": 100, "tol": 1e-5, "max_iterations": 100},
    "accurate": {"tol": 1e-8, "max_iterations": 2000},
}
# The keys that take a formula, and its variables.
VARIABLES: dict[str, tuple[str, ...]] = {
    "T": ("Tc",), "u2": ("x", "t"), "u0": ("x",), "u1": ("x",),
    "f0": ("x", "L"), "f1": ("x", "L"), "target_u": ("x", "L"), "target_ut": ("x", "L"),
}  # fmt: skip
WINDOWS = ("leader_window", "follower_window")


def _rule(kind: type, wanted: str, **bounds: Any) -> tuple[TypeAdapter[Any], str]:
    bounded: Any = Annotated[kind, Field(**bounds)]
    return TypeAdapter(bounded), wanted


_POSITIVE = _rule(
    float,
    f"a positive number (limits: {limits.SMALLEST:g} to {limits.LARGEST:g})",
    ge=limits.SMALLEST,
    le=limits.LARGEST,
)
_GRID = _rule(
    int,
    f"a whole number from 2 to the limit of {limits.CELLS_OR_STEPS:,}",
    ge=2,
    le=limits.CELLS_OR_STEPS,
)
_DATA = _rule(
    float,
    f"a finite number (limit: {limits.LARGEST:g} in size) or an expression",
    ge=-limits.LARGEST,
    le=limits.LARGEST,
)
_RULES = dict.fromkeys(VARIABLES, _DATA) | {
    "method": (TypeAdapter(Literal["paper", "accurate"]), '"paper" or "accurate"'),
    "k": _rule(float, "a number with 0 <= k < 1", ge=0, lt=1),
    "sigma": _POSITIVE,
    "rho0": _POSITIVE,
    "rho1": _POSITIVE,
    "N": _GRID,
    "M": _GRID,
    "tol": _rule(float, "a number with 0 < tol < 1", gt=0, lt=1),
    "max_iterations": _rule(
        int,
        f"a whole number from 1 to the limit of {limits.ITERATIONS:,}",
        ge=1,
        le=limits.ITERATIONS,
    ),
}


def _is_number(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def _folded(key: str, text: str) -> float | str:
    """The value of a constant expression, or else the expression in its canonical spelling."""
    try:
        tree = expression.parse(text, VARIABLES.get(key, ()))
    except ValueError as error:
        raise ValueError(f"{key} = {shown(text)} is not a valid expression: {error}") from None
    if expression.names(tree):
        return expression.unparse(tree)
    with np.errstate(all="ignore"):
        return float(expression.evaluate(tree, {}))


def _window(key: str, value: Any) -> tuple[float, ...]:
    ends = value.tolist() if isinstance(value, np.ndarray) else value
    if isinstance(ends, list | tuple) and all(map(_is_number, ends)):
        if not ends:
            return ()
        if len(ends) == 2 and 0 <= ends[0] < ends[1] <= 1:
            return ends[0] + 0.0, ends[1] + 0.0
    raise ValueError(f"{key} must be [a, b] with 0 <= a < b <= 1, or [], not {shown(value)}")


def checked(key: str, value: Any) -> Any:
    """`value` in canonical form (5, 5.0 and "10/2" are one), or a ValueError that names `key`."""
    if key in WINDOWS:
        return _window(key, value)
    adapter, wanted = _RULES[key]
    plain = value.item() if isinstance(value, np.generic) else value
    if isinstance(plain, str) and key != "method":
        plain = _folded(key, plain)
        if isinstance(plain, str):
            return plain
    if key == "method" or _is_number(plain):
        try:
            valid = adapter.validate_python(plain)
            return valid + 0.0 if isinstance(valid, float) else valid  # -0.0 becomes 0.0
        except ValidationError:
            pass
    raise ValueError(f"{key} must be {wanted}, not {shown(value)}")
