"""How to draw each plugin's parameters.

A number with a dimension is written as arithmetic on the params T and W, the units of time and of work, so
that those two alone rescale a config. A plugin without parameters needs no recipe.
"""

import itertools
import math
import random
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from simnet.plugins import registry
from simnet.plugins.origin import is_built_in

Data = dict[str, Any]

_TEXTBOOK = {
    "channel": ("constant", "on_off"),
    "distribution": ("exponential",),
    "server": ("single", "clocked", "parallel", "pool"),
    "traffic": ("poisson", "bernoulli", "files", "saturated"),
}
_FAVOUR = 12
"""How much more often a plain case has a textbook part than another, since most exact results need them."""


def time(x: float) -> str:
    return f"{x!r} * T"


def per_time(x: float) -> str:
    return f"{x!r} / T"


def built_in(kind: str) -> dict[str, registry.Entry]:
    """What else a process has registered must not change the draws."""
    return {name: entry for name, entry in registry.entries(kind).items() if is_built_in(entry.definition)}


@dataclass
class Draw:
    """The state of one draw. Slots are 1 long, before rescaling."""

    rng: random.Random
    model: str
    is_plain: bool
    count: int = 1
    """Of the queues that the plugin is for."""
    rate: float = 1.0
    """The work per unit of time that a source should bring to each."""
    size: float = 1.0
    """The mean size that its jobs should have."""
    has_sizes: bool = True
    scales_work: bool = True
    """False once something has been drawn that counts in whole units."""
    files: dict[str, str] = field(default_factory=dict)

    def work(self, x: float) -> str:
        return f"{x!r} * W"

    def speed(self, x: float) -> str:
        return f"{x!r} * W / T"

    def one_of(self, *choices: Any) -> Any:
        """The first is the plainest."""
        return choices[0] if self.is_plain and self.rng.random() < 0.5 else self.rng.choice(choices)

    def between(self, low: float, high: float) -> float:
        return round(self.rng.uniform(low, high), 2)

    def probs(self, count: int) -> list[float]:
        cuts = [0, *sorted(self.rng.sample(range(1, 16), count - 1)), 16]
        return [(high - low) / 16 for low, high in itertools.pairwise(cuts)]

    def table(self, header: str, rows: Sequence[Sequence[float]]) -> str:
        name = f"table-{len(self.files)}.csv"
        self.files[name] = "\n".join([header, *(",".join(map(repr, row)) for row in rows), ""])
        return name

    def part(self, kind: str, name: str, *context: Any) -> Data:
        recipe = RECIPES.get(kind, {}).get(name)
        return {"type": name, **(recipe(self, *context) if recipe else {})}

    def any_name(self, kind: str) -> str:
        fit = (name for name, entry in built_in(kind).items() if self.model in entry.plugin.models)
        names = [name for name in fit if (kind, name) not in LEFT_OUT]
        favoured = _TEXTBOOK.get(kind, ()) if self.is_plain else ()
        return self.rng.choices(names, [_FAVOUR if name in favoured else 1 for name in names])[0]

    def any_part(self, kind: str, *context: Any) -> Data:
        return self.part(kind, self.any_name(kind), *context)

    def sized(self) -> Data:
        return {"size": self.any_part("distribution", self.size, self.work)} if self.has_sizes else {}

    def duration(self, mean: float) -> Data:
        """A law of times. The geometric one has no unit."""
        names = iter(lambda: self.any_name("distribution"), None)
        return self.part("distribution", next(name for name in names if name != "geometric"), mean, time)

    def whole_units(self, parameters: Data) -> Data:
        self.scales_work = False
        return parameters


def _discrete(d: Draw, mean: float, unit: Callable[[float], str], shapes: Sequence[float]) -> Data:
    probs = d.probs(len(shapes))
    return {"values": [unit(mean * x / _mean(shapes, probs)) for x in shapes], "probs": probs}


def _mean(values: Sequence[float], probs: Sequence[float]) -> float:
    return math.fsum(value * p for value, p in zip(values, probs, strict=True))


def _lattice(d: Draw) -> Data:
    top = math.ceil(d.rate) + d.one_of(0, 1, 3)
    return {"values": [0, d.work(top)], "probs": [1 - d.rate / top, d.rate / top]}


def _joint(d: Draw) -> Data:
    vectors = [[0] * d.count, [2] * d.count, d.rng.choices((0, 1, 3), k=d.count)]
    probs = d.probs(3)
    scale = d.rate / _mean([sum(vector) / d.count for vector in vectors], probs)
    return {"values": [[d.work(x * scale) for x in vector] for vector in vectors], "probs": probs}


def _matrix(d: Draw) -> Data:
    pattern, scale = d.one_of("uniform", "diagonal", "log_diagonal"), d.rate * math.isqrt(d.count)
    return d.whole_units(
        {"pattern": pattern, "scale": per_time(scale), "one_per_input": d.one_of(True, False)}
    )


