"""A closed loop: each user thinks, sends a request, and waits for the answer before thinking again.

Run it with `python closed_loop.py`, or as an agent with `simnet run closed_loop.yaml`.
"""

from collections.abc import Generator, Iterator
from pathlib import Path

import numpy as np
import simpy

import simnet

Process = Generator[simpy.Event, None, None]


@simnet.register("closed_loop")
class ClosedLoop(simnet.Agent):
    """Users who each have one request at a time, with exponential thinking times and sizes of mean 1."""

    users: simnet.Count
    think: simnet.Positive
    """The mean time from an answer to the user's next request."""

    def process(self, simulation: simnet.Simulation) -> Process:
        users = (self.user(simulation, simulation.random(f"user {k}")) for k in range(self.users))
        yield simulation.env.all_of([simulation.env.process(user) for user in users])

    def user(self, simulation: simnet.Simulation, rng: np.random.Generator) -> Process:
        while True:
            yield simulation.env.timeout(rng.exponential(self.think))
            yield simulation.inject(size=rng.exponential())


def exact_delay(users: float, think: float) -> float:
    """By mean value analysis: a request finds the queue as it would be with one user fewer."""
    waiting = delay = 0.0
    for population in range(1, int(users) + 1):
        delay = 1 + waiting
        waiting = population * delay / (think + delay)
    return delay


@simnet.prediction("closed_loop", holds_with=("agents",))
def mean_values(config: simnet.Config) -> Iterator[simnet.Prediction]:
    agent, *more = config.agents or [None]
    if isinstance(agent, ClosedLoop) and not more and config.n == 1 and is_plain(config):
        delay = exact_delay(agent.users, agent.think)
        yield simnet.Prediction(
            "Mean value analysis",
            "exact",
            {("delay", "all"): delay, ("throughput", "all"): agent.users / (agent.think + delay)},
            equation="T_n = 1 + ((n - 1) T_(n-1)) / (Z + T_(n-1))",
            assumptions="n users who think for a mean time Z, and exponential service of rate 1.",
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
    for users in (2, 5, 10):
        simulation = simnet.Simulation(Path(__file__).with_suffix(".yaml"), set={"users": users})
        simulated, exact = simulation.run(until=30_000)["delay"], exact_delay(**simulation.config.params)
        print(f"{users:2} users: mean delay {simulated:.3f}, exact {exact:.3f}")
