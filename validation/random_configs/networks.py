"""Turns a drawn system into a network, by adding servers behind it."""

import random
from typing import NamedTuple

from validation.random_configs.recipes import Data, Draw

_STATIONS = {
    "continuous": [
        *[("single", rule) for rule in ("fifo", "fifo", "ps", "lifo", "srpt", "backpressure")],
        *[
            ("pool", "fifo"),
            ("pool", "ps"),
            ("infinite", "fifo"),
            ("parallel", "random"),
            ("parallel", "jsq"),
        ],
    ],
    "slotted": [("single", "fifo"), ("single", "backpressure"), ("single", "gps"), ("parallel", "jsq")],
}
_ALONE = ("carriers",)


class Behind(NamedTuple):
    stations: list[tuple[str, str]]
    """Each server with its rule."""
    is_closed: bool


def behind(rng: random.Random, model: str, server: str) -> Behind | None:
    if model not in _STATIONS or server in _ALONE or rng.random() > 0.25:
        return None
    return Behind(rng.choices(_STATIONS[model], k=rng.choice((1, 2))), rng.random() < 0.25)


def connect(d: Draw, data: Data, plan: Behind, speed: float) -> Data:
    """The added servers stand in a line, whose end may lead back to the first group."""
    queues = {name: {**group, "server": "front"} for name, group in data["queues"].items()}
    servers, first = {"front": data["server"]}, next(iter(queues))
    is_closed = plan.is_closed and "traffic" not in data
    d.size, d.has_sizes = speed, d.model == "continuous" and d.has_sizes
    for group in queues.values():
        group["next"] = {"x0": 1 if is_closed else d.one_of(1, 0.5)}
        if is_closed:
            group["initial"] = group.get("buffer") or (
                d.one_of(2, 5) if d.model == "continuous" else d.work(3)
            )
            del group["traffic"]
    for k, (server, rule) in enumerate(plan.stations):
        rule_of_its_own = {"scheduler": d.part("scheduler", rule)}
        servers[f"s{k}"] = d.part("server", server) | rule_of_its_own | {"capacity": d.speed(1.5 * speed)}
        is_last = k == len(plan.stations) - 1
        back = 1 if is_closed else d.one_of(0, 0.25)
        queues[f"x{k}"] = {
            "server": f"s{k}",
            "count": d.one_of(1, 2),
            "next": {first: back} if is_last else {f"x{k + 1}": 1},
            **(d.sized() if is_closed else d.one_of(d.sized(), d.sized(), {})),
        }
    if is_closed or d.one_of(True, False):
        queues[first] |= d.sized()
    if is_closed and not all("size" in group for group in queues.values()):
        d.scales_work = False  # an initial job has size 1
    return {key: value for key, value in data.items() if key != "server"} | {
        "servers": servers,
        "queues": queues,
    }
