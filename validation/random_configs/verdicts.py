"""Verdicts are true: exact predictions agree, and what is said of stability holds in a longer run."""

import math
from collections.abc import Iterator

import simnet
from simnet.results import notes
from simnet.results.records import Row
from simnet.stats.verdicts import Claim
from simnet.theory.evaluation import forecast
from validation.random_configs.generator import Case, Outcome

_LONGER = 10
_FEW_JOBS, _MANY_JOBS = 3, 20


def binding(case: Case) -> tuple[str, ...]:
    """The titles of the predictions that a run of it must obey. A mere 0 is not worth a run."""
    found = (p for p in case.ask(forecast).predictions if any(0 < value < math.inf for _, value in p.values))
    return tuple(p.title for p in found if Claim.of(p.kind, 0) and not p.asymptotic)


def has_backlog(case: Case) -> bool:
    return not all(group.saturated for group in case.config().queues.values())


def agreement(case: Case) -> Outcome:
    """Chance and short runs set off some alarms. One that comes back, longer and reseeded, is a fault."""
    rows = _rows(case.run())
    suspects, upheld = {row.key for row in rows if _is_contradicted(row) and row.time is None}, []
    if suspects:
        again = case.changed(seed=case.data["seed"] + 1).longer(_LONGER).run()
        upheld = [row for row in again.rows if row.key in suspects and row.verdict == "disagrees"]
    verdicts = {row.verdict for row in rows}
    faults = [f"{tuple(r.key)} is {_figure(r)}, {r.note or f'against {r.theory:.6g}'}" for r in upheld]
    is_judged = bool(verdicts & {"agrees", "disagrees"})
    return Outcome(faults, is_judged, "disagrees" in verdicts if is_judged else None, binding(case))


def _rows(results: simnet.Results) -> list[Row]:
    return [*results.rows, *results.series]


def _is_contradicted(row: Row) -> bool:
    return row.verdict == "disagrees" or row.note.startswith(notes.NOT_JUDGED)


def _figure(row: Row) -> str:
    interval = "" if row.ci_low is None else f" ({row.ci_low:.4g} to {row.ci_high:.4g})"
    return f"{row.estimate:.4g}{interval}"


def stability(case: Case) -> Outcome:
    return Outcome(list(_refuted(case)))


def _refuted(case: Case) -> Iterator[str]:
    """Judged by the backlog itself: ten times the run gives it ten times in overload, and √10 at load 1."""
    short, long = case.run(), case.longer(_LONGER).run()
    if any(row.note == notes.STOPPED for row in long.rows):
        return
    (point,), config = short.points, case.config()
    rates = case.ask(lambda config: {name: g.channel.mean_rate() for name, g in config.queues.items()})
    is_warned = bool(set(point.warnings) - set(point.forecast.cautions))
    proof = point.forecast.stability
    for name, group in config.queues.items():
        if group.saturated:
            continue
        first, second = (results.row("occupancy", name) for results in (short, long))
        before, after = (results.row("unfinished", name) for results in (short, long))
        if before.ci_low is None or after.ci_low is None:
            continue
        growth = f"its backlog went from {_figure(before)} to {_figure(after)} in the longer run"
        job = config.server.speed() * config.slot * rates[name] if config.has_fluid else 1
        has_grown = after.ci_low > max(2.5 * before.ci_high, _MANY_JOBS * job * group.count)
        is_stopped = any("stopped early" in warning for warning in long.points[0].warnings)
        is_well_within = proof and proof.stable.get(name) and (proof.load or 0) < 0.9
        if first.verdict == "unstable":
            is_small = after.ci_high < _FEW_JOBS * job * group.count and after.ci_low <= before.ci_high
            if not is_stopped and (is_small or after.ci_high <= 1.5 * max(before.ci_low, 0)):
                yield f"'{name}' was called unstable, but {growth}"
        elif first.estimate is not None and not (first.note or is_warned):
            if has_grown or second.verdict == "unstable":
                yield f"'{name}' had the plain estimate {_figure(first)}, but {growth}"
        elif is_well_within and has_grown and after.ci_low > 0.7 * _LONGER * before.estimate:
            yield f"'{name}' was proved stable, but {growth}"
