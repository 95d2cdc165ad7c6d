"""The systems whose rare events can be estimated."""

from dataclasses import dataclass

from simnet.config.schema import FEATURES, Config
from simnet.errors import Invalid, KeyPath
from simnet.plugins.law import Law
from simnet.rare.inputs import Input, input_of
from simnet.theory import shapes
from simnet.theory.gps.bounds import Link, count_sources, is_gps, link_of

MOST_QUEUES = 64
MOST_GROUPS = 12
_SOURCES = "Use on_off, periodic_on_off, bernoulli, discrete, or poisson with constant or exponential sizes."


@dataclass(frozen=True)
class Model:
    config: Config
    link: Link
    inputs: dict[str, Input]
    service: Law
    """The work that the server can do in a slot. It is random only for a single queue."""

    @property
    def has_random_service(self) -> bool:
        return len(self.service.values) > 1


def model_of(config: Config) -> Model:
    """Raises `Invalid`, with the reason, for any other system."""
    _check_shape(config)
    scale, inputs = count_sources(config), {}
    laws: list[Law] = []
    for name, group in config.queues.items():
        found = input_of(group.traffic, config.slot, scale) if group.traffic else None
        if found is None:
            raise _refusal(f"cannot tilt the traffic of '{name}'", _SOURCES, ("queues", name, "traffic"))
        law = shapes.memoryless_law(group.channel)
        if law is None or (config.n > 1 and not (len(law.values) == 1 and law.same_as([*laws, law][0]))):
            needed = "one constant rate for all queues" if config.n > 1 else "a rate drawn anew in each slot"
            raise _refusal(f"needs {needed}", "", ("queues", name, "channel"))
        inputs[name] = found
        laws.append(law)
    service = laws[0].scaled(config.server.speed() * config.slot)
    link = link_of(config, {name: found.work for name, found in inputs.items()}, service.mean, scale)
    offered = sum(queues.number * queues.work.cumulants(0.0, 1).mean for queues in link.groups.values())
    if offered >= link.capacity * (1 - 1e-7):
        raise _refusal("needs a load below 1", "An overflow is not rare here: use a plain run.")
    return Model(config, link, inputs, service)


def _check_shape(config: Config) -> None:
    measure, is_alone = config.measure, config.n == 1 and config.scheduler.has_trait("work_conserving")
    if not config.has_fluid:
        raise _refusal("needs the slotted model")
    if not config.server.is_shared or not (is_alone or is_gps(config)):
        raise _refusal("needs a single server with one queue, or with the scheduler 'gps'")
    if config.agents:
        raise _refusal("cannot follow what agents do")
    if features := sorted(config.features()):
        raise _refusal(f"does not hold where {FEATURES[features[0]]}")
    if config.n > MOST_QUEUES or len(config.queues) > MOST_GROUPS:
        raise _refusal(f"takes at most {MOST_QUEUES} queues in {MOST_GROUPS} groups")
    if not (measure.tail or measure.virtual_delay_tail) and shapes.is_unlimited(config):
        raise _refusal("has nothing to estimate", "Add for example 'measure: {tail: [50]}', or a 'buffer'.")


def _refusal(cause: str, hint: str = "", path: KeyPath = ("run", "rare_events")) -> Invalid:
    return Invalid(f"rare-event estimation {cause}", hint, path)
