"""What a solve returns."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .case import Case

CONTROLS = ("w1", "w2")
FIELDS = ("u", "p", "psi", "phi")
ARRAYS = ("t", "x", *FIELDS, *CONTROLS, "history")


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
    x: np.ndarray
    u: np.ndarray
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
    # Method "accurate"
    miss_u: float | None = None
    miss_ut: float | None = None
    estimates: dict[str, float] = field(default_factory=dict)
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
        """The largest estimated relative discretisation error of J_leader, ‖w2‖ and J_follower."""
        if not self.estimates:
            return None
        return max(self.estimates[name] for name in ("J_leader", "norm_w2", "J_follower"))

    def summary(self) -> dict[str, Any]:
        """The scalar results, ready for JSON: a number that is not finite becomes None."""
        names = ["engine", "converged", "iterations", "error"]
        names += ["norm_w1", "norm_w2", "J_leader", "J_follower"]
        names += self.case._rules.summary_fields(self.case)
        return {name: finite(getattr(self, name)) for name in names} | {
            "N": self.x.shape[1] - 1,
            "M": len(self.t) - 1,
            "reason": self.reason,
            "warnings": list(self.warnings),
        }

    def __repr__(self) -> str:
        return (
            f"<Result of {self.case!r} on {self.engine}: converged={self.converged}, "
            f"norm_w1={self.norm_w1:.6g}, norm_w2={self.norm_w2:.6g}>"
        )


def finite(value: Any) -> Any:
    """`value` with None for NaN and infinity, which JSON cannot hold."""
    if isinstance(value, dict):
        return {key: finite(entry) for key, entry in value.items()}
    return None if isinstance(value, float) and not math.isfinite(value) else value
