"""After any single edit, a run from stored replications equals a fresh one."""

import copy
import random
import re
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import simnet
from validation.random_configs import generator
from validation.random_configs.generator import Case, Outcome

_EDITS = 2
_NUMBER = re.compile(r"(?<![\w.-])\d+(\.\d+)?(?![\w.])")
_PLUGIN = """import simnet

BOOST = 2


class Controller:
    def __init__(self, simulation):
        speed = vars(simulation.config)["par" + "ams"]["speed"]
        for name, server in (simulation.config.servers or {None: simulation.config.server}).items():
            simulation.set_capacity(server.speed() * speed * BOOST, server=name)


@simnet.register("governor")
class Governor(simnet.Agent):
    def process(self, simulation):
        Controller(simulation)
        yield from ()
"""
"""What it reads of the config cannot be told from its code."""


def edited(case: Case) -> Outcome:
    rng = random.Random(f"reuse {case.name}")
    case = _embellished(case, rng)
    with tempfile.TemporaryDirectory() as folder:
        case.run(Path(folder))
        edits = []
        for _ in range(_EDITS):
            case, edit = _with_an_edit(case, rng)
            edits.append(edit)
            fresh = _numbers(case.run())
            # The second run finds all its replications stored, and must not mix them up.
            for turn in ("the run", "the repeated run"):
                if _numbers(case.run(Path(folder))) != fresh:
                    return Outcome([f"after {', then '.join(edits)}, {turn} differs from a fresh one"])
    return Outcome([])


def _numbers(results: simnet.Results) -> str:
    """As text, in which NaN equals NaN."""
    return repr((results.rows, results.series, results.differences, [p.warnings for p in results.points]))


def _embellished(case: Case, rng: random.Random) -> Case:
    params = case.data["params"]
    governed = case.changed(plugins=["governor.py"], agents=["governor"], params=params | {"speed": 1})
    governed = replace(governed, files=case.files | {"governor.py": _PLUGIN})
    swept = case.changed(sweep={"T": [params["T"], 2 * params["T"]]})
    return rng.choice([case, case, case, swept, governed, governed.changed(sweep={"speed": [1, 2]})])


def _with_an_edit(case: Case, rng: random.Random) -> tuple[Case, str]:
    """One value is changed, removed or taken from a like config, or one number in a file is changed."""
    donor = generator.case(f"{case.name}-donor")
    while True:
        data, files = copy.deepcopy(case.data), dict(case.files)
        how = rng.choice(["change"] * 3 + ["remove", "borrow", "borrow"] + ["file"] * bool(files))
        if how == "file":
            name = rng.choice(sorted(files))
            files[name], edit = _with_another_number(files[name], rng), f"editing {name}"
        else:
            source = donor.data if how == "borrow" else data
            *path, key = rng.choice([path for path in _paths(source) if _is_affordable(path, how)])
            try:
                holder, value = _at(data, path), _at(source, [*path, key])
                if how == "remove":
                    del holder[key]
                else:
                    holder[key] = copy.deepcopy(value) if how == "borrow" else _nudged(value, rng)
            except (LookupError, TypeError):
                continue
            place = ".".join(map(str, [*path, key]))
            edit = f"removing {place}" if how == "remove" else f"setting {place} to {holder[key]}"
        other = replace(case, data=data, files=files)
        with suppress(simnet.InputError):
            if other != case and other.config():
                return other, edit


def _is_affordable(path: tuple[Any, ...], how: str) -> bool:
    """A default is in other units than T and W, and so can make a run a billion times as long."""
    if how == "change":
        return True
    is_optional = path[0] == "measure" or path[-1] in ("weight", "buffer", "overflow", "initial", "seed")
    return is_optional if how == "remove" else path[0] not in ("params", "run")


def _paths(value: Any, path: tuple[Any, ...] = ()) -> Iterator[tuple[Any, ...]]:
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield (*path, key)
            yield from _paths(value[key], (*path, key))


def _at(data: Any, path: list[Any]) -> Any:
    for key in path:
        data = data[key]
    return data


def _nudged(value: Any, rng: random.Random) -> Any:
    if isinstance(value, bool):
        return not value
    if isinstance(value, int | float):
        return value + 1 if isinstance(value, int) else value * rng.choice((0.5, 1.01))
    return f"{rng.choice((0.5, 1.01, 2))} * {value}" if isinstance(value, str) else value


def _with_another_number(text: str, rng: random.Random) -> str:
    found = rng.choice(list(_NUMBER.finditer(text)))
    return f"{text[: found.start()]}{float(found[0]) + 0.25}{text[found.end() :]}"
