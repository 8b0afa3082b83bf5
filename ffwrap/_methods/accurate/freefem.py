"""Method "accurate" on FreeFem++."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from ..._freefem import process, runner, templates
from ..._freefem.exports import Exports
from ..._model import sampling
from ..._model.case import Case
from ..._model.deadline import Deadline
from ..._model.result import Result
from ..engines import Engine
from . import refine
from .grid import Grid
from .outcome import Attempt, Reach, Status

_COSTS = ("norm_w1", "norm_w2", "J_follower")
_FIRST_CELLS, _BUDGET = 64, 1_000_000


def render(case: Case) -> str:
    grid = refine.starting_grid(case, _FIRST_CELLS, _BUDGET)
    return _script(case, grid, refine.reach_on(case, grid), binary=False)


def solve(
    cases: Sequence[Case], engine: Engine, deadline: Deadline, in_study: bool
) -> list[Result]:
    on_grid = partial(_on_grid, engine, deadline)
    return [refine.solve(case, on_grid, _FIRST_CELLS, _BUDGET) for case in cases]


def top_eigenvalue(case: Case, grid: Grid, engine: Engine, deadline: Deadline) -> float:
    text = templates.render("accurate/spectrum.edp.j2", case=case, grid=grid, binary=False)
    with runner.run(engine.freefem, text, deadline) as folder:
        return Exports(folder, binary=False).number("lambda")


def _script(case: Case, grid: Grid, reach: Reach, binary: bool) -> str:
    return templates.render(
        "accurate/main.edp.j2", case=case, grid=grid, reach=reach, binary=binary
    )


def _on_grid(engine: Engine, deadline: Deadline, case: Case, grid: Grid, reach: Reach) -> Attempt:
    binary = engine.freefem.bfstream
    text = _script(case, grid, reach, binary)
    with runner.run(engine.freefem, text, deadline) as folder:
        exports = Exports(folder, binary)
        return _attempt(case, grid, exports, script=text, log=process.read_log(folder))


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
    exports.require_finite(arrays | numbers | {"u": u})
    result = Result(
        case=case,
        engine="freefem",
        t=t,
        x=np.outer(case._motion(t), y),
        u=u,
        history=exports.array("history", exports.count("iterations")),
        **arrays | numbers | run,
    )
    status = Status(exports.count("status"))
    return Attempt(result, status, exports.number("distance") if aimed else 0.0)
