"""The methods by name. Each is imported when a case first asks for it."""

import importlib
from collections.abc import Iterable
from typing import Any

# Each package has a `METHOD`, which is an ffwrap._methods.method.Method. The first is the default.
METHODS = {
    "paper": "ffwrap._methods.paper",
    "accurate": "ffwrap._methods.accurate",
    "planar": "ffwrap._methods.planar",
}


def lookup(name: str) -> Any:
    return importlib.import_module(METHODS[name]).METHOD


def either(names: Iterable[str]) -> str:
    return " or ".join(f'"{name}"' for name in names)
