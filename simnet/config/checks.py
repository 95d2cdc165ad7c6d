"""Refuses the combinations of valid parts that make no sense together."""

from collections.abc import Iterator
from contextlib import contextmanager

from simnet.config import cell, routes
from simnet.config.run import check_count
from simnet.config.schema import MAX_QUEUES, Config, Group
from simnet.config.server import ServerSpec
from simnet.errors import Invalid
from simnet.plugins.channel import Channel
from simnet.plugins.part import Part

MAX_INITIAL_JOBS = 50_000_000
MAX_SAMPLES = 100_000


def check(config: Config) -> None:
    if config.n > MAX_QUEUES:
        raise Invalid(f"there may be at most {MAX_QUEUES:,} queues", path=("queues",))
    routes.check_names(config)
    if config.is_network:
        routes.check_routes(config)
    cell.check(config)
    for key in ("scheduler", "traffic"):
        with _under(key):
            _check_model(getattr(config, key), config)
    for name, station in config.stations().items():
        _check_station(
            station, ("servers", name) if name else ("server",), config.servers.get(name, config.server)
        )
    with _under("scheduler"):
        _check_routing(config)
    targets = {target for group in config.queues.values() for target in group.next}
    fed = targets | {*routes.entries(config)}
    if config.traffic:
        with _under("traffic"):
            config.traffic.check(config.model, 1, config.slot)
    for name, group in config.queues.items():
        with _under("queues", name):
            _check_group(group, config, name in fed)
            _check_size(group, config, name in targets)
    check_count(config)
    with _under("measure"):
        _check_measure(config)
    for scheduler in config.schedulers():
        scheduler.check_system(config)


@contextmanager
def _under(*path: str | int) -> Iterator[None]:
    try:
        yield
    except Invalid as error:
        raise Invalid(error.cause, error.hint, (*path, *error.path)) from None


def _check_model(part: Part | None, config: Config) -> None:
    if part and config.model not in part.models:
        hint = f"It belongs to: {', '.join(part.models)}."
        raise Invalid(f"'{part.type}' makes no sense in the {config.model} model", hint)


def _check_station(station: Config, path: tuple[str, ...], written: ServerSpec) -> None:
    with _under(*path):
        _check_model(station.server, station)
    with _under(*path, "scheduler") if written.scheduler else _under("scheduler"):
        _check_service_rule(station)
    try:
        station.server.check(station)
    except Invalid as error:
        own_path = (*path, *error.path[1:]) if error.path[:1] == ("server",) else error.path
        raise Invalid(error.cause, error.hint, own_path) from None


def _check_routing(config: Config) -> None:
    is_router, name = config.scheduler.declared.shape == "router", config.scheduler.type
    if config.servers:
        return
    if is_router and config.traffic is None and not config.is_network:
        raise Invalid(f"the router '{name}' has nothing to route", "Add a top-level 'traffic:'.")
    if not is_router and config.traffic is not None:
        raise Invalid(f"the top-level traffic needs a router, and '{name}' is not one", "Try 'jsq'.")
    if is_router and config.has_users and config.server.scheduler:
        raise Invalid("a user of the flows model joins no queue, and cannot be routed")


def _check_service_rule(config: Config) -> None:
    rule, name, server = config.service_rule.declared, config.service_rule.type, config.server
    _check_model(config.service_rule, config)
    if server.scheduler and rule.shape == "router":
        raise Invalid(f"'{name}' routes, and does not serve", "Name it as the top-level 'scheduler'.")
    if rule.servers and not {server.type, server.layout} & set(rule.servers):
        raise Invalid(f"'{name}' cannot drive a {server.type} server", f"Use: {', '.join(rule.servers)}.")
    if not server.takes(rule):
        hint = f"It takes: {', '.join(server.shapes)}."
        hint += " Give the server a 'scheduler' of its own." * (rule.shape == "router")
        raise Invalid(f"a {server.type} server has no use for the {rule.shape} rule '{name}'", hint)
    if rule.stamp and not config.has_packets:
        raise Invalid(f"'{name}' stamps packets, which only the continuous model has")
    if rule.stamp and "expiry" in config.features():
        raise Invalid(f"'{name}' stamps packets, and is not told of one that expires", "Use another rule.")
    if rule.ties != "earliest" and config.scheduler.declared.shape == "router" and not server.is_dedicated:
        raise Invalid(f"behind a router, '{name}' needs a server for each queue", "Use 'type: parallel'.")
    for group_name, law in config.size_laws().items() if "cost_rate" in rule.traits else ():
        if law is None:
            cause = f"'{name}' needs the mean size of the jobs of '{group_name}', which no source gives"
            raise Invalid(cause, "Use 'strict_priority', with cost / mean size as each group's weight.")
    for group_name, group in config.queues.items() if rule.shape == "job_priority" else ():
        if group.saturated:
            raise Invalid(f"'{name}' chooses among jobs, and '{group_name}' is saturated", "Give it traffic.")
        if group.channel.fades():
            cause = (
                f"'{name}' chooses among jobs, and has no turn at which to draw the fade of '{group_name}'"
            )
            raise Invalid(cause, "Use a channel that does not fade, or a rule that chooses among queues.")