def _bursts(d: Draw) -> Data:
    on, off, sources = d.one_of(4, 6.5), d.one_of(4, 10), d.one_of(1, 3)
    periods = {"mean_on": time(on), "mean_off": time(off), "sources": sources}
    sizes = d.sized() if d.model == "continuous" else {}
    return {"peak": d.speed(d.rate * (on + off) / on / sources), **periods, **sizes}


def _periodic(d: Draw) -> Data:
    on, period, sources = d.one_of(1, 2), d.one_of(3, 5), d.one_of(1, 4)
    return {
        "peak": d.speed(d.rate * period / on / sources),
        "on_slots": on,
        "period": period,
        "sources": sources,
    }


def _poisson(d: Draw) -> Data:
    batch = d.one_of(1, 1, 1, 1, 2.5)
    return {"rate": per_time(d.rate / d.size / batch), **({"batch": batch} if batch > 1 else {}), **d.sized()}


def _sine(d: Draw) -> Data:
    rate = d.rate / d.size
    wave = {"amplitude": per_time(rate * d.one_of(0.5, 1)), "period": time(d.one_of(8, 20))}
    return {"rate": per_time(rate), **wave, **d.sized()}


def _rate_table(d: Draw) -> Data:
    rates = [per_time(d.rate / d.size * x) for x in d.one_of((0.5, 1.5), (0, 2))]
    return {"times": [0, time(4)], "rates": rates, "period": time(8), **d.sized()}


def _sessions(d: Draw) -> Data:
    think = {"type": "exponential", "mean": time(d.between(1, 9))}
    return {"rate": per_time(d.rate / d.size / 2.5), "files": 2.5, "think": think, **d.sized()}


def _recorded_traffic(d: Draw) -> Data:
    rows = [(t, d.one_of(0.5, 1, 1.5)) for t in sorted(d.rng.sample(range(24), 6))]
    step = sum(size for _, size in rows) * d.size / d.rate / 24
    timing = {"time_scale": time(step), "loop": True, "period": time(24 * step)}
    sizes = {"scale": d.work(d.size)} if d.has_sizes else {"size": 1}
    return {"file": d.table("time,size", rows), **timing, **sizes}


def _recorded_channel(d: Draw) -> Data:
    rows = [(0, 1), (d.one_of(2, 3), d.one_of(0, 0.5)), (d.one_of(5, 7.5), 2)]
    return {"file": d.table("time,rate", rows), "time_scale": "T", "loop": True, "period": time(10)}


def _jumps(d: Draw) -> list[list[Any]]:
    return [[0, per_time(d.between(0.05, 1))], [per_time(d.between(0.05, 1)), 0]]


def _rayleigh(d: Draw) -> Data:
    return {
        "snr_db": d.one_of(0, 0, d.between(-4, 8), {"type": "normal", "mean": 2, "sigma": 2}, "cell"),
        "rate_map": d.any_part("rate_map"),
        **d.one_of(
            {}, {}, {}, {"doppler": per_time(0.05)}, {"common": {"type": "uniform", "low": 0.5, "high": 1.5}}
        ),
    }


def _schedules(d: Draw) -> Data:
    rows = d.one_of(1, 3)
    states = [[[d.rng.choice((0, 1, 1, 2)) for _ in range(d.count)] for _ in range(rows)] for _ in range(2)]
    return {"states": [{"p": p, "schedules": state} for p, state in zip(d.probs(2), states, strict=True)]}


def _conflict_graph(d: Draw) -> Data:
    pairs = itertools.combinations(range(d.count), 2)
    return {"links": d.count, "conflicts": [list(pair) for pair in pairs if d.one_of(True, True, False)]}


def _preemption(d: Draw) -> Data:
    return {"preemptive": d.rng.random() < 0.5}


def _carriers(d: Draw) -> Data:
    return {"count": d.one_of(2, 3), "sequential": d.one_of(True, False), "fade_together": d.one_of(1, 2)}


def _xr(d: Draw) -> Data:
    d.scales_work &= d.has_sizes
    return {"rate": d.speed(d.rate), "frame_rate": per_time(min(d.rate / d.size, 1) or 1)}


def _single(d: Draw) -> Data:
    options = {"flows": {"max_users": d.one_of(3, 8)}, "continuous": {"retry": time(0.5)}}
    return d.one_of({}, {}, options.get(d.model, {}))


