"""Numbers and phrases that could be misread."""

import pytest
from helpers import EXPONENTIAL, config_of, poisson
from hypothesis import given
from hypothesis import strategies as st

import simnet
from simnet.report.numbers import interval
from simnet.report.text import checks, limits, predictions
from simnet.report.text.findings import findings
from simnet.report.view import View
from simnet.results.records import Row
from simnet.theory.evaluation import forecast

RUN = {"duration": 100, "warmup": 10, "replications": 3}
QUEUE = {"model": "continuous", "queues": {"q": {"traffic": poisson(0.5, EXPONENTIAL)}}}


def view_of(config):
    return View(simnet.run({**config, "run": RUN}, jobs=1, compile=False))


def statement(view, title):
    texts = (block["blocks"][0]["text"] for block in predictions.statements([view], set()))
    return "".join(
        span for text in texts if text[0]["text"] == title for span in text if isinstance(span, str)
    )


@pytest.mark.parametrize(
    ("values", "text"),
    [
        ((0.99402, 0.9401, 0.99941), "0.994 (0.940 to 0.999)"),
        ((1.03e-4, 5.21e-6, 2.01e-3), "0.00010 (5.2×10⁻⁶ to 0.0020)"),
        ((1.01, 0, 2.12), "1.0 (0 to 2.1)"),
        ((0, 0, 0.0213), "0 (0 to 0.021)"),
        ((0.5, 0.42, 0.6), "0.50 ± 0.10"),
        ((0.05, -0.1, 0.2), "0.05 ± 0.15"),
    ],
)
def test_a_skewed_interval_is_given_by_its_ends(values, text):
    assert interval(*values) == text


@given(st.floats(0.01, 100), st.floats(0.01, 1), st.floats(0.01, 10))
def test_a_printed_interval_is_near_the_true_one_at_both_ends(estimate, down, up):
    low, high = estimate * (1 - down), estimate * (1 + up)
    text = interval(estimate, low, high).replace(",", "")
    if "×" in text or "⁻" in text:
        return
    middle, *rest = map(float, text.replace("±", "").replace(" to", "").replace("(", "").rstrip(")").split())
    below, above = (rest[0], rest[0]) if "±" in text else (middle - rest[0], rest[1] - middle)
    assert (below, above) == pytest.approx((estimate - low, high - estimate), abs=0.31 * max(below, above))


@pytest.mark.parametrize(
    ("values", "text"),
    [
        ((0.31346, 0.3095, 0.3163), "0.3135 (0.3095 to 0.3163)"),
        ((123456, 123456, 123457), "123,456 (123,456 to 123,457)"),
        ((0.123456, 0.123456, 0.123456), "0.123456"),
    ],
)
def test_a_limit_that_was_found_has_the_digits_that_its_interval_supports(values, text):
    estimate, low, high = values
    assert limits.value(Row({}, "found", "all", estimate=estimate, ci_low=low, ci_high=high)) == text


@pytest.mark.parametrize(("scheduler", "is_told"), [("lifo", True), ("srpt", False), ("fifo", False)])
def test_an_infinite_slowdown_is_explained_where_it_is_shown(scheduler, is_told):
    """That of srpt is finite, and that of fifo is not shown."""
    notes = " ".join(findings(view_of({**QUEUE, "scheduler": scheduler})).notes)
    assert ("The mean slowdown is infinite: sizes come near 0" in notes) == is_told


def test_unknown_stability_does_not_read_as_known_at_some_points():
    queues = {"q": {"count": 2, "traffic": poisson(0.2), "channel": {"type": "on_off", "p_on": 0.5}}}
    view = view_of({"model": "slotted", "queues": queues, "scheduler": "log_rule", "sweep": {"seed": [1, 2]}})
    assert next(checks.stability(view)).startswith("Stability is unknown at every point: ")


def test_both_overflow_rules_are_named_in_the_assumptions():
    queue = {
        "traffic": {"type": "bernoulli", "p": 0.3},
        "channel": {"type": "on_off", "p_on": 0.5},
        "buffer": 2,
    }
    sweep = {"queues.q.overflow": ["end_of_slot", "on_arrival"]}
    text = statement(view_of({"model": "slotted", "queues": {"q": queue}, "sweep": sweep}), "Geo/Geo/1/B")
    assert text.endswith(
        "Under on_arrival it is then lost; under end_of_slot, only if that slot also serves nothing."
    )


@pytest.mark.parametrize(
    ("variants", "text"),
    [
        ((), ""),
        (("A. B.",), "A. B."),
        (("A.", "A. B."), "A. B."),
        (("A. B.", "A. C."), "A. B. In other cases: C."),
    ],
)
def test_the_assumptions_of_two_variants_are_kept_apart(variants, text):
    assert predictions._merged(*variants) == text


def test_erlang_a_is_credited_to_palm():
    queue = {"traffic": poisson(0.5, EXPONENTIAL), "patience": EXPONENTIAL}
    found = forecast(config_of({**QUEUE, "queues": {"q": queue}})).predictions
    assert [p.citation[:7] for p in found if p.title.startswith("Erlang A")] == ["C. Palm"]
