"""A network as a drawing: a box for each server with its queues and its load, and an arrow for each route."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from simnet.report import words
from simnet.report.setting.blocks import Block
from simnet.report.view import View, is_network
from simnet.results.records import PointRecord
from simnet.theory.networks.stability import load_fact

# Lengths are in centimetres.
_WIDTH, _WIDEST_COLUMN = 16.5, 4.4
_ROW, _HEAD, _FOOT, _GAP, _LANE = 0.72, 0.42, 0.4, 0.25, 0.16
_LETTER = 0.115
_MOST_COLUMNS, _MOST_GROUPS, _MOST_ROWS, _MOST_ROUTES = 10, 24, 8, 40

_Point = tuple[float, float]


def drawing(view: View) -> Block:
    """Of cases with other groups or routes, the first. What differs among the points is shown as a range."""
    first = next(filter(is_network, view.points))
    points = [point for point in view.points if _shape(point) == _shape(first)]
    sketch = _Sketch(points)
    sketch.draw()
    total, shown = len(first.config["queues"]), len(sketch.places)
    remarks = [f"The first {shown} of {total:,} groups"] * (shown < total)
    remarks += [f"only {_MOST_ROUTES} routes are drawn"] * (len(sketch.routes) > _MOST_ROUTES)
    remarks += [f"shown {view.where(points)}"] * (points != view.points)
    if remarks:
        sketch.height += _FOOT
        sketch.label((_WIDTH / 2, sketch.height - 0.1), words.sentence("; ".join(remarks)), _WIDTH, "faint")
    parts = {name: getattr(sketch, name) for name in ("boxes", "queues", "arrows", "labels")}
    return {"type": "network", "height": sketch.height + _LANE, **parts}


def _shape(point: PointRecord) -> list[Any]:
    return [(name, g.get("server"), list(g.get("next") or ())) for name, g in point.config["queues"].items()]


def _depths(config: dict[str, Any]) -> dict[str, int]:
    """The fewest hops from where jobs start, in that order."""
    groups, servers = config["queues"], config.get("servers") or {}
    targets = {target for group in groups.values() for target in group["next"]}
    starts = [name for name, group in groups.items() if group["traffic"] or name not in targets]
    routed = [name for name, g in groups.items() if config["traffic"] and (not servers or g["count"] > 1)]
    depths: dict[str, int] = {}
    for roots in (
        [*starts, *routed[:1]],
        *([g] for g in sorted(groups, key=lambda g: not groups[g]["initial"])),
    ):
        found = [name for name in dict.fromkeys(roots) if name not in depths]
        depths |= dict.fromkeys(found, 0)
        for name in found:
            new = [target for target in groups[name]["next"] if target not in depths]
            depths |= dict.fromkeys(new, depths[name] + 1)
            found += new
    return dict(sorted(depths.items(), key=lambda item: item[1]))


def _columns(config: dict[str, Any]) -> list[dict[str, list[str]]]:
    """Each column's servers with their groups. A server stands one column behind the first that feeds it."""
    groups, columns = config["queues"], list[dict[str, list[str]]]()
    column_of, depths = dict[str, int](), _depths(config)
    for name in list(depths)[:_MOST_GROUPS]:
        server = groups[name]["server"] or ""
        own = server or name
        if own not in column_of:
            homes = (groups[g]["server"] or g for g in depths if name in groups[g]["next"])
            feeders = [column_of[home] for home in homes if home in column_of]
            # A server that starts one route and continues another reads best beside its feeder.
            ahead = [g for g in depths if server and groups[g]["server"] == server]
            feeders = feeders or [
                column_of[groups[g]["server"]]
                for g in depths
                if groups[g]["server"] in column_of and not groups[g]["next"].keys().isdisjoint(ahead)
            ]
            column_of[own] = min(feeders, default=-1) + 1
        if (k := column_of[own]) < _MOST_COLUMNS:
            columns += [{} for _ in range(k + 1 - len(columns))]
            if sum(map(len, columns[k].values())) < _MOST_ROWS:
                columns[k].setdefault(server, []).append(name)
    return columns


