"""What all replications of a point share: the machine code, and a state that each in turn starts from."""

import ctypes
from collections.abc import Callable
from itertools import accumulate

from simnet.common.garbage import uncollected
from simnet.config.schema import Config
from simnet.engine.faults import dividing_strictly
from simnet.engine.jit.fallback import compile_or_explain
from simnet.engine.models.continuous import Continuous
from simnet.engine.models.continuous_network import ContinuousNetwork
from simnet.engine.models.flows import Flows
from simnet.engine.models.model import Model
from simnet.engine.models.slotted import Slotted
from simnet.engine.models.slotted_network import SlottedNetwork
from simnet.engine.records.record import Snapshot
from simnet.engine.streams import Streams
from simnet.plugins.blame import blaming_plugins

_MODELS: dict[str, type[Model]] = {"continuous": Continuous, "slotted": Slotted, "flows": Flows}
_NETWORKS: dict[str, type[Model]] = {"continuous": ContinuousNetwork, "slotted": SlottedNetwork}
_MOST_QUEUES_REUSED = 4096


def model_for(config: Config, compiled: bool) -> Model:
    return (_NETWORKS if config.is_network else _MODELS)[config.model].of(config, compiled)


class Kernel:
    @blaming_plugins()
    def __init__(self, config: Config, compiled: bool = True) -> None:
        self.config, self.groups = config, list(config.queues.values())
        self.first_queue = list(accumulate((group.count for group in self.groups), initial=0))
        self._spare: tuple[Model, Snapshot] | None = None
        self._is_spare_free = False
        self.notice = ""
        """Why the kernel runs uncompiled, if that was not asked for."""
        self._native: Callable[[int], None] | None = None
        if compiled:
            self._native, self.notice = compile_or_explain(model := self._new_model(compiled=True), config)
            if self._native:
                self.take_back(model)

    @property
    def compiled(self) -> bool:
        return self._native is not None

    def advance_of(self, model: Model) -> Callable[[], None]:
        native, address = self._native, ctypes.addressof(model)
        return dividing_strictly()(model.advance) if native is None else lambda: native(address)

    def start(self, streams: Streams) -> Model:
        """The state at time 0, before the initial backlog."""
        if self._spare and self._is_spare_free:
            (model, pristine), self._is_spare_free = self._spare, False
            pristine.restore()
        else:
            model = self._new_model(self.compiled)
        model.seed(streams)
        return model

    def take_back(self, model: Model) -> None:
        self._is_spare_free = self._spare is not None and self._spare[0] is model

    def _new_model(self, compiled: bool) -> Model:
        with uncollected():
            model = model_for(self.config, compiled)
            if self.config.n <= _MOST_QUEUES_REUSED:
                self._spare = model, Snapshot(model)
        return model
