"""Check a case's keys, each alone and then together.

A check leaves a key that it refuses out of `values`, so that later checks pass over it.
"""

import contextlib
import re
from collections.abc import Iterator, Mapping
from typing import Any

from .._base import limits
from .._base.errors import InputError, either, quoted, suggestion
from .._methods import registry
from .._methods.method import Method
from .._problem import domain, horizon
from .._problem.motion import Motion
from . import followers
from .keys import KEYS


def checked(given: Mapping[str, Any]) -> dict[str, Any]:
    """The canonical value of every key. Raises InputError with every mistake."""
    values, problems = each_key(given)
    problems += _motion(values)
    between_nodes = False
    if "method" in values:
        method = registry.lookup(values["method"])
        problems += _foreign_keys(values, method)
        values |= {k: v for k, v in method.defaults.items() if k in values and values[k] is None}
        method.complete(values)
        problems += method.mistakes(values)
        between_nodes = not method.is_algorithm
    problems += _grid(values)
    problems += _formulas(values, between_nodes)
    if problems:
        raise InputError(problems)
    return values


def each_key(given: Mapping[str, Any]) -> tuple[dict[str, Any], list[str]]:
    values = {name: key.default for name, key in KEYS.items()}
    given, problems = followers.with_paths_applied(given)
    formula = given.pop("T_formula", None)
    for name, value in given.items():
        if name not in KEYS:
            problems.append(f"unknown key {quoted(name)}{suggestion(name, KEYS)}")
        elif value is not None:
            try:
                values[name] = KEYS[name].check(name, value)
            except ValueError as error:
                problems.append(str(error))
                del values[name]
    if given.get("followers") is not None:
        if short := [name for name in followers.SHORT_KEYS if given.get(name) is not None]:
            problems.append(
                f"followers and {', '.join(short)} are two ways to write the followers: give "
                "only one"
            )
        values |= dict.fromkeys(followers.SHORT_KEYS)
    problems += _horizon(values, formula)
    return values, problems


def _horizon(values: dict[str, Any], formula: Any) -> Iterator[str]:
    """Turn T into a number, and keep its text as `T_formula`."""
    T = values.pop("T", None)
    if T is None or (isinstance(T, str) and "k" not in values):
        return
    if formula is not None and not isinstance(formula, str):
        yield f"T_formula must be the text of a formula, not {quoted(formula)}"
    elif formula and "k" in values:
        with contextlib.suppress(ValueError):  # as after a change of k: the number then stands
            if horizon.value(formula := KEYS["T"].check("T", formula), values["k"]) == T:
                T = formula
    try:
        values["T"] = horizon.value(T, values.get("k", 0.0))
        values["T_formula"] = T if isinstance(T, str) else None
    except ValueError as error:
        yield str(error)


def _motion(values: dict[str, Any]) -> Iterator[str]:
    if {"alpha", "k", "T"} <= values.keys():
        alpha, k = values["alpha"], values["k"]
        if fault := Motion.of(alpha, k, values["T"]).fault:
            del values["alpha"]
            given = f" with k = {k:g}" if re.search(r"\bk\b", str(alpha)) else ""
            yield f"alpha = {quoted(alpha)}{given} {fault}"


def _foreign_keys(values: dict[str, Any], method: Method) -> Iterator[str]:
    for name, key in KEYS.items():
        unused = name not in method.keys and name not in ("method", "T")
        if unused and values.get(name) not in (key.default, None):
            del values[name]
            users = [each for each in registry.METHODS if name in registry.lookup(each).keys]
            yield (
                f"{name} needs method = {either(users)}: "
                f'it means nothing to method "{values["method"]}"'
            )


def _grid(values: Mapping[str, Any]) -> Iterator[str]:
    N, M = values.get("N"), values.get("M")
    if N and M and N * M > limits.GRID_POINTS:
        yield f"the grid N x M = {N} x {M} is past the limit of {limits.GRID_POINTS:,} cells"


def _formulas(values: Mapping[str, Any], between_nodes: bool) -> Iterator[str]:
    """Try each formula on a sample of its domain: the grid itself, when that is small."""
    if not {"alpha", "k", "T"} <= values.keys():
        return
    motion = Motion.of(values["alpha"], values["k"], values["T"])
    N, M = (min(values.get(name) or 100, 500) for name in "NM")
    texts = [(name, key.place, values.get(name)) for name, key in KEYS.items() if key.place]
    for i, follower in enumerate(values.get("followers") or ()):
        texts.append((f"followers.{i}.u2", domain.EVERYWHERE, follower.u2))
    for name, place, text in texts:
        if isinstance(text, str):
            window = (place == domain.BOUNDARY and values.get("leader_window")) or (0.0, 1.0)
            datum = domain.Datum.of(name, text, place, motion)
            fault = domain.fault(datum, N, M, window)
            if between_nodes and not fault:
                fault = domain.gap(datum, window)
            if fault:
                yield (
                    f"{name} = {quoted(text)} {fault} somewhere on its domain, ends included "
                    f"(limit: {limits.LARGEST:g} in size)"
                )
