"""A slot with several carriers, each of which the rule gives out as it would a whole slot."""

import math
from typing import Annotated, Any, ClassVar, Self, cast

from pydantic import Field, model_validator

from simnet.common.arrays import Floats, Ints
from simnet.config.schema import Config
from simnet.engine.policy import Policy
from simnet.engine.records.record import extend, state
from simnet.engine.servers.contract import SLACK, Grants, SlotService, WithCapacity, share_out
from simnet.engine.state.links import Links
from simnet.engine.state.queues import NONE
from simnet.engine.state.radio import Radio, radio_for
from simnet.errors import Invalid
from simnet.plugins.part import register
from simnet.plugins.spec import Count

_MOST_NUMBERS = 250_000_000
"""That the users' channels may take: 2 GB."""


class BaseStation(WithCapacity):
    """What `single` and `carriers` share."""

    can_fail = True

    max_users: Count | None = None
    """In the flows model, a user who finds this many others is blocked."""

    def user_limit(self) -> float:
        return self.max_users or math.inf

    def check(self, config: Config) -> None:
        if self.max_users and not config.has_users:
            hint = "Give the group a 'buffer'."
            raise Invalid("only the flows model has users to block", hint, ("server", "max_users"))
        present = sum(group.count * (group.saturated or group.initial) for group in config.queues.values())
        if present > self.user_limit():
            cause = f"{present:g} users are there from the start"
            raise Invalid(cause, "Raise the limit.", ("server", "max_users"))


@register("carriers")
class Carriers(BaseStation):
    """Carriers, such as resource blocks. In each slot the rule is asked for one after another.

    Every user has its own fade on each, and `capacity` is that of one carrier.
    """

    models = ("slotted", "flows")
    layout = "single"
    shapes = ("priority", "selector", "allocator")
    features = ("carriers",)
    example: ClassVar[dict[str, Any]] = {"count": 3}

    count: Annotated[int, Field(ge=1, le=100_000)] = 25
    sequential: bool = True
    """Whether a backlog falls as carriers are given out. If not, all see the slot's first state."""
    fade_together: Count = 1
    """This many neighbouring carriers have the same fade."""

    @model_validator(mode="after")
    def _has_so_many(self) -> Self:
        if self.fade_together > self.count:
            raise Invalid(f"there are only {self.count} carriers", path=("fade_together",))
        return self

    def carriers(self) -> int:
        return self.count

    def fading_together(self) -> int:
        return self.fade_together

    def units(self, queues: int) -> float:
        return self.count

    def check(self, config: Config) -> None:
        super().check(config)
        if config.n > (most := _most_users(config)):
            cause = f"the channels of more than {most:,} users on these carriers would take over 2 GB"
            raise Invalid(cause, "Let carriers 'fade_together', or have fewer.", ("server", "count"))

    def links_class(self, config: Config) -> type[Links]:
        return radio_for(config)

    def in_slots(self, config: Config, policy: Policy) -> SlotService:
        return by_carrier(config, policy, self.sequential)


def _most_users(config: Config) -> int:
    groups, server = config.queues.values(), config.server
    memory = max(group.channel.fading(config.slot).memory for group in groups)
    copies = 1 + any(group.feedback_delay for group in groups)
    return _MOST_NUMBERS // (math.ceil(server.carriers() / server.fading_together()) * (2 + copies * memory))


def by_carrier(config: Config, policy: Policy, sequential: bool) -> SlotService:
    """Also for a single server whose transmissions can fail."""
    kind = SharedCarriers if config.service_rule.declared.shape == "allocator" else WholeCarriers
    service = kind(node=policy.node, policy=policy, radio=cast(Radio, policy.node.links))
    service.sequential, service.most_users = (
        sequential,
        _most_users(config) / 2 if config.has_users else math.inf,
    )
    service.resize(policy.system.n)
    return service


