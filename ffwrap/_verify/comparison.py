"""The outcome of a comparison, as data, text and a figure."""

import dataclasses
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from .._io.text import PathLike
from .._model.result import Result, finite
from .samples import Samples


@dataclass(frozen=True)
class Difference:
    """In one quantity. `l2` and `max` are relative, and `where` locates the worst point."""

    l2: float
    max: float
    tol: float
    agree: bool
    where: dict[str, float] = field(default_factory=dict)
    cause: str = ""


@dataclass(frozen=True, eq=False)
class Comparison:
    """True if the two agree. `problems` are what rules agreement out besides the differences."""

    reference: Result
    other: str
    differences: dict[str, Difference]
    problems: list[str]
    notes: list[str]
    _samples: list[Samples] = field(repr=False)

    @property
    def agree(self) -> bool:
        return not self.problems and all(each.agree for each in self.differences.values())

    def __bool__(self) -> bool:
        return self.agree

    @property
    def causes(self) -> list[str]:
        return [each.cause for each in self.differences.values() if each.cause]

    def summary(self) -> dict[str, Any]:
        """Ready for JSON."""
        return {
            "agree": self.agree,
            "reference": self.reference.engine,
            "other": self.other,
            "converged": self.reference.converged,
            "differences": finite({k: dataclasses.asdict(v) for k, v in self.differences.items()}),
            "causes": self.causes,
            "problems": self.problems,
            "notes": self.notes,
        }

    def __str__(self) -> str:
        verb = "agrees" if self.agree else "does NOT agree"
        lines = [f"{self.other} {verb} with engine {self.reference.engine}"]
        if self.differences:
            lines.append(f"{'':12}{'rel. L2':>10}{'rel. max':>10}{'allowed':>10}  {'':9}worst at")
        for name, each in self.differences.items():
            where = ", ".join(f"{key} = {value:.6g}" for key, value in each.where.items())
            verdict = "ok" if each.agree else "DIFFERS"
            row = f"{name:12}{each.l2:10.2e}{each.max:10.2e}{each.tol:10.1e}  {verdict:9}{where}"
            lines.append(row.rstrip())
        for label, texts in (
            ("Problem", self.problems),
            ("Likely cause", self.causes),
            ("Note", self.notes),
        ):
            lines += [f"{label}: {text}" for text in texts]
        return "\n".join(lines)

    def plot(self, path: PathLike) -> None:
        """Draw each control and field beside its difference, as .png, .pdf or .svg."""
        from .._plots import figures
        from .figure import draw

        figures.save(draw(self.reference, self._samples), Path(path))
