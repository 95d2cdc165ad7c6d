"""What a rule may declare of itself. docs/plugins.md says what each trait promises."""

from collections.abc import Iterable

_SCORING = ("max_weight", "proportional_fair", "best_relative_rate", "best_rate")
_ROUTING = ("shortest_queue", "shortest_of_d", "idle_first", "random_routing", "cyclic_routing")
_BY_TURN_OR_LENGTH = ("first_come_first_served", "cyclic_service", "longest_connected", "longest_of_d")
_BY_JOB = (
    *("last_come_first_served", "shortest_job", "shortest_remaining", "earliest_deadline"),
    *("processor_sharing", "least_attained"),
)
_IMPLIED_BY = {
    "work_conserving": ("static_priority", "weighted_fair", "cyclic_service", "longest_connected", *_SCORING),
    "size_blind": (*_BY_TURN_OR_LENGTH, *_SCORING, *_ROUTING),
    "rate_blind": _BY_TURN_OR_LENGTH,
    "ignores_weights": (*_BY_TURN_OR_LENGTH, *_ROUTING, *_BY_JOB, "least_work"),
    "relative_weights": (
        "static_priority",
        "greedy_matching",
        "reaches_targets",
        "cost_rate",
        "max_pressure",
        *_SCORING,
    ),
}
KNOWN = frozenset(
    {"sees_sizes", "weighs_waits", "reaches_targets", "least_cost", *_IMPLIED_BY}.union(*_IMPLIED_BY.values())
)
PARAMETERS = {
    "longest_of_d": ("d",),
    "shortest_of_d": ("d", "replace", "by_rate"),
    "random_routing": ("by_rate",),
    "least_cost": ("tolerance",),
}
"""A rule with the trait has these parameters, and they mean what they do in the built-in rule."""


def with_implied(traits: Iterable[str]) -> frozenset[str]:
    given = frozenset([traits] if isinstance(traits, str) else traits)
    return given | {trait for trait, stronger in _IMPLIED_BY.items() if given.intersection(stronger)}
