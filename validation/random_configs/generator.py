"""Draws whole configs. A case is named `structure.variation`, and depends on that name alone.

The variations of a structure share their model, server, rule and kinds of channel, and so mostly a kernel.
"""

import copy
import itertools
import math
import random
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import yaml

import simnet
from simnet.config.loading import load
from simnet.config.measure import Measure
from simnet.config.schema import Config, Group
from simnet.plugins import registry
from simnet.plugins.part import MODELS
from simnet.theory.evaluation import judge_stability
from validation.random_configs import networks
from validation.random_configs.recipes import LEFT_OUT, RECIPES, Data, Draw, built_in, per_time, time

LOADS = (0.05, 0.3, 0.5, 0.5, 0.7, 0.7, 0.85, 0.97, 1, 1, 1.03, 1.3, 2.5)
UNITS = (1, 1, 1, 1, 1e-6, 1 / 600, 0.1, 3, 1e3, 1e9)
KEYS_LEFT_OUT = {"agents", "run", "probes"}
"""Each check sets its own run, and that of reuse adds an agent."""
_TRIES = 30
_Answer = TypeVar("_Answer")


@dataclass(frozen=True)
class Case:
    name: str
    data: Data
    files: dict[str, str]
    scales_work: bool
    events_per_time: float
    """Roughly, with time in units of T."""
    compiled: bool = False

    def changed(self, **keys: Any) -> "Case":
        return replace(self, data={**self.data, **keys})

    def lasting(self, events: float, replications: int) -> "Case":
        """With about so many events in each replication."""
        step = 2**-10 if self.data["model"] == "continuous" else 4
        duration = step * math.ceil(events / self.events_per_time / step)
        run = {"duration": time(duration), "warmup": time(duration / 4), "replications": replications}
        series = {"every": time(duration / 4)} if "every" in self.data["measure"] else {}
        return self.changed(run=run, measure=self.data["measure"] | series)

    def longer(self, times: int) -> "Case":
        run = self.data["run"]
        return self.changed(run=run | {key: f"{times} * {run[key]}" for key in ("duration", "warmup")})

    def write(self, folder: Path) -> Path:
        folder.mkdir(parents=True, exist_ok=True)
        for name, text in {**self.files, "case.yaml": yaml.safe_dump(self.data, sort_keys=False)}.items():
            (folder / name).write_text(text, encoding="utf-8")
        return folder / "case.yaml"

    def ask(self, question: Callable[[Config], _Answer]) -> _Answer:
        """Of the first point, while its files exist. Raises `InputError` if the case is not valid."""
        if not self.files:
            return question(load(self.data).points[0].config)
        with tempfile.TemporaryDirectory() as folder:
            return question(load(self.write(Path(folder))).points[0].config)

    def config(self) -> Config:
        return self.ask(lambda config: config)

    def run(self, folder: Path | None = None) -> simnet.Results:
        """With a folder, replications are stored there and reused."""
        with tempfile.TemporaryDirectory() as scratch:
            file, out = self.write(folder or Path(scratch)), folder and folder / "out"
            return simnet.run(file, out=out, jobs=1, report=False, compile=self.compiled)


@dataclass(frozen=True)
class Outcome:
    """Of one check of one case."""

    faults: list[str]
    is_tested: bool = True
    """False if the case has nothing for this check to judge."""
    is_alarm: bool | None = None
    """Whether its report disagrees with theory, if it judges anything."""
    predictions: tuple[str, ...] = ()
    """The titles of those that it was held to."""


@dataclass(frozen=True)
class _Structure:
    model: str
    is_plain: bool
    server: str
    scheduler: str
    channels: tuple[str, ...]
    service: str | None
    """The server's own rule, behind a router."""
    expires: bool
    behind: networks.Behind | None


def case(name: str) -> Case:
    """Aimed at one of `LOADS`, and just at it where simnet knows the load."""
    structure, rng = _structure(name.partition(".")[0]), random.Random(name)
    for _ in range(100 * _TRIES):
        seed, aim = rng.random(), rng.choice(LOADS)
        with suppress(simnet.InputError):
            found = _draw(name, structure, random.Random(seed), aim)
            stability = found.ask(judge_stability)
            if stability and stability.load and 0.05 < aim / stability.load < 20:
                found = _draw(name, structure, random.Random(seed), aim * aim / stability.load)
                found.config()
            return found
    raise RuntimeError(f"no valid config was found for {structure}")


