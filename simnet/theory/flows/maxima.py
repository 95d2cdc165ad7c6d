"""The largest of several independent draws, which is what an opportunistic rule serves."""

from functools import cache

import numpy as np

from simnet.common.arrays import Floats
from simnet.plugins.law import Law


def highest(law: Law, count: int) -> Law:
    return Law.of(law.values, np.diff(np.minimum(np.cumsum(law.probs), 1) ** count, prepend=0))


@cache
def tie_break_rule(nodes: int) -> tuple[Floats, Floats]:
    """Gauss's points and weights, to integrate over the uniform draw that breaks a tie.

    It is exact for a polynomial of degree below 2 × nodes.
    """
    points, weights = np.polynomial.legendre.leggauss(nodes)
    return (points + 1) / 2, weights / 2
