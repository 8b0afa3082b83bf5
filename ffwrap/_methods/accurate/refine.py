"""Solve on finer meshes until the curves are resolved, and check the outcome by a replay."""

import dataclasses
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._base.deadline import Deadline
from ..._numerics.chebyshev import Unresolved
from ..._problem.problem import Problem
from ..._replay.measure import Measures, measure
from ..._solution.levels import Levels
from ..._solution.rays import Rays
from ..._solution.solution import Solution
from ..._solution.wave import Wave
from . import levels, plan, reasons
from .answer import SINGULAR, Answer, Steering
from .mesh import order_of, parents
from .plan import Defeated, Plan

OnMesh = Callable[[Problem, np.ndarray, Steering], Answer]

# A mesh that cannot reach its aim still counts as converged, with a warning, within this error.
_ACCEPTABLE = 1e-4
_REPLAY_EFFORT = 2e5


def aim_of(problem: Problem) -> float:
    """The relative error sought in the curves. The costs converge about as its square."""
    # With fewer nodes in a cell, its last two terms overstate the error far more.
    return math.sqrt(problem.tol) / (100 if order_of(problem) == 10 else 2)


def first_plan(problem: Problem, deadline: Deadline) -> Plan:
    return plan.resolve(problem, plan.first_cuts(problem), aim_of(problem) / 2, deadline)


@dataclass(frozen=True, eq=False)
class _Outcome:
    """An answer as users get it: sampled, replayed and judged."""

    answer: Answer
    wave: Wave
    replayed: Measures
    estimates: dict[str, float]
    fault: str  # what the replay contradicts


def solve(problem: Problem, on_mesh: OnMesh, deadline: Deadline) -> Solution:
    aim, history = aim_of(problem), list[float]()
    try:
        mesh_plan, steering = first_plan(problem, deadline), Steering()
        # If the replay contradicts an answer, try once more with a finer mesh and more levels.
        for caution in (1, 30):
            answer, errors = _adapt(problem, mesh_plan, steering, aim / caution, on_mesh, history)
            outcome = _checked(problem, answer, errors, aim, caution)
            if (
                not outcome.fault
                or answer.amplification > SINGULAR
                or len(history) >= problem.max_iterations
            ):
                break
            if caution == 1:
                mesh_plan = plan.resolve(problem, answer.cuts, aim / 60, deadline)
                steering = answer.steering
    except Defeated as error:
        return _nothing(problem, str(error))
    except Unresolved as error:
        return _nothing(problem, f"one of the formulas {error}.")

    reason, warnings, estimate = outcome.fault, list[str](), max(errors.values())
    if not estimate <= max(aim, _ACCEPTABLE):
        reason = reasons.unresolved(problem, mesh_plan, estimate, len(history))
    elif estimate > aim:
        warnings.append(f"the estimated error is {estimate:.2g}, where {aim:.2g} was the aim.")
    if answer.steering.status and not outcome.fault:
        reason = reason or reasons.not_steered(problem, answer.steering, outcome.replayed)
    warnings += reasons.early_round_off(problem)
    if answer.amplification > SINGULAR:
        reason = reasons.singular(answer.amplification)
    elif answer.amplification > SINGULAR / 30:
        warnings.append(reasons.singular(answer.amplification))
    return Rays(
        problem=problem,
        wave=outcome.wave,
        **outcome.wave.levels(problem.is_game),
        norm_followers=answer.norms if problem.is_game else None,
        J_followers=answer.costs if problem.is_game else None,
        history=np.array(history),
        norm_w1=answer.norm_w1,
        norm_w2=answer.norm_w2,
        J_follower=sum(answer.costs),
        miss_u=outcome.replayed.miss_u,
        miss_ut=outcome.replayed.miss_ut,
        estimates=outcome.estimates,
        reason=reason,
        warnings=tuple(warnings),
        script=answer.script,
        log=answer.log,
    )


def _adapt(
    problem: Problem,
    mesh_plan: Plan,
    steering: Steering,
    aim: float,
    on_mesh: OnMesh,
    history: list[float],
) -> tuple[Answer, dict[str, float]]:
    """The last answer, and its estimated errors. `history` gets the largest on each mesh."""
    cuts, refused, in_data = mesh_plan.cuts, False, math.hypot(*mesh_plan.errors.values())
    while True:
        answer = on_mesh(problem, cuts, steering)
        shares = _shares(problem, answer)
        own = {name: math.sqrt(share.sum()) for name, share in shares.items()}
        errors = {name: math.hypot(e, in_data, answer.round_off) for name, e in own.items()}
        history.append(max(errors.values()))
        total = np.max(list(shares.values()), axis=0)
        resolved = max(own.values()) <= max(0.85 * aim, in_data / 3, answer.round_off)
        excess = np.zeros(len(total)) if resolved else 2 * np.sqrt(total * len(total)) / aim
        if answer.steering.status and not refused:
            refused, excess = True, np.maximum(excess, 2)  # a refusal must hold on a finer mesh too
        cuts = plan.split(problem, answer.cuts, excess, 4)
        steering = Steering() if answer.steering.status else answer.steering
        if (
            answer.amplification > SINGULAR
            or len(cuts) == len(answer.cuts)
            or len(history) >= problem.max_iterations
        ):
            return answer, errors


