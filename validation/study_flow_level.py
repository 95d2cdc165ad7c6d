"""What the flow-level study claims. The first three claims have runs of their own, long enough to tell."""

from collections.abc import Iterator
from typing import Any

import simnet

Check = tuple[str, bool, str]

# Proposition 3.1 at 2 files a second, worked out apart from simnet's theory.
FORMULA = {
    "IA": {"occupancy": 6.8134, "delay": 3.4143},
    "IB": {"occupancy": 8.2277, "delay": 4.1606},
    "IC": {"occupancy": 6.1625, "delay": 3.0922},
}
S_STAR_RATIOS = {"IA": 0, "IB": 0, "IC": 0, "IIA": -2.0, "IIB": -1.3, "IIC": -1.4}


def checks() -> Iterator[Check]:
    yield from within_two_percent()
    yield from per_class_errors()
    yield from sessions()
    study = simnet.run("flow-level", out="reports/flow-level")
    for name in ("weights_equal_snr", "weights_two_snr"):
        yield from best_weights(study[name])
    yield from starvation(study["starvation"])
    yield from proportional_fair(study["pf_window"], study["file_schedulers"])
    yield from target_weights()
    uncompiled = [part.name for part in study if not all(point.compiled for point in part.points)]
    yield "every rule and channel compiles", not uncompiled, ", ".join(uncompiled) or "all did"


def long_run(name: str, arrivals: float, slots: float) -> Any:
    settings = {"arrivals": arrivals, "run.replications": 32, "run.duration": slots / 600 / 32}
    return simnet.run(name, set=settings, out=f"reports/{name}-long", report=False)


def errors(row: Any, truth: float) -> tuple[float, float, str]:
    low, middle, high = (value / truth - 1 for value in (row.ci_low, row.estimate, row.ci_high))
    return low, high, f"{row.estimate:.4f} against {truth:.4f}: {middle:+.2%} ({low:+.2%} to {high:+.2%})"


def formula_of(results: Any, row: Any) -> float:
    """The paper's. The row itself has the Markov chain's value, where that is the sharper."""
    (point,) = (point for point in results.points if point.labels == row.point)
    return next(value for p, value in point.forecast.by_key()[row.key] if "Proposition 3.1" in p.citation)


def within_two_percent() -> Iterator[Check]:
    results = long_run("equal_snr", arrivals=2, slots=3e8)
    for case, formula in FORMULA.items():
        for metric, truth in formula.items():
            low, high, figure = errors(results.row(metric, case=case), truth)
            yield f"{case}: the whole interval of {metric} is within 2%", low > -0.02 and high < 0.02, figure


def per_class_errors() -> Iterator[Check]:
    results = long_run("two_snr_classes", arrivals=1.5, slots=4e7)
    for case in ("IIB", "IIC"):
        near, far = (results.row("delay", group, case=case) for group in ("near", "far"))
        low, _, figure = errors(near, formula_of(results, near))
        yield f"{case}: the formula is too low for near users", low > 0, figure
        _, high, figure = errors(far, formula_of(results, far))
        yield f"{case}: the formula is too high for far users", high < 0, figure
    for group in ("near", "far"):
        row = results.row("delay", group, case="IIA")
        low, high, figure = errors(row, formula_of(results, row))
        yield f"IIA: the formula is within 3% for {group} users", low > -0.03 and high < 0.03, figure


def sessions() -> Iterator[Check]:
    settings = {"files": "sessions", "run.replications": 32, "run.duration": 5000}
    results = simnet.run("insensitivity", set=settings, out="reports/insensitivity-long", report=False)
    for metric, truth in FORMULA["IC"].items():
        low, high, figure = errors(results.row(metric), truth)
        yield f"sessions: {metric} is within 6% of that of Poisson files", low > -0.06 and high < 0.06, figure


def best_weights(results: Any) -> Iterator[Check]:
    for case in dict.fromkeys(point.labels["case"] for point in results.points):
        best = min(results.select("occupancy", group="all", case=case), key=lambda row: row.estimate)
        ratio, expected = best.point["log2_ratio"], S_STAR_RATIOS[case]
        figure = f"log2(w1/w2) = {ratio}, and S* is at {expected}"
        yield f"{case}: the fewest users are near S*", abs(ratio - expected) < 0.75, figure


def starvation(results: Any) -> Iterator[Check]:
    def users(weights: str, time: float) -> float:
        rows = results.over_time("occupancy", group="other", other_load=0.7, weights=weights, time=time)
        return rows.one().estimate

    # The excess load, 0.7 - 0.606, over 3,000 units of time, is about 280 files.
    starved, stable = users("4 to 1", 3000), users("equal", 3000)
    figure = f"{starved:.0f} users at the end, against {stable:.0f} under S*"
    yield "weights starve a class that S* keeps stable", 200 < starved < 400 and stable < 40, figure


def target_weights() -> Iterator[Check]:
    results = simnet.run("target_weights", out="reports/target_weights", report=False)
    learnt, fixed, _ = results.points
    (facts,) = (p.facts for p in learnt.forecast.predictions if "Proposition 2.2" in p.citation)
    for name, group in learnt.config["queues"].items():
        used, predicted = fixed.config["queues"][name]["weight"], facts[f"{name}: weight for max_rate"]
        yield f"{name}: the example uses the predicted weight", used == predicted, f"{used} and {predicted}"
        target = facts["largest achievable multiple of the targets"] * group["weight"]
        for point in (learnt, fixed):
            low, high, figure = errors(results.row("throughput", name, **point.labels), target)
            yield (
                f"{name}: {point.labels['rule']} reach z × the target within 2%",
                -0.02 < low < high < 0.02,
                figure,
            )


def proportional_fair(windows: Any, files: Any) -> Iterator[Check]:
    low, high, figure = errors(
        windows.row("throughput", window=2000, fading="fresh in each slot"), 400 * (1 + 1 / 2 + 1 / 3 + 1 / 4)
    )
    yield "with a long window pf is within 1% of G(M) C", low > -0.01 and high < 0.01, figure
    rows = files.select("delay", group="all", arrivals=2)
    default, zero = (row for row in rows if row.point["scheduler"].startswith("pf"))
    figure = f"delay {zero.estimate:.2f} against {default.estimate:.2f}"
    yield "pf does worse if new averages start at 0", zero.estimate > 1.1 * default.estimate, figure
