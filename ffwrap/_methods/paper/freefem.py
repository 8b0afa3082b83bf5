"""Method "paper" on FreeFem++: turn cases into a script, and its exports into results."""

import functools
import operator
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._base.deadline import Deadline
from ..._case.case import KEYS, Case
from ..._case.result import FIELDS, Result
from ..._freefem import process, runner, templates
from ..._freefem.exports import Exports
from ..._problem.motion import Motion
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
    text = _script(jobs, binary, engine.fields)
    with runner.run(engine.freefem, text, deadline) as folder:
        exports, log = Exports(folder, binary), process.read_log(folder)
        return [
            _result(case, exports.under(prefix), engine.fields, in_study, script=text, log=log)
            for case, prefix in zip(cases, prefixes, strict=True)
        ]


def _script(jobs: Sequence[Job], binary: bool, fields: bool = True) -> str:
    values = {"binary": binary, "fields": fields, "blow_up": fixed_point.BLOW_UP}
    if jobs[0].prefix:
        meshes: dict[object, list[Job]] = {}
        for job in jobs:
            meshes.setdefault((job.case.alpha, job.case.k, job.case.T), []).append(job)
        return templates.render("paper/study.edp.j2", meshes=list(meshes.values()), **values)
    return templates.render("paper/main.edp.j2", case=jobs[0].case, **values)


_all_but_sigma = operator.attrgetter(*(key for key in KEYS if key != "sigma"))


def _jobs(cases: Sequence[Case]) -> tuple[list[Job], list[str]]:
    """The jobs that cover the cases, and the prefix of each case's exports."""
    families: dict[object, list[int]] = {}
    for i, case in enumerate(cases):
        shares = not (case.f0 or case.f1)
        families.setdefault(_all_but_sigma(case) if shares else i, []).append(i)
    jobs, prefixes = [], [""] * len(cases)
    for number, (family, members) in enumerate(families.items()):
        prefix = f"job{number}-"
        sigmas = [cases[i].sigma for i in members] if isinstance(family, tuple) else []
        jobs.append(Job(cases[members[0]], sigmas, prefix))
        for place, i in enumerate(members):
            prefixes[i] = f"{prefix}{place}-" if sigmas else prefix
    return jobs, prefixes


@functools.lru_cache(maxsize=2)
def _grid(motion: Motion, N: int, M: int) -> tuple[np.ndarray, np.ndarray]:
    t = np.arange(M + 1) * motion.T / M
    return t, np.outer(motion(t), np.arange(N + 1) / N)


def _result(case: Case, exports: Exports, fields: bool, in_study: bool, **run: Any) -> Result:
    N, M = case.N, case.M
    history = exports.array("history", exports.count("iterations"))
    shapes: dict[str, tuple[int, ...]] = dict.fromkeys(FIELDS, (M + 1, N + 1))
    shapes |= dict.fromkeys(("w1", "w2"), (M + 1,))
    exported = ("w2", "u", "p", *(("w1", "psi", "phi") if exports.count("leader_acts") else ()))
    arrays = {name: exports.array(name, *shapes[name]) for name in exported if fields}
    numbers = {name: exports.number(name) for name in _NUMBERS}
    growth = exports.number("growth")
    reason = fixed_point.reason(case, len(history), history[-1], growth)
    if not reason:
        exports.require_finite(arrays | numbers)
    t, x = _grid(case._motion, N, M) if in_study else _grid.__wrapped__(case._motion, N, M)
    # A study's results are only stored, so they may share their grid and their zeros.
    for name in shapes.keys() - arrays.keys():
        filler = np.broadcast_to(0.0 if fields else np.nan, shapes[name])
        arrays[name] = filler if in_study else filler.copy()
    values: dict[str, Any] = (
        arrays | numbers | run | {"critical_sigma": growth * case.sigma or None}
    )
    return Result(case=case, engine="freefem", t=t, x=x, history=history, reason=reason, **values)