@dataclass
class _Sketch:
    points: list[PointRecord]
    height: float = 0.0
    boxes: list[list[float]] = field(default_factory=list)
    queues: list[list[float]] = field(default_factory=list)
    arrows: list[list[_Point]] = field(default_factory=list)
    labels: list[dict[str, Any]] = field(default_factory=list)
    places: dict[str, tuple[int, float]] = field(default_factory=dict)
    """Each group's column and height."""
    routes: list[tuple[str, str]] = field(default_factory=list)

    def draw(self) -> None:
        config = self.points[0].config
        columns = _columns(config)
        self._pitch = min(_WIDEST_COLUMN, _WIDTH / (len(columns) + 0.45))
        self._left = (_WIDTH - self._pitch * (len(columns) - 1)) / 2
        self._half = 0.28 * self._pitch
        heights = [
            sum(_HEAD + _ROW * len(own) + _FOOT + _GAP for own in column.values()) - _GAP
            for column in columns
        ]
        self.height = max(heights)
        for k, column in enumerate(columns):
            top = (self.height - heights[k]) / 2
            for server, names in column.items():
                tall = _HEAD + _ROW * len(names) + _FOOT
                if server:
                    self._server(server, self._x(k), top, 2 * self._half, tall)
                for row, name in enumerate(names):
                    self._group(name, k, top + _HEAD + _ROW * (row + 0.65))
                top += tall + _GAP
        if not config.get("servers"):
            self._server("", _WIDTH / 2, 0, self._pitch * (len(columns) - 1) + 2 * self._half, self.height)
        self.routes = [
            (at, to) for at in self.places for to in config["queues"][at]["next"] if to in self.places
        ]
        for number, (at, to) in enumerate(self.routes[:_MOST_ROUTES]):
            self._route(at, to, number)

    def label(self, at: _Point, text: str, room: float, style: str = "") -> None:
        letters = max(int(room / _LETTER), 4)
        text = text if len(text) <= letters else text[: letters - 1] + "…"
        self.labels.append({"at": at, "text": text, "style": style})

    def _x(self, column: int) -> float:
        return self._left + column * self._pitch

    def _settings(self, name: str, key: str) -> list[Any]:
        return [point.config["queues"][name][key] for point in self.points]

    def _server(self, name: str, x: float, top: float, width: float, tall: float) -> None:
        configs = [point.config for point in self.points]
        parts = [config["servers"][name] if name else config["server"] for config in configs]
        details = [words.series(_kinds(parts), "or")]
        if parts[0]["type"] not in ("infinite", "parallel") or parts[0]["scheduler"]:
            rules = {
                (own["scheduler"] or c["scheduler"])["type"] for own, c in zip(parts, configs, strict=True)
            }
            details.append(rules.pop() if len(rules) == 1 else "")
        self.boxes.append([x - width / 2, top, width, tall])
        said = ", ".join(filter(None, details))
        title = f"{name}: {said}" if name and said else name or said
        self.label((x, top + 0.24), title if len(title) * _LETTER < width else name or said, width, "strong")
        tested = (point.forecast.stability for point in self.points)
        loads = [found.facts.get(load_fact(name)) for found in tested if found]
        if known := [round(load, 3) for load in loads if isinstance(load, float)]:
            text = words.span(known, 3)
            self.label((x, top + tall - 0.22), f"load {text}" if width > 1.3 else text, 1.5 * width, "load")

    def _group(self, name: str, column: int, y: float) -> None:
        x, reach, counts = self._x(column), self._half + 0.13 * self._pitch, self._settings(name, "count")
        self.places[name] = column, y
        self.queues.append([x - self._half / 2, y, self._half])
        several = f" × {words.span(counts)}" * (set(counts) != {1})
        start = f", {words.span(self._settings(name, 'initial'))} at first" * any(
            self._settings(name, "initial")
        )
        has_room = len(name + several + start) * _LETTER <= 2 * self._half
        self.label((x, y - 0.3), name + several + start * has_room, 2 * self._half)
        routes = self._settings(name, "next")
        if any(self._settings(name, "traffic")) or self._is_routed(name):
            self.arrows.append([(x - reach, y - 0.3), (x - self._half / 2, y - 0.04)])
        if any(sum(shares.values()) < 1 - 1e-9 for shares in routes):
            self.arrows.append([(x + self._half / 2, y), (x + reach, y - 0.3 * bool(routes[0]))])

    def _is_routed(self, name: str) -> bool:
        config = self.points[0].config
        return bool(config["traffic"]) and (not config["servers"] or config["queues"][name]["count"] > 1)

    def _route(self, at: str, to: str, number: int) -> None:
        """Straight to the next column, and otherwise round by a lane of its own below the boxes."""
        (first, y), (last, end_y) = self.places[at], self.places[to]
        start, end = self._x(first) + self._half / 2, self._x(last) - self._half / 2
        out, back = self._x(first) + self._half, self._x(last) - self._half
        if last == first + 1:
            way = [(out, y), (back - 0.05, end_y)]
        else:
            self.height += 1.7 * _LANE
            aside = self._pitch * (0.04 + 0.03 * (number % 5))
            way = [
                (out + aside, y),
                (out + aside, self.height),
                (back - aside, self.height),
                (back - aside, end_y),
            ]
        self.arrows.append([(start, y), *way, (end, end_y)])
        shares = [own[to] for own in self._settings(at, "next")]
        if set(shares) != {1}:
            (x, y), (next_x, next_y) = way[len(way) // 2 - 1 : len(way) // 2 + 1]
            self.label(((x + next_x) / 2, (y + next_y) / 2), words.span(shares, 2), self._pitch, "share")


def _kinds(servers: list[dict[str, Any]]) -> Iterator[str]:
    if counts := [server["count"] for server in servers if server["type"] == "pool"]:
        yield f"pool of {words.span(counts)}"
    yield from (s["type"].replace("_", " ") for s in servers if s["type"] not in ("pool", "single"))
