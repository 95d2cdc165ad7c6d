"""Users whose mean rates each replication draws anew."""

import pytest
from helpers import assert_covers, row
from runs import run, warnings

DROPS = {
    "model": "slotted",
    "queues": {
        "ue": {
            "count": 4,
            "traffic": "saturated",
            "channel": {
                "type": "rayleigh",
                "snr_db": {"type": "discrete", "values": [0, 10], "probs": [0.5, 0.5]},
                "rate_map": "linear",
            },
        }
    },
}


def test_users_who_are_drawn_anew_are_reported_by_rank():
    data = {**DROPS, "scheduler": "round_robin", "run": {"duration": 200, "replications": 200}}
    results = run(data, compile=False)
    # Each has a quarter of the slots, at a mean rate of 1 or 10. Rank k is high if 4 - k of the four are.
    for rank, chance in enumerate([1 / 16, 5 / 16, 11 / 16, 15 / 16]):
        found = row(results, "user_throughput", "ue", rank)
        assert_covers(found, (1 + 9 * chance) / 4, within=0.5)
        assert (found.theory, found.verdict, found.note) == (None, "", "by rank within each replication")
    assert row(results, "throughput").verdict == "agrees"
    assert len(results.points[0].warnings) == 1 and "drawn anew" in warnings(results)


@pytest.mark.parametrize("lengths", [{"duration": 1000, "warmup": 400}, {"replications": 8}])
def test_a_system_without_memory_is_never_too_short(lengths):
    results = run({**DROPS, "scheduler": "max_rate", "run": lengths})
    assert "too short" not in warnings(results) and results.points[0].duration < 10_000
