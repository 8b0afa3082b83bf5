"""Does a solver converge to the true solution, and how fast?"""

import math
import os
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from .._base import limits
from .._base.errors import InputError, quoted
from .._base.values import is_number, is_whole
from .._case.case import Case, problem_of
from .._case.result import string_of
from .._case.solve import as_case, solve
from .._solution.outcome import FIELDS
from .._solution.solution import OnString
from . import solvers, sources
from .checks import against
from .comparison import Comparison
from .convergence import Convergence
from .samples import Samples, is_scattered
from .solvers import Solver
from .trend import CONVERGES, DIVERGES, ELSEWHERE, Trend
from .truth import stated

_FIRST_CELLS = 16
_LEAST_ORDER = 0.2  # an error that falls more slowly than this has stalled
_NEGLIGIBLE = 1e-3  # a limit this near the reference is the reference


def converge(
    solver: Solver | str | Iterable[Any],
    case: Case | None = None,
    *,
    order: float | None = None,
    levels: int = 4,
    engine: str = "freefem",
    timeout: float = limits.DEFAULT_TIMEOUT,
    columns: sources.Columns = None,
    names: Mapping[str, str] | None = None,
    partial: bool = False,
) -> Convergence:
    """Measure a solver's error against the true solution on finer and finer grids.

    Parameters
    ----------
    solver
        A function from a Case to arrays, or "MODULE:FUNCTION". It is called `levels` times, with
        `case.N` and `case.M` doubled each time. Or it is a list of three or more outputs, such as
        files, from the coarsest grid to the finest.
    case
        The problem. The reference is always its true solution, from method "accurate".
    order
        The order that you expect. The result is false if the observed one is over 0.15 lower.

    The other parameters are those of `compare` and `solve`.

    Returns
    -------
    Convergence
        It is true if the solver converges to the reference, and prints as a table. So in a test,
        write `assert ffwrap.converge(my_solver, case, order=2)`.
    """
    if order is not None and not (is_number(order) and 0 < order < 100):
        raise InputError(f"order must be a positive number, not {quoted(order)}")
    if not (is_whole(levels) and 3 <= levels <= 12):
        raise InputError(f"levels must be a whole number from 3 to 12, not {quoted(levels)}")
    case = stated(Case()) if case is None else as_case(case)
    true = stated(case)
    notes = (
        [] if true == case else [f'the reference is the true solution, not method "{case.method}"']
    )
    steps: list[float] = []
    if isinstance(solver, str) or callable(solver):
        (function, name), ladder = solvers.named(solver), _ladder(case, levels)
        outputs: Iterable[Any] = map(function, ladder)
        grids, steps = [f"N = {c.N}, M = {c.M}" for c in ladder], [0.5**i for i in range(levels)]
    else:
        outputs, name = list(solver) if isinstance(solver, Iterable) else [solver], "the outputs"
        grids = [
            os.fspath(each) if isinstance(each, str | os.PathLike) else f"output {i}"
            for i, each in enumerate(outputs, 1)
        ]
        if len(grids) < 3:
            raise InputError("an order and a limit need the outputs of three grids or more")

    reference = solve(true, engine, timeout=timeout)
    compared = [
        against(reference, sources.read(output, grid, columns, names), None, partial)
        for output, grid in zip(outputs, grids, strict=True)
    ]
    steps = steps or _steps(compared, grids)
    shared = [
        name for name in compared[0].differences if all(name in c.differences for c in compared)
    ]
    if not shared:
        raise InputError("the outputs have no quantity in common")
    quantities = {each: _trend(each, compared, steps, string_of(reference)) for each in shared}
    problems = [
        f"{grid}: {text}" for grid, c in zip(grids, compared, strict=True) for text in c.problems
    ]
    notes += [*compared[-1].notes, *compared[-1].covered]
    return Convergence(name, grids, steps, quantities, order, problems + compared[-1].doubts, notes)


def _ladder(case: Case, levels: int) -> list[Case]:
    """By default a wave crosses at most half a cell in a step, which suits explicit schemes."""
    N = case.N or _FIRST_CELLS
    shortest = problem_of(case).motion(np.linspace(0, case.T, 1001)).min()
    M = case.M or math.ceil(2 * N * case.T / shortest)
    try:
        return [case.replace(N=N * 2**i, M=M * 2**i) for i in range(levels)]
    except InputError as error:
        raise InputError(f"the finest of {levels} grids is too fine: {error}") from None


