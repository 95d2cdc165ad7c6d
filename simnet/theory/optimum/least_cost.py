"""From a config to its problem, and what the solution predicts."""

import math
from collections.abc import Iterator
from decimal import Decimal

from simnet.common.tallies import ALL
from simnet.config import routes
from simnet.config.schema import FEATURES, Config
from simnet.errors import Invalid
from simnet.plugins.rules import Scheduler
from simnet.theory import shapes
from simnet.theory.forecast import (
    Caution,
    Chart,
    Prediction,
    Stability,
    Values,
    Withheld,
    prediction,
    stability,
)
from simnet.theory.optimum.fluid import fluid_of
from simnet.theory.optimum.packets import continuous_problem
from simnet.theory.optimum.problem import LEAST_TOP, Problem, check_count, refusal
from simnet.theory.optimum.slots import slotted_problem
from simnet.theory.optimum.solution import Solution, check_size, states_in
from simnet.theory.optimum.store import packed_solution, unpacked

TITLE = "Least mean cost"
EXCESS = "excess_cost"
_HOLDS_WITH = ("job_rule", "pool", "network")


def problem_of(config: Config) -> Problem:
    """Raises `Invalid` with the reason, if the system is not Markov or is too large. Nothing is solved."""
    for feature in sorted(config.features() - {*_HOLDS_WITH}):
        raise refusal(f"it has no model of a system in which {FEATURES[feature]}")
    if config.has_users or (config.has_fluid and "network" in config.features()):
        cause = "users come and go" if config.has_users else "it has no model of a network in slots"
        raise refusal(cause, "Use the continuous model.", ("model",))
    for rule in config.schedulers():
        if rule.declared.shape == "router" and (config.is_network or not rule.has_trait("least_cost")):
            where = "in a network" if config.is_network else f"'{rule.type}'"
            raise refusal(f"it has no model of the router {where}")
    for name in routes.trapped(config):
        raise refusal(
            "in a closed network, it would hold every job where it costs least", path=("queues", name)
        )
    fewest = Decimal(1)
    for name, group in config.queues.items():
        if group.saturated:
            raise refusal("a saturated queue has no backlog to keep short", path=("queues", name, "traffic"))
        if group.cost == 0 and group.buffer is None:
            cause = "nothing keeps a queue that costs nothing from growing for ever"
            raise refusal(cause, "Give it a small cost, or a buffer.", ("queues", name, "cost"))
        lengths = LEAST_TOP + 1 if group.buffer is None else 2
        fewest *= Decimal(lengths) ** min(group.count, 1000)
    check_count(fewest)
    problem = continuous_problem(config) if config.has_packets else slotted_problem(config)
    check_size(problem)
    return problem


def optimal_rules(config: Config) -> list[Scheduler]:
    """Those in use: every server may have a rule of its own."""
    if not any(rule.has_trait("least_cost") for rule in config.schedulers()):
        return []
    rules = (rule for one in config.stations().values() for rule in (one.scheduler, one.service_rule))
    return [rule for rule in rules if rule.has_trait("least_cost")]


def tolerance_of(config: Config) -> float:
    return float(min(rule.trait_parameter("tolerance") for rule in optimal_rules(config)))


def _claimed_problem(config: Config) -> Problem | None:
    """A rule of the user's may claim to be optimal where nothing can be solved."""
    try:
        return problem_of(config) if optimal_rules(config) else None
    except Invalid:
        return None


@prediction("optimum", smooth=False, holds_with=_HOLDS_WITH)
def optimum(config: Config) -> Iterator[Prediction | Withheld | Caution]:
    if (problem := _claimed_problem(config)) is None:
        return
    tolerance = tolerance_of(config)
    if (solution := unpacked(packed_solution(problem, tolerance))) is None:
        yield Withheld(TITLE, "no policy keeps the queues stable, so it falls back on MaxWeight or JSQ")
        return
    error = solution.cut_off + (solution.high - solution.low) / 2
    is_settled = error <= max(1.1 * tolerance * solution.value, 1e-8 * max(problem.costs))
    if not is_settled:
        known = f"to about {100 * error / solution.high:.2g}%" if error < math.inf else "roughly"
        yield Caution(
            f"The optimum is known only {known}: the solver reached its limit at "
            f"{states_in(problem, solution.top):,} states. Another rule may do better."
        )
    if any(group.buffer is not None for group in config.queues.values()):
        yield Caution(
            "Work that is lost costs nothing, so the optimal policy may choose to overfill a buffer."
        )
    values: Values = {("cost", ALL): solution.value}
    if len(costs := {group.cost for group in config.queues.values()}) == 1 and max(costs):
        values["occupancy", ALL] = solution.value / max(costs)
    yield Prediction(
        TITLE,
        "exact" if is_settled else "approximation",
        values,
        "g + h(x) = c dot x + EE [min_a h(X_a)]",
        _assumptions(config),
        "Puterman, Markov Decision Processes (1994), chapter 8",
        facts=_facts(problem, solution),
        charts=(Chart(EXCESS, "Distance from the optimum", "", "Mean cost above the least", []),),
    )


def _assumptions(config: Config) -> str:
    if config.traffic:
        freedom = "The router sees all backlogs" + " and this slot's channels" * config.has_fluid + "."
    elif config.has_fluid:
        freedom = "The policy sees this slot's arrivals and channels, and serves whole units of work."
    else:
        freedom = "The policy sees all backlogs but no sizes, and may interrupt a job or idle."
        freedom += " Servers of other kinds, or with other rules, never idle." * config.is_network
    return f"g is the least mean cost, and X the state a step after x under the action a. {freedom}"


def _facts(problem: Problem, solution: Solution) -> dict[str, float | str]:
    return {
        "bracket": f"{solution.low:.7g} to {solution.high:.7g}",
        "cut-off error": float(f"{solution.cut_off:.1g}") if solution.cut_off < math.inf else "not known",
        "queues cut off at": ", ".join(f"{problem.unit * level:g}" for level in solution.top),
        "states": f"{states_in(problem, solution.top):,}",
    }


@stability("optimum", holds_with=_HOLDS_WITH)
def carries_what_any_rule_can(config: Config) -> Stability | None:
    if (problem := _claimed_problem(config)) is None or fluid_of(problem) is None:
        return None
    if config.is_network and not shapes.is_unlimited(config):
        return None  # a server with another rule may pass on more than the fluid model lets it
    reason = "some policy keeps the queues stable, and so the optimal one does"
    return Stability(reason, dict.fromkeys(config.queues, True), rank=1)