@cache
def _structure(name: str) -> _Structure:
    """What does not go together is left to simnet to refuse."""
    rng = random.Random(f"structure {name}")
    model = rng.choice([*MODELS, "continuous", "slotted"])
    d = Draw(rng, model, is_plain=rng.random() < 0.5)
    server, expires = d.any_name("server"), rng.random() < 0.25
    behind = networks.behind(random.Random(f"network {name}"), model, server)
    for attempt in itertools.count(1):
        if attempt % (10 * _TRIES) == 0:
            raise RuntimeError(f"no valid config was found for a {server} server in the {model} model")
        channels = [d.any_name("channel") for _ in range(rng.choice((1, 1, 2, 3)))]
        alike = rng.choice((channels, channels[:1] * len(channels)))
        scheduler = d.any_name("scheduler")
        is_router = registry.find("scheduler", scheduler).declared.shape == "router"
        service = d.any_name("scheduler") if is_router and rng.random() < 0.5 else None
        structure = _Structure(model, d.is_plain, server, scheduler, tuple(alike), service, expires, behind)
        for _ in range(3):
            with suppress(simnet.InputError):
                _draw(name, structure, rng, 0.5).config()
                return structure
    raise AssertionError


def _draw(name: str, structure: _Structure, rng: random.Random, load: float) -> Case:
    d, groups = Draw(rng, structure.model, structure.is_plain), len(structure.channels)
    server_class = registry.find("server", structure.server)
    counts = [rng.choice((1, 1, 1, 2, 2, 3)) for _ in range(groups)]
    if "ports" in server_class.model_fields:
        counts[0] = (4 if sum(counts[1:]) < 4 else 9) - sum(counts[1:])
    d.count, d.has_sizes = sum(counts), not server_class.is_clocked
    server, capacity = d.part("server", structure.server), d.one_of(1, 1, 1, 2, 0.7)
    server |= {"rate": per_time(capacity)} if server_class.is_clocked else {"capacity": d.speed(capacity)}
    server |= {"scheduler": d.part("scheduler", structure.service)} if structure.service else {}
    data: Data = {"model": d.model, "server": server, "scheduler": d.part("scheduler", structure.scheduler)}
    if d.model != "continuous":
        data["slot"] = "T"
    is_routed = registry.find("scheduler", structure.scheduler).declared.shape == "router"
    is_alike, queues, speeds = d.one_of(True, False), {}, []
    share = 1 if server_class.is_dedicated else server.get("count", 1) / sum(counts)
    for label, count, channel in zip("abc", counts, structure.channels, strict=False):
        if is_alike and queues and channel == structure.channels[0]:
            queues[label] = {**copy.deepcopy(queues["a"]), "count": count}
            speeds.append(speeds[0])
            continue
        queues[label] = group = {"count": count, "channel": d.part("channel", channel)}
        speeds.append(capacity * (_mean_rate(group["channel"], d) or 1))
        if not is_routed:
            group["traffic"] = _traffic(d, count, load * share * d.one_of(1, 1, 0.5, 1.5), speeds[-1])
        group |= _options(d, speeds[-1], group.get("traffic", {}).get("type") == "saturated")
        if structure.expires and group.get("traffic", {}).get("type") != "saturated":
            group |= _expiry(d)
        if server_class.can_fail and d.model != "continuous":
            group |= d.one_of({}, {}, {}, {"error_rate": 0.2}, {"feedback_delay": d.one_of(1, 4)})
    if is_routed:
        total = sum(count * speed for count, speed in zip(counts, speeds, strict=True))
        data["traffic"] = _traffic(d, 1, load * share * sum(counts), total / sum(counts))
    data |= {"queues": queues, "measure": _measure(d, speeds[0]), "seed": rng.randrange(10**6)}
    sources = [group.get("traffic") or data["traffic"] for group in queues.values() if "initial" in group]
    if d.model != "slotted" and any("size" not in source for source in sources):
        d.scales_work = False  # without a law of sizes, an initial job has size 1
    if structure.behind:
        data = networks.connect(d, data, structure.behind, sum(speeds) / groups)
    params = {"T": rng.choice(UNITS), "W": rng.choice(UNITS) if d.scales_work else 1}
    events = (1 + load) * server.get("count", 1 if server_class.is_shared else sum(counts))
    events *= 1 + len(structure.behind.stations) if structure.behind else 1
    if server_class.is_clocked:
        events *= 3 * max(speeds)
    if d.model == "flows":
        events *= 1 + 2 * load**2  # a slot costs as much as there are users
    return Case(name, {"params": params, **data}, d.files, d.scales_work, events).lasting(1000, 4)