def _points_along(samples: Samples) -> tuple[float, float]:
    """About how many intervals the points make in time, and across the string."""
    levels = len(np.unique(samples.t))
    if samples.name in FIELDS and is_scattered(samples.t):
        return math.sqrt(len(samples.t)), math.sqrt(len(samples.t))
    return max(levels - 1, 1), max(len(samples.t) / levels - 1, 1)


def _steps(compared: list[Comparison], grids: list[str]) -> list[float]:
    """From the counts of the points, along the directions in which they grow."""
    counts = np.array([_points_along(each._samples[-1]) for each in compared])  # noqa: SLF001
    growing = counts[-1] > 1.1 * counts[0]
    steps = np.prod(counts[0, growing] / counts[:, growing], axis=1) ** (1 / max(growing.sum(), 1))
    for i in np.flatnonzero(steps[1:] > 0.95 * steps[:-1]):
        raise InputError(
            f"{grids[i + 1]} has no more points than {grids[i]}: give each solution on its own "
            "grid, from the coarsest to the finest"
        )
    return steps.tolist()


def _trend(name: str, compared: list[Comparison], steps: list[float], reference: OnString) -> Trend:
    errors = [each.differences[name].l2 for each in compared]
    if not np.isfinite(errors[-3:]).all():
        return Trend(errors, math.nan, math.nan, DIVERGES)
    floor = max(10 * reference.uncertainty(name), 1e-9)
    if max(errors[-2:]) <= floor:
        return Trend(errors, None, errors[-1], CONVERGES)
    logs = np.log(steps[-3:]), np.log(np.maximum(errors[-3:], floor / 10))
    order = float(np.polyfit(*logs, 1)[0])

    gaps = _gaps(name, compared, reference)
    limit, settles = _extrapolated(gaps[-3:], steps[-3:])
    size, earlier = float(np.linalg.norm(limit)), _extrapolated(gaps[-4:-1], steps[-4:-1])[0]
    # A limit counts if it stands out from the error that is left, and more grids leave it in place.
    steady = np.linalg.norm(limit - earlier) < size / 2 if len(gaps) > 3 else size > errors[-1] / 2
    verdict = CONVERGES
    if settles and steady and size > max(_NEGLIGIBLE, errors[-1] / 5):
        verdict = ELSEWHERE
    elif order < _LEAST_ORDER and errors[-1] > _NEGLIGIBLE / 10:
        verdict = ELSEWHERE if settles and errors[-1] < 2 * errors[-2] else DIVERGES
    return Trend(errors, order, size if settles else math.nan, verdict)


def _extrapolated(gaps: list[np.ndarray], steps: list[float]) -> tuple[np.ndarray, bool]:
    """Richardson's limit of three, and whether they draw closer together at all."""
    if len(gaps) < 3:
        return gaps[-1], False
    first, second = (float(np.linalg.norm(gaps[i + 1] - gaps[i])) for i in (0, 1))
    if second <= 1e-3 * np.linalg.norm(gaps[2]):
        return gaps[2], True
    if not first > 1.15 * second:
        return gaps[2], False
    factor = (first / second) ** (2 * math.log(steps[1] / steps[2]) / math.log(steps[0] / steps[2]))
    return gaps[2] + (gaps[2] - gaps[1]) / (factor - 1), True


def _gaps(name: str, compared: list[Comparison], reference: OnString) -> list[np.ndarray]:
    """Each grid's signed relative error, averaged onto one lattice, to be subtracted."""
    found = [[samples for samples in each._samples if samples.name == name] for each in compared]  # noqa: SLF001
    if not found[0]:
        return [np.array([each._signed[name]]) for each in compared]  # noqa: SLF001
    shape = [int(np.clip(count / 2, 1, 200)) for count in _points_along(found[-3][0])]
    gaps = []
    for (samples,), comparison in zip(found, compared, strict=True):
        gap, total = samples.values - samples.of(reference), samples.weight.sum()
        sums, weights = np.zeros((2, shape[0] + 2, shape[1] + 2))
        at = (
            (samples.t / reference.problem.T).clip(0, 1) * shape[0],
            samples.y.clip(0, 1) * shape[1],
        )
        for up in np.ndindex(2, 2):  # each point is shared among the four nodes around it
            nodes = tuple(a.astype(int) + step for a, step in zip(at, up, strict=True))
            share = samples.weight * (1 - np.abs(at[0] - nodes[0])) * (1 - np.abs(at[1] - nodes[1]))
            np.add.at(sums, nodes, share * gap)
            np.add.at(weights, nodes, share)
        size = math.sqrt(samples.weight @ gap**2 / total)
        scale = comparison.differences[name].l2 / size if size else 0.0
        gaps.append((scale * sums / np.sqrt(np.maximum(weights, 1e-300) * total)).ravel())
    return gaps
