"""Give a formula its meaning on a case's domain, and check that it is finite there."""

import functools
from collections.abc import Callable

import numpy as np

from .._base import limits
from .._formulas import expression, roots
from .._formulas.expression import Tree
from .._formulas.formula import Formula
from .._numerics import chebyshev
from . import along_rays
from .motion import RIGHT, Motion

# Where a formula lives: on the first or the last time level, at x = 0, or on all of the domain.
INITIAL, FINAL, BOUNDARY, EVERYWHERE = "initial", "final", "boundary", "everywhere"
VARIABLES = {
    INITIAL: ("x", "k", "T", "L"),
    FINAL: ("x", "k", "T", "L"),
    BOUNDARY: ("t", "k", "T", "L", "alpha"),
    EVERYWHERE: ("x", "t", "k", "T", "L", "alpha"),
}
# The relative distances from an end at which a limit is sought.
_INSETS = 10.0 ** -np.arange(2, 16)


@functools.lru_cache(maxsize=256)
def formula_on(value: float | str, place: str, alpha: float | str, k: float, T: float) -> Formula:
    """Where the formula has only a limit at an end, it is evaluated just inside that end."""
    motion = Motion.of(alpha, k, T)
    meanings = {"k": k, "T": T, "L": motion.L, "alpha": motion.formula.expanded}
    formula = Formula.of(value, VARIABLES[place], meanings)
    if isinstance(value, str):
        formula = _with_limits(formula, place, motion)
    return formula


def within(formula: Formula, region: tuple[float, ...]) -> Formula:
    """The formula where x is in the interval, and zero elsewhere."""
    tree = formula.tree
    for operator, end in zip("><", region, strict=True):
        if 0 < end < np.inf:
            tree = ("*", tree, (operator, "x", end))
    return formula if tree is formula.tree else Formula(tree, formula.meanings)


@functools.lru_cache(maxsize=256)
def marks(formula: Formula, place: str, motion: Motion) -> roots.Marks:
    """The features of a formula in x alone, or in t alone."""
    if place == BOUNDARY:
        samples = int(np.clip(64 * motion.round_trips, 4096, 1e6))
        return roots.on_interval(formula.expanded, "t", 0.0, motion.T, samples)
    return roots.on_interval(formula.expanded, "x", 0.0, motion.L if place == FINAL else motion.L0)


@functools.lru_cache(maxsize=256)
def gap(formula: Formula, place: str, motion: Motion, window: tuple[float, ...]) -> str:
    """Where between its features the formula has no value, or ''. A grid could step over that."""
    if place == EVERYWHERE:
        rays = along_rays.marks(formula, motion)[RIGHT].all
        rays = np.r_[rays[1:] + rays[:-1], 2 * rays] / 2
        rays = np.r_[rays[:: len(rays) // 500 + 1], np.linspace(-motion.L0, motion.T, 66)[1:-1]]
        try:
            along_rays.integrals(formula, motion, rays, RIGHT)
        except chebyshev.NotFinite:
            return "is not finite"
        except chebyshev.Unresolved:
            pass  # it is for the solver to say how far it can follow the formula
        return ""
    at = marks(formula, place, motion).all
    at = (at[1:] + at[:-1])[np.diff(at) > 1e-12 * at[1:]] / 2
    if place == BOUNDARY:
        at = at[(at > window[0] * motion.T) & (at < window[1] * motion.T)]
    with np.errstate(all="ignore"):
        bad = at[np.isnan(formula(at, at))]
    return (
        f"is not finite (at {'t' if place == BOUNDARY else 'x'} = {bad[0]:.6g})" if len(bad) else ""
    )


def fault(
    formula: Formula, place: str, motion: Motion, N: int, M: int, window: tuple[float, ...]
) -> str:
    """What is wrong with the formula on a grid of its domain, or ''. `window` limits the times."""
    t = _times(place, motion.T, window[0] + (window[1] - window[0]) * np.arange(M + 1) / M)
    try:
        with np.errstate(divide="raise", invalid="raise"):
            values = formula(motion(t) * (np.arange(N + 1) / N), t)
    except FloatingPointError as error:
        return f"is not finite ({error})"
    return "" if (np.abs(values) <= limits.LARGEST).all() else "is too large"


def _times(place: str, T: float, shares: np.ndarray) -> np.ndarray:
    return {
        INITIAL: np.zeros(1),
        FINAL: np.full(1, T),
    }.get(place, T * shares)[:, None]


def _with_limits(formula: Formula, place: str, motion: Motion) -> Formula:
    inner = (np.arange(16) + 0.4) / 16
    t = _times(place, motion.T, inner)
    with np.errstate(all="ignore"):
        size = float(np.abs(formula(motion(t) * inner, t)).max())
    width: Tree = "alpha" if place == EVERYWHERE else "L" if place == FINAL else motion.L0
    clamped = {"x": _clamped("x", width, lambda y: formula(motion(t) * y, t), size)}
    if "t" in VARIABLES[place]:
        T = motion.T
        clamped["t"] = _clamped("t", "T", lambda s: formula(motion(T * s) * inner, T * s), size)
    return Formula(expression.substitute(formula.tree, clamped), formula.meanings)


def _clamped(name: str, width: Tree, along: Callable[[float], np.ndarray], size: float) -> Tree:
    """The variable, kept off each end of (0, width) where the formula has a limit but no value."""
    tree: Tree = name
    if inset := _inset(along, size):
        tree = ("max", tree, ("*", inset, width))
    if inset := _inset(lambda distance: along(1 - distance), size):
        tree = ("min", tree, ("*", 1 - inset, width))
    return tree


def _inset(at: Callable[[float], np.ndarray], size: float) -> float:
    """The distance from an end that best gives the limit there. 0 if none is needed or exists."""

    def values(distance: float) -> np.ndarray | None:
        try:
            with np.errstate(divide="raise", invalid="raise"):
                return at(distance)
        except FloatingPointError:
            return None

    if values(0.0) is not None:
        return 0.0
    # Nearer the end the values settle, until round-off unsettles them, as in (1 - cos(x))/x^2.
    best, least, before = 0.0, np.inf, None
    for distance in _INSETS:
        if (now := values(distance)) is None or not np.isfinite(now).all():
            break
        if before is not None:
            change = float(np.abs(now - before).max())
            if change >= least:
                break
            if change <= 1e-6 * size:
                best, least = float(distance), change
        before = now
    return best
