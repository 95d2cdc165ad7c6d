"""The same models in other tools. Each function runs one replication and gives its answer."""

import bisect
import random
import subprocess
import tempfile
from functools import cache
from pathlib import Path
from statistics import fmean
from typing import Any

import simpy

THRESHOLDS = [10 ** (db / 10) for db in (-12.5, -9.5, -8.5, -6.5, -5.7, -4, -1, 1.3, 3, 7.2, 9.5)]
RATES = [0, 38.4, 76.8, 102.6, 153.6, 204.8, 307.2, 614.4, 921.6, 1228.8, 1843.2, 2457.6]
SLOT = 1 / 600


def simpy_flow_level(seed: int, warmup: float, duration: float) -> float:
    """Case IC as one writes it in SimPy: a process per user, and one event per slot. The mean delay."""
    env, rng = simpy.Environment(), random.Random(seed)
    left: dict[simpy.Event, float] = {}
    delays = []

    def user():
        arrived, done = env.now, env.event()
        left[done] = 480.0
        yield done
        if env.now >= warmup:
            delays.append(env.now - arrived)

    def arrivals():
        while True:
            yield env.timeout(rng.expovariate(2))
            if len(left) < 20:
                env.process(user())

    def base_station():
        while True:
            yield env.timeout(SLOT)
            if left:
                rates = {done: RATES[bisect.bisect(THRESHOLDS, rng.expovariate(1))] for done in left}
                best = max(rates.values())
                served = rng.choice([done for done, rate in rates.items() if rate == best])
                left[served] -= best * SLOT
                if left[served] <= 1e-9:
                    del left[served]
                    served.succeed()

    env.process(arrivals())
    env.process(base_station())
    env.run(warmup + duration)
    return fmean(delays)


@cache
def _c_folder() -> tempfile.TemporaryDirectory[str]:
    folder = tempfile.TemporaryDirectory()
    source = Path(__file__).with_name("flow_level.c")
    subprocess.run(["gcc", "-O3", source, "-o", Path(folder.name, "flow_level"), "-lm"], check=True)
    return folder


def c_flow_level(seed: int, warmup: float, duration: float) -> float:
    arguments = [str(round(number)) for number in (seed, warmup / SLOT, duration / SLOT)]
    return float(subprocess.check_output([Path(_c_folder().name, "flow_level"), *arguments]).split()[1])


def ciw_jsq(servers: int, seed: int, warmup: float, duration: float) -> float:
    """The mean delay. Node 1 is the dispatcher, which takes no time."""
    import ciw

    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(0.9 * servers)] + [None] * servers,
        service_distributions=[ciw.dists.Deterministic(0)] + [ciw.dists.Exponential(1)] * servers,
        number_of_servers=[float("inf")] + [1] * servers,
        routing=ciw.routing.NetworkRouting(
            [ciw.routing.LoadBalancing(list(range(2, servers + 2)))]
            + [ciw.routing.Leave() for _ in range(servers)]
        ),
    )
    ciw.seed(seed)
    simulation = ciw.Simulation(network)
    simulation.simulate_until_max_time(warmup + duration)
    records = simulation.get_all_records()
    return fmean(r.exit_date - r.arrival_date for r in records if r.node > 1 and r.exit_date >= warmup)


def ciw_station(rate: float, servers: int | None, seed: int, warmup: float, duration: float) -> float:
    """The mean delay of M/M/c, or without a number of servers of processor sharing."""
    import ciw

    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(rate)],
        service_distributions=[ciw.dists.Exponential(1)],
        number_of_servers=[servers or float("inf")],
    )
    ciw.seed(seed)
    simulation = ciw.Simulation(network, node_class=ciw.Node if servers else ciw.PSNode)
    simulation.simulate_until_max_time(warmup + duration)
    return fmean(r.exit_date - r.arrival_date for r in simulation.get_all_records() if r.exit_date >= warmup)


def most_queue_srpt(seed: int, warmup: float, duration: float) -> float:
    """The mean delay at load 0.8. It has no warm-up, and is stepped here to spare it its progress bar."""
    import numpy as np
    from most_queue.sim.size_based import SizeBasedQsSim

    queue = SizeBasedQsSim(discipline="SRPT", verbose=False)
    queue.generator = np.random.default_rng(seed)
    queue.set_sources(0.8, "M")
    queue.set_servers(1.0, "M")
    while queue.ttek < warmup + duration:
        queue.run_one_step()
    return float(queue.v[0])


def ns_wfq(seed: int, warmup: float, duration: float) -> float:
    """The throughput. Packets are fed straight to the server, since its generator mis-stamps them."""
    from ns.packet.packet import Packet
    from ns.scheduler.wfq import WFQServer

    env, rng = simpy.Environment(), random.Random(seed)

    class Sink:
        work = 0.0

        def put(self, packet):
            self.work += packet.size * (env.now >= warmup)

    def source(flow):
        while True:
            yield env.timeout(rng.expovariate(0.4))
            server.put(Packet(env.now, rng.expovariate(1), server.packets_received, flow_id=flow))

    server = WFQServer(env, rate=8, weights=[1, 2])  # sizes are bytes and the rate is bits
    server.out = Sink()
    for flow in range(2):
        env.process(source(flow))
    env.run(warmup + duration)
    return server.out.work / duration


@cache
def _cimba_model() -> Any:
    import cimba
    from cimba import inputs

    class Queue(cimba.Model):
        gap: cimba.Input[float] = inputs.dist.exponential(mean=1 / 0.75)
        service: cimba.Input[float] = inputs.dist.exponential(mean=1)
        waiting: cimba.Container
        mean_waiting: cimba.Output[float]

        @cimba.process
        def source(self):
            while True:
                cimba.hold(self.gap.next())
                self.waiting.put(1)

        @cimba.process
        def server(self):
            while True:
                self.waiting.get(1)
                cimba.hold(self.service.next())

        @cimba.on_end
        def measure(self):
            self.mean_waiting = self.waiting.mean_level()

    return Queue()


def cimba_mm1(seed: int, warmup: float, duration: float) -> float:
    """The mean number in the system: those who wait, and the load for the one in service."""
    import cimba

    model, window = _cimba_model(), cimba.Window(warmup=warmup, duration=duration)
    results = cimba.Experiment(model, replications=1, window=window, seed=seed).run(workers=1)
    return float(results[model].mean_waiting.values.mean()) + 0.75
