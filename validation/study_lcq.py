"""What the LCQ study claims, measured from its results."""

import math
from collections.abc import Iterator

import numpy as np

import simnet
from simnet.results.records import Row

Check = tuple[str, bool, str]


def checks() -> Iterator[Check]:
    parts = {part.name: part for part in simnet.run("lcq", out="reports/lcq").experiments}

    def rows(name: str, metric: str, **labels: object) -> list[Row]:
        found = (row for row in parts[name].rows if (row.metric, row.group) == (metric, "all"))
        return [row for row in found if labels.items() <= row.point.items()]

    (row,) = rows("lcq-d-tail", "queue_length", d=2)
    yield _near("LCQ(2) at n = 2,000 and load 0.9 is within 1% of the limit", row, 1.41585, 0.01)
    (row,) = rows("lcq-total", "occupancy", load=0.7)
    yield _near("LCQ's total at n = 2,000 and load 0.7 is within 2% of the limit", row, row.theory, 0.02)

    gap = max(abs(row.estimate - row.theory) for row in rows("lcq-total", "occupancy_tail", load=0.7))
    yield "the law of LCQ's total is within 0.01 of the birth-death chain's", gap < 0.01, f"{gap:.4f}"

    tail = {row.at: row.estimate for row in rows("lcq-d-tail", "tail", d=2)}
    ratio = (tail[7] / tail[4]) ** (1 / 3)
    yield (
        "LCQ(2)'s tail falls by λ/d = 0.45 a packet, within 5%",
        abs(ratio / 0.45 - 1) < 0.05,
        f"{ratio:.4f}",
    )

    # Each rule has a metric whose limit is the same for all n.
    for rule, metric in (("LCQ", "occupancy"), ("sampled LCQ(2)", "queue_length")):
        *smaller, largest = rows("lcq-convergence", metric, rule=rule)
        yield _near(f"{rule} at n = 100,000 is within 1% of the limit", largest, largest.theory, 0.01)
        distances = {row.point["n"]: abs(row.estimate / largest.theory - 1) for row in smaller[:3]}
        yield _falls_as_one_over_n(f"from n = 10 to 100, {rule}'s distance to the limit", distances)
    shares = {row.point["n"]: row.estimate for row in rows("lcq-convergence", "max_tail", rule="LCQ")}
    yield _falls_as_one_over_n("the share of time that a queue holds two packets under LCQ", shares)

    for name, n in (("lcq-drain", 4000), ("lcq-d-transient", 10_000)):
        series = [r for r in parts[name].series if (r.metric, r.group, r.point["n"]) == ("tail", "all", n)]
        gap = max(abs(row.estimate - row.theory) for row in series)
        yield f"{name} at n = {n:,} is within 0.02 of its limit at all times", gap < 0.02, f"{gap:.4f}"

    (row,) = rows("lcq-growing-d", "occupancy", n=100_000, growth="d = n^(1/2)")
    limit = -100_000 / 316 * math.log(0.3)
    yield _near("with d = √n at n = 100,000, the total is within 3% of −(n/d) ln(1 − λ)", row, limit, 0.03)
    (row,) = rows("lcq-multi-rate", "occupancy", n=3000, load=0.7)
    yield _near("MaxWeight at n = 3,000 is within 3% of the birth-death chain", row, row.theory, 0.03)

    verdicts = [row.verdict for row in rows("lcq-few-queues", "occupancy")]
    figure = f"{verdicts.count('agrees')} of {len(verdicts)}"
    yield "every small system agrees with its exact chain", set(verdicts) == {"agrees"}, figure
    yield from long_queue()
    yield from growing_d_drain()


def long_queue() -> Iterator[Check]:
    results = simnet.run("lcq-long-queue", set={"n": 2000}, out="reports/lcq-long-queue-2000", report=False)
    for load in (0.3, 0.9):
        gap = max(
            abs(row.estimate - max(10_000 - (2000 * 0.2 - load) * row.time, 0))
            for row in results.over_time("occupancy", group="long", load=load)
        )
        yield (
            f"at load {load}, a queue of 10,000 falls at nq − λ, within 150",
            gap < 150,
            f"{gap:.0f} packets",
        )
    series = results.over_time("tail", group="all", load=0.9)
    # The others' total wanders by about 0.04 a queue, so each gap is taken beyond the width of its interval.
    gap = max(
        abs(r.estimate - r.theory) - (r.ci_high - r.ci_low) for r in series if r.ci_high and r.time <= 24
    )
    yield "meanwhile the other 1,999 fill level by level, within 0.02 and the noise", gap < 0.02, f"{gap:.4f}"


def growing_d_drain() -> Iterator[Check]:
    results = simnet.run("lcq-growing-d-drain", out="reports/lcq-growing-d-drain", report=False)
    gaps = {}
    for point in results.points:
        (drain,) = (p for p in point.forecast.predictions if "drain" in p.title)
        series, limit = results.over_time("tail", group="all", **point.labels), dict(drain.values)
        gaps[point.labels["n"]] = max(abs(row.estimate - limit[row.key]) for row in series)
    figure = f"{gaps[10_000]:.4f}, and {gaps[100]:.4f} at n = 100"
    yield "LCQ(√n) at n = 10,000 is within 0.03 of the drain at all times", gaps[10_000] < 0.03, figure
    row = results.over_time("tail", group="all", n=10_000, at=3, time=1).one()
    yield _near("the level above its top is within 25% of −ln(1 − λv)/d", row, -math.log(0.75) / 100, 0.25)


def _near(claim: str, row: Row, limit: float, within: float) -> Check:
    error = row.estimate / limit - 1
    figure = f"{row.estimate:.5g} ± {row.ci_high - row.estimate:.2g} against {limit:.5g} ({error:+.2%})"
    return claim, abs(error) <= within, figure


def _falls_as_one_over_n(what: str, by_n: dict[int, float]) -> Check:
    slope = np.polyfit(np.log(list(by_n)), np.log(list(by_n.values())), 1)[0]
    return f"{what} falls as 1/n, within 0.3 in the exponent", abs(slope + 1) < 0.3, f"exponent {slope:.2f}"
