"""Decides which stored replications a point may use. When in doubt, it simulates again.

The name of a system covers all that a sealed replication can read. The user's Python can read more, so the
store holds generations of a system, and one is used only if its longest replication comes out the same again.
"""

import hashlib
from collections.abc import Iterable, Sequence
from itertools import count

from simnet.common.tallies import Tallies
from simnet.config.schema import Config
from simnet.runner.execution.dispatch import PointRun
from simnet.runner.execution.identity import is_sealed, system_of
from simnet.runner.execution.store import Store
from simnet.runner.planning.plan import Outcome, Plan
from simnet.runner.task import Task
from simnet.stats.packed import pack

_MOST_TRIALS = 3
"""For one point. Older generations that would need yet another replication are passed over."""
_CHANGED = (
    "stored replications do not come out the same again, so they are set aside and simulated anew."
    "\n  A plugin reads something that has changed, or the processor is another."
)


class _Generation:
    def __init__(self, name: str, store: Store, config: Config) -> None:
        self.name, self.records = name, list(store.read(name))
        tasks = (Task(*task) for record in self.records for task in record.tasks)  # type: ignore[arg-type]
        self.longest = max(tasks, key=lambda task: (task.warmup + task.duration, -task[0]), default=None)
        # Only another try at compiling can tell whether a notice still holds.
        has_notice = any(record.notice for record in self.records)
        is_compiled = all(record.compiled for record in self.records)
        self.is_trusted = not has_notice and is_sealed(config, is_compiled)

    def matches(self, fresh: dict[Task, Tallies]) -> bool:
        """Bit for bit, in every task that both have."""
        stored = (zip(record.tasks, record.block.replications(), strict=True) for record in self.records)
        shared = ((one, fresh[task]) for pairs in stored for task, one in pairs if task in fresh)  # type: ignore[index]
        return self.longest in fresh and all(pack([old]) == pack([new]) for old, new in shared)


class Reuse:
    """Run the `trials` to their end, and then `settle`."""

    def __init__(self, runs: Sequence[PointRun], store: Store) -> None:
        self._runs, self._systems = runs, [system_of(run.point.config) for run in runs]
        configs = {system: run.point.config for system, run in zip(self._systems, runs, strict=True)}
        self._stored = {
            system: [_Generation(name, store, config) for name in store.systems(system)]
            for system, config in configs.items()
        }
        self._tasks = {system: _tasks_to_try(generations) for system, generations in self._stored.items()}
        self._trials = {
            run.number: PointRun(run.number, run.point, _trial(self._tasks[system]))
            for system, run in zip(self._systems, runs, strict=True)
            if self._tasks[system]
        }
        self.trials = list(self._trials.values())

    def settle(self) -> str:
        """Give each point a generation, and what is stored of it. Gives a notice if a trial failed.

        No two points share one: a plugin may tell them apart by something that their name leaves out.
        """
        taken, notice = set[str](), ""
        for system, run in zip(self._systems, self._runs, strict=True):
            free = [one for one in self._stored[system] if one.name not in taken and one.records]
            fresh = self._fresh(system, run)
            chosen = next((one for one in free if one.is_trusted or one.matches(fresh)), None)
            if chosen:
                run.system = chosen.name
                for record in chosen.records:
                    run.learn(record)
            else:
                used = taken | {one.name for one in self._stored[system]}
                names = (f"{system}-{number}" if number > 1 else system for number in count(1))
                run.system = next(name for name in names if name not in used)
                notice = _CHANGED if free and fresh else notice
            taken.add(run.system)
        return notice

    def _fresh(self, system: str, run: PointRun) -> dict[Task, Tallies]:
        trial = self._trials.get(run.number)
        if trial is None or trial.doubt:
            return {}
        run.notice = trial.notice
        return dict(zip(self._tasks[system], trial.outcome.replications, strict=True))


def name_by_results(run: PointRun) -> str:
    """For a point in doubt, so that results are set aside when, and only when, new ones differ."""
    digest = hashlib.sha256()
    for block in pack(run.outcome.replications):
        digest.update(block.data + block.delays)
    return f"{run.system}-{digest.hexdigest()[:16]}"


def _tasks_to_try(generations: Iterable[_Generation]) -> list[Task]:
    longest = [one.longest for one in generations if one.longest and not one.is_trusted]
    return list(dict.fromkeys(reversed(longest)))[:_MOST_TRIALS]


def _trial(tasks: list[Task]) -> Plan:
    return Outcome(0.0, 0.0, (yield tasks))
