"""Files under a weight-based rule S^α, where classes differ in weight or in how they fade."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from simnet.common.tallies import ALL
from simnet.config.schema import Config
from simnet.theory.flows.chain import Solution, solve
from simnet.theory.flows.classes import BORST, UserClass, are_equal, classes_of, common_fades
from simnet.theory.flows.sharing import AS_S_STAR, treats_alike
from simnet.theory.flows.stability import flow_stability
from simnet.theory.forecast import Findings, Prediction, Values, Withheld, prediction
from simnet.theory.queues.two_queues import mean_tail

TITLE = "Markov chain with per-class service rates"


@prediction("flow_weighted")
def flow_weighted(config: Config) -> Findings:
    found = classes_of(config) if config.has_users else None
    classes = [c for c in found or () if c.arrivals or c.permanent]
    if len(classes) < 2 or not any(c.arrivals for c in classes):
        return
    room = config.server.user_limit()
    if is_fair := config.scheduler.has_trait("proportional_fair") and treats_alike(config, classes):
        classes = [replace(c, alpha=1.0) for c in classes]
    if any(c.alpha is None or c.fades is None for c in classes):
        return
    is_symmetric = common_fades(classes) and are_equal([c.alpha for c in classes])
    if is_symmetric and all(c.room >= room for c in classes):
        return  # it is processor sharing, whose law is known for all sizes
    if (verdict := flow_stability(config)) and not all(verdict.stable.values()):
        return
    solution = solve(classes, room)
    if solution is None:
        yield Withheld(TITLE, "the chain has too many states to solve")
        return
    is_markov = all(
        c.channel.fades_afresh() and len(c.means.values) == 1 and (c.size is None or c.size.is_exponential())
        for c in classes
    ) and not any(source.has_poisson_sessions for source in config.sources())
    yield Prediction(
        TITLE,
        "limit" if is_markov and not is_fair else "approximation",
        _values(classes, solution, room),
        equation=(
            'G_k^alpha (n_1, ..., n_K) = EE[M_k bb(1){alpha_k M_k >= alpha_l M_l "for all" l}], quad '
            "M_k = max(Y_(k 1), ..., Y_(k n_k))"
        ),
        assumptions=(
            "Class k gains a user at rate λ_k and loses one at rate G_k^α / E[F/C], where ties between "
            "scores break at random among users. The chain is solved numerically. It is the limit of short "
            "slots for Poisson arrivals, exponential F/C and fresh fades, and otherwise an approximation."
            + f" {AS_S_STAR}"
            * is_fair
        ),
        citation=f"The rates are those of {BORST}, Section IV",
    )


def _values(classes: Sequence[UserClass], solution: Solution, room: float) -> Values:
    users, probs = solution.users, solution.probs
    is_blocked = (users.sum(axis=1, keepdims=True) >= room) | (users >= [c.room for c in classes])
    offered = np.array([c.arrivals for c in classes])
    lost, admitted = offered * (probs @ is_blocked), offered * (probs @ ~is_blocked)
    sent = [
        float(c.means.mean * (probs @ solution.rates[:, k]) if c.permanent else admitted[k] * c.mean_size)
        for k, c in enumerate(classes)
    ]
    values: Values = {("throughput", c.name): work for c, work in zip(classes, sent, strict=True)}
    values["throughput", ALL] = sum(sent)
    flows = {c.name: [k] for k, c in enumerate(classes) if c.arrivals}
    for name, columns in {**flows, ALL: [k for (k,) in flows.values()]}.items():
        present = users[:, columns].sum(axis=1)
        values["occupancy", name] = mean = float(probs @ present)
        values["loss", name] = lost[columns].sum() / offered[columns].sum()
        values["tail", name] = values["occupancy_tail", name] = partial(mean_tail, present[None], probs)
        if admitted[columns].sum() > 0:
            values["delay", name] = mean / admitted[columns].sum()
    return values