@state
class WholeCarriers(SlotService):
    """All carriers are given out before any work moves, so a rule learns of no failure within the slot.

    Meanwhile the queues are made to show only the work that has no carrier yet.
    """

    radio: Radio
    sequential: bool
    most_users: float
    chosen: Ints
    """The first `chosen_count` are the queues that send in this slot. The other arrays are per queue."""
    chosen_count: int
    sent: Ints
    failed: Ints
    offered: Floats
    """What its carriers could hold."""
    delivered: Floats
    passed: Floats
    """The work of the jobs before the one that is shown as its oldest."""
    backlog: Floats
    """This and the next two are as the slot found them."""
    arrivals: Floats
    head: Ints

    def resize(self, n: int) -> None:
        extend(self, n, chosen=0, sent=0, failed=0, offered=0, delivered=0, passed=0)
        extend(self, n, backlog=0, arrivals=0, head=0)

    def most_jobs(self) -> float:
        return self.most_users

    def serve(self, model: Grants) -> None:
        queues, self.chosen_count = self.node.queues, 0
        for k in range(queues.active_count):
            self.radio.listen(queues.active[k], queues.group[queues.active[k]])
        for carrier in range(self.radio.carriers):
            if queues.active_count == 0:
                break
            self.radio.tune(carrier)
            self.give_out()
        self.radio.tune(0)
        for k in range(self.chosen_count):
            self._deliver(model, self.chosen[k])

    def give_out(self) -> None:
        queue, rate = self.policy.choose()
        if queue != NONE:
            self.send(queue, self.node.capacity * rate, 1.0)

    def send(self, queue: int, room: float, share: float) -> None:
        """On this share of the present carrier. One for which no work is left stays empty."""
        queues, meters, group = self.node.queues, self.node.meters, self.node.queues.group[queue]
        if room == 0 or (self.sent[queue] > 0 and self._is_covered(queue)):
            return
        if self.sent[queue] == 0:
            self._enter(queue)
        work = max(min(room, self.backlog[queue] + self.arrivals[queue] - self.offered[queue]), 0.0)
        self.sent[queue] += 1
        self.offered[queue] += room
        meters.busy.area[group] += share * work / room
        if self.radio.gets_through(queue, group):
            self.delivered[queue] += work
        else:
            self.failed[queue] += 1
        if self.sequential and queues.backlog[queue] < math.inf:
            self._show_rest(queue)

    def _enter(self, queue: int) -> None:
        queues = self.node.queues
        self.chosen[self.chosen_count] = queue
        self.chosen_count += 1
        self.backlog[queue], self.arrivals[queue] = queues.backlog[queue], queues.arrivals[queue]
        self.head[queue], self.failed[queue] = queues.head[queue], 0
        self.offered[queue] = self.delivered[queue] = self.passed[queue] = 0.0

    def _is_covered(self, queue: int) -> bool:
        return self.offered[queue] * SLACK >= self.backlog[queue] + self.arrivals[queue]

    def _show_rest(self, queue: int) -> None:
        queues, jobs, offered = self.node.queues, self.node.jobs, self.offered[queue]
        if self._is_covered(queue):
            queues.backlog[queue], queues.arrivals[queue], queues.head[queue] = 0.0, 0.0, NONE
            queues.deactivate(queue)
            return
        queues.set_backlog(queue, max(self.backlog[queue] - offered, 0.0))
        queues.arrivals[queue] = self.arrivals[queue] - max(offered - self.backlog[queue], 0.0)
        job = queues.head[queue]
        while job != NONE and self.passed[queue] + jobs.left[job] <= offered * SLACK:
            self.passed[queue] += jobs.left[job]
            job = jobs.behind[job]
        queues.head[queue] = job

    def _deliver(self, model: Grants, queue: int) -> None:
        node, queues, sent, failed = self.node, self.node.queues, self.sent[queue], self.failed[queue]
        queues.set_backlog(queue, self.backlog[queue])
        queues.arrivals[queue] = self.arrivals[queue]
        queues.head[queue], self.sent[queue] = self.head[queue], 0
        queues.activate(queue)
        node.meters.sent[queues.group[queue]] += sent
        node.meters.failed[queues.group[queue]] += failed
        self.radio.failed_share[queue] = failed / sent
        if failed == sent:
            node.note_decision(queue, 0.0)
        else:
            # Without a failure it gets all the room, so that rounding leaves no crumb of work behind.
            model.grant(queue, self.delivered[queue] if failed else self.offered[queue], 0.0)


class SharedCarriers(WholeCarriers):
    def give_out(self) -> None:
        share_out(self.policy)
        queues, service = self.node.queues, self.policy.own.service
        for k in range(queues.active_count - 1, -1, -1):
            queue = queues.active[k]
            self.send(queue, service[queue], self.policy.share(queue))
