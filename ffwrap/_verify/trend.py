"""How one quantity's error falls as the grid is refined."""

from dataclasses import dataclass

CONVERGES, SLOWLY = "converges", "converges too slowly"
ELSEWHERE, DIVERGES = "converges to something else", "does not converge"
INCONCLUSIVE = "inconclusive"


@dataclass(frozen=True)
class Trend:
    """A quantity's relative error on each grid, and the `limit` that they extrapolate to.

    `order` is None if the errors are as small as the reference can tell.
    """

    errors: list[float]
    order: float | None
    limit: float
    verdict: str
