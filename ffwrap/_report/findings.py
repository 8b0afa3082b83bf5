"""The summary of what reproduces. Every verdict and figure in it comes from the tables."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from .tables import ABSENT, FIXED, LONE, MATCH, PLANAR, PRINTED, Reading, Table

YES, PARTLY, NO = "reproduces", "reproduces in part", "does not reproduce"
RULE = "A column reproduces if every row matches, and in part if more than half do."


@dataclass(frozen=True)
class Score:
    """How one reading fares. `fitted` marks agreement that something was chosen to give."""

    verdict: str
    count: str = ""
    fitted: bool = False
    lone: int = 0  # values that agree alone in their column, which `count` leaves out

    def __str__(self) -> str:
        chance = f"and {self.lone} by chance" if self.lone else ""
        details = ", ".join(filter(None, [self.count, chance, "fitted" if self.fitted else ""]))
        return f"{self.verdict} ({details})" if details else self.verdict


@dataclass(frozen=True)
class Finding:
    subject: str
    printed: Score
    planar: Score
    evidence: str


def _score(table: Table, names: Sequence[str], reading: Reading, fitted: bool = False) -> Score:
    verdicts = pd.concat(table.verdicts(name, reading) for name in names)
    if (verdicts == ABSENT).all():
        return Score(ABSENT)
    matches, total = int((verdicts == MATCH).sum()), len(verdicts)
    verdict = YES if matches == total else PARTLY if 2 * matches > total else NO
    return Score(verdict, f"{matches} of {total}", fitted, int((verdicts == LONE).sum()))


def _ran(table: Table, name: str) -> list[Reading]:
    return [reading for reading in table.readings if table.values(name, reading).notna().all()]


def _counts(table: Table) -> str:
    columns = {"published": table.frame["iterations_published"]}
    columns |= {each.name: table.values("iterations", each) for each in _ran(table, "iterations")}
    return " ".join(
        f"{name.capitalize()}: {' '.join(f'{count:.0f}' for count in counts)}."
        for name, counts in columns.items()
    )


def _range(ratios: pd.Series, digits: int) -> str:
    low, high = (f"{r:,.0f}" if r > 100 else f"{r:.{digits}g}" for r in ratios.agg(["min", "max"]))
    return f"{low} to {high}"


def error_ratios(three: Table, reading: Reading) -> pd.Series:
    """Computed over published, at the pass where the paper stopped."""
    return three.frame[f"error_at_published_pass{reading.suffix}"] / three.frame["error_published"]


def _errors(three: Table) -> str:
    """Without σ = 10, where a small gap in the rate compounds, and the misprinted last row."""
    ranges = [
        f"{reading.name}, {_range(error_ratios(three, reading)[1:-1], 3)}"
        for reading in _ran(three, "error")
    ]
    return (
        f"Computed over published, for σ = 10² to 10⁹ at the published pass: {'; '.join(ranges)}."
    )


def _changes(one: Table) -> str:
    ranges = [
        f"{reading.name}, {_range(one.ratios('state_change', reading), 2)}"
        for reading in _ran(one, "state_change")
    ]
    return f"The change in the state, computed over published: {'; '.join(ranges)}."


def _meshes(two: Table) -> list[Finding]:
    counts, lengths = ["vertices", "triangles"], ["border_length"]
    gaps = [
        f"{reading.name}, {max((two.ratios(n, reading) - 1).abs().max() for n in counts):.1%}"
        for reading in _ran(two, "vertices")
    ]
    low, high = (-two.frame["border_offset"]).agg(["min", "max"])
    return [
        Finding(
            "Table 2, vertices and triangles",
            _score(two, counts, PRINTED, fitted=True),
            _score(two, counts, PLANAR, fitted=True),
            f"The largest gaps: {'; '.join(gaps)}." if gaps else "Only FreeFem++ builds meshes.",
        ),
        Finding(
            "Table 2, border lengths",
            _score(two, lengths, PRINTED),
            _score(two, lengths, PLANAR, fitted=True),
            f"The published lengths fall short of the true perimeters by {low:.4f} to {high:.4f}.",
        ),
    ]


def _remark(frame: pd.DataFrame) -> Finding:
    """It holds if σ = 100 fails for some k, and the largest σ converges for every k."""
    fails = frame.filter(like="sigma_1e").map(lambda cell: isinstance(cell, str))
    poor, cured = fails.iloc[:, 0], ~fails.iloc[:, -1]
    verdict = NO if not poor.any() else YES if cured.all() else PARTLY
    speeds = ", ".join(f"{k:g}" for k in frame["k"][poor]) or "none of those tried"
    fastest, needed = frame["k"].iloc[-1], float(f"{frame['critical_sigma'].iloc[-1]:.2g}")
    return Finding(
        "The remark on k",
        Score(verdict),
        Score("not tried"),
        f"At σ = 100 the iteration fails for k = {speeds}. A larger σ cures {sum(poor & cured)} "
        f"of these {sum(poor)}, but k = {fastest:g} needs σ above {needed:,.0f}.",
    )


def summarise(one: Table, two: Table, three: Table, remark: pd.DataFrame) -> list[Finding]:
    """For Table 1 the planar score is that of the fixed step."""

    def finding(subject: str, table: Table, names: list[str], evidence: str) -> Finding:
        planar = _score(table, names, FIXED if table is one else PLANAR, fitted=True)
        return Finding(subject, _score(table, names, PRINTED), planar, evidence)

    return [
        finding("Table 1, iterations", one, ["iterations"], _counts(one)),
        finding("Table 1, errors", one, ["state_change", "control_change"], _changes(one)),
        *_meshes(two),
        finding("Table 3, iterations", three, ["iterations"], _counts(three)),
        finding("Table 3, errors", three, ["error"], _errors(three)),
        _remark(remark),
    ]
