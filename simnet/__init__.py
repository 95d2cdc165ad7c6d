"""Fast simulation of queue and wireless scheduling, reported against theory.

Everything in `__all__` is public. It is imported on first use, so that the command line starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from simnet.api import run
    from simnet.config.schema import Config
    from simnet.engine.proportion import in_proportion
    from simnet.engine.records.random import subkey, uniform
    from simnet.engine.system import System
    from simnet.engine.views import Job, User
    from simnet.errors import InputError, Invalid, PluginError
    from simnet.plugins.channel import Channel, Factors, Fading, Link, RateMap, block_of
    from simnet.plugins.distribution import Distribution
    from simnet.plugins.law import Law
    from simnet.plugins.observers import Agent, Probe
    from simnet.plugins.part import register
    from simnet.plugins.rules import allocator, job_priority, priority, router, selector
    from simnet.plugins.source import Arrivals, Feed, Size, Source
    from simnet.plugins.spec import Count, DataFile, NonNegative, Positive, Probabilities, Probability
    from simnet.plugins.trace import Trace
    from simnet.reading.table import Table, read_table
    from simnet.results.files import load
    from simnet.results.results import Results, StudyResults
    from simnet.simulation import Simulation
    from simnet.theory.forecast import Caution, Prediction, Withheld, prediction

_EXPORTS = {
    "api": ["run"],
    "config.schema": ["Config"],
    "engine.proportion": ["in_proportion"],
    "engine.records.random": ["subkey", "uniform"],
    "engine.system": ["System"],
    "engine.views": ["Job", "User"],
    "errors": ["InputError", "Invalid", "PluginError"],
    "plugins.channel": ["Channel", "Factors", "Fading", "Link", "RateMap", "block_of"],
    "plugins.distribution": ["Distribution"],
    "plugins.law": ["Law"],
    "plugins.observers": ["Agent", "Probe"],
    "plugins.part": ["register"],
    "plugins.rules": ["allocator", "job_priority", "priority", "router", "selector"],
    "plugins.source": ["Arrivals", "Feed", "Size", "Source"],
    "plugins.spec": ["Count", "DataFile", "NonNegative", "Positive", "Probabilities", "Probability"],
    "plugins.trace": ["Trace"],
    "results.files": ["load"],
    "results.results": ["Results", "StudyResults"],
    "simulation": ["Simulation"],
    "reading.table": ["Table", "read_table"],
    "theory.forecast": ["Caution", "Prediction", "Withheld", "prediction"],
}
_HOMES = {name: module for module, names in _EXPORTS.items() for name in names}
__all__ = sorted(_HOMES)


def __dir__() -> list[str]:
    return __all__


if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name in ("testing", "gym"):
            return import_module(f"simnet.{name}")
        if name not in _HOMES:
            raise AttributeError(f"module 'simnet' has no attribute '{name}'")
        globals()[name] = value = getattr(import_module(f"simnet.{_HOMES[name]}"), name)
        return value