def _mean_rate(channel: Data, d: Draw) -> float:
    queues = {"q": {"channel": channel, "traffic": "saturated"}}
    data = {"params": {"T": 1, "W": 1}, "model": "slotted", "queues": queues}
    return float(Case("", data, d.files, True, 1).ask(lambda config: config.queues["q"].channel.mean_rate()))


def _traffic(d: Draw, count: int, load: float, speed: float) -> Data:
    lengths = (0.4, 3, 8) if d.model == "flows" else (1, 1, 0.5, 2)
    d.count, d.rate, d.size = count, load * speed, speed * d.one_of(*lengths) if d.has_sizes else 1
    return d.any_part("traffic")


def _amount(d: Draw, jobs: int, speed: float) -> Any:
    return d.work(jobs * math.ceil(speed)) if d.model == "slotted" else jobs


def _options(d: Draw, speed: float, is_saturated: bool) -> Data:
    options: Data = d.one_of({}, {}, {"weight": d.one_of(0.5, 2, 3)})
    options |= d.one_of({}, {}, {"cost": d.one_of(4, 0)})
    if not is_saturated:
        room = {"buffer": _amount(d, d.one_of(3, 3, 0, 1, 10, 10), speed)}
        if d.model == "slotted":
            room["overflow"] = d.one_of("end_of_slot", "on_arrival")
        options |= d.rng.choice([{}, {}, {}, {}, room, room, {"initial": _amount(d, d.one_of(1, 6), speed)}])
    return options


def _expiry(d: Draw) -> Data:
    deadline = {"deadline": time(d.one_of(2, 7.5))}
    if d.model != "continuous":
        return d.rng.choice([deadline, deadline, {}])
    patience = {"patience": d.duration(d.one_of(2, 0.5))}
    return d.rng.choice([patience, patience, deadline, patience | deadline, {}])


def _measure(d: Draw, speed: float) -> Data:
    levels = [_amount(d, jobs, speed) for jobs in (0, 1, 3)]
    offered = {
        "tail": levels,
        "occupancy_tail": levels,
        "delay_tail": [time(x) for x in (1, 3)],
        "per_user": True,
        "every": "T",
        **({} if d.model == "flows" else {"max_tail": levels}),
        **(
            {"virtual_delay_tail": [time(x) for x in (0, 3)]}
            if d.model == "slotted"
            else {"delay_by_size": [d.work(speed * x) for x in (1, 3)]}
        ),
    }
    if d.model != "slotted" and d.has_sizes:
        offered["slowdown_by_size"] = [d.work(speed * x) for x in (0.5, 2)]
    if d.model == "continuous" and d.has_sizes:
        offered["wait_tail"] = [time(x) for x in (0, 2)]
    if d.model != "flows" and not d.is_plain:
        offered["target"] = {"delay": time(2.5), "share": 0.7}
        offered["user_throughput_cdf"] = [d.speed(speed * x) for x in (0.11, 0.37)]
    return {
        key: value for key, value in offered.items() if d.rng.random() < (0.15 if key == "every" else 0.4)
    }


def never_drawn(cases: list[Case]) -> list[str]:
    """The plugins, models and keys that none of the cases has."""
    seen = {(key, item) for case in cases for key, item in _items(case.data)}
    roles = {"distribution": "size"}
    plugins = [
        f"{kind} {name}"
        for kind in RECIPES
        for name in built_in(kind)
        if (roles.get(kind, kind), name) not in seen and (kind, name) not in LEFT_OUT
    ]
    keys = {key for spec in (Config, Group, Measure) for key in spec.model_fields} - KEYS_LEFT_OUT
    return plugins + [f"key {key}" for key in sorted(keys - {key for key, _ in seen})]


def _items(data: Data) -> Iterator[tuple[str, str | None]]:
    for key, value in data.items():
        yield key, value.get("type") if isinstance(value, dict) else None
        if isinstance(value, dict):
            yield from _items(value)
