"""A channel that fails and is repaired, over and over.

Run it with `python outage.py`, or as an agent with `simnet run outage.yaml`.
"""

from collections.abc import Generator, Iterator
from pathlib import Path
from typing import Any

import simpy

import simnet


@simnet.register("outage")
class Outage(simnet.Agent):
    """Cuts a group's channel and restores it, after exponential times."""

    group: str
    mean_up: simnet.Positive
    mean_down: simnet.Positive

    def process(self, simulation: simnet.Simulation) -> Generator[simpy.Event, None, None]:
        rng = simulation.random("outage")
        while True:
            yield simulation.env.timeout(rng.exponential(self.mean_up))
            simulation.scale_channel(self.group, 0)
            yield simulation.env.timeout(rng.exponential(self.mean_down))
            simulation.scale_channel(self.group, 1)


def exact_delay(load: float, up: float, down: float) -> float:
    """Of an M/M/1 queue of service rate 1, whose server fails whether it is busy or not."""
    available = up / (up + down)
    return (1 + down * available * (1 - available)) / (available - load)


@simnet.prediction("outage", holds_with=("agents",))
def with_outages(config: simnet.Config) -> Iterator[simnet.Prediction]:
    (group, *others), (agent, *more) = config.queues.values(), config.agents or [None]
    if not isinstance(agent, Outage) or others or more or not is_plain(config, group):
        return
    load = group.traffic.poisson_rate()
    if load < agent.mean_up / (agent.mean_up + agent.mean_down):
        delay = exact_delay(load, agent.mean_up, agent.mean_down)
        yield simnet.Prediction(
            "M/M/1 with outages",
            "exact",
            {("delay", "all"): delay, ("occupancy", "all"): load * delay},
            equation="EE[T] = (1 + d a (1 - a)) / (a - lambda), quad a = u / (u + d)",
            assumptions="Service rate 1, and exponential up and down times of means u and d.",
        )


def is_plain(config: simnet.Config, group: Any) -> bool:
    """Whether it is an M/M/1 queue of service rate 1, but for the agent."""
    source, rates = group.traffic, group.channel.law()
    if not (source and source.poisson_rate() and source.job_size().is_exponential() and rates):
        return False
    is_unit = rates.variance == 0 and config.server.speed() * rates.mean == source.job_size().moment(1)
    is_one = config.model == "continuous" and config.server.is_shared and config.n == 1
    return is_unit and is_one and group.buffer is None and config.scheduler.has_trait("work_conserving")


if __name__ == "__main__":
    for down in (1, 2, 4):
        simulation = simnet.Simulation(Path(__file__).with_suffix(".yaml"), set={"down": down})
        simulated, exact = simulation.run(until=1e6)["delay"], exact_delay(**simulation.config.params)
        print(f"outages of {down}: mean delay {simulated:.3f}, exact {exact:.3f}")