def _sizes(problem: Problem, answer: Answer) -> list[float]:
    """The controls' norms. One that is mere round-off is measured against the wave instead."""
    wave, motion = answer.wave, problem.motion
    wished = math.sqrt(2 * sum(answer.costs) / (problem.T * motion.longest))
    noise = 1e-7 * (np.abs(wave.F).max() + wished) * math.sqrt(problem.T)
    floors = [noise * min(1, motion.L / each.sigma) for each in problem.followers]
    return [max(answer.norm_w1, noise), *np.maximum(answer.norms, floors)]


def _shares(problem: Problem, answer: Answer) -> dict[str, np.ndarray]:
    """For each curve and each cell of (0, L), its share of the squared relative error."""
    wave = answer.wave
    widths, parent = wave.cells.widths, parents(len(wave.nodes), wave.last)

    def share(values: np.ndarray, start: int, size: float) -> np.ndarray:
        cells = slice(start, start + len(values))
        squares = plan.tails(values / (size or 1), widths[cells])
        return np.bincount(parent[cells], squares, len(answer.cuts) - 1)

    # u is made of differences of F within a round trip, so the mean over each does not count.
    trip = np.arange(wave.last)[::-1] // (2 * len(answer.cuts) - 2)
    width = widths[: wave.last]
    mean = np.bincount(trip, wave.F.mean(axis=1) * width) / np.bincount(trip, width)
    varying = math.sqrt(((wave.F - mean[trip, None]) ** 2).mean(axis=1) @ width)
    w1, *w2 = (
        share(w, wave.first, size)
        for w, size in zip(wave.controls, _sizes(problem, answer), strict=True)
    )
    return {
        "w1": w1,
        "w2": np.max(w2, axis=0),
        "u": share(wave.F, 0, max(varying, 1e-6 * np.abs(wave.F).max() * math.sqrt(width.sum()))),
    }


def _checked(
    problem: Problem, answer: Answer, errors: dict[str, float], aim: float, caution: float
) -> _Outcome:
    steering = answer.steering
    steered = None if steering.status else problem.target
    radii = np.array(steered.radii if steered else [math.inf, math.inf])
    margin = 2e-4 * radii.min() + steering.slack / 2
    sizes = _sizes(problem, answer)
    wave, lines = levels.choose(
        problem,
        _on_windows(problem, answer.wave),
        sizes,
        max(math.sqrt(problem.tol) / 10, 1e-7) / caution,
        margin / caution,
    )
    t, controls = wave.sampled()
    replayed = measure(problem, t, controls, _REPLAY_EFFORT)

    fault, allowed = "", max(2 * _ACCEPTABLE, 2 * math.sqrt(problem.tol))
    for found, true, at_rest in zip(
        answer.costs, replayed.costs, replayed.costs_at_rest, strict=True
    ):
        if not abs(true - found) <= allowed * (found + 1e-6 * at_rest):
            fault = reasons.other_cost(found, true)
    misses = np.array([replayed.miss_u, replayed.miss_ut])
    if steered and not (misses <= 1.001 * radii + steering.slack).all():
        fault = reasons.missed(radii, replayed)
    worst = max(errors.values())
    estimates = {"norm_w1": worst, "norm_w2": worst, "J_leader": 2 * worst, "J_follower": 2 * worst}
    estimates |= {"w1": worst + lines[0], "w2": worst + max(lines[1:]), "u": worst + max(lines)}
    return _Outcome(answer, wave, replayed, estimates, fault)


def _on_windows(problem: Problem, wave: Wave) -> Wave:
    """Reflections leave round-off in the edges. Put those of the windows where they belong."""
    leads = problem.has_leader
    edges = wave.edges.copy()
    edges[[wave.first, wave.last]] = 0, problem.T
    for t in np.multiply(
        [
            0,
            *(end for each in problem.followers for end in each.window),
            *(problem.leader_window if leads else ()),
        ],
        problem.T,
    ):
        nearest = np.argmin(np.abs(wave.edges - t))
        if abs(wave.edges[nearest] - t) > 1e-8 * (t + problem.motion(t)):
            raise Defeated(plan.too_focused(problem))
        if wave.first < nearest < wave.last:
            edges[nearest] = t
    return dataclasses.replace(wave, edges=edges)


def _nothing(problem: Problem, reason: str) -> Solution:
    """A result with a reason and no numbers."""
    t = np.array([0, problem.T])
    x = np.outer(problem.motion(t), [0, 1])
    values: dict[str, Any] = dict.fromkeys(("norm_w1", "norm_w2", "J_follower"), math.nan)
    if problem.target:
        values |= {"miss_u": math.nan, "miss_ut": math.nan}
    values |= {"u": x * math.nan, "w1": t * math.nan, "w2": t * math.nan, "history": np.zeros(0)}
    return Levels(problem=problem, t=t, x=x, reason=reason, **values)