def _check_group(group: Group, config: Config, is_fed: bool) -> None:
    if not (is_fed or group.initial or config.agents):
        hint = "Add 'traffic: {type: poisson, rate: 0.5}', say, or 'traffic: injected' for your own process."
        raise Invalid("this group has no traffic", hint)
    with _under("traffic"):
        _check_model(group.traffic, config)
        if group.traffic:
            group.traffic.check(config.model, group.count, config.slot)
    with _under("channel"):
        _check_model(group.channel, config)
        _check_users(group, config)
    _check_backlog(group, config)
    _check_expiry(group, config)


def _check_size(group: Group, config: Config, is_target: bool) -> None:
    if group.size is None:
        return
    if config.has_fluid:
        raise Invalid("work in the slotted model is a fluid, without sizes", "Remove 'size'.", ("size",))
    if not (is_target or group.initial):
        raise Invalid(
            "no job comes here by 'next' or 'initial'", "Give the size inside 'traffic'.", ("size",)
        )
    if group.size.lowest() < 0 or group.size.moment(1) <= 0:
        raise Invalid("sizes must be above 0", path=("size",))


def _check_expiry(group: Group, config: Config) -> None:
    for key in ("patience", "deadline"):
        if getattr(group, key) is not None and group.saturated:
            raise Invalid("a saturated queue has no jobs that could expire", f"Remove '{key}'.", (key,))
    if group.patience and not config.has_packets:
        raise Invalid("only a job in continuous time waits for its turn", "Use 'deadline'.", ("patience",))
    if group.patience and group.patience.lowest() < 0:
        raise Invalid("patience cannot be negative", path=("patience",))
    if config.has_users and group.deadline is not None and group.deadline < config.slot * (1 - 1e-9):
        raise Invalid("a file takes at least one slot", "Give a longer deadline.", ("deadline",))


def _check_users(group: Group, config: Config) -> None:
    is_one = type(group.channel).mean_rates is Channel.mean_rates
    users = 1 if is_one else len(group.channel.mean_rates())
    if users > 1 and (config.has_users or users != group.count):
        hint = "Give each a group of its own." if config.has_users else f"Set the group's 'count' to {users}."
        raise Invalid(
            f"this channel has the rates of {users:,} users", f"{hint} 'queue_labels' chooses some."
        )


def _check_backlog(group: Group, config: Config) -> None:
    for key in ("buffer", "initial"):
        amount = getattr(group, key)
        if amount and group.saturated:
            raise Invalid("a saturated queue has no end", f"Remove '{key}'.", (key,))
        if amount and not config.has_fluid and amount != round(amount):
            raise Invalid(f"the {config.model} model counts whole jobs", "Give a whole number.", (key,))
    if group.buffer is not None and group.initial > group.buffer:
        raise Invalid("the initial backlog does not fit in the buffer", path=("initial",))
    if not config.has_fluid and group.initial * group.count > MAX_INITIAL_JOBS:
        raise Invalid(f"a group may start with at most {MAX_INITIAL_JOBS:,} jobs", path=("initial",))


def _check_measure(config: Config) -> None:
    measure, run = config.measure, config.run
    if measure.virtual_delay_tail and not config.has_fluid:
        raise Invalid("only the slotted model has it", "Use 'delay_tail'.", ("virtual_delay_tail",))
    if measure.max_tail and config.has_users:
        raise Invalid("a user is not a queue of jobs", "Use 'occupancy_tail'.", ("max_tail",))
    for key in ("delay_by_size", "slowdown_by_size"):
        if getattr(measure, key) and config.has_fluid:
            raise Invalid("work in the slotted model is a fluid, without sizes", path=(key,))
    for key in ("wait_tail", "slowdown_by_size"):
        if getattr(measure, key) and all(config.server_of(name).is_clocked for name in config.queues):
            raise Invalid("at a clocked server, service takes no time", "Use 'delay_tail'.", (key,))
    if measure.wait_tail and not config.has_packets:
        raise Invalid("only the continuous model has it", "Use 'delay_tail'.", ("wait_tail",))
    for number, probe in enumerate(measure.probes):
        with _under("probes", number):
            probe.check(config.n)
    if measure.every:
        if run.duration is None or run.warmup == "auto":
            raise Invalid("a time series needs a run of known length", "Set 'run.duration'.", ("every",))
        if (run.duration + (run.warmup or 0)) / measure.every > MAX_SAMPLES:
            raise Invalid(f"a time series may have at most {MAX_SAMPLES:,} samples", path=("every",))
