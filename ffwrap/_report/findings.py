"""The summary of what reproduces. Every verdict and figure in it comes from the tables."""

from dataclasses import dataclass

import pandas as pd

from .tables import ABSENT, MATCH, Table

YES, PARTLY, NO = "reproduces", "reproduces in part", "does not reproduce"
RULE = "A column reproduces if every row matches, and in part if more than half do."


@dataclass(frozen=True)
class Finding:
    subject: str
    verdict: str
    evidence: str


def _finding(subject: str, table: Table, names: list[str], detail: str) -> Finding:
    matches, total = sum(map(table.matches, names)), len(names) * len(table.frame)
    verdict = YES if matches == total else PARTLY if 2 * matches > total else NO
    return Finding(subject, verdict, f"{matches} of {total} values match. {detail}")


def _counts(table: Table) -> str:
    here, paper = (
        " ".join(map(str, table.frame[c])) for c in ("iterations", "iterations_published")
    )
    return f"Here: {here}. Published: {paper}."


def _spread(table: Table, *names: str) -> str:
    same = table.frame["iterations_verdict"] == MATCH
    ratios = pd.concat(table.ratios(name)[same] for name in names)
    if ratios.empty:
        return ""
    low, high = (
        f"{ratio:,.0f}" if ratio > 100 else f"{ratio:.2g}" for ratio in ratios.agg(["min", "max"])
    )
    return f"Where the iterations agree, ours are {low} to {high} times the published errors."


def _meshes(table: Table) -> list[Finding]:
    counts, lengths = "Table 2, vertices and triangles", "Table 2, border lengths"
    if table.frame["vertices"].isna().all():
        return [
            Finding(name, ABSENT, "Only FreeFem++ builds these meshes.")
            for name in (counts, lengths)
        ]
    worst = max((table.ratios(name) - 1).abs().max() for name in ("vertices", "triangles"))
    low, high = (-table.frame["border_offset"]).agg(["min", "max"])
    fit = _finding(
        counts,
        table,
        ["vertices", "triangles"],
        f"The largest gap is {worst:.1%}, with a split of the boundary chosen for its fit.",
    )
    return [
        Finding(counts, f"{fit.verdict}, with a fitted split", fit.evidence),
        _finding(
            lengths,
            table,
            ["border_length"],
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
        verdict,
        f"At σ = 100 the iteration fails for k = {speeds}. A larger σ cures {sum(poor & cured)} "
        f"of these {sum(poor)}, but k = {fastest:g} needs σ above {needed:,.0f}.",
    )


def summarise(one: Table, two: Table, three: Table, remark: pd.DataFrame) -> list[Finding]:
    changes = ["state_change", "control_change"]
    return [
        _finding("Table 1, iterations", one, ["iterations"], _counts(one)),
        _finding("Table 1, errors", one, changes, _spread(one, *changes)),
        *_meshes(two),
        _finding("Table 3, iterations", three, ["iterations"], _counts(three)),
        _finding("Table 3, errors", three, ["error"], _spread(three, "error")),
        _remark(remark),
    ]
