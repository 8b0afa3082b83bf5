"""A case from a TOML file and KEY=VALUE settings."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .._base.errors import InputError, quoted
from .._io import PathLike
from .._io.toml import read_toml, value_of
from .case import Case
from .data import Files


def read_case(path: PathLike | None = None, settings: Sequence[str] = ()) -> Case:
    """The case in a TOML file, with KEY=VALUE `settings` on top."""
    keys: dict[str, Any] = {} if path is None else read_toml(path)
    if "sweep" in keys or "cases" in keys:
        raise InputError(f"{path} is a study, not a single case: run it with ffwrap sweep")
    if list(keys) == ["case"] and isinstance(keys["case"], dict):
        keys = keys["case"]
    if path is not None:
        keys = Files(Path(path).parent).located(keys)
    problems = []
    for setting in settings:
        key, equals, text = setting.partition("=")
        if equals:
            keys[key.strip()] = value_of(text)
        else:
            problems.append(f"--set takes KEY=VALUE, not {quoted(setting)}")
    try:
        case = Case(**keys)
    except InputError as error:
        problems += error.problems
    if problems:
        raise InputError(problems)
    return case
