"""When an iteration gives up, and what it tells the user. Both engines follow these rules."""

import math
from dataclasses import dataclass
from enum import IntEnum

from ..._model.case import Case
from ..._model.result import Result
from . import geometry


class Status(IntEnum):
    """How method "accurate" ended on one grid. accurate_follower.edp.j2 uses the same numbers."""

    SOLVED = 0
    OUT_OF_ITERATIONS = 1
    OUT_OF_REACH = 2
    BELOW_RESOLUTION = 3


@dataclass(frozen=True)
class Attempt:
    """One grid's answer. `distance` is how far from the target the state ends with no leader."""

    result: Result
    status: Status
    distance: float = 0.0


@dataclass(frozen=True)
class Reach:
    """What counts as reaching a target. The first two are multiples of the distance."""

    ceiling: float  # the greatest norm that a leader may have
    resolution: float  # the smallest radius
    stiffest: float = 1e11  # the greatest multiplier, times the square of the leader's gain
    slack: float = 1e-4  # how far a miss may exceed its radius, relatively


def resolution(N: int) -> float:
    """A second-order scheme cannot place the final state much closer than this, relatively."""
    return 0.1 / N**2


def _leader_trips(case: Case) -> float:
    return geometry.trips_in(case.k, case.T, case.leader_window)


def _is_short(case: Case) -> bool:
    return _leader_trips(case) < 1 - 1e-9


def ceiling(case: Case) -> float:
    """A window that holds a round trip reaches any target with a norm near the distance.

    With a shorter one the norm grows without bound as the radii shrink, so a line is drawn.
    A follower that shares the window can cancel all but about σ/(σ + T·α(T)) of the leader.
    """
    factor = 100.0 if _is_short(case) else 1e6
    leader, follower = case.leader_window, case.follower_window
    if leader and follower and max(leader[0], follower[0]) < min(leader[1], follower[1]):
        factor *= 1 + case.T * case._motion.L / case.sigma
    return factor


def accurate_reason(attempt: Attempt) -> str:
    """Why method "accurate" failed, or ''."""
    result, case = attempt.result, attempt.result.case
    if attempt.status is Status.SOLVED:
        return ""
    if attempt.status is Status.OUT_OF_ITERATIONS:
        return (
            f"the Krylov iteration did not reach tol = {case.tol:g} within max_iterations = "
            f"{case.max_iterations}. Raise either."
        )
    N, M = result.x.shape[1] - 1, len(result.t) - 1
    start = "the target cannot be reached: "
    without = f"With no leader the misses are {result.miss_u:.3g} and {result.miss_ut:.3g}."
    if not case.leader_window:
        return f"{start}leader_window is empty. {without}"
    if _is_short(case):
        return (
            f"{start}the leader's window is too short for these radii. It holds "
            f"{_leader_trips(case):.3g} of a round trip of the wave, and with less than one some "
            f"rays never meet the leader. No leader of norm up to "
            f"{ceiling(case) * attempt.distance:.3g} was found. {without} {_longer_window(case)}, "
            "or raise rho0 and rho1."
        )
    if attempt.status is Status.BELOW_RESOLUTION:
        return (
            f"{start}the radii are too small for the grid. N = {N} cells resolve radii down to "
            f"{resolution(N) * attempt.distance:.2g}. {without} Raise rho0 and rho1, or N and M."
        )
    return (
        f"{start}the radii are too small for the grid N = {N}, M = {M}. {without} "
        "Raise rho0 and rho1, or raise N and leave M to be chosen."
    )


def _longer_window(case: Case) -> str:
    end = case.leader_window[1]
    trips = geometry.round_trips(case.k, end * case.T)
    if trips < 1:
        return f"Let the window span the first {2 / (1 - case.k):.4g} units of time or more"
    start = math.floor(1000 * geometry.time_after(case.k, trips - 1) / case.T) / 1000
    return f"Set leader_window = [{start:g}, {end:g}]"
