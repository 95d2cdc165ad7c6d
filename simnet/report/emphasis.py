"""Every run measures the metrics of jobs. A report shows those that its config is about."""

from collections.abc import Iterator, Sequence
from typing import Any

from simnet.common.metrics import about
from simnet.plugins import registry
from simnet.results.results import Results

ON_REQUEST = ("cost", "expired", "wait", "utilisation", "slowdown")


def job_metrics(results: Results) -> list[str]:
    """Of `ON_REQUEST`, the most telling first."""
    configs = [point.config for point in results.points]
    groups = [group for config in configs for group in config["queues"].values()]
    has_pool = any((config.get("server") or {}).get("type") == "pool" for config in configs)
    is_about = {
        "cost": any(group.get("cost", 1) != 1 for group in groups),
        "expired": any(group.get(key) is not None for group in groups for key in ("patience", "deadline")),
        "wait": has_pool or any(config["measure"].get("wait_tail") for config in configs),
        "utilisation": has_pool,
        "slowdown": any(config["measure"].get("slowdown_by_size") for config in configs),
    }
    is_about["slowdown"] |= _has_job_rule(configs)
    # A job that is interrupted, or shares a server, has hardly waited and may still be slow.
    is_about["wait"] &= not _has_job_rule(configs)
    return [metric for metric in ON_REQUEST if is_about[metric]]


def _rules(configs: Sequence[dict[str, Any]]) -> Iterator[str]:
    for config in configs:
        yield ((config.get("server") or {}).get("scheduler") or config["scheduler"])["type"]


def _has_job_rule(configs: Sequence[dict[str, Any]]) -> bool:
    known = registry.entries("scheduler")
    return any(known[name].plugin.declared.shape == "job_priority" for name in {*_rules(configs)} & {*known})


def more_is_better(results: Results, metric: str) -> bool:
    return metric in results.report.more_is_better or about(metric).more_is_better
