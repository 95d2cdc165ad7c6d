"""A server for every job."""

import math

from simnet.config.schema import Config
from simnet.engine.policy import Policy
from simnet.engine.servers.contract import EventService, WithCapacity
from simnet.engine.servers.ranking import Waiting
from simnet.engine.servers.sharing import SharingJobs
from simnet.errors import Invalid
from simnet.plugins.part import register
from simnet.plugins.rules import Rule

_PLENTY = 2**50


@register("infinite")
class Infinite(WithCapacity):
    """A server for every job, so that none waits: a delay, or the time that a user thinks."""

    layout = "infinite"
    features = ("pool",)
    shapes = ()
    models = ("continuous",)

    def units(self, queues: int) -> float:
        return math.inf

    def takes(self, rule: Rule) -> bool:
        return "first_come_first_served" in rule.traits

    def check(self, config: Config) -> None:
        for name, group in config.queues.items():
            if group.saturated or group.channel.fades():
                cause = "an infinite server takes no saturated queue, and draws no fades"
                raise Invalid(cause, path=("queues", name))

    def in_continuous_time(self, config: Config, policy: Policy) -> EventService:
        service = SharingJobs(policy, pools=1, count=_PLENTY, by_attained=False)
        service.waiting = _AllAlike(policy, pools=1)
        return service


class _AllAlike(Waiting):
    def rank(self, queue: int, job: int) -> float:
        return 0.0
