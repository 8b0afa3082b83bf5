"""Stackelberg boundary control of a 1D wave with a moving end, on FreeFem++."""

import importlib
from typing import TYPE_CHECKING, Any

from ._errors import Error, InputError, OutputError, SolverError
from ._version import __version__

if TYPE_CHECKING:
    from ._case import Case
    from ._files.toml import read_case
    from ._load import load, results
    from ._report.reproduce import reproduce
    from ._result import Result
    from ._solve import render, solve
    from ._study.plots import plot
    from ._study.sweep import sweep
    from ._validation.checks import assert_agrees, compare, crosscheck
    from ._validation.comparison import Comparison

# Imported on first use, so that the command line starts at once.
_HOMES = {
    "Case": "_case",
    "Comparison": "_validation.comparison",
    "Result": "_result",
    "assert_agrees": "_validation.checks",
    "compare": "_validation.checks",
    "crosscheck": "_validation.checks",
    "load": "_load",
    "plot": "_study.plots",
    "read_case": "_files.toml",
    "render": "_solve",
    "reproduce": "_report.reproduce",
    "results": "_load",
    "solve": "_solve",
    "sweep": "_study.sweep",
}

__all__ = [
    "Case",
    "Comparison",
    "Error",
    "InputError",
    "OutputError",
    "Result",
    "SolverError",
    "__version__",
    "assert_agrees",
    "compare",
    "crosscheck",
    "load",
    "plot",
    "read_case",
    "render",
    "reproduce",
    "results",
    "solve",
    "sweep",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'ffwrap' has no attribute {name!r}")
    return getattr(importlib.import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return list(__all__)
