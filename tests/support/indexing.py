"""Runs with the indexes that a compiled kernel would have, or with none, but uncompiled."""

from unittest.mock import patch

import simnet
from simnet.engine import binding
from simnet.engine.kernel import Kernel


def simulation(config, indexed):
    build = Kernel._new_model
    as_if_compiled = patch.object(Kernel, "_new_model", lambda kernel, compiled: build(kernel, True))
    with as_if_compiled if indexed else patch.object(binding, "indexes_for", return_value=()):
        return simnet.Simulation(config, compile=False)


def indexes_of(config):
    stations = simulation(config, indexed=True)._engine.model.stations()
    return {index.__name__ for one in stations for policy in one.policies() for index in policy.indexes}


def history(run, end, meddles=False):
    """Every event. An agent that meddles changes a weight, a channel and the capacity as it goes."""
    events = []
    run._engine.events.listen(events.append)

    def meddle():
        for turn in range(1, 8):
            yield run.env.timeout(end / 8.3)
            group = list(run.config.queues)[turn % len(run.config.queues)]
            if turn % 3 == 0:
                run.set_capacity(0.9 + turn / 20, *list(run.config.servers)[:1])
            elif turn % 3 == 1:
                run.set_weight(group, 1 + turn)
            else:
                run.scale_channel(group, 0.0 if turn == 2 else 1.5)

    if meddles:
        run.env.process(meddle())
    run.env.run(end)
    return events


def assert_same_as_a_scan(config, index, end, meddles=False):
    assert index in indexes_of(config)
    with_it, without = (history(simulation(config, indexed), end, meddles) for indexed in (True, False))
    assert len(without) > end / 4
    assert with_it == without
