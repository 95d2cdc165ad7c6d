"""The classes of metrics that the statistics treat differently."""

PROBABILITIES = frozenset(
    {"loss", "sees_full", "tail", "occupancy_tail", "max_tail", "delay_tail", "virtual_delay_tail"}
    | {"expired", "wait_tail", "failed", "satisfied", "user_throughput_cdf"}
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
        "satisfied",
        *(f"user_throughput_{part}" for part in ("cdf", "p5", "p50", "p95")),
    }
)
"""These mean something even where a queue grows without end."""
MEANS = ("occupancy", "delay", "throughput")
"""What `run.precision` applies to."""
