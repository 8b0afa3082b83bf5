"""What a method is. docs/development.md shows how to add one."""

import importlib
from collections.abc import Hashable, Sequence

from .._base.deadline import Deadline
from .._base.errors import InputError, SolverError
from .._case.case import Case
from .._case.result import Result
from . import memory, registry
from .engines import Engine
from .rules import Rules


class Method(Rules):
    """Its package has a module for each of its engines, named after the engine, with

        solve(cases, engine, deadline, in_study) -> list[Result]

    The cases have one `batch_key`. In a study they may share work, but no result may depend on
    which other cases are there. The module `freefem` also has `render(case) -> str`.
    """

    engines: tuple[str, ...] = ("freefem", "python")
    why_no_other_engine = ""

    def batch_key(self, case: Case) -> Hashable | None:
        """Cases of a study with equal keys are solved in one call. With None, each is alone."""
        return None

    def memory(self, case: Case, engine: str) -> float | None:
        """About how many bytes a solve needs, if that is known beforehand."""
        return None

    def batch_size(self, case: Case) -> int:
        """The most cases like this one whose fields may be in memory together."""
        return 1_000_000 // ((case.N or 1) * (case.M or 1))


def method_of(case: Case) -> Method:
    return registry.lookup(case.method)


def check_engine(case: Case, engine: str) -> None:
    method = method_of(case)
    if engine not in method.engines:
        raise InputError(
            f'method "{case.method}" runs on engine {registry.either(method.engines)} only. '
            f"{method.why_no_other_engine}".strip()
        )


def solve_all(
    cases: Sequence[Case], engine: Engine, deadline: Deadline, in_study: bool = False
) -> list[Result]:
    check_engine(cases[0], engine.name)
    module = importlib.import_module(f"{registry.METHODS[cases[0].method]}.{engine.name}")
    need = method_of(cases[0]).memory(cases[0], engine.name)
    try:
        return module.solve(cases, engine, deadline, in_study)
    except MemoryError:
        raise SolverError(f"the solve ran out of memory. {memory.advice(need)}") from None
    except SolverError as error:
        if memory.is_likely_cause(error, need):
            raise type(error)(
                f"{error}\nThe likely cause is memory. {memory.advice(need)}"
            ) from None
        raise


def script_of(case: Case) -> str:
    check_engine(case, "freefem")
    return importlib.import_module(f"{registry.METHODS[case.method]}.freefem").render(case)
