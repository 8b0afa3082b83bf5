"""Method "paper" on FreeFem++: turn cases into a script, and its exports into results."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._freefem import process, runner, templates
from ..._freefem.exports import Exports
from ..._model.case import Case
from ..._model.deadline import Deadline
from ..._model.result import Result
from .. import fixed_point
from ..engines import Engine

_NUMBERS = ("norm_w1", "norm_w2", "J_follower", "state_change", "control_change")


@dataclass(frozen=True)
class Job:
    """One case or, with `sigmas`, that case at each of them. `prefix` starts its exports' names."""

    case: Case
    sigmas: Sequence[float] = ()
    prefix: str = ""


def render(case: Case) -> str:
    return _script([Job(case)], binary=False)


def solve(
    cases: Sequence[Case], engine: Engine, deadline: Deadline, in_study: bool
) -> list[Result]:
    binary = engine.freefem.bfstream
    jobs, prefixes = _jobs(cases) if in_study else ([Job(cases[0])], [""])
    text = _script(jobs, binary)
    with runner.run(engine.freefem, text, deadline) as folder:
        log = process.read_log(folder)
        return [
            _result(case, Exports(folder, binary, prefix), script=text, log=log)
            for case, prefix in zip(cases, prefixes, strict=True)
        ]


def _script(jobs: Sequence[Job], binary: bool) -> str:
    values = {"binary": binary, "blow_up": fixed_point.BLOW_UP}
    if jobs[0].prefix:
        return templates.render("paper/study.edp.j2", jobs=jobs, **values)
    return templates.render("paper/main.edp.j2", case=jobs[0].case, **values)


def _jobs(cases: Sequence[Case]) -> tuple[list[Job], list[str]]:
    """The jobs that cover the cases, and the prefix of each case's exports."""
    families: dict[object, list[int]] = {}
    for i, case in enumerate(cases):
        shares = not (case.f0 or case.f1)
        families.setdefault(repr(case.to_dict() | {"sigma": 0}) if shares else i, []).append(i)
    jobs, prefixes = [], [""] * len(cases)
    for number, (family, members) in enumerate(families.items()):
        prefix = f"job{number}-"
        sigmas = [cases[i].sigma for i in members] if isinstance(family, str) else []
        jobs.append(Job(cases[members[0]], sigmas, prefix))
        for place, i in enumerate(members):
            prefixes[i] = f"{prefix}{place}-" if sigmas else prefix
    return jobs, prefixes


def _result(case: Case, exports: Exports, **run: Any) -> Result:
    N, M = case.N, case.M
    history = exports.array("history", exports.count("iterations"))
    arrays = {name: exports.array(name, M + 1) for name in ("w1", "w2")}
    for name in ("u", "p", "psi", "phi"):
        exported = name in ("u", "p") or exports.count("leader_acts")
        arrays[name] = exports.array(name, M + 1, N + 1) if exported else np.zeros((M + 1, N + 1))
    numbers = {name: exports.number(name) for name in _NUMBERS}
    growth = exports.number("growth")
    reason = fixed_point.reason(case, len(history), history[-1], growth)
    if not reason:
        exports.require_finite(arrays | numbers)
    t = np.arange(M + 1) * case.T / M
    x = np.outer(case._motion(t), np.arange(N + 1) / N)
    values: dict[str, Any] = (
        arrays | numbers | run | {"critical_sigma": growth * case.sigma or None}
    )
    return Result(case=case, engine="freefem", t=t, x=x, history=history, reason=reason, **values)
