"""What a solve gives its user: a front for the method's `Solution`."""

import dataclasses
import functools
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base.errors import InputError
from .._base.values import finite
from .._io import PathLike
from .._methods.registry import lookup
from .._problem.motion import LINEAR
from .._solution.levels import Levels
from .._solution.membrane import Membrane
from .._solution.outcome import SCALARS, Outcome
from .._solution.rays import Rays
from .._solution.solution import OnString, Solution
from .._solution.wave import Wave
from .case import Case, problem_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from .._plots.animation import Animation


class OnDemand:
    """An array of a result. If none was given, it is the solution's, made on first use."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __set__(self, result: "Result", array: np.ndarray | None) -> None:
        vars(result)[self._name] = array

    def __get__(self, result: "Result | None", owner: type) -> np.ndarray:
        if result is None:
            return None  # type: ignore[return-value]  # the dataclass asks for a default
        given = vars(result)[self._name]
        return getattr(solution_of(result), self._name) if given is None else given


@dataclasses.dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(Outcome):
    """The controls of a case, and the wave that they drive. `solve` and `load` return one.

    Attributes
    ----------
    t, w1, w2
        The time levels, strictly increasing, and the leader's and the follower's controls on them.
    x, u
        The nodes and the state, with one row for each level.
    converged, reason, warnings
        Whether to trust it. If not, `reason` gives the cause and a remedy.
    norm_w1, norm_w2
        The controls' norms in L²(0, T).
    J_leader, J_follower
        The costs ½∫w1² and ½∬(u − u2)² + (σ/2)∫w2².
    iterations, history, error
        The stopping criterion after each iteration, and its last value.
    p, psi, phi, state_change, control_change, critical_sigma
        For method "paper": its other three fields, the norms of the difference between its last
        two iterates, and the σ above which it contracts.
    w_followers, norm_followers, J_followers
        For a case with `followers`: each one's control, norm and cost. `w2` and `J_follower` are
        then their sums.
    vertices, triangles
        For method "planar": its mesh. `u` then has a column for each vertex.
    miss_u, miss_ut, error_estimate, estimates
        For method "accurate": the distances to the target, and the estimated relative errors.
    case, engine, script, log
        What ran. The last two are FreeFem++'s.

    Examples
    --------
    >>> import ffwrap
    >>> result = ffwrap.solve(ffwrap.Case(N=10, M=20), "python")
    >>> result.converged, result.u.shape
    (True, (21, 11))
    """

    case: Case
    engine: str
    x: OnDemand = OnDemand()
    u: OnDemand = OnDemand()
    p: np.ndarray | None = None
    psi: np.ndarray | None = None
    phi: np.ndarray | None = None
    vertices: np.ndarray | None = None
    triangles: np.ndarray | None = None
    _wave: Wave | None = None

    @functools.cached_property
    def _solution(self) -> Solution:
        kind = Rays if self._wave else Levels if self.triangles is None else Membrane
        values: dict[str, Any] = vars(self) | {"problem": problem_of(self.case), "wave": self._wave}
        return kind(**{field.name: values[field.name] for field in dataclasses.fields(kind)})

    @property
    def error_estimate(self) -> float | None:
        """The largest estimated relative error of the costs and of the curves."""
        return self._solution.error_estimate

    def at(self, t: Any, x: Any = 0.0, field: str = "u") -> np.ndarray:
        """The solution at any points. `t` and `x` are numbers, or arrays that broadcast.

        `field` is "u", "u_t", "u_x", "w1", "w2", or "w2_0" and so on for each of the `followers`.
        Outside the domain the value is NaN. Method "accurate" evaluates its polynomials, so the
        values are as exact as the solution itself. Method "paper" interpolates its grid.

        Examples
        --------
        >>> import ffwrap
        >>> case = ffwrap.Case(method="accurate", k=0, T=2, u0="sin(pi*x)", follower_window=[])
        >>> round(float(ffwrap.solve(case, "python").at(0.5, 0.5, "u_t")), 5)
        -3.14159
        """
        return string_of(self).at(t, x, field)

    def energy(self, t: Any) -> np.ndarray:
        """The energy ½∫(u_t² + u_x²) dx at the times `t`, for method "accurate".

        It is infinite while u has a jump on the string, as it has after most controls start or
        stop. It is NaN outside (0, T), and where the solution does not resolve the slope of u.

        Examples
        --------
        >>> import ffwrap
        >>> case = ffwrap.Case(method="accurate", k=0, T=2, u0="sin(pi*x)", follower_window=[])
        >>> round(float(ffwrap.solve(case, "python").energy(1.3)), 5)
        2.4674
        """
        return self._solution.energy(t)

    def plot(self, path: PathLike | None = None) -> "Figure":
        """A Matplotlib figure of the controls, the wave, the final state and any finite energy.

        `path` also saves it, as .png, .pdf or .svg.
        """
        from .._plots import display

        return display.plot(self._solution, self._title(), path)

    def animate(self, path: PathLike | None = None, frames: int = 120) -> "Animation":
        """The string, its moving end, its target and the controls, in motion.

        A notebook shows what this returns. `path` also saves it, as a .gif.
        """
        from .._plots import display

        return display.animate(self._solution, path, frames)

    def _repr_html_(self) -> str:
        from .._plots import display

        summary, numbers = self.summary(), self._solution.scalars
        for name in ("miss_u", "miss_ut", "iterations", "error_estimate"):
            if summary.get(name) is not None:
                numbers[name] = summary[name]
        state = "converged" if self.converged else "NOT converged"
        headline = f"{self.case!r} on engine {self.engine}: {state}"
        remarks = filter(None, [self.reason, *self.warnings])
        return display.page(headline, [list(numbers), list(numbers.values())], remarks, self.plot())

    def _title(self) -> str:
        case = self.case
        end = f"$k$ = {case.k:g}" if case.alpha == LINEAR else rf"$\alpha$ = {case.alpha!s:.40}"
        game = f"game {case.game}" if case.followers else rf"$\sigma$ = {case.sigma:g}"
        title = f"Method {case.method} on engine {self.engine}: {end}, $T$ = {case.T:.6g}, {game}"
        return title if self.converged else f"{title} (not converged)"

    def summary(self) -> dict[str, Any]:
        """The scalar results, ready for JSON: a number that is not finite becomes None."""
        names = ["engine", "converged", "iterations", "error", *SCALARS]
        names += lookup(self.case.method).summary_fields(self._solution.problem)
        return {name: finite(getattr(self, name)) for name in names} | {
            **self._solution.size,
            "M": len(self.t) - 1,
            "reason": self.reason,
            "warnings": list(self.warnings),
        }

    def __repr__(self) -> str:
        return (
            f"<Result of {self.case!r} on {self.engine}: converged={self.converged}, "
            f"norm_w1={self.norm_w1:.6g}, norm_w2={self.norm_w2:.6g}>"
        )


def result_of(case: Case, engine: str, solution: Solution) -> Result:
    values = {field.name: getattr(solution, field.name) for field in dataclasses.fields(solution)}
    del values["problem"]
    return Result(case=case, engine=engine, _wave=values.pop("wave", None), **values)


def solution_of(result: Result) -> Solution:
    return result._solution  # noqa: SLF001 - the one way behind the front


def string_of(result: Result) -> OnString:
    if not isinstance(solution := solution_of(result), OnString):
        raise InputError(
            f'a result of method "{result.case.method}" lives on a triangulation, not on the '
            "string: use its u, vertices and triangles"
        )
    return solution
