"""The benchmarks' systems, as simnet configs."""

from typing import Any

Config = dict[str, Any]
_EXPONENTIAL = {"type": "exponential", "mean": 1}


def _poisson(rate: float) -> Config:
    return {"type": "poisson", "rate": rate, "size": _EXPONENTIAL}


CASE_IC: Config = {
    "model": "flows",
    "slot": "1/600",
    "queues": {
        "users": {
            "traffic": {"type": "files", "rate": 2, "size": 480},
            "channel": {"type": "rayleigh", "snr_db": 0, "rate_map": "evdo"},
        }
    },
    "server": {"type": "single", "max_users": 20},
    "scheduler": "s_alpha",
}
MM1: Config = {"model": "continuous", "queues": {"queue": {"traffic": _poisson(0.75)}}}
WFQ: Config = {
    "model": "continuous",
    "queues": {"light": {"traffic": _poisson(0.4)}, "heavy": {"traffic": _poisson(0.4), "weight": 2}},
    "scheduler": "wfq",
}
ON_OFF = {"on_off": {"mean_on": 5, "mean_off": 20}, "periodic_on_off": {"on_slots": 12, "period": 60}}


def jobs(rate: float, scheduler: str, servers: int = 1, **group: Any) -> Config:
    server = {"type": "pool", "count": servers} if servers > 1 else "single"
    queues = {"jobs": {"traffic": _poisson(rate), **group}}
    return {"model": "continuous", "queues": queues, "server": server, "scheduler": scheduler}


def jsq(servers: int) -> Config:
    queues = {"servers": {"count": servers}}
    return {"model": "continuous", "queues": queues, "traffic": _poisson(0.9 * servers), "scheduler": "jsq"}


def shared_link(count: int, scheduler: str, load: float) -> Config:
    flows = {"count": count, "traffic": _poisson(load / count), "buffer": 10 if load > 1 else None}
    return {"model": "continuous", "queues": {"flows": flows}, "scheduler": scheduler}


def own_weights(groups: int, load: float) -> Config:
    queues = {f"g{k}": {"traffic": _poisson(load / groups), "weight": 1 + k / groups} for k in range(groups)}
    return {"model": "continuous", "queues": queues, "scheduler": "wfq"}


def lcq(n: int, scheduler: str) -> Config:
    users = {
        "count": n,
        "traffic": {"type": "poisson", "rate": 0.9},
        "channel": {"type": "on_off", "p_on": 0.5},
    }
    server = {"type": "clocked", "rate": n}
    return {"model": "continuous", "queues": {"users": users}, "server": server, "scheduler": scheduler}


def periodic_queues(count: int) -> Config:
    source = {"type": "periodic_on_off", "peak": 10, "on_slots": 5, "period": 60, "sources": 500}
    queues = {f"queue {number}": {"traffic": source} for number in range(count)}
    system = {"queues": queues, "server": {"capacity": 450 * count}, "scheduler": "gps"}
    return {"model": "slotted", **system, "measure": {"tail": [200]}}


def many_sources(kind: str, count: float) -> Config:
    queues = {"queue": {"traffic": {"type": kind, "peak": 1, "sources": count, **ON_OFF[kind]}}}
    return {"model": "slotted", "queues": queues, "server": {"capacity": count / 2}, "scheduler": "gps"}


def switch(ports: int, scheduler: str) -> Config:
    cells = {"count": ports**2, "traffic": {"type": "matrix", "pattern": "uniform", "scale": 0.9}}
    server = {"type": "switch", "ports": ports}
    return {"model": "slotted", "queues": {"cells": cells}, "server": server, "scheduler": scheduler}


def backlogged_users(count: int) -> Config:
    users = {**CASE_IC["queues"]["users"], "count": count, "traffic": "saturated"}
    return {**CASE_IC, "queues": {"users": users}, "server": "single"}
