"""What each follower sees of the wave: integrals along the rays, within its region."""

import numpy as np
from scipy import sparse

from ..._numerics.cells import gauss
from ..._problem import along_rays
from ..._problem.motion import LEFT, RIGHT
from ..._problem.problem import WHOLE_STRING, Follower
from .rays import Rays, picking


class View:
    """`outwards` takes the primitive of G, at the nodes, to ∫G dt along each ray going right.
    `inwards` does the same for F and the rays going left."""

    def __init__(self, rays: Rays, follower: Follower) -> None:
        self._rays, mesh, motion = rays, rays.mesh, rays.problem.motion
        total, wish = len(rays.mass), follower.desired
        self.wish_right, self._wish_squared, self.wish_left = np.zeros((3, total))
        right = along_rays.integrals(wish, motion, mesh.s[: mesh.last].ravel(), RIGHT)
        self.wish_right[: rays.stop], self._wish_squared[: rays.stop] = right
        left = along_rays.integrals(wish, motion, mesh.s[mesh.first :].ravel(), LEFT)
        self.wish_left[rays.start :] = left[0]

        # On a ray that starts on t = 0, the lower limit may be no node: these then make up for it.
        self._G_before, early_right, early_left = np.zeros((3, total))
        if follower.region == WHOLE_STRING:
            node, mirrored = np.arange(total), 2 * rays.stop - 1 - np.arange(total)

            def between(low: np.ndarray, high: np.ndarray, lives: np.ndarray) -> sparse.csr_array:
                return (
                    picking(np.where(lives, high, -1), total)
                    - picking(np.where(lives, low, -1), total)
                ) / 2

            # A ray ends on a node of the other family: at the moving end, at x = 0 or at t = T.
            starts = np.where(node < rays.start, -1, node)
            self.outwards = between(starts, np.minimum(node + rays.P, mirrored), node < rays.stop)
            self.inwards = between(node - rays.P, np.minimum(node, mirrored), node >= rays.start)
            self._G_before[: rays.start] = rays.G_before / 2
            early_right[: rays.start] = rays.distance[: rays.start] / 2
            early_left[rays.start : rays.P] = rays.distance[rays.start : rays.P] / 2
        else:
            self.outwards = _across_region(rays, follower.region, RIGHT)
            self.inwards = _across_region(rays, follower.region, LEFT)
        self.time_right = self.outwards @ rays.distance + early_right
        self.time_left = self.inwards @ rays.distance + early_left

    def tracking(self, F: np.ndarray, G: np.ndarray) -> float:
        """½∬(u − u2)² over the region. Each term of the square is an integral over one family."""
        crossed = self.outwards @ self._rays.primitive(G) - self._G_before
        right = F * (F * self.time_right - 2 * crossed - 2 * self.wish_right) + self._wish_squared
        left = G * (G * self.time_left + 2 * self.wish_left)
        return max(0.0, float(self._rays.mass @ (right + left)) / 2)


def _across_region(rays: Rays, region: tuple[float, ...], direction: float) -> sparse.csr_array:
    """A ray enters and leaves a region between the nodes of the other family. So the integral is
    taken on many more rays, and projected onto the polynomials of each cell."""
    mesh, motion = rays.mesh, rays.problem.motion
    own, other = (0, mesh.last), (mesh.first, len(mesh.s))
    if direction == LEFT:
        own, other = other, own
    edges = mesh.cells.edges
    sides = [x for x in region if 0 < x < motion.longest]
    knots = np.concatenate([edges, -edges, *(edges - 2 * direction * x for x in sides)])
    knots = np.unique(knots.clip(edges[own[0]], edges[own[1]]))
    z, weights = gauss(mesh.order)
    half = np.diff(knots)[:, None] / 2
    s, weights = (knots[:-1, None] + half * (1 + z)).ravel(), (half * weights).ravel()
    start, end = motion.span(s, direction, region)
    crossed = _interpolation(rays, 2 * end - s, other) - _interpolation(rays, 2 * start - s, other)
    projected = _interpolation(rays, s, own).T @ sparse.diags_array(weights / 2) @ crossed
    return sparse.csr_array(sparse.diags_array(1 / rays.mass) @ projected)


def _interpolation(rays: Rays, s: np.ndarray, cells: tuple[int, int]) -> sparse.csr_array:
    """Takes values at the nodes to Lagrange's polynomials at the points s, within those cells."""
    mesh, p = rays.mesh, rays.mesh.order
    cell = np.clip(np.searchsorted(mesh.cells.edges, s, "right") - 1, cells[0], cells[1] - 1)
    nodes, basis = mesh.s[cell], np.ones((len(s), p))
    for shift in range(1, p):
        others = np.roll(nodes, shift, axis=1)
        basis *= (s[:, None] - others) / (nodes - others)
    columns = (cell[:, None] * p + np.arange(p)).ravel()
    return sparse.csr_array(
        (basis.ravel(), columns, p * np.arange(len(s) + 1)), (len(s), mesh.s.size)
    )
