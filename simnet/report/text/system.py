"""The system as a diagram and in detail. What differs among the points is shown as a range."""

import json
from collections.abc import Iterator, Sequence
from typing import Any

from simnet.config import sweep
from simnet.config.schema import Group
from simnet.plugins import registry
from simnet.plugins.spec import canonical
from simnet.report import words
from simnet.report.numbers import number
from simnet.report.setting.blocks import Block, Text, prose, terms
from simnet.report.text import network
from simnet.report.view import View
from simnet.results.records import PointRecord

_MODELS = {"continuous": "continuous time", "slotted": "slotted time", "flows": "users who share slots"}
_PLAIN_CHANNEL = {"type": "constant", "rate": 1}
_MOST_LISTED = 8
_MOST_GROUPS = 12
_MOST_LANES = 4


def _every(points: list[PointRecord], key: str) -> list[Any]:
    return words.without_folders([point.config.get(key) for point in points])


def _group(points: list[PointRecord], name: str) -> dict[str, list[Any]]:
    groups = [queues[name] for queues in _every(points, "queues") if name in queues]
    return {key: [group.get(key) for group in groups] for key in groups[0]}


def diagram(view: View) -> Block:
    """Sources, queues, channels and server, from left to right. Of cases with other groups, the first."""
    if view.is_network:
        return network.drawing(view)
    names, lanes = list(view.points[0].config["queues"]), []
    points = [point for point in view.points if list(point.config["queues"]) == names]
    for name in names[:_MOST_LANES]:
        group = _group(points, name)
        is_plain = all(channel == _PLAIN_CHANNEL for channel in group["channel"])
        several = f" × {describe(group['count'])}" if set(group["count"]) != {1} else ""
        room = f", room for {describe(group['buffer'])}" if set(group["buffer"]) != {None} else ""
        limits = [key for key in ("patience", "deadline") if any(v is not None for v in group.get(key, ()))]
        room += "".join(
            f", {key} {describe(group[key])}" if key == "deadline" else ", impatient" for key in limits
        )
        source, channel = _briefly(group["traffic"], 90), "" if is_plain else _briefly(group["channel"], 70)
        lanes.append({"source": source, "name": _cut(name, 24) + several + room, "channel": channel})
    if len(names) > _MOST_LANES:
        lanes[-1] = {"source": "…", "name": f"{len(names) - _MOST_LANES + 1} more groups", "channel": ""}
    known, servers = registry.entries("server"), _every(points, "server")
    kinds = [known[server["type"]].plugin for server in servers if server and server["type"] in known]
    routed = _briefly(_every(points, "traffic"), 75)
    roles = {
        "server": _briefly(_without_rules(servers), 60),
        "router": _briefly(_every(points, "scheduler"), 60) if routed else "",
        "scheduler": _briefly(_own_rules(servers) if routed else _every(points, "scheduler"), 60),
        "agents": _briefly([agent for own in _every(points, "agents") for agent in own], 30),
        "shown": view.where(points) if points != view.points else "",
    }
    return {
        "type": "diagram",
        "lanes": lanes,
        "routed": routed,
        "dedicated": bool(kinds) and all(kind.is_dedicated for kind in kinds),
        "pool": bool(kinds) and all(kind.layout == "pool" for kind in kinds),
        "roles": [[role, text] for role, text in roles.items() if text],
    }


def _own_rules(servers: list[Any]) -> list[Any]:
    return [server["scheduler"] for server in servers if server and server.get("scheduler")]


def _without_rules(servers: list[Any]) -> list[Any]:
    return [{**server, "scheduler": None} for server in servers if server]


def _briefly(parts: list[Any], letters: int) -> str:
    """With as many of its parameters as fit: all, the short ones, or none."""
    if not (parts := list(filter(None, parts))):
        return ""
    keys = dict.fromkeys(key for part in parts for key in part)
    values = {key: describe([part[key] for part in parts if key in part]) for key in keys}
    usual = [key for key in ("size", "capacity") if values.get(key) == "1"]
    usual += [key for key, text in values.items() if text == "false" or "file" in values.keys() - {key}]
    for longest in (letters, 14, 0):
        kept = {"type", *(key for key, text in values.items() if len(text) <= longest and key not in usual)}
        text = describe([{key: part[key] for key in part if key in kept} for part in parts])
        if len(text) <= letters:
            break
    return _cut(text, letters + 20)


def _cut(text: str, letters: int) -> str:
    return text if len(text) <= letters else text[: letters - 1] + "…"


