"""Render the templates. Only checked numbers and translated expressions reach a script."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jinja2
import numpy as np

from .._methods.accurate import outcome
from .._methods.accurate.grid import Grid
from .._model import expression, geometry
from .._model.case import Case
from .._version import __version__


@dataclass(frozen=True)
class Job:
    """A case of method "paper", or with `sigmas` the series of that case at each of them."""

    case: Case
    sigmas: Sequence[float] = ()
    prefix: str = ""


def template_folder() -> Path:
    """Inside the package in a wheel, and beside it in a checkout."""
    package = Path(__file__).parent.parent
    inside = package / "edp_templates"
    return inside if inside.is_dir() else package.parent / "edp_templates"


def _real(value: float) -> str:
    """Always a float literal, since FreeFem++ divides integers as integers."""
    return min(repr(float(value)), np.format_float_scientific(value, trim="-"), key=len)


def _formula(value: float | str) -> str:
    if not isinstance(value, str):
        return _real(value)
    return expression.unparse(expression.parse(value, ("x", "t", "L")), _real, "real({})")


def _levels(case: Case, window: tuple[float, ...]) -> list[int]:
    """[first, last + 1] of the levels in the window."""
    found = np.flatnonzero(geometry.inside(window, np.arange(case.M + 1) / case.M))
    return [int(found[0]), int(found[-1]) + 1] if len(found) else [0, 0]


@functools.cache
def environment() -> jinja2.Environment:
    env = jinja2.Environment(
        loader=jinja2.FileSystemLoader(template_folder()),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        auto_reload=False,
    )
    env.filters.update(real=_real, formula=_formula)
    env.globals.update(version=__version__, levels=_levels, blow_up=outcome.BLOW_UP)
    return env


def _render(template: str, **values: Any) -> str:
    return environment().get_template(f"{template}.edp.j2").render(values)


def paper(jobs: Sequence[Job], binary: bool) -> str:
    return _render("paper/main", jobs=jobs, binary=binary)


def accurate(case: Case, grid: Grid, reach: outcome.Reach, binary: bool) -> str:
    return _render("accurate/main", case=case, grid=grid, reach=reach, binary=binary)


def spectrum(case: Case, grid: Grid) -> str:
    return _render("accurate/spectrum", case=case, grid=grid, binary=False)


def triangulation(
    k: float, horizons: Sequence[float], edges: Mapping[str, int], binary: bool
) -> str:
    return _render("report/triangulation", k=k, horizons=horizons, edges=edges, binary=binary)
