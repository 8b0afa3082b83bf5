"""The public comparisons: compare, crosscheck and assert_agrees."""

import contextlib
import importlib
import math
import os
import runpy
import sys
import traceback
from collections.abc import Callable
from typing import Any

from .._io.text import PathLike
from .._methods.method import check_engine
from .._methods.solve import as_case, solve
from .._model import limits
from .._model.case import Case
from .._model.errors import Error, InputError, quoted
from .._model.keys import is_number
from .._model.result import Result
from .._study.load import load
from . import sources
from .comparison import Comparison
from .measure import measure

ENGINES_TOL = 1e-9  # round-off. The engines' error estimates are added to it

Solver = Callable[[Case], Any]


def compare(reference: Result | PathLike, other: Any, *, tol: float | None = None) -> Comparison:
    """Compare another solver's output with a result, or with the folder that one was saved in.

    `other` is a file (.npz, .mat or a table), a mapping of arrays, a DataFrame, or an object with
    attributes such as `t`, `w2` and `u`. `tol` bounds each relative L² difference.
    """
    _check_tol(tol)
    result = reference if isinstance(reference, Result) else load(reference)
    if isinstance(other, str | os.PathLike):
        return _against(result, sources.read(other), os.fspath(other), tol)
    return _against(result, sources.collect(other, "the other solution"), "the other solution", tol)


def crosscheck(
    case: Case | None = None,
    solver: Solver | str | None = None,
    *,
    tol: float | None = None,
    timeout: float = limits.DEFAULT_TIMEOUT,
) -> Comparison:
    """Solve `case` with FreeFem++, and with engine "python" or with `solver`, and compare.

    `solver` is a function from a Case to arrays, as `compare` takes them, or "MODULE:FUNCTION".
    """
    case = as_case(case)
    _check_tol(tol)
    if solver is None:
        check_engine(case, "python")
    function = _import(solver) if isinstance(solver, str) else solver
    reference = solve(case, "freefem", timeout=timeout)
    if function is None:
        return _engines(reference, solve(case, "python", timeout=timeout), tol)
    name = solver if isinstance(solver, str) else getattr(solver, "__name__", "the solver")
    returned = _call(function, case, name) if isinstance(solver, str) else function(case)
    return _against(reference, sources.collect(returned, name), name, tol)


def assert_agrees(
    other: Any, case: Case | None = None, *, tol: float | None = None, engine: str = "freefem"
) -> None:
    """For test suites: raise AssertionError, with the full report, unless `other` agrees.

    `other` is a function from a Case to arrays, or anything that `compare` takes.
    """
    __tracebackhide__ = True  # pytest then points at the caller
    case = as_case(case)
    comparison = compare(solve(case, engine), other(case) if callable(other) else other, tol=tol)
    if not comparison.agree:
        raise AssertionError(str(comparison))


def _check_tol(tol: float | None) -> None:
    if tol is not None and not (is_number(tol) and 0 <= tol < math.inf):
        raise InputError(f"tol must be a finite number, zero or more, not {quoted(tol)}")


def _against(
    reference: Result, found: tuple[sources.Arrays, list[str]], name: str, tol: float | None
) -> Comparison:
    arrays, unknown = found
    notes = [f"not used: {', '.join(map(quoted, unknown))}"] if unknown else []
    notes += reference.warnings

    def tolerance(quantity: str) -> float:
        # The other solver is allowed as much discretisation error as the reference has.
        own = 2 * _estimate(reference, quantity)
        return max(reference.case._rules.tolerance, own) if tol is None else tol

    try:
        comparison = measure(reference, arrays, name, tolerance, notes, strict=tol is None)
    except InputError as error:
        raise InputError(". ".join([f"{name}: {error}", *notes[: bool(unknown)]])) from None
    return _with_estimates(comparison, tol, reference)


def _engines(reference: Result, other: Result, tol: float | None) -> Comparison:
    def tolerance(quantity: str) -> float:
        own = _estimate(reference, quantity) + _estimate(other, quantity)
        return ENGINES_TOL + own if tol is None else tol

    notes = [*reference.warnings, *other.warnings]
    comparison = measure(
        reference, sources.collect(other, "")[0], "engine python", tolerance, notes
    )
    if reference.converged and not other.converged:
        comparison.problems.append(f"engine python did not converge: {other.reason}")
    return _with_estimates(comparison, tol, reference, other)


def _estimate(result: Result, quantity: str) -> float:
    estimate = result.estimates.get(quantity, 0.0)
    return estimate if math.isfinite(estimate) else 0.0


def _with_estimates(comparison: Comparison, tol: float | None, *results: Result) -> Comparison:
    """A tolerance drawn from a very large estimate would let anything pass."""
    worst = max(r.estimates.get(name, 0.0) for r in results for name in comparison.differences)
    if tol is None and worst > 0.3:
        comparison.problems.append(
            "the grid is too coarse to show agreement: an estimated error is above 30%. "
            "Raise N and M, or give a tolerance"
        )
    return comparison


def _import(spec: str) -> Solver:
    """MODULE is a name that the current folder or Python's path holds, or a .py file."""
    module, _, name = spec.rpartition(":")
    if not module or not name:
        raise InputError(f"the solver must be given as MODULE:FUNCTION, not {quoted(spec)}")
    folder = os.path.abspath(os.path.dirname(module) if module.endswith(".py") else "")
    if folder not in sys.path:
        sys.path.insert(0, folder)
    try:
        with contextlib.redirect_stdout(sys.stderr):
            is_file = module.endswith(".py")
            members = runpy.run_path(module) if is_file else vars(importlib.import_module(module))
    except (Exception, SystemExit) as error:
        raise InputError(f"cannot import {module}: {type(error).__name__}: {error}") from None
    if not callable(members.get(name)):
        raise InputError(f"{module} has no function {quoted(name)}")
    return members[name]


def _call(function: Solver, case: Case, name: str) -> Any:
    try:
        with contextlib.redirect_stdout(sys.stderr):
            return function(case)
    except (Exception, SystemExit) as error:
        frame = traceback.extract_tb(error.__traceback__)[-1]
        raise Error(
            f"{name} raised {type(error).__name__}: {error} ({frame.filename}, line {frame.lineno})"
        ) from error
