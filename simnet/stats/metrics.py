"""The classes of metrics that the statistics treat differently."""

PROBABILITIES = frozenset(
    {"loss", "sees_full", "tail", "occupancy_tail", "max_tail", "delay_tail", "virtual_delay_tail"}
    | {"expired", "wait_tail", "failed"}
)
SETTLE_IN_OVERLOAD = frozenset(
    {
        "throughput",
        "user_throughput",
        "fairness",
        "loss",
        "sees_full",
        "unfinished",
        "expired",
        "utilisation",
        "failed",
    }
)
"""These mean something even where a queue grows without end."""
MEANS = ("occupancy", "delay", "throughput")
"""What `run.precision` applies to."""
