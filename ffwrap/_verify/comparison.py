"""The outcome of a comparison, as data, text and a figure."""

import dataclasses
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from .._base.values import finite
from .._case.result import Result, string_of
from .._io import PathLike
from .samples import Samples

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Difference:
    """In one quantity. `l2` and `max` are relative, and `where` locates the worst point."""

    l2: float
    max: float
    tol: float
    agree: bool
    where: dict[str, float] = field(default_factory=dict)
    cause: str = ""
    conclusive: bool = True  # false if the reference's own error could explain the gap

    @property
    def verdict(self) -> str:
        return "ok" if self.agree else "DIFFERS" if self.conclusive else "unknown"


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """True if the two agree. It prints as a report.

    Attributes
    ----------
    verdict
        "agree", "differ" or "inconclusive", which is not agreement.
    differences
        For each quantity, its relative L² and maximum differences, and a likely `cause`.
    problems, doubts
        What rules agreement out, and what leaves it open, besides the differences.
    covered, not_compared, notes
        The limits of a partial comparison, what was left out, and what was assumed.
    """

    reference: Result
    other: str
    differences: dict[str, Difference]
    problems: list[str]
    notes: list[str]
    _samples: list[Samples] = field(repr=False)
    doubts: list[str] = field(default_factory=list)
    covered: list[str] = field(default_factory=list)
    not_compared: list[str] = field(default_factory=list)
    _signed: dict[str, float] = field(default_factory=dict, repr=False)  # the scalars' gaps

    @property
    def verdict(self) -> str:
        if self.problems or any(d.conclusive and not d.agree for d in self.differences.values()):
            return "differ"
        return "inconclusive" if self.doubts else "agree"

    @property
    def agree(self) -> bool:
        return self.verdict == "agree"

    def __bool__(self) -> bool:
        return self.agree

    @property
    def causes(self) -> list[str]:
        return [each.cause for each in self.differences.values() if each.cause]

    def summary(self) -> dict[str, Any]:
        """Ready for JSON."""
        return {
            "agree": self.agree,
            "verdict": self.verdict,
            "not_compared": self.not_compared,
            "covered": self.covered,
            "doubts": self.doubts,
            "reference": self.reference.engine,
            "other": self.other,
            "converged": self.reference.converged,
            "differences": finite({k: dataclasses.asdict(v) for k, v in self.differences.items()}),
            "causes": self.causes,
            "problems": self.problems,
            "notes": self.notes,
        }

    def _headline(self) -> str:
        ours = f"engine {self.reference.engine}"
        text = {
            "agree": f"{self.other} agrees with {ours}",
            "differ": f"{self.other} does NOT agree with {ours}",
            "inconclusive": f"{self.other} against {ours} is inconclusive",
        }[self.verdict]
        compared = ", ".join(self.differences)
        if self.not_compared:
            others = ", ".join(self.not_compared[:12])
            verb = "was" if len(self.differences) == 1 else "were"
            text += f": only {compared} {verb} compared, and not {others}"
        else:
            text += f": compared were {compared}"
        return ". ".join([text, *self.covered]) + "."

    def __str__(self) -> str:
        lines = [self._headline()]
        if self.differences:
            lines.append(f"{'':12}{'rel. L2':>10}{'rel. max':>10}{'allowed':>10}  {'':9}worst at")
        for name, each in self.differences.items():
            where = ", ".join(f"{key} = {value:.6g}" for key, value in each.where.items())
            numbers = f"{each.l2:10.2e}{each.max:10.2e}{each.tol:10.1e}"
            lines.append(f"{name:12}{numbers}  {each.verdict:9}{where}".rstrip())
        return "\n".join(lines + self._remarks())

    __repr__ = __str__

    def _remarks(self) -> list[str]:
        kinds = {
            "Problem": self.problems,
            "Inconclusive": self.doubts,
            "Likely cause": self.causes,
            "Note": self.notes,
        }
        return [f"{label}: {text}" for label, texts in kinds.items() for text in texts]

    def _repr_html_(self) -> str:
        from .._plots import display

        rows = [["", "rel. L²", "rel. max", "allowed", ""]]
        for name, each in self.differences.items():
            rows.append(
                [name, f"{each.l2:.2e}", f"{each.max:.2e}", f"{each.tol:.1e}", each.verdict]
            )
        return display.page(self._headline(), rows, self._remarks(), self.plot())

    def plot(self, path: PathLike | None = None) -> "Figure":
        """Each control and field beside its difference. `path` saves it as .png, .pdf or .svg."""
        from .figure import draw

        return draw(string_of(self.reference), self._samples, path)