def settings(view: View, remarks: list[str]) -> Block:
    slot = (
        ""
        if set(_every(view.points, "slot")) == {1}
        else f"; a slot lasts {view.amount(describe(_every(view.points, 'slot')), 'delay')}"
    )
    model = words.series((_MODELS.get(name, name) for name in _every(view.points, "model")), "or")
    parts = {
        key: [part for part in _every(view.points, key) if part] for key in ("traffic", "server", "scheduler")
    }
    if parts["traffic"]:
        parts["router"], parts["scheduler"] = parts.pop("scheduler"), _own_rules(parts["server"])
    parts["server"] = _without_rules(parts["server"])
    parts["agents"] = [agent for own in _every(view.points, "agents") for agent in own]
    parts["server"] = [server for server in parts["server"] if server["type"] != "network"]
    said = [words.sentence(f"{key}: {describe(values)}") for key, values in parts.items() if values]
    items: list[tuple[str, Text]] = [("Model", " ".join([words.sentence(model + slot), *said]))]
    named = [servers for servers in _every(view.points, "servers") if servers]
    for name in list(dict.fromkeys(name for servers in named for name in servers))[:_MOST_GROUPS]:
        items.append((f"Server {name}", words.closed(describe([own[name] for own in named if name in own]))))
    usual = Group().model_dump(mode="json")
    for name in view.groups[:_MOST_GROUPS]:
        group = _group(view.points, name)
        unusual = {k: v for k, v in group.items() if any(x not in (None, usual.get(k)) for x in v)}
        items.append(
            (f"Group {name}", words.sentence("; ".join(f"{k}: {describe(v)}" for k, v in unusual.items())))
        )
    items += [("Sweep", " ".join([*_sweep(view), *_cases(view)])), ("Load", " ".join(remarks))]
    return terms(item for item in items if item[1])


def _sweep(view: View) -> Iterator[str]:
    def listed(key: str) -> str:
        labels = view.axes[key]
        if len(labels) > _MOST_LISTED and key in view.numeric:
            return f"{len(labels)} values from {words.span(map(float, labels), 6)}"
        return words.series(map(words.value, labels))

    if view.swept:
        yield words.closed("; ".join(f"{words.formula(key)} over {listed(key)}" for key in view.swept))
    params = view.points[0].config["params"]
    if same := [
        name for name in params if all(p.config["params"].get(name) == params[name] for p in view.points)
    ]:
        fixed = (words.setting(name, float(f"{params[name]:.4g}")) for name in same)
        yield f"Throughout, {words.series(fixed)}."


def _cases(view: View) -> Iterator[str]:
    """What each named case of a sweep sets, as it was written."""
    source = words.without_folders(view.results.provenance.source)
    written = next((value for key, value in source.items() if canonical(key) == "sweep"), None) or {}
    for key, cases in written.items():
        for name, case in list(cases.items())[:_MOST_GROUPS] if isinstance(cases, dict) else ():
            if name in view.axes.get(key, ()) and isinstance(case, dict) and case:
                changes = (f"{words.formula(k)} to {_cut(str(sweep.label(v)), 120)}" for k, v in case.items())
                yield f"“{name}” sets {words.series(changes)}."


def glossary(views: Sequence[View]) -> Iterator[Block]:
    """A scheduler's whole documentation, and the first paragraph of any other part's."""
    texts = {key: text for view in views for key, text in view.results.glossary.items() if text}
    entries = [(*key.partition(":")[::2], text) for key, text in texts.items()]
    items: list[tuple[str, Text]] = []
    for kind, name, text in sorted(entries, key=lambda entry: entry[0] != "scheduler"):
        if name not in ("constant", "deterministic", "fixed"):
            is_shared = sum(other == name for _, other, _ in entries) > 1
            summary = text if kind == "scheduler" else text.partition("\n\n")[0]
            items.append((f"{name} ({kind.replace('_', ' ')})" if is_shared else name, prose(summary)))
    if items:
        yield terms(items)


def describe(values: Sequence[Any]) -> str:
    """One setting as it stands at several points: `poisson (rate 0.3 to 0.9)`, `lcq or lcq_d (d 2 or 5)`."""
    distinct = list({json.dumps(value, sort_keys=True): value for value in values}.values())
    if all(isinstance(value, int | float) and not isinstance(value, bool) for value in distinct):
        return words.span(distinct) if len(distinct) > 2 else " or ".join(map(number, sorted(distinct)))
    if len(distinct) > 1 and all(
        isinstance(v, list) and len(v) == len(distinct[0]) <= _MOST_LISTED for v in distinct
    ):
        return f"[{', '.join(describe(column) for column in zip(*distinct, strict=True))}]"
    by_type: dict[str, list[dict[str, Any]]] = {}
    for value in distinct:
        if isinstance(value, dict):
            by_type.setdefault(value.get("type", ""), []).append(value)
    others = [_plain(value) for value in distinct if not isinstance(value, dict)]
    return words.series([*(_part(*pair) for pair in by_type.items()), *others], "or", _MOST_LISTED)


def _part(name: str, parts: list[dict[str, Any]]) -> str:
    keys = [
        key for key in parts[0] if key != "type" and any(part.get(key) not in (None, []) for part in parts)
    ]
    if keys == ["value"]:
        return describe([part["value"] for part in parts])
    settings = ", ".join(f"{key}\u00a0=\u00a0{describe([part.get(key) for part in parts])}" for key in keys)
    return f"{name} ({settings})".strip() if settings else name


def _plain(value: Any) -> str:
    if isinstance(value, list):
        text = f"[{', '.join(describe([item]) for item in value[: _MOST_LISTED + 1])}]"
        return text if len(value) <= _MOST_LISTED and len(text) <= 200 else f"({len(value)} listed)"
    if isinstance(value, bool) or value is None:
        return str(value).lower()
    return value if isinstance(value, str) else number(value)
