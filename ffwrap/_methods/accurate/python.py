"""Method "accurate" in NumPy and SciPy."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np
from scipy import sparse

from ..._base.deadline import Deadline
from ..._case.case import Case
from ..._case.result import Result
from ..._solution.wave import Wave
from ..engines import Engine
from . import refine
from .answer import SLACK, Answer, Steering, may_be_singular
from .leader import least_norm
from .mesh import Mesh
from .rays import Rays, picking
from .system import Followers


def solve(
    cases: Sequence[Case], engine: Engine, deadline: Deadline, in_study: bool
) -> list[Result]:
    return [refine.solve(case, engine.name, partial(on_mesh, deadline), deadline) for case in cases]


def on_mesh(deadline: Deadline, case: Case, cuts: np.ndarray, start: Steering) -> Answer:
    mesh = Mesh(case, cuts)
    rays = Rays(case, mesh)
    deadline.check()
    followers = Followers(rays)
    deadline.check()
    acts, mass = rays.window(case.leader_window), rays.mass[rays.own]
    w1, steering = np.zeros(len(mass)), Steering()
    if case.w1:
        w1[acts] = case.evaluate("w1", 0.0, mesh.s.ravel()[rays.own][acts])
    controlled, w2, round_off = followers.answer(w1)
    if case.target_u is not None:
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
        for view, each, norm in zip(followers.views, case._followers, norms, strict=True)
    ]
    amplification = followers.amplification() if may_be_singular(case) else 1.0
    return Answer(wave, cuts, norm_w1, norm_w2, norms, costs, amplification, round_off, steering)


def _leader(
    rays: Rays, followers: Followers, unled: np.ndarray, start: Steering, deadline: Deadline
) -> tuple[np.ndarray, Steering]:
    """`unled` is the controlled part of F when the leader does nothing."""
    case, mesh, n = rays.case, rays.mesh, len(unled)
    x, root = mesh.s[mesh.last :] - case.T, np.sqrt(rays.mass[rays.stop :])
    out, back = rays.stop - 1 - np.arange(x.size), rays.stop + np.arange(x.size)

    def observed(F: np.ndarray, G: np.ndarray) -> np.ndarray:
        """From F(T − x) and G(T + x), columns whose halves have the norms of the misses."""
        u, q = root[:, None] * (F - G), root[:, None] * (-F - G)
        return np.concatenate([u, q - np.outer(root, root @ q) / (root @ root)])

    position = case.evaluate("target_u", x).ravel()
    momentum = mesh.primitive(case.evaluate("target_ut", x), mesh.last).ravel()
    F, G = rays.profiles(unled)
    b = observed(
        ((position - momentum) / 2 - F[out])[:, None],
        (-(position + momentum) / 2 - G[back])[:, None],
    )[:, 0]
    rho, misses = np.array([case.rho0, case.rho1]), np.linalg.norm(b.reshape(2, -1), axis=1)
    largest = max(np.abs(values).max() for values in (F, position, momentum))
    slack = SLACK * (math.hypot(*misses) + 0.01 * largest * math.sqrt(case._motion.L))
    w1, acts = np.zeros(n), rays.window(case.leader_window)
    if (misses <= rho + slack / 10).all():
        return w1, Steering(slack=slack)

    final = picking(np.r_[out, back - rays.P] - rays.start, n)
    scale = np.sqrt(rays.mass[rays.own][acts])
    R = observed(*np.split(followers.sensitivities(sparse.csr_array(final), acts) / scale, 2))
    z, steering = least_norm(R, b, rho, slack, start.multipliers, deadline)
    w1[acts] = z / scale
    return w1, steering
