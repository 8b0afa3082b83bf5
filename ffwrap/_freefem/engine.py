"""Turn cases into scripts, and the exports into results."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._methods.accurate import outcome
from .._methods.accurate.grid import Grid
from .._methods.accurate.outcome import Attempt, Reach, Status
from .._model import sampling
from .._model.case import Case
from .._model.deadline import Deadline
from .._model.result import Result
from . import process, runner, script
from .exports import Exports
from .locate import Installation

_COSTS = ("norm_w1", "norm_w2", "J_follower")


class FreeFemEngine:
    name = "freefem"
    first_cells = 64
    budget = 1_000_000

    def __init__(self, installation: Installation) -> None:
        self.installation = installation
        self.version = f"FreeFem++ {installation.version}"

    def paper(self, cases: Sequence[Case], deadline: Deadline, series: bool) -> list[Result]:
        binary = self.installation.bfstream
        jobs, prefixes = _jobs(cases, series)
        text = script.paper(jobs, binary)
        with runner.run(self.installation, text, deadline) as folder:
            log = process.read_log(folder)
            return [
                _paper_result(case, Exports(folder, binary, prefix), script=text, log=log)
                for case, prefix in zip(cases, prefixes, strict=True)
            ]

    def accurate(self, case: Case, grid: Grid, reach: Reach, deadline: Deadline) -> Attempt:
        binary = self.installation.bfstream
        text = script.accurate(case, grid, reach, binary)
        with runner.run(self.installation, text, deadline) as folder:
            exports = Exports(folder, binary)
            return _attempt(case, grid, exports, script=text, log=process.read_log(folder))

    def top_eigenvalue(self, case: Case, grid: Grid, deadline: Deadline) -> float:
        with runner.run(self.installation, script.spectrum(case, grid), deadline) as folder:
            return Exports(folder, binary=False).number("lambda")


def _jobs(cases: Sequence[Case], series: bool) -> tuple[list[script.Job], list[str]]:
    """The jobs that cover the cases, and the prefix of each case's exports."""
    if len(cases) == 1 and not series:
        return [script.Job(cases[0])], [""]
    families: dict[object, list[int]] = {}
    for i, case in enumerate(cases):
        shares = series and not (case.f0 or case.f1)
        families.setdefault(repr(case.to_dict() | {"sigma": 0}) if shares else i, []).append(i)
    jobs, prefixes = [], [""] * len(cases)
    for number, (family, members) in enumerate(families.items()):
        prefix = f"job{number}-"
        sigmas = [cases[i].sigma for i in members] if isinstance(family, str) else []
        jobs.append(script.Job(cases[members[0]], sigmas, prefix))
        for place, i in enumerate(members):
            prefixes[i] = f"{prefix}{place}-" if sigmas else prefix
    return jobs, prefixes


def _paper_result(case: Case, exports: Exports, **run: Any) -> Result:
    N, M = case.N, case.M
    history = exports.array("history", exports.count("iterations"))
    arrays = {name: exports.array(name, M + 1) for name in ("w1", "w2")}
    for name in ("u", "p", "psi", "phi"):
        exported = name in ("u", "p") or case.f0 or case.f1
        arrays[name] = exports.array(name, M + 1, N + 1) if exported else np.zeros((M + 1, N + 1))
    numbers = {name: exports.number(name) for name in (*_COSTS, "state_change", "control_change")}
    growth = exports.number("growth")
    reason = outcome.fixed_point_reason(case, len(history), history[-1], growth)
    if not reason:
        _require_finite(exports, arrays | numbers)
    t = np.arange(M + 1) * case.T / M
    x = np.outer(1 + case.k * t, np.arange(N + 1) / N)
    values: dict[str, Any] = (
        arrays | numbers | run | {"critical_sigma": growth * case.sigma or None}
    )
    return Result(case=case, engine="freefem", t=t, x=x, history=history, reason=reason, **values)


def _attempt(case: Case, grid: Grid, exports: Exports, **run: Any) -> Attempt:
    """FreeFem++ gives controls on the steps and u on the cells. Move both to the nodes."""
    t, y = exports.array("t", grid.M + 1), exports.array("y", grid.N + 1)
    arrays: dict[str, Any] = {}
    for name, window in (("w1", case.leader_window), ("w2", case.follower_window)):
        steps, levels = slice(*grid.steps_in(window)), grid.levels_in(window)
        arrays[name] = np.zeros(grid.M + 1)
        if steps.start < steps.stop:
            middles, w = (t[1:] + t[:-1]) / 2, exports.array(name, grid.M)
            arrays[name][levels] = sampling.interpolate(t[levels], middles[steps], w[steps])
    u = sampling.interpolate(y, (y[1:] + y[:-1]) / 2, exports.array("u", grid.M + 1, grid.N))
    u[:, 0], u[:, -1] = arrays["w1"] + arrays["w2"], 0
    u[0] = case.evaluate("u0", y)

    aimed = case.target_u is not None
    names = (*_COSTS, "miss_u", "miss_ut") if aimed else _COSTS
    numbers: dict[str, Any] = {name: exports.number(name) for name in names}
    _require_finite(exports, arrays | numbers | {"u": u})
    result = Result(
        case=case,
        engine="freefem",
        t=t,
        x=np.outer(1 + case.k * t, y),
        u=u,
        history=exports.array("history", exports.count("iterations")),
        **arrays | numbers | run,
    )
    status = Status(exports.count("status"))
    return Attempt(result, status, exports.number("distance") if aimed else 0.0)


def _require_finite(exports: Exports, values: dict[str, Any]) -> None:
    for name, value in values.items():
        if not np.isfinite(value).all():
            raise exports.broken(name, "not finite")
