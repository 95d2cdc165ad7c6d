"""An admission controller that keeps the last places in a queue for urgent jobs.

Run it with `python admission.py`, or as an agent with `simnet run admission.yaml`.
"""

from collections.abc import Generator, Iterator
from pathlib import Path

import numpy as np
import simpy

import simnet


@simnet.register("admission")
class Admission(simnet.Agent):
    """Offers a group Poisson jobs of mean size 1, and admits each while the system holds under `limit`."""

    group: str
    rate: simnet.Positive
    limit: simnet.Count

    def process(self, simulation: simnet.Simulation) -> Generator[simpy.Event, None, None]:
        rng = simulation.random(f"jobs of {self.group}")
        while True:
            yield simulation.env.timeout(rng.exponential(1 / self.rate))
            size = rng.exponential()
            if simulation.occupancy() < self.limit:
                simulation.inject(self.group, size)
            else:
                simulation.reject(self.group, size)


def exact_losses(rate: float, places: float, reserved: float) -> tuple[float, float]:
    """Of urgent and of routine jobs. The number of jobs in the system is a birth-death chain."""
    shared = int(places - reserved)
    weights = np.cumprod([1.0] + [2 * rate] * shared + [rate] * int(reserved))
    return weights[-1] / weights.sum(), weights[shared:].sum() / weights.sum()


@simnet.prediction("admission", holds_with=("agents",))
def reservation(config: simnet.Config) -> Iterator[simnet.Prediction]:
    if len(config.agents) != 2 or not all(isinstance(agent, Admission) for agent in config.agents):
        return
    routine, urgent = sorted(config.agents, key=lambda agent: agent.limit)
    if urgent.rate == routine.rate and urgent.group != routine.group and is_plain(config):
        losses = exact_losses(urgent.rate, urgent.limit, urgent.limit - routine.limit)
        yield simnet.Prediction(
            "Reserved places",
            "exact",
            {("loss", urgent.group): losses[0], ("loss", routine.group): losses[1]},
            equation="pi_(n+1) = lambda_n pi_n",
            assumptions="Exponential service of rate 1. With n present, jobs are admitted at rate λₙ.",
        )


def is_plain(config: simnet.Config) -> bool:
    """Whether the agents' jobs are all there is, for one server of speed 1 in order of arrival."""
    is_one = config.model == "continuous" and config.server.is_shared and config.server.speed() == 1
    return (
        is_one
        and config.scheduler.has_trait("first_come_first_served")
        and all(
            group.traffic and group.traffic.type == "injected" and group.buffer is None
            for group in config.queues.values()
        )
        and all((law := group.channel.law()) and list(law.values) == [1] for group in config.queues.values())
    )


if __name__ == "__main__":
    for reserved in (0, 2, 4):
        simulation = simnet.Simulation(Path(__file__).with_suffix(".yaml"), set={"reserved": reserved})
        metrics = simulation.run(until=30_000)
        for group, exact in zip(("urgent", "routine"), exact_losses(**simulation.config.params), strict=True):
            print(f"{reserved} reserved: {group} loss {metrics['loss', group]:.3f}, exact {exact:.3f}")
