"""Whether a point's replications forgot their start, and what else to tell the user about them."""

from collections.abc import Collection, Iterator

from simnet.common.arrays import Floats
from simnet.common.tallies import Key
from simnet.config.schema import Config
from simnet.results import notes
from simnet.runner.analysis.observed import Observed
from simnet.runner.analysis.structure import has_lasting_draws, hidden_relaxation, is_ergodic, recording_end
from simnet.stats import trends
from simnet.theory.evaluation import draws_users

_FEWEST_DRAWS = 30


def start_warnings(seen: Observed, unsettled: Collection[str]) -> dict[str, str]:
    """For each group whose means are not yet those of its steady state, why."""
    found, relaxation = {}, hidden_relaxation(seen.config)
    for name, group in seen.config.queues.items():
        if name in unsettled or (course := seen.settling(name)) is None:
            continue
        subject = f"the {'throughput' if group.saturated else 'occupancy'} of '{name}'"
        means = trends.start_bias(course, len(seen.config.queues))
        if means and (means[0] < means[1] or _may_start_high(seen.config)):
            found[name] = (
                f"The run is too short for its start to be forgotten: {subject} averages {means[0]:.4g} "
                f"over the whole run but {means[1]:.4g} in its second half. "
                "Set 'run.warmup: auto', or a longer warm-up."
            )
        # A saturated group has no backlog to fill. Slow fades widen its interval, and bias nothing.
        elif not group.saturated and _remembers_start(seen, course):
            found[name] = (
                f"The run is too short for its load: {subject} changes too slowly for a duration of "
                f"{seen.duration:g} to show its steady state. Lengthen the run, or leave 'run:' out."
            )
        elif seen.warmup + seen.duration < relaxation.get(name, 0):
            found[name] = (
                f"The run is too short for its load: the largest jobs of '{name}' take a time of about "
                f"{relaxation[name]:.2g} to build up. Lengthen the run and its warm-up."
            )
    return found


def _may_start_high(config: Config) -> bool:
    """Queues that start empty come up to their level from below, so a busy start of theirs is chance."""
    is_driven = bool(config.agents) or recording_end(config) is not None
    return is_driven or any(group.initial or group.saturated for group in config.queues.values())


def _remembers_start(seen: Observed, course: Floats) -> bool:
    if not is_ergodic(seen.config):
        return False
    if has_lasting_draws(seen.config):
        course = trends.levelled(course)
    lead = seen.warmup / seen.duration * trends.STRETCHES
    return trends.remembers_start(course, lead) and bool(course.std() > 0.01 * course.mean())


def other_warnings(seen: Observed) -> Iterator[str]:
    config, count = seen.config, len(seen.sample)
    if seen.overloaded:
        yield "The backlog outgrew the limit that keeps memory bounded, so the run was stopped early."
    if not is_ergodic(config) and count < _FEWEST_DRAWS:
        yield (
            "The traffic is not ergodic: a run of any length sees only one draw of it, such as its phases. "
            f"Use many short replications, not {count}."
        )
    listed = (name for name in config.queues if Key("user_throughput", name, 1.0) in seen.sample.columns)
    names = ", ".join(f"'{name}'" for name in listed if draws_users(config, name))
    # Whoever has the distribution over drops knows that they are drawn.
    if names and not config.measure.user_throughput_cdf:
        yield (
            f"{notes.USERS_DRAWN}, so the user_throughput of {names} is given by rank within a replication, "
            "from 0 for the lowest."
        )
    nothing_moved = not any(seen.sample.total(Key(metric)) for metric in ("_arrived", "throughput"))
    if nothing_moved and Key("_arrived") in seen.sample.columns:
        yield "No traffic arrived in the measured time."
