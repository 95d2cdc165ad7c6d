"""Valid configs that probably do not do what was meant: weights without effect, and misspelt traits."""

import dis
import inspect
import itertools
import math
from difflib import get_close_matches
from types import SimpleNamespace

import numpy as np

from simnet.common.arrays import Floats
from simnet.config.schema import FEATURES, Config
from simnet.plugins import registry, traits
from simnet.plugins.origin import is_built_in
from simnet.plugins.rules import Rule, Scheduler
from simnet.theory import shapes
from simnet.theory.forecast import Caution, Findings, prediction

_STATES = 24


@prediction("unknown_traits", smooth=False, holds_with=tuple(FEATURES))
def unknown_traits(config: Config) -> Findings:
    """A trait of the user's own is in order if it is like no known one, and a prediction could read it."""
    rules = config.schedulers()
    unknown = {(f"'{r.type}'", str(trait)) for r in rules for trait in r.declared.traits - traits.KNOWN}
    for name, trait in sorted(unknown):
        start = f"The scheduler {name} has the trait '{trait}', which"
        if near := get_close_matches(trait.lower(), sorted(traits.KNOWN), n=1, cutoff=0.8):
            yield Caution(f"{start} simnet does not know. Did you mean '{near[0]}'?")
        elif all(is_built_in(entry.definition) for entry in registry.entries("prediction").values()):
            yield Caution(f"{start} no prediction reads. The known traits are listed in docs/plugins.md.")


@prediction("idle_patience", smooth=False, holds_with=("pool", "job_rule", "expiry", "two_rules"))
def idle_patience(config: Config) -> Findings:
    rule, groups = config.service_rule, config.queues.items()
    names = [f"'{name}'" for name, group in groups if group.patience and shapes.constant_rate(group.channel)]
    if names and shapes.chooses_jobs(config) and rule.has_trait("processor_sharing", "least_attained"):
        yield Caution(
            f"The patience of {', '.join(names)} has no effect: under '{rule.type}' all jobs begin at once. "
            "A 'deadline' removes a job that has begun."
        )


@prediction("idle_weights", smooth=False, holds_with=("pool", "job_rule", "expiry", "two_rules"))
def idle_weights(config: Config) -> Findings:
    """Several groups with one weight say that they are equal, which every rule honours."""
    weights = [group.weight for group in config.queues.values()]
    weighted = [name for name, group in config.queues.items() if group.weight != 1]
    if not weighted or (len(weights) > 1 and len(set(weights)) == 1):
        return
    names, reason = _without_effect(config, config.service_rule, weighted)
    if config.scheduler != config.service_rule:
        unrouted, also = _without_effect(config, config.scheduler, weighted)
        names, reason = [name for name in names if name in unrouted], f"{also}, and {reason}"
    if names:
        listed = ", ".join(f"'{name}'" for name in names)
        yield Caution(f"The weight of {listed} has no effect: {reason}.")


def _without_effect(config: Config, scheduler: Scheduler, weighted: list[str]) -> tuple[list[str], str]:
    groups = config.queues
    rule, name = scheduler.declared, f"'{scheduler.type}'"
    saturated = [own for own in weighted if groups[own].saturated]
    endless = (
        f"a saturated queue's backlog is infinite, and in slots its wait is 0, so {name} cannot weigh it"
    )
    is_own_job_rule = rule.shape == "job_priority" and not is_built_in(rule.definition)
    if config.server.is_dedicated and rule.shape != "router" and not is_own_job_rule:
        return weighted, "each queue has a server to itself"
    if scheduler.has_trait("ignores_weights") or _never_reads_weight(rule):
        return weighted, f"{name} does not look at weights"
    alone = "there is no other group to weigh it against"
    if len(groups) == 1 and scheduler.has_trait("relative_weights"):
        return weighted, alone
    if (scores := _scores(config, scheduler)) is not None:
        same = [own for own, *rows in zip(groups, *scores, strict=True) if np.array_equal(*rows)]
        names = weighted if _are_proportional(*scores) else [own for own in weighted if own in same]
        if any(groups[own].saturated for own in same) and len(groups) > 1:
            return names, endless
        return names, alone if len(groups) == 1 else f"{name} chooses the same without it"
    is_void = scheduler.has_trait("greedy_matching", "max_weight")
    return saturated if is_void or (scheduler.has_trait("weighs_waits") and config.has_fluid) else [], endless


def _never_reads_weight(rule: Rule) -> bool:
    """Whether the function does nothing with its first parameter but read other members of it."""
    function = getattr(rule.definition, "py_func", rule.definition)
    if not inspect.isfunction(function) or rule.stamp or not function.__code__.co_argcount:
        return False
    seen = function.__code__.co_varnames[0]
    return all(
        "FAST" in step.opname
        and after.opname in ("LOAD_ATTR", "LOAD_METHOD")
        and after.argval != "weight"
        and step.argval == seen
        for step, after in itertools.pairwise(dis.get_instructions(function))
        if step.opcode in (*dis.haslocal, *dis.hasfree) and seen in np.atleast_1d(step.argval)
    )


def _scores(config: Config, scheduler: Scheduler) -> Floats | None:
    """A priority rule's scores with the weights and without, by group, in states from tiny to huge."""
    rule = scheduler.declared
    function = getattr(rule.definition, "py_func", rule.definition)
    if rule.shape != "priority" or not inspect.isfunction(function):
        return None
    values = {k: np.array(v) if isinstance(v, list) else v for k, v in scheduler.parameters().items()}
    states = (10 ** (6 * np.random.default_rng(0).uniform(-1, 1, (_STATES, 5)) ** 3)).tolist()
    scores, first = np.empty((2, len(config.queues), _STATES)), 0
    for row, group in enumerate(config.queues.values()):
        for column, (backlog, rate, mean_rate, average, waited) in enumerate(states):
            if group.saturated:
                backlog, waited = math.inf, 0.0 if config.has_fluid else waited
            seen = {
                "backlog": backlog,
                "rate": rate,
                "mean_rate": mean_rate,
                "average": average,
                "waited": waited,
            }
            for layer, weight in enumerate((group.weight, 1.0)):
                user = SimpleNamespace(index=first + column % group.count, weight=weight, **seen)
                try:
                    scores[layer, row, column] = function(user, **values)
                except Exception:  # the run reports a fault, with the state that caused it
                    return None
        first += group.count
    return scores


def _are_proportional(weighted: Floats, plain: Floats) -> bool:
    counts = np.isfinite(plain) & (plain != 0)
    ratios = weighted[counts] / plain[counts]
    is_scaled = not ratios.size or (ratios[0] > 0 and np.allclose(ratios, ratios[0], rtol=1e-9, atol=0))
    return bool(is_scaled and np.array_equal(weighted[~counts], plain[~counts]))
