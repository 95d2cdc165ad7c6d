"""Heaps of jobs. Pairing heaps need only a few links per job, so any number of them share one pool."""

from simnet.common.arrays import Floats, Ints
from simnet.engine.records.record import State, extend, state
from simnet.engine.state.queues import NONE, Jobs

_ABSENT = -2


@state
class Heaps(State):
    """A heap is known by its root, which has the least key, and of those arrived first. An empty one is NONE.

    Each step takes logarithmic time, amortised (Fredman, Sedgewick, Sleator and Tarjan, 1986).
    """

    jobs: Jobs
    key: Floats
    queue: Ints
    child: Ints
    sibling: Ints
    above: Ints
    """The sibling before it, or else its parent."""

    def resize(self, count: int) -> None:
        extend(self, count, key=0, queue=0, child=NONE, sibling=NONE, above=_ABSENT)

    def holds(self, job: int) -> bool:
        return self.above[job] != _ABSENT

    def push(self, root: int, queue: int, job: int, key: float) -> int:
        self.key[job], self.queue[job] = key, queue
        self.child[job] = self.sibling[job] = self.above[job] = NONE
        return self.meld(root, job)

    def meld(self, first: int, second: int) -> int:
        if first == NONE or second == NONE:
            return max(first, second)
        key, other = self.key[first], self.key[second]
        if other < key or (other == key and self.jobs.came_before(second, first)):
            first, second = second, first
        eldest = self.child[first]
        self.child[first], self.above[second], self.sibling[second] = second, first, eldest
        if eldest != NONE:
            self.above[eldest] = second
        return first

    def remove(self, root: int, job: int) -> int:
        above, sibling = self.above[job], self.sibling[job]
        self.above[job] = _ABSENT
        below = self._pair_up(self.child[job])
        if job == root:
            return below
        if self.child[above] == job:
            self.child[above] = sibling
        else:
            self.sibling[above] = sibling
        if sibling != NONE:
            self.above[sibling] = above
        return self.meld(root, below)

    def forget(self, job: int) -> None:
        """For a heap that is given up as a whole."""
        self.above[job] = _ABSENT

    def root_of(self, job: int) -> int:
        while self.above[job] != NONE:
            job = self.above[job]
        return job

    def _pair_up(self, first: int) -> int:
        """Meld siblings in pairs from the left, and then the pairs from the right."""
        pairs = NONE
        while first != NONE:
            second = self.sibling[first]
            rest = NONE if second == NONE else self.sibling[second]
            pair = self.meld(first, second)
            self.sibling[pair], pairs, first = pairs, pair, rest
        root = NONE
        while pairs != NONE:
            rest = self.sibling[pairs]
            root, pairs = self.meld(root, pairs), rest
        if root != NONE:
            self.above[root] = self.sibling[root] = NONE
        return root