RECIPES: dict[str, dict[str, Callable[..., Data]]] = {
    "distribution": {
        "constant": lambda d, mean, unit: {"value": unit(mean)},
        "discrete": lambda d, mean, unit: _discrete(d, mean, unit, (1, 2, d.one_of(3, 20))),
        "exponential": lambda d, mean, unit: {"mean": unit(mean)},
        "erlang": lambda d, mean, unit: {"mean": unit(mean), "shape": d.one_of(2, 1, 5)},
        "gamma": lambda d, mean, unit: {"mean": unit(mean), "shape": d.one_of(3, 0.5, 1.5)},
        "geometric": lambda d, mean, unit: d.whole_units({"mean": mean}),
        "hyperexponential": lambda d, mean, unit: {
            "means": [unit(mean / 2), unit(2.5 * mean)],
            "probs": [0.75, 0.25],
        },
        "lognormal": lambda d, mean, unit: {"mean": unit(mean), "sigma": d.one_of(0.3, 0.8, 2.5)},
        "pareto": lambda d, mean, unit: {"mean": unit(mean), "shape": d.one_of(1.5, 2.5, 6)},
        "piecewise_linear": lambda d, mean, unit: {
            "values": [0, unit(mean), unit(4 * mean)],
            "cdf": [0, 0.75, 1],
        },
        "uniform": lambda d, mean, unit: {"low": unit(mean / 2), "high": unit(1.5 * mean)},
        "weibull": lambda d, mean, unit: {"mean": unit(mean), "shape": d.one_of(2, 0.6)},
    },
    "traffic": {
        "bernoulli": lambda d: d.whole_units({"p": min(d.rate, 1)}),
        "discrete": _lattice,
        "files": lambda d: {"rate": per_time(d.rate / d.size), **d.sized()},
        "joint": _joint,
        "matrix": _matrix,
        "on_off": _bursts,
        "pareto_on_off": lambda d: {**_bursts(d), "shape": d.one_of(1.5, 3)},
        "periodic_on_off": _periodic,
        "poisson": _poisson,
        "poisson_sine": _sine,
        "poisson_table": _rate_table,
        "renewal": lambda d: {"gaps": d.duration(d.size / d.rate), **d.sized()},
        "saturated": lambda d: {"size": d.work(d.size)} if d.model == "continuous" and d.has_sizes else {},
        "sessions": _sessions,
        "trace": _recorded_traffic,
        "xr": _xr,
    },
    "channel": {
        "constant": lambda d: {"rate": d.one_of(*[1] * 12, 2, 2, 0.3, 0.3, 0)},
        "discrete": lambda d: {"values": d.one_of([0, 1, 2], [0.5, 1, 3]), "probs": d.probs(3)},
        "markov": lambda d: {"values": [d.one_of(0, 0.5), d.one_of(1, 2)], "generator": _jumps(d)},
        "modulated": lambda d: {"rates": [d.one_of(0, 0.5), d.one_of(1, 2)], "switching": _jumps(d)},
        "on_off": lambda d: {"p_on": d.between(0.2, 1), "rate": d.one_of(1, 1, 1, 2)},
        "rayleigh": _rayleigh,
        "trace": _recorded_channel,
    },
    "rate_map": {
        "cqi": lambda d: {"table": d.one_of(1, 2, 3)},
        "linear": lambda d: {"slope": d.one_of(1, 400)},
        "log": lambda d: {"scale": d.one_of(1, 800)},
        "table": lambda d: {"file": d.table("snr_db,rate", [(-6, 0.5), (0, 1), (d.between(2, 8), 3)])},
    },
    "scheduler": {
        **dict.fromkeys(("c_mu", "edf", "lifo"), _preemption),
        "drr": lambda d: {"quantum": d.work(d.one_of(0.5, 2))},
        "exp_rule": lambda d: {"urgency": per_time(d.between(0.1, 2))},
        "islip": lambda d: {"iterations": d.one_of(1, 4)},
        "lcq_d": lambda d: {"d": d.one_of(1, 2, 5)},
        "log_rule": lambda d: {"urgency": per_time(d.between(0.1, 2))},
        "pf": lambda d: {"window": d.one_of(100, 5), "initial_average": d.one_of(1, 1, 0)},
        "power_of_d": lambda d: {
            "d": d.one_of(1, 2),
            **{key: d.one_of(False, True) for key in ("replace", "by_rate")},
        },
        "qos": lambda d: {"alpha": d.one_of(1, 0.5), "window": d.one_of(100, 5)},
        "random": lambda d: {"by_rate": d.one_of(True, False)},
        "target_throughput": lambda d: {"step": d.one_of(0.01, 0.1)},
    },
    "server": {
        "carriers": _carriers,
        "clocked": lambda d: d.whole_units({}),
        "conflict_graph": _conflict_graph,
        "infinite": lambda d: {},
        "parallel": lambda d: {},
        "pool": lambda d: {"count": d.one_of(2, 1, 3, 5)},
        "schedules": _schedules,
        "single": _single,
        "switch": lambda d: {"ports": math.isqrt(d.count)},
    },
}
LEFT_OUT = {
    ("scheduler", "optimal"): "it solves a decision problem for each config, which takes too long",
    ("traffic", "injected"): "it has no arrivals without a process of the user's",
    ("distribution", "cell"): "it is drawn as an SNR",
    ("distribution", "normal"): "a size cannot be negative; it is drawn as an SNR",
}


def without_recipe() -> list[str]:
    """The plugins whose parameters nothing here knows how to draw."""
    return [
        f"{kind} {name}"
        for kind, recipes in RECIPES.items()
        for name, entry in built_in(kind).items()
        if set(entry.plugin.model_fields) != {"type"} and name not in recipes and (kind, name) not in LEFT_OUT
    ]
