"""A problem as its user writes it: a front for `Problem`."""

import functools
import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base.errors import InputError, quoted
from .._formulas.samples import Samples
from .._methods.registry import lookup
from .._problem import horizon
from .._problem.domain import EVERYWHERE, Datum
from .._problem.ends import SIDES, End
from .._problem.motion import Motion
from .._problem.problem import WHOLE_STRING, Follower, Problem, Target
from . import checks
from .followers import SHORT_KEYS
from .keys import FIRST_KEYS, KEYS, Keys


class Case(Keys):
    """A checked, immutable problem. `Case()` is the paper's first experiment.

    The state solves u_tt = u_xx on 0 < x < α(t) for 0 < t < T, with u = w1 + w2 at x = 0 and
    u = 0 at the moving end. The follower w2 minimises ½∬(u − u2)² + (σ/2)∫w2². The leader w1 is
    the control of least norm that, with the follower's answer, ends near a target.

    A formula is a number or a text such as "sin(pi*x/L)", where L = α(T). It may also use `k`,
    `T` and, if it depends on `t`, `alpha`. None stands for a key's default.

    For method "accurate", `u0`, `u1`, `target_u`, `target_ut`, `w1` and `alpha` may also be a
    Python function, a pair (points, values), or {"file": "shape.csv"}. The case keeps samples.

    Parameters
    ----------
    method
        "paper" for the algorithm as printed, "accurate" for the problem as stated, or "planar" for
        the reading in two space dimensions that comes nearest to the paper's numbers.
    alpha, k
        The moving end α(t), a formula in `t` that is by default "1 + k*t". It must be positive and
        slower than the wave.
    T
        The horizon: a number, or a formula in `k` and the paper's `Tc`. It reads back as a number.
    T_formula
        The formula that `T` came from. It counts only while it gives that `T`.
    sigma, u2
        The follower's weight σ, and the state that it wants, in `x` and `t`.
    u0, u1
        The initial position and velocity, in `x`.
    leader_window, follower_window
        When each control acts, as [a, b] in fractions of T, or [] for never.
    N, M, tol, max_iterations
        The cells, the time steps and the stopping rule. Their defaults depend on the method.
    f0, f1
        For method "paper": the final data of the adjoint φ, in `x`.
    target_u, target_ut, rho0, rho1
        For method "accurate": the leader's target in `x`, and the radii around it in L² and H⁻¹.
        A radius of 0 asks for exact control, and `inf` leaves that half of the state free.
    w1
        For method "accurate": a prescribed leader in `t`, in place of a target.
    followers, game, weights
        For method "accurate": several followers, in place of `sigma`, `u2` and `follower_window`.
        Each is a mapping with `sigma`, `u2`, `window` and `region`, the interval of x that it
        observes. They play "nash", or "pareto" with a positive weight for each.
    leader_end, follower_end
        For method "accurate": where each control acts, "left" or "right", the moving end. Each of
        `followers` has its own `end`.
    left_reflection, right_reflection
        For method "accurate": each end's reflection coefficient. −1 holds u, 0 absorbs everything,
        and 1 leaves the end free. Only a held end takes a control.
    duration
        For method "planar": the time step is duration/M. It is by default "T".

    Raises
    ------
    InputError
        With every mistake named.

    Examples
    --------
    >>> case = Case(k=0.5, T="2/(1 - k)", u0="sin(pi*x)")
    >>> case.T, case.replace(k=0).T
    (4.0, 2.0)
    """

    if not TYPE_CHECKING:  # type checkers and help() see the keywords of `Keys`

        @functools.wraps(Keys.__init__)
        def __init__(self, /, **given: Any) -> None:
            super().__init__(**checks.checked(given))

    def __repr__(self) -> str:
        keys = {key: "inf" if value == math.inf else value for key, value in self._chosen().items()}
        return f"Case({', '.join(f'{key}={value!r}' for key, value in keys.items())})"

    def __eq__(self, other: object) -> bool:
        return _identity(self) == _identity(other) if isinstance(other, Case) else NotImplemented

    def __hash__(self) -> int:
        return hash(_identity(self))

    def replace(self, **keys: Any) -> "Case":
        """A copy with some keys changed.

        A `T` that is a formula, or a simple multiple of Tc, follows a new `k`. A key that has its
        method's default takes the default of a new `method`.
        """
        chosen = self._chosen()
        if "k" not in keys:
            chosen["T"] = self.T_formula or self.T  # to the last bit, which a run's name depends on
        return Case(**chosen | keys)

    def to_dict(self) -> dict[str, Any]:
        """The keys in canonical form, ready for JSON. Equal cases give equal dictionaries."""
        values = {key: getattr(self, key) for key in KEYS}
        values |= {key: list(value) for key, value in values.items() if isinstance(value, tuple)}
        values |= {key: "inf" for key, value in values.items() if value == math.inf}  # for JSON
        values |= {k: v.to_dict() for k, v in values.items() if isinstance(v, Samples)}
        if self.followers:
            values = {key: value for key, value in values.items() if key not in SHORT_KEYS}
            values["followers"] = [follower.to_dict() for follower in self.followers]
        values = {k: v for k, v in values.items() if k in FIRST_KEYS or v != KEYS[k].default}
        return values | {"T_formula": formula} if (formula := _own_formula(self)) else values

    def evaluate(self, key: str, x: Any, t: Any = 0.0) -> np.ndarray:
        """The formula `key` ("u2", "u0", "f0", "target_u", ...) at the points (x, t)."""
        if key not in KEYS or not KEYS[key].place or getattr(self, key) is None:
            raise InputError(f"this case has no formula {quoted(key)}")
        return _datum(self, key)(x, t)

    def _chosen(self) -> dict[str, Any]:
        """The fewest keys that make this case."""
        method = lookup(self.method)
        values = {key: getattr(self, key) for key in KEYS} | {"T": _horizon(self)}
        defaults = {name: key.default for name, key in KEYS.items()} | dict(method.defaults)
        chosen = {key: value for key, value in values.items() if value not in (defaults[key], None)}
        for key in reversed(list(chosen)):
            implied = defaults | chosen | {key: defaults[key]}
            method.complete(implied)
            if implied[key] == chosen[key]:
                del chosen[key]
        return chosen


