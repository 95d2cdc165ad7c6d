"""Refuses carriers, failed transmissions and users' targets where they make no sense."""

from simnet.config.schema import Config
from simnet.errors import Invalid

_MOST_PAST_GAINS = 250_000_000


def check(config: Config) -> None:
    for name, server in config.servers.items():
        if "carriers" in server.features:
            hint = "Make it the only 'server'. Its groups may still have a 'next'."
            raise Invalid("a server with carriers cannot be one of several", hint, ("servers", name))
    for name, group in config.queues.items():
        for key in ("feedback_delay", "error_rate"):
            if getattr(group, key):
                _check_failures(config, ("queues", name, key))
        if group.channel.posts_changes() and group.feedback_delay * config.n > _MOST_PAST_GAINS:
            cause = "the past rates of so many users would take over 2 GB"
            raise Invalid(cause, "Shorten the delay.", ("queues", name, "feedback_delay"))
    if config.measure.target:
        _check_target(config)
    has_no_lasting_user = config.has_users and not any(group.saturated for group in config.queues.values())
    if config.measure.user_throughput_cdf and has_no_lasting_user:
        cause = "these users come and go, and have no throughput of their own"
        raise Invalid(cause, "Use 'delay_tail' or 'slowdown_by_size'.", ("measure", "user_throughput_cdf"))


def _check_failures(config: Config, path: tuple[str, ...]) -> None:
    if config.has_packets:
        raise Invalid("only a transmission in a slot can fail", "Use the slotted or flows model.", path)
    if config.servers:
        hint = "Have one 'server'. Its groups may still have a 'next'."
        raise Invalid("transmissions cannot fail where there are several servers", hint, path)
    if not config.server.can_fail:
        cause = f"transmissions cannot fail on a {config.server.type} server"
        raise Invalid(cause, "Use 'single' or 'carriers'.", path)


def _check_target(config: Config) -> None:
    target, path = config.measure.target, ("measure", "target")
    groups = {name: group for name, group in config.queues.items() if not group.saturated}
    if config.has_users or config.is_network:
        cause = "a user here has only one file" if config.has_users else "a job here visits several queues"
        raise Invalid(cause, "Use 'delay_tail', 'expired' and 'loss'.", path)
    if not groups:
        raise Invalid("saturated users have no jobs to deliver", "Use 'user_throughput_cdf'.", path)
    for name, group in groups.items():
        if target and target.delay is None and (group.deadline, group.patience, group.buffer) == (None,) * 3:
            cause = f"no job of '{name}' could miss this target"
            raise Invalid(cause, "Give the target a 'delay', or the group a 'deadline'.", path)
