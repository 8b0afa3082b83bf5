"""Method "planar" on FreeFem++."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._base.deadline import Deadline
from ..._case.case import Case
from ..._case.result import Result
from ..._freefem import process, runner, templates
from ..._freefem.exports import Exports
from .. import fixed_point
from ..engines import Engine
from . import reading


def render(case: Case) -> str:
    return _script([case], binary=False, in_study=False)


def solve(
    cases: Sequence[Case], engine: Engine, deadline: Deadline, in_study: bool
) -> list[Result]:
    binary = engine.freefem.bfstream
    text = _script(cases, binary, in_study)
    with runner.run(engine.freefem, text, deadline) as folder:
        exports, log = Exports(folder, binary), process.read_log(folder)
        return [
            _result(case, exports.under(f"{i}-" if len(cases) > 1 else ""), text, log)
            for i, case in enumerate(cases)
        ]


def _script(cases: Sequence[Case], binary: bool, in_study: bool) -> str:
    return templates.render(
        "planar/main.edp.j2",
        case=cases[0],
        sigmas=[case.sigma for case in cases],
        width=reading.WIDTH,
        edges=reading.EDGES,
        blow_up=fixed_point.BLOW_UP,
        binary=binary,
        in_study=in_study,
    )


def _result(case: Case, exports: Exports, script: str, log: str) -> Result:
    history, growth = (
        exports.array("history", exports.count("iterations")),
        exports.number("growth"),
    )
    vertices = exports.array("vertices", exports.count("vertices"), 2)
    names = ("norm_w2", "J_follower", "state_change", "control_change")
    values: dict[str, Any] = {name: exports.number(name) for name in names}
    values["u"] = exports.array("u", case.M + 1, len(vertices))
    values["w2"] = exports.array("w2", case.M + 1)
    if not (reason := fixed_point.reason(case, len(history), history[-1], growth)):
        exports.require_finite(values)
    return Result(
        case=case,
        engine="freefem",
        t=np.linspace(0, reading.duration(case.duration, case.k, case.T), case.M + 1),
        x=np.broadcast_to(vertices[:, 0], values["u"].shape),
        vertices=vertices,
        triangles=exports.array("triangles", exports.count("triangles"), 3).astype(np.int32),
        w1=np.zeros(case.M + 1),
        norm_w1=0.0,
        history=history,
        critical_sigma=growth * case.sigma or None,
        reason=reason,
        script=script,
        log=log,
        **values,
    )
