"""Turns one point's replications into rows: estimates, intervals, notes and verdicts."""

import math
from collections.abc import Iterator
from dataclasses import replace

from simnet.common.tallies import ALL, Key
from simnet.config.experiment import Point
from simnet.config.schema import Group
from simnet.results import notes
from simnet.results.records import Row
from simnet.runner.analysis.growth import Growth
from simnet.runner.analysis.heavy_tails import HeavyTails
from simnet.runner.analysis.observed import Observed
from simnet.runner.analysis.structure import is_certain, never_waits
from simnet.runner.planning.cost import arrival_rate
from simnet.runner.replication import is_weighted
from simnet.stats.intervals import Estimate
from simnet.stats.metrics import PROBABILITIES, SETTLE_IN_OVERLOAD
from simnet.stats.quantiles import QUANTILES, delay_quantiles
from simnet.stats.survival import delay_survival
from simnet.stats.users import PERCENTILES, user_percentiles
from simnet.stats.verdicts import Claim, Judge, Judgement
from simnet.theory import shapes
from simnet.theory.evaluation import draws_users

_FEWEST_BEYOND = 5
_MANY_UNFINISHED = 0.02
_REPEATS = {"queue_length": "occupancy", "cost": "occupancy"}


def _longest(group: Group, of_waits: bool) -> float:
    """That a job of the group can stay, or wait."""
    longest = math.inf if group.deadline is None else group.deadline
    if of_waits and group.patience and group.patience.is_constant():
        return min(longest, group.patience.lowest())
    return longest


