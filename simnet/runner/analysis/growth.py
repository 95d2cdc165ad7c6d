"""Which groups have no steady state, and which had not reached theirs when the run ended.

Growth alone proves little: a rule that looks at backlogs may turn to a queue only once it is very long.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from simnet.common.tallies import ALL, Key
from simnet.results import notes
from simnet.results.records import Verdict
from simnet.runner.analysis import structure
from simnet.runner.analysis.observed import Observed
from simnet.stats import trends
from simnet.theory import shapes

_LEAST_BACKLOG = 20
"""Jobs per queue. Below this, steady growth may be a system whose first jobs have yet to finish."""
_LEAST_SLOTS = 200
_FIRM = 0.999


@dataclass(frozen=True)
class Growth:
    """The names of groups, and "all" where theory knows no more."""

    unstable: frozenset[str] = frozenset()
    """By proof, or by growth that nothing in the system could stop."""
    growing: frozenset[str] = frozenset()
    dependent: frozenset[str] = frozenset()
    """Not seen to grow, but their service depends on a backlog that does."""

    @cached_property
    def unsettled(self) -> frozenset[str]:
        """All that have no steady-state estimate."""
        names = self.unstable | self.growing | self.dependent
        return names | {ALL} if names else names

    def verdict(self, group: str) -> Verdict:
        if group in self.unstable or (group == ALL and self.unstable):
            return "unstable"
        return "growing" if group in self.unsettled else ""

    def note(self, group: str) -> str:
        if self.verdict(group) == "unstable":
            return "no steady state"
        return notes.DEPENDS_ON_GROWTH if group in self.dependent else notes.GROWING


def judge_growth(seen: Observed, earlier: Growth | None = None) -> Growth:
    """`earlier` is what pilot runs found."""
    earlier = earlier or Growth()
    proved = {name for name in (*seen.groups, ALL) if seen.groups and seen.forecast.is_unstable(name)}
    # One queue may well grow while the server is busy with the initial backlog of another.
    looks = seen.overloaded or (not _is_replay(seen) and (proved or seen.growth(ALL) > 0))
    steady = {name for name in seen.groups if looks and grows_steadily(seen, name)}
    unstable = proved | earlier.unstable | {name for name in steady if _is_firm(seen, name, steady)}
    if unstable and len(seen.groups) == 1:
        unstable.update(seen.groups)
    if seen.overloaded:
        # The stop came too soon to tell how a group that is proved stable was growing.
        steady = {name for name in steady if not seen.is_known_stable(name)}
    adrift = {name for name in seen.groups if _is_adrift(seen, name)}
    growing = (steady | adrift | earlier.growing) - unstable
    causes = (unstable | growing) - {ALL} or (set(seen.groups) if unstable else set())
    others = set(seen.config.queues) - unstable - growing
    dependent = _dependent(seen, others, causes, bool(proved)) if causes else ()
    return Growth(frozenset(unstable), frozenset(growing), frozenset(dependent))


def _is_replay(seen: Observed) -> bool:
    """A recording that is played once is measured as it is, and has no steady state to miss."""
    config = seen.config
    if (end := structure.recording_end(config)) is None:
        return False
    goes_on = any(source.end() is None for source in config.sources())
    return not goes_on or config.run.duration is None or seen.warmup + seen.duration <= end


def _has_piled_up(seen: Observed, name: str, level: float) -> bool:
    config, group = seen.config, seen.config.queues[name]
    added = level - group.initial * group.count
    if config.has_fluid:
        return added > 0 and (seen.overloaded or seen.duration >= _LEAST_SLOTS * config.slot)
    return added >= _LEAST_BACKLOG * (1 if config.has_users else group.count)


def _left(seen: Observed, name: str) -> float:
    return seen.sample.total(Key("unfinished", name)) / max(len(seen.sample), 1)


def grows_steadily(seen: Observed, name: str) -> bool:
    if seen.overloaded:
        return (
            _has_piled_up(seen, name, _left(seen, name)) and seen.growth(name) > 0.01 * seen.growth(ALL) > 0
        )
    if (course := seen.course("_level", name)) is None:
        return False
    group, course = seen.config.queues[name], trends.coarsened(course, trends.STRETCHES)
    candidates = [(course, _left(seen, name))]
    if structure.has_lasting_draws(seen.config) and not seen.is_known_stable(name):
        # One draw of the users that is overloaded is enough to leave the mean without a limit.
        candidates += [(row[None], float(row[-1])) for row in course]
    lead = seen.warmup / seen.duration * trends.STRETCHES
    initial, fastest = group.initial * group.count, 2 if seen.is_known_stable(name) else math.inf
    return any(
        _has_piled_up(seen, name, level) and trends.grows_steadily(rows, initial, lead, fastest)
        for rows, level in candidates
    )


def _is_adrift(seen: Observed, name: str) -> bool:
    """Growth too slow to stand out from the noise, in a group that nothing shows to be stable."""
    config, course = seen.config, seen.course("_level", name)
    if course is None or seen.is_known_stable(name) or structure.has_lasting_draws(config):
        return False
    if _is_replay(seen) or seen.shows_start or not _has_piled_up(seen, name, _left(seen, name)):
        return False
    lead = seen.warmup / seen.duration * trends.STRETCHES
    return trends.wanders_freely(trends.coarsened(course, trends.STRETCHES), lead)


def _is_firm(seen: Observed, name: str, steady: set[str]) -> bool:
    """Whether steady growth will go on, because a longer backlog could not win the group more service."""
    config = seen.config
    if seen.is_known_stable(name) or config.queues[name].buffer is not None or config.agents:
        return False
    if shapes.can_expire(config.queues[name]):
        return False  # a longer backlog loses more jobs
    if structure.recording_end(config) is not None:
        return False
    if seen.overloaded and steady == set(config.queues):
        return True
    growth = seen.sample.estimate(Key("_growth", name))
    half = growth.half_width(_FIRM) if growth else None
    is_clear = seen.overloaded or (half is not None and seen.growth(name) > half)
    return is_clear and not can_win_service(seen)


def can_win_service(seen: Observed) -> bool:
    """In the flows model a backlog is more users, who take more turns and bring better channels."""
    config = seen.config
    if config.has_users or config.agents or config.traffic or config.is_network:
        return True
    is_apart = shapes.are_served_apart(config) or (config.n == 1 and shapes.shared_servers(config) > 0)
    is_alone = is_apart and shapes.never_idles(config)
    return not (is_alone or structure.is_blind_to_backlog(config))


def _dependent(seen: Observed, names: set[str], causes: set[str], is_proved: bool) -> Iterator[str]:
    """The groups whose service may change as the backlogs of `causes` go on growing."""
    config, can_lose = seen.config, can_win_service(seen)
    for name in names:
        is_stable, rivals = seen.is_known_stable(name), (cause for cause in causes if cause != name)
        has_rival = can_lose and not all(structure.outranks(config, name, rival) for rival in rivals)
        # To be proved stable in an unstable system it needs a safe share, unless it is merely bounded.
        is_safe = is_proved and is_stable and not shapes.is_bounded(config, config.queues[name])
        if (has_rival and not is_safe) or (name in causes and not is_stable):
            yield name


def growth_warnings(seen: Observed, growth: Growth) -> Iterator[str]:
    pace = f" The backlog grew by {seen.growth(ALL):.3g} per unit of time." if seen.growth(ALL) > 0 else ""
    if growth.unstable:
        stability = seen.forecast.stability
        reason = "the backlog grows without slowing, and a longer one would get no more service"
        if stability and seen.forecast.is_unstable(ALL):
            reason = stability.reason
        names = _listed(seen, growth.unstable) or "the system as a whole"
        yield f"{notes.NO_STEADY_STATE} for {names}: {reason}.{pace}"
    if growth.growing:
        is_stable = all(map(seen.is_known_stable, growth.growing))
        outlook = "It will settle, but later" if is_stable else "It may settle later, or never"
        remedy = "Raise 'run.budget'" if seen.config.run.fixed_warmup is None else "Lengthen the warm-up"
        advice = "" if seen.overloaded or growth.unstable else f" {remedy} to see more."
        yield (
            f"{notes.STILL_GROWING}, or was not seen to have stopped, in {_listed(seen, growth.growing)}. "
            f"{outlook}, so there is no steady-state estimate.{advice}"
        )
    if growth.unstable == {ALL} and not growth.growing and seen.config.is_network:
        yield f"{notes.STILL_GROWING}, as theory foresees: {reason}. No group has a steady-state estimate."
    elif growth.dependent:
        yield (
            f"{notes.STILL_GROWING}, and the service of {_listed(seen, growth.dependent)} may change as it "
            "grows. So there is no steady-state estimate for that either."
        )


def _listed(seen: Observed, names: frozenset[str]) -> str:
    return ", ".join(f"'{name}'" for name in seen.config.queues if name in names)
