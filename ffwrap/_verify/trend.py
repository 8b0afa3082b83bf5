"""How one quantity's error falls as the grid is refined, and whether it goes to zero."""

import math
from dataclasses import dataclass

import numpy as np

CONVERGES, SLOWLY = "converges", "converges too slowly"
ELSEWHERE, DIVERGES = "converges to something else", "does not converge"
INCONCLUSIVE = "inconclusive"

GRIDS_JUDGED = 4  # three give a limit, and the one before shows how far that limit still moves
_MOST_BIAS = 0.01  # a pass must rule out 1.5%. This leaves a third for the estimate's own error
_NEGLIGIBLE = 1e-3  # a limit this near the reference is the reference, as in a comparison
_MAY_STALL = _NEGLIGIBLE / 10  # a solver's own tolerances may hold its error at this level
_ROUND_OFF = 1e-9  # as between the two engines
_ABOVE_NOISE = 10  # an error within this factor of the reference's own has no order
_LEAST_ORDER = 0.2  # just below the 1/4 of a first-order scheme on a jump
_HIGHEST_ORDER = 20  # beyond this, extrapolation adds nothing to the last grid
_SHRINKS = 2**_LEAST_ORDER  # the least factor that counts as progress
_AT_REST = 1e-3  # solutions that differ by this share of their error have arrived
_STEADY_ORDER = 0.1  # a bias shows as an order that drops, and right schemes waver by this much
# A first-order scheme has order 3/4 at a kink. At a jump, no scheme has more than 1/2.
_KINK_ORDER = 0.6, 0.85
_SETTLED = 0.03  # on smooth data the order passes through that range too, gaining more than this
# A misplaced jump costs far more in L² than in averages: 1.5% there is about this much here.
_JUMP_IN_PLACE = 1.5e-3
# A first-order scheme cannot get so near. But from here on, a bias of that size slows its fall.
_JUMP_NEARLY_IN_PLACE = 5e-3
# Its averages fall at order 1, and waver. Below the range they stall, and above it they are lucky.
_ORDER_OF_AVERAGES, _LAST_ORDER_OF_AVERAGES = (0.5, 1.5), 0.75
_MAY_CANCEL = 2  # on one grid, the scheme's own error can hide half of a bias in the averages
_STANDS_OUT = 2  # a limit is not zero if it is this many times its last move
_UNRESOLVED = 0.5, 2.0  # the errors of a wave that is damped away or out of phase


@dataclass(frozen=True)
class Trend:
    """How one quantity's error falls. `Convergence.quantities` holds these.

    Attributes
    ----------
    errors, limit
        The relative error on each grid, and what they extrapolate to, or NaN if that is not known.
    order
        Fitted to the last three grids. None if the errors are as small as the reference can tell.
    verdict
        As `Convergence.verdict`, but with no regard to the expected order.
    bias
        If the quantity converges, the largest relative bias that could have been missed.
    bias_in_averages
        The same for averages over a quarter of the string, if the verdict rests on those.
    """

    errors: list[float]
    order: float | None
    limit: float
    verdict: str
    bias: float | None = None
    bias_in_averages: float | None = None


@dataclass(frozen=True)
class Evidence:
    """Relative errors: their size on every grid, and the reference's own `noise`.

    For the last few grids they are also given with their signs, as vectors on a `fine` lattice and
    on a `wide` one. Those can be subtracted from one grid to the next.
    """

    steps: list[float]
    errors: list[float]
    noise: float
    fine: list[np.ndarray]
    wide: list[np.ndarray]


@dataclass(frozen=True)
class _Limit:
    """The size of an extrapolated error, and two measures of how far to trust it."""

    size: float
    settles: bool
    reach: float  # its distance from the last grid's error
    move: float  # its distance from the limit of one grid fewer. With three grids, `reach`

    @property
    def doubt(self) -> float:
        """While the solutions settle, extrapolation removes at least half of what is left."""
        return min(self.move, self.reach / 2) if self.settles else self.reach

    @property
    def may_be_zero(self) -> bool:
        return self.size <= max(_NEGLIGIBLE, self.move)

    @property
    def is_not_zero(self) -> bool:
        return self.settles and self.size > max(_NEGLIGIBLE, _STANDS_OUT * self.move)


def orders_between(steps: list[float], errors: list[float]) -> np.ndarray:
    """The order from each grid to the next."""
    return np.diff(np.log(np.maximum(errors, _ROUND_OFF / _ABOVE_NOISE))) / np.diff(np.log(steps))


