"""The paper's tables: each computed value, the published one, and a verdict."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from .._model.case import Case
from . import published
from .experiments import HORIZONS, MULTIPLES, POWERS, REMARK, SPEEDS, WEIGHTS, Experiments

MATCH, DIFFERS, ABSENT = "match", "differs", "needs FreeFem++"


@dataclass(frozen=True)
class Rule:
    text: str
    holds: Callable[[float, float], bool]
    spec: str  # how such a number is printed


COUNT = Rule("iteration counts must be equal", lambda a, b: a == b, ".0f")
SMALL = Rule("errors must be within 10%", lambda a, b: abs(a / b - 1) <= 0.1, ".2e")
MESH = Rule("vertex and triangle counts within 3%", lambda a, b: abs(a / b - 1) <= 0.03, ".0f")
LENGTH = Rule("lengths within 0.001, as printed", lambda a, b: abs(a - b) <= 1e-3, ".3f")
RULES = (COUNT, SMALL, MESH, LENGTH)


@dataclass(frozen=True)
class Quantity:
    name: str  # in the CSV, where NAME_published and NAME_verdict follow it
    title: str
    rule: Rule


@dataclass(frozen=True, eq=False)
class Table:
    """The frame's first column is T/Tc or σ."""

    name: str
    caption: str
    quantities: Sequence[Quantity]
    frame: pd.DataFrame

    def matches(self, name: str) -> int:
        return int((self.frame[f"{name}_verdict"] == MATCH).sum())

    def ratios(self, name: str) -> pd.Series:
        return self.frame[name] / self.frame[f"{name}_published"]


def _table(
    name: str,
    caption: str,
    key: Mapping[str, Sequence[float]],
    quantities: Sequence[Quantity],
    computed: Sequence[Sequence[Any]],
    printed: Sequence[Sequence[float]],
) -> Table:
    columns: dict[str, Any] = dict(key)
    for i, quantity in enumerate(quantities):
        pairs = [(ours[i], theirs[i]) for ours, theirs in zip(computed, printed, strict=True)]
        columns[quantity.name] = [ours for ours, _ in pairs]
        columns[f"{quantity.name}_published"] = [theirs for _, theirs in pairs]
        columns[f"{quantity.name}_verdict"] = [
            ABSENT if ours is None else MATCH if quantity.rule.holds(ours, theirs) else DIFFERS
            for ours, theirs in pairs
        ]
    return Table(name, caption, quantities, pd.DataFrame(columns))


def table1(done: Experiments) -> Table:
    quantities = [
        Quantity("state_change", "Change in the state", SMALL),
        Quantity("control_change", "Change in the controls", SMALL),
        Quantity("iterations", "Iterations", COUNT),
    ]
    rows = [[getattr(done[case], each.name) for each in quantities] for case in HORIZONS]
    caption = "The changes are norms of the difference between the last two iterates."
    return _table("table1", caption, {"T_over_Tc": MULTIPLES}, quantities, rows, published.TABLE1)


def _perimeter(case: Case) -> float:
    """Of the space-time trapezoid."""
    start, end = case._motion([0, case.T])
    return start + end + case.T + math.hypot(case.T, end - start)


def table2(done: Experiments) -> Table:
    quantities = [
        Quantity("vertices", "Vertices", MESH),
        Quantity("triangles", "Triangles", MESH),
        Quantity("border_length", "Border length", LENGTH),
    ]
    rows: list[Any] = [(len(mesh.points), len(mesh.triangles), mesh.border) for mesh in done.meshes]
    caption = (
        "The paper does not say how the boundary edges are split among the sides. The split used "
        "here was chosen for its fit to the published counts, so their agreement is weak evidence."
    )
    rows = rows or [(None, None, None)] * len(HORIZONS)
    table = _table("table2", caption, {"T_over_Tc": MULTIPLES}, quantities, rows, published.TABLE2)
    table.frame["perimeter"] = [_perimeter(case) for case in HORIZONS]
    table.frame["border_offset"] = table.frame["border_length_published"] - table.frame["perimeter"]
    table.frame["note"] = "the split of the boundary edges was chosen for its fit"
    return table


def table3(done: Experiments) -> Table:
    quantities = [
        Quantity("iterations", "Iterations", COUNT),
        Quantity("error", "Last relative change", SMALL),
    ]
    rows = [(done[case].iterations, done[case].error) for case in WEIGHTS]
    caption = "Where the iteration counts differ, the two changes belong to different iterates."
    key = {"sigma": [case.sigma for case in WEIGHTS]}
    return _table("table3", caption, key, quantities, rows, published.TABLE3)


def remark(done: Experiments) -> pd.DataFrame:
    """Iterations for each k (rows) and σ (columns) at T = Tc, or how the iteration failed."""
    rows = []
    for k in SPEEDS:
        results = [done[REMARK[k, n]] for n in POWERS]
        critical = results[0].critical_sigma or 0.0
        row: dict[str, Any] = {"k": k, "Tc": results[0].case.T, "critical_sigma": critical}
        for n, result in zip(POWERS, results, strict=True):
            failure = "diverges" if result.case.sigma <= critical else "too slow"
            row[f"sigma_1e{n}"] = result.iterations if result.converged else failure
        rows.append(row)
    return pd.DataFrame(rows)
