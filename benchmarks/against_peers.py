"""simnet, through `simnet.run` with its default metrics, against other tools on one core."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from statistics import fmean, stdev
from typing import NamedTuple

from benchmarks import models, peers
from benchmarks.measure import ROUNDS, Line, run, timed, total

REPLICATIONS = 8
_T_QUANTILE = 2.365  # of a 95% interval over 8 replications


class Work(NamedTuple):
    name: str
    config: models.Config
    metric: str
    unit: str
    units_per_time: float
    warmup: float
    duration: float


class Peer(NamedTuple):
    name: str
    replicate: Callable[[int, float, float], float]
    duration: float


_IC = Work("Flow-level case IC, 2 files/s", models.CASE_IC, "delay", "slot", 600, 50, 10_000)
_JSQ_10 = Work("JSQ over 10 queues, load 0.9", models.jsq(10), "delay", "job", 9, 100, 250_000)
_JSQ_100 = Work("JSQ over 100 queues, load 0.9", models.jsq(100), "delay", "job", 90, 15, 12_000)
_WFQ = Work("WFQ, two flows, load 0.8", models.WFQ, "throughput", "packet", 0.8, 200, 2_500_000)
_MM1 = Work("M/M/1, load 0.75", models.MM1, "occupancy", "job", 0.75, 200, 5_000_000)
_MM10 = Work("M/M/10, load 0.8", models.jobs(8, "fifo", 10), "delay", "job", 8, 50, 200_000)
_PS = Work("Processor sharing, load 0.8", models.jobs(0.8, "ps"), "delay", "job", 0.8, 200, 2_000_000)
_SRPT = Work("SRPT, load 0.8", models.jobs(0.8, "srpt"), "delay", "job", 0.8, 200, 2_000_000)
RACES = {
    "simpy": (_IC, Peer("SimPy, one event per slot", peers.simpy_flow_level, 300), "≥ 100"),
    "c": (_IC, Peer("a C loop, gcc -O3 (ratio of times)", peers.c_flow_level, 10_000), "≤ 1.4"),
    "jsq10": (_JSQ_10, Peer("Ciw", partial(peers.ciw_jsq, 10), 1000), "≥ 500"),
    "jsq100": (_JSQ_100, Peer("Ciw", partial(peers.ciw_jsq, 100), 30), "≥ 500"),
    "wfq": (_WFQ, Peer("ns.py", peers.ns_wfq, 30_000), "≥ 100"),
    "mm10": (_MM10, Peer("Ciw", partial(peers.ciw_station, 8, 10), 500), "≥ 300"),
    "ps": (_PS, Peer("Ciw", partial(peers.ciw_station, 0.8, None), 6000), "≥ 300"),
    "srpt": (_SRPT, Peer("most-queue", peers.most_queue_srpt, 10_000), "≥ 80"),
    "mm1": (_MM1, Peer("cimba", peers.cimba_mm1, 2_500_000), "≥ 3"),
}


def race(work: Work, peer: Peer, target: str) -> Iterator[Line]:
    # Compilation is not part of the race. The peer's comes first: cimba's fails once numba has been used.
    peer.replicate(0, work.warmup, peer.duration / 10)
    run(work.config, 1, 1)

    def peer_answers(first_seed: int) -> list[float]:
        return [peer.replicate(first_seed + k, work.warmup, peer.duration) for k in range(REPLICATIONS)]

    ours, theirs, answers = math.inf, math.inf, []
    for turn in range(ROUNDS):
        seconds, results = timed(partial(run, work.config, work.warmup, work.duration, REPLICATIONS))
        ours = min(ours, seconds / (work.warmup + work.duration))
        seconds, found = timed(partial(peer_answers, 1 + turn * REPLICATIONS))
        theirs, answers = min(theirs, seconds / (work.warmup + peer.duration)), answers + found

    row = total(results, work.metric)
    error = math.hypot((row.ci_high - row.estimate) / _T_QUANTILE, stdev(answers) / math.sqrt(len(answers)))
    agrees = abs(row.estimate - fmean(answers)) <= 4 * error <= 0.25 * row.estimate
    ns = 1e9 / (REPLICATIONS * work.units_per_time)
    measured = (
        f"{ours * ns:,.1f} against {theirs * ns:,.1f} ns a {work.unit}; "
        f"{work.metric} {row.estimate:.3f} against {fmean(answers):.3f}"
    )
    yield Line(
        work.name, peer.name, measured, theirs / ours if "≥" in target else ours / theirs, target, agrees
    )