class Table:
    """The groups in `short` may be further from their steady state than their intervals say."""

    def __init__(
        self, point: Point, seen: Observed, growth: Growth, short: set[str], tails: HeavyTails
    ) -> None:
        self._point, self._seen, self._growth, self._short, self._tails = point, seen, growth, short, tails
        self._predicted, self._infinite = seen.forecast.by_key(), seen.infinite
        config = point.config
        self._ranked = {
            name for name, group in config.queues.items() if group.count > 1 and draws_users(config, name)
        }
        self._sameness = notes.CERTAIN if is_certain(config) else notes.ALL_ALIKE if seen.are_alike else ""
        self._estimates: dict[Key, Estimate | None] = {}
        for key in seen.sample.columns:
            if not key.metric.startswith("_") and key.metric not in QUANTILES:
                self._estimates[key] = self._estimate(key)
            if key.metric == "delay" and key.time is None:
                quantiles = delay_quantiles(point.config, seen.runs, key.group)
                self._estimates.update(dict.fromkeys(quantiles) if self.diverges(key) else quantiles)
        self._estimates.update(user_percentiles(config, seen.sample))

    def comparisons(self) -> int:
        """One group's rows repeat those of "all", and a queue's length and cost repeat the occupancy."""
        is_sole = len(self._point.config.queues) == 1 and not self._point.config.is_network
        return len(
            {
                (_REPEATS.get(key.metric, key.metric), is_sole or key.group, key.at, key.time)
                for key, estimate in self._estimates.items()
                if estimate and self._claims(key)
            }
        )

    def rows(self, judge: Judge) -> Iterator[Row]:
        for key, estimate in self._estimates.items():
            row = Row(self._point.labels, *key)
            if key in self._predicted:
                prediction, value = self._predicted[key][0]
                row = replace(row, theory=value, theory_kind=prediction.kind)
            if self.diverges(key):
                verdict = self._growth.verdict(key.group)
                yield replace(
                    row, verdict=verdict, note=self._growth.note(key.group) if verdict else notes.STOPPED
                )
            elif estimate is not None and key in self._infinite:
                is_small = self._seen.spoilt_slowdowns.get(key) == "infinite"
                note = notes.INFINITE + ": the smallest jobs wait too" * is_small
                yield replace(row, estimate=math.inf, theory=math.inf, theory_kind="exact", note=note)
            elif estimate is not None and key in self._seen.spoilt_slowdowns:
                yield replace(
                    row, estimate=estimate.value, note="the smallest jobs leave it with no interval"
                )
            elif estimate is None:
                yield replace(row, note=self._why_nothing(key))
            else:
                yield self._judged(self._qualified(self._estimated(row, estimate)), estimate, judge)

    def delay_distribution(self) -> dict[str, list[tuple[float, float]]]:
        seen, config = self._seen, self._point.config
        jobs_each = 1.0
        if config.has_fluid and (work := seen.sample.total(Key("_departed"))):
            # The slotted model counts work, in the user's own unit.
            jobs_each = (arrival_rate(config) or 1 / config.slot) * len(seen.sample) * seen.duration / work
        found = {
            group: delay_survival(
                config, seen.runs, group, jobs_each * seen.sample.total(Key("_departed", group))
            )
            for group in (ALL, *config.queues)
            if self._estimates.get(Key("delay_p50", group))
        }
        return {group: pairs for group, pairs in found.items() if pairs}

    def diverges(self, key: Key) -> bool:
        if key.time is not None or key.metric in SETTLE_IN_OVERLOAD:
            return False
        unsettled = self._growth.unsettled
        return key.group in unsettled or (self._seen.overloaded and not unsettled)

    def _estimate(self, key: Key) -> Estimate | None:
        estimate = None if self.diverges(key) else self._seen.sample.estimate(key)
        # Sums of areas can miss 1 by a rounding error, and weighted paths can overshoot it.
        if estimate and key.metric in PROBABILITIES and estimate.value > 1 - 1e-12:
            return replace(estimate, value=1.0)
        return estimate

    def _why_nothing(self, key: Key) -> str:
        if key.metric in ("loss", "sees_full", "expired"):
            return "nothing arrived"
        if key.metric in ("wait", "wait_tail"):
            return "no job began"
        return "no job finished" if key.metric.startswith(("delay", "slowdown")) else "nothing was observed"

    def _estimated(self, row: Row, estimate: Estimate) -> Row:
        value, is_probability = estimate.value, row.metric in PROBABILITIES
        if self._sameness == notes.CERTAIN and not (is_probability and self._why_impossible(row.key)):
            return self._without_noise(row, estimate)
        if is_probability and value == 0:
            if impossible := self._why_impossible(row.key):
                return replace(row, estimate=0.0, note=impossible)
            # A time series keeps its zeros, so that its line has no holes. So does a share of users.
            keeps = row.time is not None or row.metric in ("satisfied", "user_throughput_cdf")
            return replace(row, estimate=0.0 if keeps else None, note="no event was seen")
        if is_probability and value == 1 and not estimate.error:
            return replace(row, estimate=1.0, note="no exception was seen")
        if row.metric in QUANTILES and self._too_few_beyond(row.key):
            return replace(row, estimate=value, note=notes.TOO_FEW)
        if row.metric in PERCENTILES and estimate.error is None and estimate.replications > 1:
            return replace(row, estimate=value, note="too few users for an interval")
        if self._sameness:
            return self._without_noise(row, estimate)
        interval = estimate.interval(self._point.config.run.confidence, is_probability)
        if interval is None:
            return replace(row, estimate=value, note="one replication gives no interval")
        return replace(row, estimate=value, ci_low=interval[0], ci_high=interval[1], note=self._cut_off(row))

    def _without_noise(self, row: Row, estimate: Estimate) -> Row:
        """Only replications that were asked for give an interval, which then has no width."""
        row = replace(row, estimate=estimate.value, note=self._cut_off(row) or self._sameness)
        run = self._point.config.run
        interval = estimate.interval(run.confidence) if run.replications else None
        return replace(row, ci_low=interval[0], ci_high=interval[1]) if interval else row

    def _qualified(self, row: Row) -> Row:
        if row.metric == "user_throughput" and row.group in self._ranked:
            return replace(row, note=notes.BY_RANK)
        return replace(row, note=row.note or notes.WHILE_GROWING) if self._is_provisional(row.key) else row

    def _is_provisional(self, key: Key) -> bool:
        """The throughput or loss of a group that may yet settle at another."""
        return key.time is None and self._growth.verdict(key.group) == "growing"

    def _cut_off(self, row: Row) -> str:
        """In a steady state, the jobs that the end cuts off are made up for by those there at the start."""
        sample = self._seen.sample
        if row.metric != "delay" or row.time is not None:
            return ""
        growth = sample.estimate(Key("_growth", row.group))
        if not growth or growth.value <= (growth.half_width(0.999) or 0):
            return ""
        left = sample.total(Key("_growth", row.group))
        share = left / (left + sample.total(Key("_departed", row.group)))
        return (
            f"{notes.LEAVES_OUT} the {share:.0%} that had not finished" if share >= _MANY_UNFINISHED else ""
        )

    def _too_few_beyond(self, key: Key) -> bool:
        """The slotted model counts work, which says nothing of how many observations there were."""
        beyond = self._seen.sample.total(Key("_departed", key.group)) * (1 - QUANTILES[key.metric])
        return not self._point.config.has_fluid and beyond < _FEWEST_BEYOND

    def _why_impossible(self, key: Key) -> str:
        config = self._point.config
        groups = config.queues.values() if key.group == ALL else [config.queues[key.group]]
        room = max(math.inf if group.buffer is None else group.buffer for group in groups)
        if key.metric == "loss" and all(group.buffer is None for group in groups):
            return "nothing can be lost" if config.server.user_limit() == math.inf else ""
        if key.metric in ("tail", "max_tail") and not config.has_users and (key.at or 0) >= room:
            return "the buffer holds no more"
        # In a network, a job brings its deadline along.
        timed = config.queues.values() if config.is_network else groups
        if key.metric == "expired" and not any(map(shapes.can_expire, timed)):
            return "nothing can expire"
        longest = max(_longest(group, key.metric == "wait_tail") for group in groups)
        if key.metric in ("delay_tail", "wait_tail") and (key.at or 0) >= longest:
            return "a job expires before that"
        if key.metric == "wait_tail" and never_waits(config):
            return "no job waits"
        return ""

    def _claims(self, key: Key) -> list[tuple[int, str, Claim]]:
        """The place in the order of sharpness, the title and the claim of each prediction that is binding."""
        return [
            (place, prediction.title, claim)
            for place, (prediction, value) in enumerate(self._predicted.get(key, ()))
            if not prediction.asymptotic
            and key not in self._infinite
            and (claim := Claim.of(prediction.kind, value))
        ]

    def _judged(self, row: Row, estimate: Estimate, judge: Judge) -> Row:
        """By the prediction that the row shows, unless another that applies is contradicted."""
        is_steady = row.time is None and not is_weighted(self._point.config, row.key)
        claims = self._claims(row.key)
        if claims and is_steady and self._tails.spoil(row.key):
            return replace(row, note=f"{notes.NOT_JUDGED}: the traffic is heavy-tailed")
        if claims and self._is_provisional(row.key):
            return replace(row, note=f"{notes.NOT_JUDGED}: a backlog was still growing")
        if self._sameness == notes.CERTAIN and estimate.error is None:
            estimate = replace(estimate, error=0.0, replications=2)
        for place, title, claim in claims:
            verdict = self._verdict(row.key, estimate, claim, judge)
            if verdict == "disagrees" and is_steady and row.group in self._short:
                return replace(row, verdict="", note=f"{notes.NOT_JUDGED}: the run is too short")
            if verdict == "disagrees":
                return replace(row, verdict=verdict, note=f"{notes.AGAINST} {title}" if place else row.note)
            if place == 0:
                row = replace(row, verdict=verdict)
        return row

    def _verdict(self, key: Key, estimate: Estimate, claim: Claim, judge: Judge) -> Judgement:
        if key.metric not in PROBABILITIES or is_weighted(self._point.config, key):
            return judge.mean(estimate, claim)
        return judge.probability(
            estimate, claim, self._looks(key) if key.time is None else len(self._seen.sample)
        )

    def _looks(self, key: Key) -> float:
        """Independent looks at the group: at most its turnovers, or what its mean's noise implies."""
        seen = self._seen
        occupancy, delay = (self._estimates.get(Key(metric, key.group)) for metric in ("occupancy", "delay"))
        if not (occupancy and delay and occupancy.value > 0):
            return len(seen.sample)
        turnover = max(delay.value, 0 if seen.config.has_packets else seen.config.slot) or seen.duration
        by_noise = (occupancy.value / occupancy.error) ** 2 if occupancy.error else math.inf
        return max(len(seen.sample), min(len(seen.sample) * seen.duration / turnover, by_noise))
