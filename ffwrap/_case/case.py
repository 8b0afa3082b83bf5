"""One problem to solve."""

import dataclasses
import inspect
import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from .._base import limits
from .._base.errors import InputError, quoted
from .._formulas.formula import Formula
from .._methods import registry
from .._methods.rules import Rules
from .._problem import domain, horizon, motion
from .._problem.motion import Motion
from . import checks
from . import keys as kinds
from .followers import SHORT_KEYS, Follower, followers_key, parse_path, weights_key, wish
from .keys import Key, Number, Window


@dataclasses.dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Case:
    """A checked, immutable problem. `Case()` is the paper's first experiment.

    The state solves u_tt = u_xx on 0 < x < α(t) for 0 < t < T, with u = w1 + w2 at x = 0 and
    u = 0 at the moving end. The follower w2 minimises ½∬(u − u2)² + (σ/2)∫w2². The leader w1 is
    the control of least norm that, with the follower's answer, ends near a target.

    A formula is a number or a text such as "sin(pi*x/L)", where L = α(T). It may also use `k`,
    `T` and, if it depends on `t`, `alpha`. None stands for a key's default.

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

    method: Key[str | None, str] = kinds.choice(registry.METHODS)
    k: Key[Number, float] = kinds.number(0.25, "a number with -1 < k < 1", lambda k: abs(k) < 1)
    T: Key[Number, float] = kinds.formula("Tc", horizon.VARIABLES)
    sigma: Key[Number, float] = kinds.positive(100.0)
    u2: Key[Number, float | str] = kinds.datum(10.0, domain.EVERYWHERE)
    u0: Key[Number, float | str] = kinds.datum(0.0, domain.INITIAL)
    u1: Key[Number, float | str] = kinds.datum(0.0, domain.INITIAL)
    leader_window: Key[Window, tuple[float, ...]] = kinds.window(0.5, 1.0)
    follower_window: Key[Window, tuple[float, ...]] = kinds.window(0.0, 0.5)
    N: Key[Number, Any] = kinds.count(2, limits.CELLS_OR_STEPS)  # None if the method chooses
    M: Key[Number, Any] = kinds.count(2, limits.CELLS_OR_STEPS)
    tol: Key[Number, float] = kinds.number(None, "a number with 0 < tol < 1", lambda x: 0 < x < 1)
    max_iterations: Key[Number, int] = kinds.count(1, limits.ITERATIONS)
    f0: Key[Number, float | str] = kinds.datum(0.0, domain.FINAL)
    f1: Key[Number, float | str] = kinds.datum(0.0, domain.FINAL)
    target_u: Key[Number, float | str | None] = kinds.datum(None, domain.FINAL)
    target_ut: Key[Number, float | str | None] = kinds.datum(None, domain.FINAL)
    rho0: Key[Number, float | None] = kinds.radius()
    rho1: Key[Number, float | None] = kinds.radius()
    alpha: Key[Number, float | str] = kinds.formula(motion.LINEAR, motion.VARIABLES)
    w1: Key[Number, float | str] = kinds.datum(0.0, domain.BOUNDARY)
    duration: Key[Number, float | str] = kinds.formula("T", (*horizon.VARIABLES, "T"))
    followers: Key[Iterable[Mapping[str, Any]] | None, tuple[Follower, ...] | None] = (
        followers_key()
    )
    game: Key[str | None, str] = kinds.choice(("nash", "pareto"))
    weights: Key[Window, tuple[float, ...] | None] = weights_key()

    def __repr__(self) -> str:
        return f"Case({', '.join(f'{key}={value!r}' for key, value in self._chosen().items())})"

    def __eq__(self, other: object) -> bool:
        return self._identity() == other._identity() if isinstance(other, Case) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._identity())

    def replace(self, **keys: Any) -> "Case":
        """A copy with some keys changed.

        A `T` that is a formula, or a simple multiple of Tc, follows a new `k`. A key that has its
        method's default takes the default of a new `method`.
        """
        chosen = self._chosen()
        if "k" not in keys:
            chosen["T"] = self._given_T  # to the last bit, which a run's name depends on
        return Case(**chosen | keys)

    def to_dict(self) -> dict[str, Any]:
        """The keys in canonical form, ready for JSON. Equal cases give equal dictionaries."""
        values = {key: getattr(self, key) for key in KEYS}
        values |= {key: list(value) for key, value in values.items() if isinstance(value, tuple)}
        values |= {key: "inf" for key, value in values.items() if value == math.inf}  # for JSON
        if self.followers:
            values = {key: value for key, value in values.items() if key not in SHORT_KEYS}
            values["followers"] = [follower.to_dict() for follower in self.followers]
        if self._own_horizon:
            values["T"] = horizon.Horizon(self.T)
            values["T"].formula = self._own_horizon
        return {k: v for k, v in values.items() if k in _FIRST_KEYS or v != KEYS[k].default}

    def evaluate(self, key: str, x: Any, t: Any = 0.0) -> np.ndarray:
        """The formula `key` ("u2", "u0", "f0", "target_u", ...) at the points (x, t)."""
        if key not in KEYS or not KEYS[key].place or getattr(self, key) is None:
            raise InputError(f"this case has no formula {quoted(key)}")
        return self._formula(key)(x, t)

    # The rest is for ffwrap's own modules.

    @property
    def _rules(self) -> Rules:
        return registry.lookup(self.method)

    @property
    def _motion(self) -> Motion:
        return Motion.of(self.alpha, self.k, self.T)

    @staticmethod
    def _place(key: str) -> str:
        return KEYS[key].place

    def _formula(self, key: str) -> Formula:
        return domain.formula_on(getattr(self, key), KEYS[key].place, self.alpha, self.k, self.T)

    @property
    def _followers(self) -> tuple[Follower, ...]:
        return self.followers or (Follower(self.sigma, self.u2, self.follower_window),)

    def _wish(self, follower: Follower) -> Formula:
        return wish(follower, self.alpha, self.k, self.T)

    def _value(self, key: str) -> Any:
        """Of a key, or of a part of one such as "followers.0.sigma"."""
        if not (path := parse_path(key)):
            return getattr(self, key)
        item = getattr(self, path[0])[path[1]]
        return item[path[2]] if path[2] else item

    @property
    def _given_T(self) -> float | str:
        return vars(self)["_T"]

    @property
    def _own_horizon(self) -> str:
        return horizon.own_formula(self._given_T, self.T, self.k)

    @property
    def _horizon(self) -> float | str:
        """T as it follows k: a formula, or a number if it does not."""
        given = self._given_T
        return given if isinstance(given, str) else horizon.multiple_of_tc(given, self.k) or given

    def _identity(self) -> tuple[Any, ...]:
        return *(getattr(self, key) for key in KEYS), self._own_horizon

    def _chosen(self) -> dict[str, Any]:
        """The fewest keys that make this case."""
        rules = self._rules
        values = {key: getattr(self, key) for key in KEYS} | {"T": self._horizon}
        defaults = {name: key.default for name, key in KEYS.items()} | dict(rules.defaults)
        chosen = {key: value for key, value in values.items() if value not in (defaults[key], None)}
        for key in reversed(list(chosen)):
            implied = defaults | chosen | {key: defaults[key]}
            rules.complete(implied)
            if implied[key] == chosen[key]:
                del chosen[key]
        return chosen

    def _stored(self) -> dict[str, Any]:
        """The keys as files hold them."""
        return self.to_dict() | {"T": self._own_horizon or self.T}

    @classmethod
    def _restored(cls, stored: Mapping[str, Any]) -> "Case":
        """Each key is checked alone, so that a stricter release still opens an older result."""
        values, problems = checks.each_key(KEYS, stored)
        problems += checks.resolve_horizon(values)
        if problems:
            raise InputError(problems)
        case = cls.__new__(cls)
        vars(case).update(values)
        return case


KEYS: dict[str, Key[Any, Any]] = {
    name: key for name, key in vars(Case).items() if isinstance(key, Key)
}
# These are in every run's name. A later key is in it only when it differs from its default, so
# that adding a key leaves the names of stored runs as they are.
_FIRST_KEYS = frozenset(list(KEYS)[: list(KEYS).index("rho1") + 1])


def _initialise(self: Case, /, **given: Any) -> None:
    vars(self).update(checks.checked(KEYS, given))


# The dataclass's own __init__ would answer a misspelt key with a bare TypeError. Its keywords stay
# in the signature, for help() and editors.
_keywords = inspect.signature(Case.__init__).parameters.values()
vars(_initialise)["__signature__"] = inspect.Signature(
    [keyword.replace(annotation=keyword.empty) for keyword in _keywords]
)
Case.__init__ = _initialise  # type: ignore[assignment]