def _own_formula(case: Case) -> str:
    return horizon.own_formula(case.T_formula, case.T, case.k)


def _horizon(case: Case) -> float | str:
    """T as it follows k: a formula, or a number if it does not."""
    return case.T_formula or horizon.multiple_of_tc(case.T, case.k) or case.T


def _identity(case: Case) -> tuple[Any, ...]:
    return *(getattr(case, key) for key in KEYS), _own_formula(case)


def _datum(case: Case, key: str) -> Datum:
    return Datum.of(key, getattr(case, key), KEYS[key].place, Motion.of(case.alpha, case.k, case.T))


def problem_of(case: Case) -> Problem:
    motion, target = Motion.of(case.alpha, case.k, case.T), None
    if case.rho0 is not None and case.rho1 is not None:
        target = Target(_datum(case, "target_u"), _datum(case, "target_ut"), (case.rho0, case.rho1))
    ends = {side: End(side, getattr(case, f"{side}_reflection")) for side in SIDES}
    followers = []
    for i, each in enumerate(case.followers or ()):
        u2 = Datum.of(f"followers.{i}.u2", each.u2, EVERYWHERE, motion)
        followers.append(Follower(each.sigma, u2, each.window, each.region, ends[each.end]))
    if not followers:
        u2, end = _datum(case, "u2"), ends[case.follower_end]
        followers = [Follower(case.sigma, u2, case.follower_window, WHOLE_STRING, end)]
    return Problem(
        motion=motion,
        **{key: _datum(case, key) for key in ("u0", "u1", "w1", "f0", "f1")},
        left=ends["left"],
        right=ends["right"],
        leader_end=ends[case.leader_end],
        leader_window=case.leader_window,
        target=target,
        followers=tuple(followers),
        weights=case.weights,
        is_game=bool(case.followers),
        N=case.N or 0,
        M=case.M or 0,
        tol=case.tol,
        max_iterations=case.max_iterations,
        duration=case.duration,
        horizon=_horizon(case),
    )


def restored(stored: Mapping[str, Any]) -> Case:
    """Each key is checked alone, so that a stricter release still opens an older result."""
    values, problems = checks.each_key(stored)
    if problems:
        raise InputError(problems)
    case = Case.__new__(Case)
    Keys.__init__(case, **values)
    return case
