"""A plugin written for an earlier release may use any plain word for a parameter."""

import numpy as np

import simnet


def test_new_declarations_take_no_name_that_a_parameter_would_have():
    @simnet.register("metronome")
    class Metronome(simnet.Source):
        gap: float = 2.0
        cycle: int = 3
        batch: int = 1

        def arrivals(self, feed):
            yield simnet.Arrivals(np.arange(50) * self.gap, 0, 1.0)

        def job_size(self):
            return simnet.Distribution.model_validate(1)

    @simnet.priority("checks")
    def checks(u, check: bool = True):
        return u.backlog

    system = {"model": "continuous", "queues": {"q": {"traffic": "metronome"}}, "scheduler": "checks"}
    results = simnet.run({**system, "run": {"duration": 100}}, compile=False)
    assert results.row("delay").estimate == 1
