"""Finds facets of a capacity region by linear programming, without listing its vertices.

All that is asked of the region is the service that is worth most at given prices. The answers so far
are the constraints of a linear program over the prices, and its solution is the next question.
"""

from collections.abc import Callable, Iterator

import numpy as np

from simnet.common.arrays import Floats
from simnet.common.memory import remembered_by_value

_MOST_PROGRAMS = 400
_TOLERANCE = 1e-9


class Undecided(Exception):
    """The capacity region, or the part of it that was asked for, is out of reach. The text says why."""


class Search:
    def __init__(self, best_service: Callable[[Floats], Floats], size: int) -> None:
        self._best_service = best_service
        self._vertices = [best_service(np.ones(size))]
        self._unit = float(self._vertices[0].max()) or 1.0
        self._programs = 0

    def exit_facet(self, origin: Floats, direction: Floats) -> Floats:
        """The normal of the facet through which a ray leaves the region.

        The origin is 0, or a point short of where an earlier ray from 0 left.
        """
        while True:
            prices, worth = self._cheapest_prices(origin, direction)
            vertex = self._best_service(prices)
            is_known = (vertex == np.array(self._vertices)).all(axis=1).any()
            if is_known or vertex @ prices <= worth * (1 + _TOLERANCE):
                return np.where(prices > _TOLERANCE * prices.max(), prices, 0)
            self._vertices.append(vertex)

    def facets_around(self, point: Floats, normal: Floats, outward: Floats) -> Iterator[Floats]:
        """The facets met by rays from the point that run parallel to a facet: two for each coordinate."""
        for along in np.eye(len(point)) - np.outer(normal, outward) / (normal @ outward):
            for direction in (along, -along):
                if direction.max() > _TOLERANCE:
                    yield self.exit_facet(point, direction)

    def is_proper(self, normal: Floats) -> bool:
        """False for a plane that bounds the region only at negative rates, where rays may also meet it."""
        unpriced = np.eye(len(normal))[normal == 0]
        return all(
            self._best_service(normal + 1e-6 * axis) @ axis > 0 or self._best_service(axis) @ axis == 0
            for axis in unpriced
        )

    def _cheapest_prices(self, origin: Floats, direction: Floats) -> tuple[Floats, float]:
        """Minimise worth − prices·origin, where prices·direction is fixed and no vertex exceeds the worth."""
        self._programs += 1
        if self._programs > _MOST_PROGRAMS:
            raise Undecided("the capacity region has too many facets to search")
        vertices = np.array(self._vertices) / self._unit
        rows = np.column_stack([vertices, -np.ones(len(vertices))])
        solution = _least(np.append(-origin / self._unit, 1), rows, np.append(direction / direction.max(), 0))
        return solution[:-1], float(solution[-1]) * self._unit


@remembered_by_value
def _least(costs: Floats, at_most_zero: Floats, exactly_one: Floats) -> Floats:
    """The x ≥ 0 of least cost, given rows that it is multiplied by.

    The simplex method ends at a corner of the prices, which is a facet even if the ray meets an edge.
    """
    from scipy.optimize import milp  # without integers it is linprog's solver, and quicker to set up

    rows, highest = np.vstack([at_most_zero, exactly_one]), np.append(np.zeros(len(at_most_zero)), 1)
    solution = milp(costs, constraints=(rows, np.where(highest, 1, -np.inf), highest))
    if not solution.success:
        raise Undecided("the linear program of the capacity region is ill-conditioned")
    return np.asarray(solution.x)