@np.errstate(over="ignore", invalid="ignore")
def judge(evidence: Evidence) -> Trend:
    """Each verdict needs evidence of its own. Without any, the trend is inconclusive."""
    errors, steps, last = evidence.errors, evidence.steps, evidence.errors[-3:]
    if not np.isfinite(last).all():
        return Trend(errors, math.nan, math.nan, DIVERGES)
    floor = max(_ABOVE_NOISE * evidence.noise, _ROUND_OFF)
    if max(errors[-2:]) <= floor:
        return Trend(errors, None, errors[-1], CONVERGES, floor)
    logs = np.log(steps[-3:]), np.log(np.maximum(last, floor / _ABOVE_NOISE))
    order = float(np.polyfit(*logs, 1)[0])
    fine, wide = _limit(evidence.fine, steps), _limit(evidence.wide, steps)
    limit = fine.size if fine.settles else math.nan

    # Around a jump the error keeps changing shape, and only its wide averages have a clean limit.
    if fine.is_not_zero and wide.is_not_zero:
        return Trend(errors, order, limit, ELSEWHERE)
    if order < _LEAST_ORDER and errors[-1] <= _MAY_STALL:
        return Trend(errors, order, limit, CONVERGES, max(last))
    unresolved = _UNRESOLVED[0] < min(errors) and errors[-1] < _UNRESOLVED[1]
    if _SHRINKS * errors[-1] > max(last) and not unresolved:
        settles = fine.settles and errors[-1] < _SHRINKS * errors[-2]
        return Trend(errors, order, limit, ELSEWHERE if settles else DIVERGES)
    if order < _LEAST_ORDER:
        return Trend(errors, order, limit, INCONCLUSIVE)

    earlier, latest = orders_between(steps[-3:], last)
    for estimate in filter(None, (fine, _romberg(evidence.fine, steps, latest))):
        bias = math.hypot(estimate.size + estimate.doubt, _lasting_detail(evidence)) + floor
        if estimate.may_be_zero and bias <= _MOST_BIAS:
            return Trend(
                errors, order, estimate.size if estimate.settles else limit, CONVERGES, bias
            )
    is_like_a_jump = earlier - _STEADY_ORDER < latest < _KINK_ORDER[0]
    is_like_a_kink = _KINK_ORDER[0] <= latest < _KINK_ORDER[1] and abs(latest - earlier) < _SETTLED
    averages = list(map(_length, evidence.wide))
    near = _MOST_BIAS if is_like_a_kink else _JUMP_NEARLY_IN_PLACE
    if (is_like_a_jump or is_like_a_kink) and _vanish(averages, steps[-len(averages) :], near):
        # Point by point, nothing smaller than the smear around a jump can be seen.
        return Trend(errors, order, math.nan, CONVERGES, last[-1], _MAY_CANCEL * averages[-1])
    return Trend(errors, order, limit, INCONCLUSIVE)


def _vanish(averages: list[float], steps: list[float], near: float) -> bool:
    """They are not extrapolated, since they vary with where a jump falls between two nodes."""
    if averages[-1] <= _JUMP_IN_PLACE:
        return True
    (least, most), orders = _ORDER_OF_AVERAGES, orders_between(steps, averages)
    are_steady = all(least <= order <= most for order in orders)
    return are_steady and orders[-1] >= _LAST_ORDER_OF_AVERAGES and averages[-1] <= near


def _limit(gaps: list[np.ndarray], steps: list[float]) -> _Limit:
    limit, settles = _extrapolated(gaps[-3:], steps[-3:])
    reach = _length(limit - gaps[-1] if settles else gaps[-1] - gaps[-2])
    if len(gaps) < GRIDS_JUDGED:
        return _Limit(_length(limit), settles, reach, reach)
    earlier, _ = _extrapolated(gaps[-4:-1], steps[-4:-1])
    return _Limit(_length(limit), settles, reach, _length(limit - earlier))


def _romberg(gaps: list[np.ndarray], steps: list[float], order: float) -> _Limit | None:
    """A sharper limit for an order near a whole number p: it cancels both h^p and h^(p+1)."""
    p = round(order)
    if len(gaps) < GRIDS_JUDGED or p < 1 or abs(order - p) > _STEADY_ORDER:
        return None
    powers = np.array(steps[-4:]) ** np.array([[0], [p], [p + 1]])
    earlier, limit = (
        np.linalg.solve(powers[:, i : i + 3], [1, 0, 0]) @ np.array(gaps[i : i + 3]) for i in (0, 1)
    )
    return _Limit(_length(limit), True, _length(limit - gaps[-1]), _length(limit - earlier))


def _lasting_detail(evidence: Evidence) -> float:
    """The limit of the error that is too fine for the lattice, such as a wiggle of one cell."""
    pairs = zip(evidence.errors[-3:], evidence.fine[-3:], strict=True)
    squares = [np.array([error * error - gap @ gap]) for error, gap in pairs]
    limit, _ = _extrapolated(squares, evidence.steps[-3:])
    return math.sqrt(max(min(limit[0], squares[-1][0]), 0))


def _extrapolated(gaps: list[np.ndarray], steps: list[float]) -> tuple[np.ndarray, bool]:
    """Richardson's limit of three, and whether they draw closer together at all."""
    first, second = _length(gaps[1] - gaps[0]), _length(gaps[2] - gaps[1])
    if second <= _AT_REST * _length(gaps[2]):
        return gaps[2], True
    # With errors C·h^p, the ratio of the two differences grows with p. So p can be read off it.
    orders = np.geomspace(_LEAST_ORDER, _HIGHEST_ORDER, 1000)
    before, after = (steps[0] / steps[1]) ** orders, (steps[1] / steps[2]) ** orders
    ratios = after * (before - 1) / (after - 1)
    if not first > ratios[0] * second:
        return gaps[2], False
    factor = np.interp(first / second, ratios, after)
    return gaps[2] + (gaps[2] - gaps[1]) / (factor - 1), True


def _length(vector: np.ndarray) -> float:
    return float(np.linalg.norm(vector))
