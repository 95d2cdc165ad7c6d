"""Plugins that take part in a run from outside the kernel. Both are handed the `simnet.Simulation`."""

from collections.abc import Generator
from typing import Any

from simnet.common.arrays import Floats
from simnet.plugins.part import Part
from simnet.plugins.spec import Count


class Agent(Part):
    """A SimPy process that runs in every replication, listed under `agents:`."""

    plugin_kind = "agent"

    def process(self, simulation: Any) -> Generator[Any, Any, None]:
        raise NotImplementedError


class Probe(Part):
    """Metrics of one's own, listed under `measure.probes` and averaged over evenly spaced looks."""

    plugin_kind = "probe"

    samples: Count = 1000
    """Looks per replication."""

    def check(self, queues: int) -> None:
        """Raise `Invalid` if this probe cannot watch this many queues."""

    def read(self, simulation: Any) -> dict[str, float]:
        """The value of each metric now."""
        raise NotImplementedError

    def linear_metrics(self, backlog: Floats) -> dict[str, float]:
        """Those that are linear in the backlogs, so that theory's mean backlogs give their means."""
        return {}
