"""Goodput when the rule acts on the rates of some slots ago."""

import numpy as np

from simnet.common.arrays import Floats
from simnet.config.schema import Config, Group
from simnet.theory import shapes
from simnet.theory.cell.carriers import CELL, is_saturated, is_stale
from simnet.theory.forecast import Findings, Prediction, Values, Withheld, prediction

_TITLE = "Goodput under stale feedback"


@prediction("stale_feedback", holds_with=CELL)
def stale_feedback(config: Config) -> Findings:
    if not is_stale(config) or not is_saturated(config):
        return
    rule, group = config.scheduler, shapes.sole_group(config)
    is_blind, is_fair = rule.has_trait("cyclic_service"), rule.has_trait("proportional_fair")
    if not (is_blind or is_fair or rule.has_trait("best_rate", "best_relative_rate")):
        return
    if group is None or (found := _by_heard_rate(group, config.slot)) is None:
        reason = "the users are not alike" if group is None else "the channel is not one Markov chain for all"
        yield Withheld(_TITLE, reason)
        return
    rates, heard, holds = found
    chosen = np.diff(np.minimum(np.cumsum(heard), 1) ** (1 if is_blind else group.count), prepend=0)
    through, name = chosen * holds * (1 - group.error_rate), next(iter(config.queues))
    goodput = float(through @ rates) * config.server.speed() * config.server.carriers()
    values: Values = {
        ("throughput", name): goodput,
        ("user_throughput", name): lambda user: goodput / group.count,
    }
    if (sending := chosen[rates > 0].sum()) > 0:
        values["failed", name] = max(1 - float(through[rates > 0].sum() / sending), 0.0)
    # Proportional fair gives a tie to the user whose average has just fallen, which is news of its channel.
    learns = is_fair and group.feedback_delay > 1 and not group.channel.is_memoryless()
    yield Prediction(
        _TITLE,
        "approximation" if learns else "limit" if is_fair or not group.channel.fades() else "exact",
        values,
        equation="T = K (1 - e) sum_r q(r) r P(R_d >= r | R_0 = r)",
        assumptions=(
            "Saturated users who are alike have K carriers, on each of which a user's rate R is a Markov "
            "chain. The rule hears it d slots late, and sends at the rate heard, whose law is q: that of the "
            "best user's, or under round robin of any one's. The error rate is e."
            + " Proportional fair serves the best as its window grows beyond the length of a fade." * is_fair
            + " But it gives ties to users who have just failed, and so delivers less." * learns
        ),
    )


def _by_heard_rate(group: Group, slot: float) -> tuple[Floats, Floats, Floats] | None:
    """The rates in order, the probability of each, and that the true rate is then no lower."""
    if law := shapes.memoryless_law(group.channel):
        return law.values, law.probs, np.minimum(np.cumsum(law.probs[::-1])[::-1], 1)
    if (chain := group.channel.transition_law(slot)) is None or group.channel.posts_changes():
        return None
    values, moves = chain
    balance = np.vstack([moves.T - np.eye(len(values)), np.ones(len(values))])
    settled = np.linalg.lstsq(balance, np.eye(len(balance))[-1], rcond=None)[0].clip(0)
    holds = (np.linalg.matrix_power(moves, group.feedback_delay) * (values >= values[:, None])).sum(axis=1)
    rates, which = np.unique(values, return_inverse=True)
    heard = np.bincount(which, settled).astype(float)
    return rates, heard, np.bincount(which, settled * holds) / np.maximum(heard, 1e-300)
