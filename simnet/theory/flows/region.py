"""The throughputs that saturated users can have together (Borst, Propositions 2.1 and 2.2).

The linear program has a variable for each user and each vector of rates, far too many to list. Its
vertices are weight-based rules, so it is solved by generating those as its prices call for them.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from simnet.common.arrays import Floats
from simnet.theory.flows.classes import Contest, UserClass

_GAP = 1e-6
_MOST_ROUNDS = 200
_RAYS = 9


class Region:
    """A point has an entry for each class: the throughput of each of its users over their mean rate."""

    def __init__(self, classes: Sequence[UserClass]) -> None:
        self._classes = classes
        self._users = np.array([c.permanent for c in classes])
        self._vertices = [self.vertex(np.where(own, 1.0, 1e-9)) for own in np.eye(len(classes))]

    def vertex(self, alphas: Floats) -> Floats:
        """What the rule that serves the largest α × Y gives. No point has a larger Σ α × users × entry."""
        weighted = [replace(c, alpha=alpha) for c, alpha in zip(self._classes, alphas, strict=True)]
        return Contest(weighted).service_rates(self._users[None, :])[0] / self._users

    def reach(self, target: Floats) -> float:
        """The largest z for which z × target is achievable."""
        return self.solve(target)[0]

    def solve(self, target: Floats) -> tuple[float, Floats]:
        """That z, and the α of a rule that reaches it if its ties are broken suitably.

        A class with α = 0 does not limit z, and can have more than z × its target.
        """
        from scipy.optimize import linprog

        for _ in range(_MOST_ROUNDS):
            count = len(self._vertices)
            # The variables are z, and the share of time that each vertex's rule is in force.
            met = np.column_stack([target, -np.transpose(self._vertices)])
            best = linprog(
                np.append(-1, np.zeros(count)),
                A_ub=np.vstack([met, np.append(0, np.ones(count))]),
                b_ub=np.append(np.zeros(len(target)), 1),
            )
            prices = np.maximum(-best.ineqlin.marginals[:-1], 0)
            if not self._improve(prices, -best.fun):
                break
        return float(-best.fun), prices / self._users

    def fairest(self, weights: Floats) -> Floats:
        """The point with the largest sum, over users, of weight × log(throughput)."""
        stakes = weights * self._users / (weights @ self._users)
        self._vertices.append(self.vertex(np.ones(len(weights))))
        for _ in range(_MOST_ROUNDS):
            point = _best_mixture(np.array(self._vertices), stakes)
            if not self._improve(stakes / point, 1.0):
                break
        return point

    def outline(self) -> Floats:
        """For two classes, the boundary from one axis to the other."""
        for angle in np.linspace(0, np.pi / 2, _RAYS + 2)[1:-1]:
            self.reach(np.array([np.cos(angle), np.sin(angle)]))
        # Where one user is out of reach the other may be served, so the boundary drops to each axis.
        corners = np.unique(np.round([*self._vertices, *np.eye(2)], 9), axis=0)
        return corners[np.argsort(np.arctan2(corners[:, 0], corners[:, 1]))]

    def _improve(self, prices: Floats, worth: float) -> bool:
        """Add the vertex that is worth most at these prices, if that is more than `worth`."""
        vertex = self.vertex(np.maximum(prices, 1e-12 * prices.max()) / self._users)
        is_new = not any(np.array_equal(vertex, known) for known in self._vertices)
        if is_new and prices @ vertex > worth * (1 + _GAP):
            self._vertices.append(vertex)
            return True
        return False


def _best_mixture(vertices: Floats, stakes: Floats) -> Floats:
    from scipy.optimize import minimize

    def loss(shares: Floats) -> tuple[float, Floats]:
        point = np.maximum(shares @ vertices, 1e-300)
        return float(shares.sum() - stakes @ np.log(point)), 1 - vertices @ (stakes / point)

    # With the shares' sum in the loss, it comes to 1 at the minimum without a constraint.
    start, bounds = np.full(len(vertices), 1 / len(vertices)), [(1e-14, None)] * len(vertices)
    options = {"ftol": 1e-15, "maxiter": 1000}
    shares = minimize(loss, start, jac=True, bounds=bounds, method="SLSQP", options=options).x
    return shares @ vertices / shares.sum()
