"""The `find:` section: the value of a param at which a metric crosses a target."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from simnet.common.metrics import DISTRIBUTION, METRICS, WITH_LEVELS, about
from simnet.common.tallies import ALL, Key
from simnet.config.measure import Measure
from simnet.config.messages import validated
from simnet.config.params import param_names, resolve_params, words_in
from simnet.config.schema import Config
from simnet.config.sweep import Change, assign, identity, matching_key, path_of
from simnet.errors import Invalid, suggest
from simnet.plugins.spec import NonNegative, Spec

FOUND = "found"
"""The metric of the row that holds the answer."""


class Find(Spec):
    """A search, at every point of the sweep, for the value at which a metric crosses a target."""

    param: str
    """A param, or a dotted path to a number."""
    between: Annotated[list[float], Field(min_length=2, max_length=2)]
    """The lowest and the highest value to try."""
    metric: str
    """As in results.csv."""
    group: str = ALL
    """Whose metric it is."""
    at: NonNegative | None = None
    """The level of a tail. It is measured whether or not `measure` lists it."""
    at_most: float | None = None
    """The target is met if the metric is no more than this."""
    at_least: float | None = None
    """The target is met if the metric is no less than this."""
    whole: bool | None = None
    """Try only whole numbers. Default: if the config allows no others."""
    precision: Annotated[float, Field(ge=1e-9, lt=1)] = 0.01
    """The relative half-width to reach for the value, as far as `run.budget` allows."""

    @model_validator(mode="after")
    def _is_a_question(self) -> Self:
        if (self.at_most is None) == (self.at_least is None):
            raise Invalid("give either 'at_most' or 'at_least'", "For example: at_most: 0.01")
        if not self.between[0] < self.between[1]:
            raise Invalid("the lower end must come first", path=("between",))
        if self.whole and not all(end.is_integer() for end in self.between):
            raise Invalid("with 'whole', both ends are whole numbers", path=("between",))
        if self.metric in WITH_LEVELS and self.at is None:
            raise Invalid(f"'{self.metric}' needs a level", "Add 'at: 20', say.", ("metric",))
        if self.metric in METRICS and self.metric not in WITH_LEVELS and self.at is not None:
            raise Invalid(f"'{self.metric}' has no levels", "Remove 'at'.", ("at",))
        if about(self.metric).is_tail and not 0 <= self.target <= 1:
            key = "at_least" if self.at_most is None else "at_most"
            raise Invalid("a probability lies between 0 and 1", "Write 1% as 0.01.", (key,))
        return self

    @property
    def target(self) -> float:
        return self.at_most if self.at_most is not None else self.at_least or 0.0

    def is_met_by(self, value: float) -> bool:
        return value >= self.target if self.at_most is None else value <= self.at_most

    def key(self, config: Config) -> Key:
        return Key(self.metric, matching_key([ALL, *config.queues], self.group), self.at)

    def measured_in(self, config: Config) -> Config:
        """The config with the level among those that it measures."""
        records = [*config.scheduler.declared.records, *config.service_rule.declared.records]
        known = [name for name in (*METRICS, *records) if name not in (DISTRIBUTION, FOUND)]
        # A probe names its metrics only when it runs.
        if self.metric not in known and not config.measure.probes:
            raise Invalid(f"there is no metric '{self.metric}'", suggest(self.metric, known), ("metric",))
        if self.key(config).group not in (groups := [ALL, *config.queues]):
            raise Invalid(f"there is no group '{self.group}'", suggest(self.group, groups), ("group",))
        if self.at is None or self.metric not in Measure.model_fields:
            return config
        levels = sorted({*getattr(config.measure, self.metric), self.at})
        return config.model_copy(update={"measure": config.measure.model_copy(update={self.metric: levels})})


class Unknown:
    """The number that a file's `find` searches. The section is read anew at each point, with its params."""

    def __init__(self, data: Mapping[str, Any], sections: tuple[str, ...], given: Sequence[Change]) -> None:
        """`given` are the changes that the sweep and `--set` make."""
        self._section = data["find"]
        with _under_find():
            if not (name := _param_of(self._section)):
                hint = "For example: find: {param: load, between: [0.1, 0.9], metric: delay, at_most: 5}"
                raise Invalid("'param' is missing", hint)
        with _under_find("param"):
            self._path = path_of(
                name, param_names(data, sections) | self.names(self._section, data), sections
            )
            self.name = self._path[1] if self._path[0] == "params" else name
            # A plugin may read a param that no value uses.
            used = words_in([*_others(data), *(change.value for change in given)])
            if self._path[0] == "params" and self.name not in used and not {"plugins", "agents"} & {*data}:
                raise Invalid(f"nothing in the system uses '{name}'", "Write it in place of a number.")
            if any(identity(change.path) == identity(self._path) for change in given):
                hint = "Leave it out of the sweep and of --set, or turn the search off with --set find=null."
                raise Invalid(f"'{name}' is searched, and so cannot be given a value too", hint)

    @staticmethod
    def names(section: Any, data: Mapping[str, Any]) -> set[str]:
        """The searched param, which like a swept one need not be declared if some value uses it."""
        return {_param_of(section)} & words_in(_others(data))

    def change(self, data: Mapping[str, Any], value: float | None) -> Change | None:
        """Without a value, a declared param keeps its own, and anything else is at the lower end."""
        if value is None:
            if self._path[0] == "params" and self.name in data.get("params", ()):
                return None
            params = resolve_params(assign(data, self._path, 1) if self._path[0] == "params" else data)
            with _under_find():
                value = validated(Find, self._section, params=params).between[0]
        return Change(self._path, int(value) if float(value).is_integer() else value, ("find", "between"))

    def asked_of(self, config: Config) -> tuple[Find, Config]:
        with _under_find():
            find = validated(Find, self._section, params=config.params)
            return find, find.measured_in(config)


def _param_of(section: Any) -> str:
    name = section.get(matching_key(section, "param")) if isinstance(section, dict) else None
    return name.strip() if isinstance(name, str) else ""


def _others(data: Mapping[str, Any]) -> list[Any]:
    return [value for key, value in data.items() if key in ("sweep", *Config.model_fields)]


@contextmanager
def _under_find(*path: str) -> Iterator[None]:
    try:
        yield
    except Invalid as error:
        raise Invalid(error.cause, error.hint, ("find", *path, *error.path)) from None
