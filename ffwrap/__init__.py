"""Stackelberg boundary control of a 1D wave with a moving end, on FreeFem++."""

import importlib
from typing import TYPE_CHECKING, Any

from ._errors import Error, InputError, OutputError, SolverError
from ._version import __version__

if TYPE_CHECKING:
    from ._case import Case
    from ._result import Result
    from ._solve import render, solve

# Imported on first use, so that the command line starts at once.
_HOMES = {
    "Case": "_case",
    "Result": "_result",
    "render": "_solve",
    "solve": "_solve",
}

__all__ = [
    "Case",
    "Error",
    "InputError",
    "OutputError",
    "Result",
    "SolverError",
    "__version__",
    "render",
    "solve",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'ffwrap' has no attribute {name!r}")
    return getattr(importlib.import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return list(__all__)
