"""What a solve returns."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base.values import finite
from .._solution import sampling
from .._solution.wave import Wave
from .case import Case

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from .._io.text import PathLike
    from .._plots.animation import Animation

CONTROLS = ("w1", "w2")
FIELDS = ("u", "p", "psi", "phi")
MESH = ("vertices", "triangles")
ARRAYS = ("t", "x", *FIELDS, *CONTROLS, "history")


class OnDemand:
    """An array of a result. If none was given, it is sampled from the polynomials on first use."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __set__(self, result: "Result", array: np.ndarray | None) -> None:
        vars(result)[self._name] = array

    def __get__(self, result: "Result | None", owner: type) -> np.ndarray:
        if result is None:
            return None  # type: ignore[return-value]  # the dataclass asks for a default
        if vars(result)[self._name] is None:
            vars(result)["x"], vars(result)["u"] = sampling.on_levels(result, slice(None))
        return vars(result)[self._name]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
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
    t: np.ndarray
    x: OnDemand = OnDemand()
    u: OnDemand = OnDemand()
    w1: np.ndarray
    w2: np.ndarray
    history: np.ndarray
    norm_w1: float
    norm_w2: float
    J_follower: float
    reason: str = ""  # why it did not converge, and what to do about it
    warnings: tuple[str, ...] = ()
    # Method "paper"
    p: np.ndarray | None = None
    psi: np.ndarray | None = None
    phi: np.ndarray | None = None
    state_change: float | None = None
    control_change: float | None = None
    critical_sigma: float | None = None
    # Method "planar"
    vertices: np.ndarray | None = None
    triangles: np.ndarray | None = None
    # Method "accurate"
    miss_u: float | None = None
    miss_ut: float | None = None
    estimates: dict[str, float] = field(default_factory=dict)
    w_followers: np.ndarray | None = None
    norm_followers: list[float] | None = None
    J_followers: list[float] | None = None
    _wave: Wave | None = None
    # Engine "freefem"
    script: str = ""
    log: str = ""

    @property
    def converged(self) -> bool:
        return not self.reason

    @property
    def iterations(self) -> int:
        return len(self.history)

    @property
    def error(self) -> float:
        """The last value of the stopping criterion."""
        return float(self.history[-1]) if self.iterations else 0.0

    @property
    def J_leader(self) -> float:
        return self.norm_w1 * self.norm_w1 / 2

    @property
    def error_estimate(self) -> float | None:
        """The largest estimated relative error of the costs and of the curves."""
        if self.estimates and self._wave is None:  # format 1 covered the costs alone
            return max(self.estimates[name] for name in ("J_leader", "norm_w2", "J_follower"))
        return max(self.estimates.values(), default=None)

    def at(self, t: Any, x: Any = 0.0, field: str = "u") -> np.ndarray:
        """The solution at any points. `t` and `x` are numbers, or arrays that broadcast.

        `field` is "u", "u_t", "u_x", "w1", "w2", or "w2_0" and so on for each of the `followers`.
        Outside the domain the value is NaN. Method
        "accurate" evaluates its polynomials, so the values are as exact as the solution itself.
        Other methods interpolate their grid, and also have their other fields.

        Examples
        --------
        >>> import ffwrap
        >>> case = ffwrap.Case(method="accurate", k=0, T=2, u0="sin(pi*x)", follower_window=[])
        >>> round(float(ffwrap.solve(case, "python").at(0.5, 0.5, "u_t")), 5)
        -3.14159
        """
        return sampling.at(self, t, x, field)

    def plot(self, path: "PathLike | None" = None) -> "Figure":
        """A Matplotlib figure of the controls, the wave and the final state.

        `path` also saves it, as .png, .pdf or .svg.
        """
        from .._plots import display

        return display.plot(self, path)

    def animate(self, path: "PathLike | None" = None, frames: int = 120) -> "Animation":
        """The string, its moving end, its target and the controls, in motion.

        A notebook shows what this returns. `path` also saves it, as a .gif.
        """
        from .._plots import display

        return display.animate(self, path, frames)

    def _repr_html_(self) -> str:
        from .._plots import display

        return display.result_page(self)

    @property
    def _controls(self) -> dict[str, np.ndarray]:
        """By the names that files give them."""
        each = () if self.w_followers is None else self.w_followers
        return {"w1": self.w1, "w2": self.w2} | {f"w2_{i}": w for i, w in enumerate(each)}

    @property
    def _scalars(self) -> dict[str, float]:
        found = {n: getattr(self, n) for n in ("norm_w1", "norm_w2", "J_leader", "J_follower")}
        for name in ("norm_followers", "J_followers"):
            found |= {f"{name}_{i}": value for i, value in enumerate(getattr(self, name) or ())}
        return found

    def summary(self) -> dict[str, Any]:
        """The scalar results, ready for JSON: a number that is not finite becomes None."""
        names = ["engine", "converged", "iterations", "error"]
        names += ["norm_w1", "norm_w2", "J_leader", "J_follower"]
        names += self.case._rules.summary_fields(self.case)
        size = {"N": sampling.columns(self) - 1}
        if self.triangles is not None:
            size = {name: len(getattr(self, name)) for name in MESH}
        return {name: finite(getattr(self, name)) for name in names} | {
            **size,
            "M": len(self.t) - 1,
            "reason": self.reason,
            "warnings": list(self.warnings),
        }

    def __repr__(self) -> str:
        return (
            f"<Result of {self.case!r} on {self.engine}: converged={self.converged}, "
            f"norm_w1={self.norm_w1:.6g}, norm_w2={self.norm_w2:.6g}>"
        )
