"""Method "accurate" in NumPy and SciPy."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np
from scipy import sparse

from ..._base.deadline import Deadline
from ..._problem.problem import Problem
from ..._solution.solution import Solution
from ..._solution.wave import Wave
from ..engines import Engine
from . import refine
from .answer import SLACK, Answer, Steering, may_be_singular
from .leader import least_norm
from .mesh import Mesh
from .rays import Rays, picking
from .system import Followers


def solve(problems: Sequence[Problem], engine: Engine, deadline: Deadline) -> list[Solution]:
    return [refine.solve(problem, partial(on_mesh, deadline), deadline) for problem in problems]


def on_mesh(deadline: Deadline, problem: Problem, cuts: np.ndarray, start: Steering) -> Answer:
    mesh = Mesh(problem, cuts)
    rays = Rays(problem, mesh)
    deadline.check()
    followers = Followers(rays)
    deadline.check()
    acts, mass = rays.window(problem.leader_window), rays.mass[rays.own]
    w1, steering = np.zeros(len(mass)), Steering()
    if problem.w1.given:
        w1[acts] = problem.w1(0.0, mesh.s.ravel()[rays.own][acts])
    controlled, w2, round_off = followers.answer(w1)
    if problem.target:
        w1, steering = _leader(rays, followers, controlled, start, deadline)
        controlled, w2, round_off = followers.answer(w1)

    F, G = rays.profiles(controlled)
    norm_w1, norm_w2 = math.sqrt(mass @ w1**2), math.sqrt(mass @ w2.sum(axis=0) ** 2)
    wave = Wave(
        edges=mesh.cells.edges,
        nodes=mesh.s,
        F=F[: rays.stop].reshape(-1, mesh.order),
        G=G[rays.start :].reshape(-1, mesh.order),
        controls=np.vstack([w1, w2]).reshape(1 + len(w2), -1, mesh.order),
        steps=np.ones(mesh.last - mesh.first, int),
    )
    norms = np.sqrt(w2**2 @ mass).tolist()
    costs = [
        view.tracking(F, G) + each.sigma * norm**2 / 2
        for view, each, norm in zip(followers.views, problem.followers, norms, strict=True)
    ]
    amplification = followers.amplification() if may_be_singular(problem) else 1.0
    return Answer(wave, cuts, norm_w1, norm_w2, norms, costs, amplification, round_off, steering)


def _leader(
    rays: Rays, followers: Followers, unled: np.ndarray, start: Steering, deadline: Deadline
) -> tuple[np.ndarray, Steering]:
    """`unled` is the controlled part of F when the leader does nothing."""
    problem, mesh, n = rays.problem, rays.mesh, len(unled)
    assert problem.target
    x, root = mesh.s[mesh.last :] - problem.T, np.sqrt(rays.mass[rays.stop :])
    out, back = rays.stop - 1 - np.arange(x.size), rays.stop + np.arange(x.size)

    def observed(F: np.ndarray, G: np.ndarray) -> np.ndarray:
        """From F(T − x) and G(T + x), columns whose halves have the norms of the misses."""
        u, q = root[:, None] * (F - G), root[:, None] * (-F - G)
        return np.concatenate([u, q - np.outer(root, root @ q) / (root @ root)])

    position = problem.target.u(x).ravel()
    momentum = mesh.primitive(problem.target.ut(x), mesh.last).ravel()
    F, G = rays.profiles(unled)
    b = observed(
        ((position - momentum) / 2 - F[out])[:, None],
        (-(position + momentum) / 2 - G[back])[:, None],
    )[:, 0]
    rho, misses = np.array(problem.target.radii), np.linalg.norm(b.reshape(2, -1), axis=1)
    largest = max(np.abs(values).max() for values in (F, position, momentum))
    slack = SLACK * (math.hypot(*misses) + 0.01 * largest * math.sqrt(problem.motion.L))
    w1, acts = np.zeros(n), rays.window(problem.leader_window)
    if (misses <= rho + slack / 10).all():
        return w1, Steering(slack=slack)

    final = picking(np.r_[out, back - rays.P] - rays.start, n)
    scale = np.sqrt(rays.mass[rays.own][acts])
    R = observed(*np.split(followers.sensitivities(sparse.csr_array(final), acts) / scale, 2))
    z, steering = least_norm(R, b, rho, slack, start.multipliers, deadline)
    w1[acts] = z / scale
    return w1, steering
