"""The least mean cost of a small decision problem, by a linear program over a plain list of its states."""

from scipy import sparse
from scipy.optimize import linprog


def least_cost(start, cost, options):
    """`options(state)` yields, for each action, the pairs of a next state and its rate or probability."""
    states, number, entries, costs = [start], {start: 0}, [], []
    for source, state in enumerate(states):
        for moves in options(state):
            for target, rate in moves:
                if target not in number:
                    number[target] = len(states)
                    states.append(target)
                entries += [(number[target] + 1, len(costs), rate), (source + 1, len(costs), -rate)]
            entries.append((0, len(costs), 1.0))
            costs.append(cost(state))
    rows, columns, rates = zip(*entries, strict=True)
    balance = sparse.coo_array((rates, (rows, columns)))
    return linprog(costs, A_eq=balance, b_eq=[1] + [0] * len(states)).fun
