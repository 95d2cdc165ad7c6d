"""What reports know of each metric. One that is not listed, such as a probe's, goes by its own name."""

from typing import Literal, NamedTuple

Dimension = Literal["time", "backlog", "work", "rate", ""]
"""A `backlog` counts packets, work or users, as the model has it. A `rate` is work per time."""


class Metric(NamedTuple):
    words: str
    """Of a tail, the quantity whose tail it is."""
    dimension: Dimension = ""
    more_is_better: bool = False
    level: str = ""
    """What `at` stands for, if the metric has levels. A tail's is x."""
    level_dimension: Dimension = ""
    of_users: str = ""
    """Its words in the flows model, if they differ."""
    over_time: bool = False
    """Whether a time series records it."""

    @property
    def is_tail(self) -> bool:
        return self.level == "x"


def _tail(quantity: str, dimension: Dimension, of_users: str = "", over_time: bool = False) -> Metric:
    return Metric(quantity, "", False, "x", dimension, of_users, over_time)


DISTRIBUTION = "delay_distribution"
"""The whole tail of the delay. A figure may show it, but it has no rows."""

METRICS = {
    "delay": Metric("mean delay", "time", over_time=True),
    "occupancy": Metric("mean occupancy", "backlog", of_users="mean number of users", over_time=True),
    "queue_length": Metric("mean queue length", "backlog", over_time=True),
    "throughput": Metric("throughput", "rate", more_is_better=True, over_time=True),
    "loss": Metric("loss probability", of_users="blocking probability", over_time=True),
    "sees_full": Metric("P(arrival sees a full buffer)"),
    "fairness": Metric("fairness index", more_is_better=True),
    "delay_p50": Metric("median delay", "time"),
    "delay_p95": Metric("95th percentile of delay", "time"),
    "delay_p99": Metric("99th percentile of delay", "time"),
    "wait": Metric("mean wait", "time"),
    "slowdown": Metric("mean slowdown"),
    "expired": Metric("share of jobs that expire"),
    "failed": Metric("share of failed transmissions"),
    "utilisation": Metric("utilisation"),
    "cost": Metric("mean cost"),
    "found": Metric("value found"),
    "unfinished": Metric("backlog at the end", "backlog"),
    "tail": _tail("queue length", "backlog", "number of users", over_time=True),
    "occupancy_tail": _tail("total occupancy", "backlog", "number of users"),
    "max_tail": _tail("longest queue", "backlog"),
    "delay_tail": _tail("delay", "time"),
    "wait_tail": _tail("wait", "time"),
    "virtual_delay_tail": _tail("virtual delay", "time"),
    DISTRIBUTION: _tail("delay", "time"),
    "delay_by_size": Metric("mean delay", "time", level="size up to", level_dimension="work"),
    "slowdown_by_size": Metric("mean slowdown", level="size up to", level_dimension="work"),
    "user_throughput": Metric("throughput of one user", "rate", more_is_better=True, level="user"),
    "user_throughput_p5": Metric("5th percentile of user throughput", "rate", more_is_better=True),
    "user_throughput_p50": Metric("median user throughput", "rate", more_is_better=True),
    "user_throughput_p95": Metric("95th percentile of user throughput", "rate", more_is_better=True),
    "user_throughput_cdf": Metric("share of users", level="throughput up to", level_dimension="rate"),
    "satisfied": Metric("share of users who meet the target", more_is_better=True),
}
TAILS = tuple(name for name, metric in METRICS.items() if metric.is_tail)
WITH_LEVELS = tuple(name for name, metric in METRICS.items() if metric.level)


def about(name: str) -> Metric:
    return METRICS.get(name) or Metric(name)
