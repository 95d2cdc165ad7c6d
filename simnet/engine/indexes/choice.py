"""Which indexes a rule can use. In doubt it gets none, which is only slower."""

from typing import Any, cast

from simnet.config.schema import Config
from simnet.engine.indexes.ahead import ScoredAhead
from simnet.engine.indexes.backlogs import IndexedBacklogs
from simnet.engine.indexes.fades import DrawnAhead
from simnet.engine.indexes.scores import KeptScores, OldestFirst
from simnet.engine.indexes.stamps import IndexedStamps
from simnet.engine.inspection import is_steady, may_use
from simnet.engine.proportion import claim_of
from simnet.engine.servers.contract import Server
from simnet.engine.shapes import KeptClaims
from simnet.engine.state.links import Steady
from simnet.engine.state.node import Node
from simnet.plugins.rules import Scheduler

MANY = 32
"""Among fewer queues no index pays for its upkeep."""
_FLEETING = ("average", "waited", "time_to_deadline", "downstream", "carrier", "last_failed")
"""What can change in a `User` while nothing happens to its queue."""


def indexes_for(config: Config, scheduler: Scheduler, node: Node, compiled: bool) -> tuple[type, ...]:
    rule, found = scheduler.declared, list[type]()
    is_large = config.n >= MANY and not config.has_users
    is_priority = rule.shape == "priority" and cast(Server, config.server).chooses
    is_posted = any(group.channel.posts_changes() for group in config.queues.values())
    may_keep = is_large and isinstance(node.links, Steady) and not is_posted
    may_plan = compiled and isinstance(node.links, DrawnAhead)
    # In slots a saturated queue has no oldest work, and counts as having just arrived.
    has_ages = config.has_packets or not any(group.saturated for group in config.queues.values())
    fleeting = _FLEETING if has_ages else (*_FLEETING, "arrived")
    is_by_age = is_large and is_priority and has_ages and not rule.idles and _is_the_wait(rule.definition)

    if is_large and config.has_packets and may_use(scheduler, "shortest"):
        found.append(IndexedBacklogs)
    if may_keep and may_use(scheduler, "first_stamped"):
        found.append(IndexedStamps)
    if compiled and (claim := claim_of(rule.definition)) and is_steady(claim, *_FLEETING):
        found.append(KeptClaims)
    if may_plan and is_priority and is_steady(rule.definition, *_FLEETING, "backlog"):
        found.append(ScoredAhead)
    if may_keep and is_priority and (is_by_age or is_steady(rule.definition, *fleeting)):
        found.append(KeptScores)
    return (*found, OldestFirst) if is_by_age else tuple(found)


def _is_the_wait(score: Any) -> bool:
    code, plain = getattr(score, "__code__", None), (lambda u: u.waited).__code__
    return code is not None and (code.co_code, code.co_names) == (plain.co_code, plain.co_names)
