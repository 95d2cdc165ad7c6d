"""Schedulers: five decorators that turn a rule into a plugin with validated parameters."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, TypeVar, get_args

import numpy as np
from pydantic import Field, PydanticUserError, TypeAdapter, create_model
from pydantic.fields import FieldInfo

from simnet.common.arrays import Floats
from simnet.common.metrics import METRICS
from simnet.errors import PluginError, suggest
from simnet.plugins import registry
from simnet.plugins.origin import is_built_in, place_of, summary
from simnet.plugins.part import MODELS, Model, Part
from simnet.plugins.spec import canonical
from simnet.plugins.traits import PARAMETERS, with_implied

Shape = Literal["priority", "selector", "router", "allocator", "job_priority"]
Ties = Literal["earliest", "shared", "least_served"]
_OF_THE_AVERAGE = ("window", "initial_average")
_Definition = TypeVar("_Definition", bound=Callable[..., Any])


@dataclass(frozen=True)
class Rule:
    shape: Shape
    definition: Callable[..., Any]
    """A function, or a class whose instances are called in its place."""
    servers: tuple[str, ...] | None
    memory: Callable[[int], int] | None
    stamp: Callable[..., float] | None
    traits: frozenset[str]
    records: tuple[str, ...] = ()
    preemptive: bool = False
    ties: Ties = "earliest"
    idles: bool = False


class Scheduler(Part):
    """A rule with values for its parameters."""

    plugin_kind = "scheduler"
    declared: ClassVar[Rule]

    def has_trait(self, *any_of: str) -> bool:
        return not self.declared.traits.isdisjoint(any_of)

    def trait_parameter(self, name: str) -> Any:
        """None unless a trait says what the parameter means."""
        is_declared = any(name in PARAMETERS.get(trait, ()) for trait in self.declared.traits)
        return getattr(self, name) if is_declared else None

    # The next four are for a rule that is worked out from the config, as `optimal` is.

    def suited_to(self, shapes: tuple[Shape, ...]) -> "Scheduler":
        """Itself in one of these shapes, if it has several."""
        return self

    def check_system(self, config: Any) -> None:
        """Raise `Invalid`, with a path from the top of the config, if it cannot run this system."""

    def prepare(self, config: Any) -> None:
        """It is about to go to workers, and takes along what it works out now."""

    def initial_memory(self, config: Any) -> Floats:
        """What `System.memory` starts with. `config` is the whole system, even on one server of a network."""
        return np.zeros(0)


def preempts(scheduler: Scheduler) -> bool:
    rule = scheduler.declared
    return rule.ties != "earliest" or bool(scheduler.parameters().get("preemptive", rule.preemptive))


class _Decorator:
    def __init__(self, shape: Shape, documentation: str) -> None:
        self.shape, self.__doc__ = shape, documentation

    def __call__(
        self,
        name: str,
        *,
        models: tuple[Model, ...] = MODELS,
        servers: tuple[str, ...] | None = None,
        memory: Callable[[int], int] | None = None,
        stamp: Callable[..., float] | None = None,
        traits: tuple[str, ...] = (),
        records: tuple[str, ...] = (),
        preemptive: bool = False,
        ties: Ties = "earliest",
        idles: bool = False,
    ) -> Callable[[_Definition], _Definition]:
        """Register the decorated rule as `scheduler: name`.

        `models` and `servers` limit where it may be used. `memory(n)` is the length of `System.memory`
        for n queues. `stamp(system, queue, size, *parameters)` sees each packet admitted in continuous
        time and gives the number that `System.head_stamp` later returns. `traits` are what theory may
        assume of the rule. `records` names the metrics that it gives to `record`. A priority rule that
        `idles` serves no queue whose score is 0 or less.

        A job rule that is `preemptive`, or whose parameter of that name is true, interrupts a job for one
        with a higher score. Its `ties` go to the earliest arrival; or the tied jobs are `shared` equally,
        or those `least_served` so far share. Both of those preempt.
        """
        if not isinstance(name, str) or not name.strip():
            hint = f'Write @simnet.{self.shape}("my_rule").'
            raise PluginError("a scheduler needs a name", *place_of(name), hint=hint)

        def decorate(definition: _Definition) -> _Definition:
            _check(definition, models, servers)
            _check_options(definition, self.shape, records, preemptive, ties)
            if idles and self.shape != "priority":
                raise PluginError("only a priority rule takes 'idles'", *place_of(definition))
            plugin = create_model(name, __base__=Scheduler, __doc__=definition.__doc__, **_fields(definition))
            plugin.plugin_name, plugin.models = canonical(name), models
            if self.shape == "job_priority":
                plugin.models = ("continuous",)
            options = with_implied(traits), tuple(records), preemptive, ties, idles
            plugin.declared = Rule(self.shape, definition, servers, memory, stamp, *options)
            for trait in PARAMETERS.keys() & plugin.declared.traits:
                if missing := [own for own in PARAMETERS[trait] if own not in plugin.model_fields]:
                    cause = f"a rule with the trait '{trait}' needs the parameter '{missing[0]}'"
                    raise PluginError(cause, *place_of(definition))
            registry.add(Scheduler.plugin_kind, plugin.plugin_name, plugin, definition)
            return definition

        return decorate


priority = _Decorator("priority", "A rule that scores one `User`. The highest score is served.")
selector = _Decorator("selector", "A rule that sees the `System` and gives the queue to serve, or -1.")
router = _Decorator("router", "A rule that sees the `System` and gives the queue that takes the arrival.")
allocator = _Decorator("allocator", "A rule that sees the `System` and gives each queue's service.")
job_priority = _Decorator("job_priority", "A rule that scores one `Job`. The highest scores are served.")


def _check_options(definition: Any, shape: Shape, records: Any, preemptive: bool, ties: Ties) -> None:
    cause = hint = ""
    if isinstance(records, str) or not all(isinstance(name, str) and name[:1].isalpha() for name in records):
        cause, hint = "'records' is a tuple of names that start with a letter", 'For example ("power",).'
    elif taken := sorted(METRICS.keys() & set(records)):
        cause, hint = f"there is already a metric '{taken[0]}'", "Record it under another name."
    elif ties not in get_args(Ties):
        cause, hint = f"'ties' cannot be {ties!r}", suggest("", get_args(Ties))
    elif shape != "job_priority" and (preemptive or ties != "earliest"):
        cause, hint = "only a job rule takes 'preemptive' and 'ties'", "Use @simnet.job_priority."
    if cause:
        raise PluginError(cause, *place_of(definition), hint=hint)


def _check(definition: Any, models: Any, servers: Any) -> None:
    hint = ""
    if inspect.isclass(definition):
        cause = "" if "__call__" in dir(definition) else "a rule that is a class needs a __call__ method"
    elif not inspect.isfunction(getattr(definition, "py_func", definition)):
        cause = f"a rule is a function or a class, not a {type(definition).__name__}"
        hint = "Write a function that calls it."
    else:
        has_parameter = inspect.signature(definition).parameters
        cause = "" if has_parameter else "a rule takes the User or the System as its first parameter"
    if isinstance(models, str) or isinstance(servers, str):
        cause, hint = "'models' and 'servers' are tuples of names", 'One name needs a comma: ("slotted",).'
    elif unknown := sorted(set(models) - set(MODELS)):
        cause, hint = f"there is no model '{unknown[0]}'", suggest(unknown[0], MODELS)
    if cause:
        raise PluginError(cause, *place_of(definition), hint=hint)


def _fields(definition: Callable[..., Any]) -> dict[str, Any]:
    parameters = list(inspect.signature(definition).parameters.values())
    fields = {}
    for parameter in parameters if inspect.isclass(definition) else parameters[1:]:
        name, default = parameter.name, parameter.default
        variadic = parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)
        if variadic or name in {"type", "declared", *dir(Scheduler)} or name[0] == "_":
            cause = f"'{name}' cannot be a scheduler's parameter"
            raise PluginError(cause, *place_of(definition), hint="Give it another, plain name.")
        if name in _OF_THE_AVERAGE and not (default is parameter.empty or isinstance(default, int | float)):
            cause = f"the parameter '{name}' sets how User.average is smoothed, and must be a number"
            raise PluginError(cause, *place_of(definition))
        default = default.tolist() if isinstance(default, np.ndarray | np.generic) else default
        annotation = _annotation(parameter.replace(default=default), definition)
        if not isinstance(default, FieldInfo):
            # Validated, so that a default and the same value in a config are one and the same.
            default = Field() if default is parameter.empty else Field(default, validate_default=True)
        fields[name] = (annotation, default)
    return fields


def _annotation(parameter: inspect.Parameter, definition: Any) -> Any:
    """Only this parameter's is evaluated: the others may name what is imported for a type checker alone."""
    annotation, default = parameter.annotation, parameter.default
    if annotation is parameter.empty:
        if isinstance(default, list | tuple):
            return list[list[float]] if np.ndim(default) > 1 else list[float]
        if default is None:
            return float | None
        return type(default) if type(default) in (bool, int, str) else float
    function = definition.__init__ if inspect.isclass(definition) else definition
    try:
        if isinstance(annotation, str):
            home = getattr(inspect.unwrap(function), "__globals__", {})
            annotation = eval(annotation, home)
        if np.ndarray in (annotation, getattr(annotation, "__origin__", None)):
            return list[float]
        if not is_built_in(definition):
            TypeAdapter(annotation)
    except (NameError, AttributeError, PydanticUserError) as error:
        cause = f"a config cannot give the parameter '{parameter.name}' ({summary(error)[:80]})"
        hint = "Use numbers, text, booleans, lists of them, or simnet.DataFile."
        raise PluginError(cause, *place_of(definition), hint=hint) from None
    return annotation
