"""What `Simulation.run` returns."""

import math
from typing import Any

from simnet.common.tallies import Key, Tallies
from simnet.config.schema import Config
from simnet.errors import suggest
from simnet.stats.intervals import Sample
from simnet.stats.quantiles import delay_quantiles
from simnet.stats.users import user_percentiles


class Metrics(dict[Key, float]):
    """Look one up as `["delay"]`, `["delay", group]` or `["tail", group, at]`. NaN: nothing was counted."""

    @classmethod
    def of(cls, tallies: Tallies, config: Config) -> "Metrics":
        metrics = cls()
        for key, (amount, base) in tallies.ratios.items():
            if not key.metric.startswith("_"):
                metrics[key] = float(amount / base) if base else math.nan
            if key.metric == "delay" and key.time is None:
                for quantile, found in delay_quantiles(config, [tallies], key.group).items():
                    metrics[quantile] = found.value if found else math.nan
        percentiles = user_percentiles(config, Sample([tallies]))
        metrics.update({key: found.value for key, found in percentiles.items()})
        return metrics

    def __missing__(self, wanted: Any) -> float:
        key = Key(wanted) if isinstance(wanted, str) else Key(*wanted)
        if key not in self:
            raise KeyError(f"{wanted!r} was not measured. {suggest(key.metric, {k.metric for k in self})}")
        return self[key]
