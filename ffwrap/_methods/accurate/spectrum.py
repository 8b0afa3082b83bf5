"""The σ below which the paper's fixed point would diverge on the true wave."""

import numpy as np

from ..._base.deadline import Deadline
from ..._case.case import Case
from . import refine
from .mesh import Mesh
from .rays import Rays
from .system import Followers


def top_eigenvalue(case: Case, deadline: Deadline) -> float:
    """Of S*S, where S maps the follower's control to the state. The case must start at rest.

    With nothing to track, the follower answers a leader in its own window with −(σ + S*S)⁻¹S*S w1.
    """
    case = case.replace(u2=0)
    rays = Rays(case, Mesh(case, refine.first_plan(case, deadline).cuts))
    follower, acts = Followers(rays), rays.window(case.follower_window)
    answers = [follower.answer(unit)[1][0, acts] for unit in np.eye(len(acts))[acts]]
    share = np.linalg.eigvals(-np.array(answers)).real.max()
    return float(case.sigma * share / (1 - share))
