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
    """The solution of a case. docs/cases.md describes each attribute.

    `t`, `w1` and `w2` have one entry a time level; `x` and the fields have one row a level.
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
        if self.case.method == "paper":
            names += ["state_change", "control_change", "critical_sigma"]
        else:
            names += ["miss_u", "miss_ut"] if self.case.target_u is not None else []
            names += ["error_estimate", "estimates"]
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
