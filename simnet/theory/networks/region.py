"""The capacity region with routes: the work that the traffic equations bring must fit each server's."""

import math
from contextlib import suppress

import numpy as np

from simnet.common.arrays import Floats
from simnet.config import routes
from simnet.config.schema import Config
from simnet.plugins.law import Law
from simnet.theory import shapes
from simnet.theory.capacity.chart import outline
from simnet.theory.capacity.regions import Facet, Region, region_of
from simnet.theory.capacity.search import Undecided
from simnet.theory.forecast import Chart, Findings, Line, Prediction, prediction
from simnet.theory.networks.nodes import is_infinite
from simnet.theory.networks.traffic import FEATURES, Flow, open_flow

_ALWAYS = Law.of([1], [1])


class Servers(Region):
    """Of the work that comes to each queue in a unit of time."""

    def __init__(self, flow: Flow) -> None:
        self._flow, self.stations = flow, flow.config.stations()
        ends = np.cumsum([0, *(station.n for station in self.stations.values())])
        self._parts = {name: slice(*ends[k : k + 2]) for k, name in enumerate(self.stations)}

    def loads(self) -> dict[str, float]:
        """Of the servers for which it is known."""
        rates, loads = self._flow.work_by_queue(), {}
        for name, own in self._parts.items():
            with suppress(Undecided):
                is_finite = np.isfinite(rates[own]).all()
                loads[name] = self._facet(name, rates[own]).load(rates[own]) if is_finite else math.inf
        return loads

    def facet_toward(self, rates: Floats) -> Facet:
        facets = [(self._facet(name, rates[own]), own) for name, own in self._parts.items()]
        facet, own = max(facets, key=lambda pair: pair[0].load(rates[pair[1]]))
        normal = np.zeros(len(rates))
        normal[own] = facet.normal
        return Facet(normal, facet.service)

    def _facet(self, name: str, rates: Floats) -> Facet:
        station, groups = self.stations[name], self.stations[name].queues.values()
        if is_infinite(station) or not rates.any():
            return Facet(0 * rates, _ALWAYS)
        servers, is_apart = shapes.shared_servers(station), shapes.are_served_apart(station)
        if station.features() & {"carriers", "errors"}:
            raise Undecided("its capacity is not known")
        if station.scheduler.declared.shape == "router":
            is_even = all(np.ptp(self._flow.outside[self._flow.number[one]]) == 0 for one in station.queues)
            if not (is_even and (servers or is_apart)):
                raise Undecided("its load depends on the router")
        if station.has_fluid and is_apart:
            means = [(law := shapes.long_run_law(group.channel)) and law.mean for group in groups]
        else:
            means = [shapes.constant_rate(group.channel) for group in groups]
        if None not in means and (servers or is_apart):
            speeds = station.server.speed() * shapes.per_queue(station, np.array(means, float))
            if is_apart or not speeds[rates > 0].all():
                queue = int(shapes.utilisation(rates, speeds).argmax())
                return Facet(np.eye(1, len(rates), queue)[0], Law.of([speeds[queue]], [1]))
            return Facet.of(shapes.utilisation(speeds > 0, servers * speeds), _ALWAYS)
        if not station.has_fluid:
            raise Undecided("its capacity is not known")
        facet = region_of(station, (rates > 0).astype(float)).facet_toward(rates * station.slot)
        return Facet(facet.normal, facet.service.scaled(1 / station.slot))


@prediction("network_region", smooth=False, holds_with=FEATURES)
def network_region(config: Config) -> Findings:
    """The plane in which the first entry's traffic and that of the others are each scaled."""
    entries = routes.entries(config) if config.is_network else []
    if len(entries) < 2:
        return
    with suppress(Undecided):
        region = Servers(open_flow(config))
        parts = [open_flow(config, only_from=own) for own in (entries[:1], entries[1:])]
        totals = [float(part.work_in.sum()) for part in parts]
        if not all(0 < max(Servers(part).loads().values(), default=0) < math.inf for part in parts):
            return
        edge = outline(region, np.array([p.work_by_queue() / t for p, t in zip(parts, totals, strict=True)]))
        lines = [
            Line("Capacity region", edge[:, 0].tolist(), edge[:, 1].tolist(), "region"),
            Line("Operating point", totals[:1], totals[1:], "point"),
        ]
        names = entries[0], entries[1] if len(entries) == 2 else "the other groups"
        x_label, y_label = (f"Work that enters at {name}" for name in names)
        caption = "The traffic that some scheduler can carry to the end of its routes, and what is offered."
        yield Prediction(
            "Capacity region with routes",
            "exact",
            equation="Lambda = {a : (I - P^top)^(-1) a in cal(C)_1 times dots.c times cal(C)_J}",
            assumptions="Traffic a enters, P holds the routes' shares, and server j can serve C(j). "
            "No rule carries traffic outside the region.",
            citation="L. Tassiulas and A. Ephremides, "
            "Stability Properties of Constrained Queueing Systems (1992)",
            charts=(Chart("capacity_region", "Capacity region", x_label, y_label, lines, caption),),
        )
