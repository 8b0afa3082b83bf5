"""A task is one run of a study: a case, or a user's own script."""

import dataclasses
import functools
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from .._base.deadline import Deadline
from .._case import archive
from .._case.case import Case, problem_of
from .._case.result import result_of
from .._methods.engines import Engine
from .._methods.registry import lookup
from .identity import run_name

Output = tuple[dict[str, Any], archive.Arrays | None]  # the summary has "converged"


class Task(Protocol):
    @property
    def name(self) -> str:
        """Equal names mean equal work, given the same solver."""

    @property
    def method(self) -> str: ...

    @property
    def engine(self) -> str: ...

    def inputs(self) -> dict[str, Any]:
        """For its record."""

    def batching(self) -> tuple[Hashable, Hashable, int]:
        """Tasks with one first key may run together, as many as the number says. Those that also
        share the second key, their mesh, gain most by it."""

    @staticmethod
    def run(tasks: Sequence[Any], engine: Engine, deadline: Deadline, fields: bool) -> list[Output]:
        """Raises if any of them fails."""


def kind_of(task: Task) -> str:
    """Tasks of one kind have one solver."""
    return f"{task.method}/{task.engine}"


@dataclass(frozen=True, eq=False)
class CaseTask:
    case: Case
    engine: str

    @functools.cached_property
    def name(self) -> str:
        return run_name(self.case, self.engine)

    @property
    def method(self) -> str:
        return self.case.method

    def inputs(self) -> dict[str, Any]:
        return self.case.to_dict()

    def batching(self) -> tuple[Hashable, Hashable, int]:
        problem, method = problem_of(self.case), lookup(self.method)
        return method.batch_key(problem) or self.name, problem.motion, method.batch_size(problem)

    @staticmethod
    def run(
        tasks: Sequence["CaseTask"], engine: Engine, deadline: Deadline, fields: bool
    ) -> list[Output]:
        engine = dataclasses.replace(engine, in_study=True, fields=fields)
        cases = [task.case for task in tasks]
        solutions = lookup(tasks[0].method).solve(list(map(problem_of, cases)), engine, deadline)
        results = [result_of(c, engine.name, s) for c, s in zip(cases, solutions, strict=True)]
        return [(r.summary(), archive.pack(r, compact=True) if fields else None) for r in results]
