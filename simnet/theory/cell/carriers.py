"""What carries over from one carrier to many, and to transmissions that fail at random.

The mean of a sum over carriers does not depend on how they are correlated. So where the rule is blind to
backlogs, K carriers give every user K times the rate of one, and errors take a share e of it.
"""

from dataclasses import replace

from simnet.common.tallies import ALL
from simnet.config.messages import validated
from simnet.config.schema import Config
from simnet.config.server import ServerSpec
from simnet.theory.flows.sharing import TITLE, flow_sharing
from simnet.theory.flows.stability import flow_stability
from simnet.theory.flows.static import saturated_throughput, saturated_users
from simnet.theory.forecast import Findings, Prediction, Stability, Values, Withheld, prediction, stability
from simnet.theory.queues.load import finite_room

CELL = ("carriers", "errors")


def is_cell(config: Config) -> bool:
    return not config.features().isdisjoint(CELL)


def is_stale(config: Config) -> bool:
    return any(group.feedback_delay for group in config.queues.values())


def is_saturated(config: Config) -> bool:
    return all(group.saturated for group in config.queues.values())


def one_carrier(config: Config, kept: float = 1.0) -> Config:
    """A single server without errors that has this share of the capacity of all carriers."""
    server = config.server
    users = None if server.user_limit() == float("inf") else int(server.user_limit())
    single = {"type": "single", "capacity": server.speed() * server.carriers() * kept, "max_users": users}
    sure = {name: group.model_copy(update={"error_rate": 0.0}) for name, group in config.queues.items()}
    return config.model_copy(update={"server": validated(ServerSpec, single), "queues": sure})


def _shared_error_rate(config: Config) -> float | None:
    rates = {group.error_rate for group in config.queues.values()}
    return rates.pop() if len(rates) == 1 else None


def _restated(found: Prediction, config: Config) -> Prediction:
    said = [found.assumptions]
    if "carriers" in config.features():
        said.append(f"A rate is that of all {config.server.carriers()} carriers together.")
    if "errors" in config.features():
        said.append("It is lowered by the share of transmissions that fail.")
    return replace(found, assumptions=" ".join(said))


@prediction("saturated_carriers", holds_with=CELL)
def saturated_carriers(config: Config) -> Findings:
    if not is_cell(config) or is_stale(config):
        return
    for found in saturated_throughput(one_carrier(config)):
        if not isinstance(found, Prediction):
            continue
        if ("throughput", ALL) in found.values:
            yield _restated(replace(found, values=_goodputs(config, found)), config)
        elif _shared_error_rate(config) is not None:
            yield found


def _goodputs(config: Config, found: Prediction) -> Values:
    """Proportional fair gives a user the same slots whatever factor its throughput is counted with."""
    values: Values = {}
    total = 0.0
    for name, group in config.queues.items():
        sent = found.values["throughput", name]
        assert not callable(sent)
        values["throughput", name] = delivered = sent * (1 - group.error_rate)
        values["user_throughput", name] = lambda user, each=delivered / group.count: each  # type: ignore[misc]
        total += delivered
    return values | {("throughput", ALL): total}


@prediction("random_errors", holds_with=(*CELL, "expiry"))
def random_errors(config: Config) -> Findings:
    if "errors" not in config.features():
        return
    values: Values = {
        ("failed", name): g.error_rate for name, g in config.queues.items() if not g.feedback_delay
    }
    if not is_stale(config) and (rate := _shared_error_rate(config)) is not None:
        values["failed", ALL] = rate
    if values:
        assumptions = "With fresh feedback, each transmission fails by itself with the probability e."
        yield Prediction("Random errors", "exact", values, 'P("failure") = e', assumptions)


@prediction("flow_carriers", holds_with=CELL)
def flow_carriers(config: Config) -> Findings:
    if not is_cell(config) or not config.has_users or is_saturated(config):
        return
    if is_stale(config):
        yield Withheld(TITLE, "feedback is stale")
    elif (errors := _shared_error_rate(config)) is None:
        yield Withheld(TITLE, "the classes have error rates of their own")
    else:
        for found in flow_sharing(one_carrier(config, 1 - errors)):
            yield _restated(found, config) if isinstance(found, Prediction) else found


@stability("finite_room_in_a_cell", holds_with=(*CELL, "expiry"))
def finite_room_in_a_cell(config: Config) -> Stability | None:
    return finite_room(config) if is_cell(config) else None


@stability("carriers", holds_with=CELL)
def carrier_stability(config: Config) -> Stability | None:
    """A file wastes part of its last carrier, or of its last slot. A verdict must hold for both."""
    if not is_cell(config):
        return None
    if is_saturated(config):
        return saturated_users(config)
    if not config.has_users or is_stale(config) or (errors := _shared_error_rate(config)) is None:
        return None
    single, carriers = one_carrier(config, 1 - errors), config.server.carriers()
    # What has failed is sent again, which may take several slots more.
    slots = (config.slot / carriers, config.slot * (carriers / (1 - errors) if errors else 1))
    fine, coarse = (flow_stability(single.model_copy(update={"slot": slot})) for slot in slots)
    if fine is None or coarse is None:
        return None
    agreed = {name: verdict for name, verdict in fine.stable.items() if coarse.stable.get(name) == verdict}
    if agreed == fine.stable:
        return fine
    return replace(
        fine, reason="it depends on how much of its last slots a file leaves unused", stable=agreed
    )
