"""Video for extended reality: large frames at nearly regular times."""

import math
from collections.abc import Iterator
from typing import Annotated

import numpy as np
from pydantic import Field

import simnet

_SIZE_CUT = 0.5
"""A frame is within this share of the mean."""
_JITTER_CUT = 2.0
"""In standard deviations."""


def _cut_normal(rng: np.random.Generator, shape: tuple[int, int], sigma: float, cut: float) -> np.ndarray:
    from scipy.special import ndtr, ndtri

    if sigma == 0:
        return np.zeros(shape)
    outside = ndtr(-cut / sigma)
    return np.clip(sigma * ndtri(outside + (1 - 2 * outside) * rng.random(shape)), -cut, cut)


@simnet.register("xr")
class Xr(simnet.Source):
    """XR video (3GPP TR 38.838): frames of nearly equal size at nearly regular times.

    Each user's frames have a phase of their own, which a replication draws once. So run many.
    """

    models = ("continuous", "slotted")
    ergodic = False

    rate: simnet.Positive
    """Work per unit of time."""
    frame_rate: simnet.Positive = 60.0
    """Frames per unit of time. If that is a millisecond, 60 a second are 0.06."""
    size_spread: simnet.NonNegative = 0.105
    """The standard deviation of a frame's normal size over its mean, before the cut at 50% and 150%."""
    jitter: Annotated[float, Field(ge=0, le=0.25)] = 0.12
    """That of its normal lateness over the time between frames, before the cut at twice as much.

    At 60 frames a second, the default is 2 ms, cut at ±4 ms.
    """

    def check(self, model: str, count: int, slot: float) -> None:
        if model == "slotted" and self.frame_rate * slot > 1 + 1e-9:
            cause = f"{self.frame_rate * slot:g} frames would come in every slot"
            hint = "In seconds, set 'slot: 0.001', say. In milliseconds, set 'frame_rate: 0.06'."
            raise simnet.Invalid(cause, hint, ("frame_rate",))

    def arrivals(self, feed: simnet.Feed) -> Iterator[simnet.Arrivals]:
        phases = feed.stream("phases").random(feed.count)
        lateness, sizes = feed.stream("jitter"), feed.stream("sizes")
        # Rows of time, queue and size. Frame -1 may be late enough to come after time 0.
        waiting, first = np.empty((3, 0)), -1
        while True:
            shape = math.ceil(feed.batch() / feed.count), feed.count
            frames, queues = np.indices(shape)
            late = _cut_normal(lateness, shape, self.jitter, _JITTER_CUT * self.jitter)
            size = self.rate * (1 + _cut_normal(sizes, shape, self.size_spread, _SIZE_CUT))
            fresh = np.array([first + frames + phases + late, queues, size]).reshape(3, -1)
            fresh[::2] /= self.frame_rate
            waiting = np.hstack([waiting, fresh[:, fresh[0] >= 0]])
            waiting = waiting[:, np.argsort(waiting[0], kind="stable")]
            first += shape[0]
            # No later frame is early enough to come before this.
            until = max(first - 0.5, 0) / self.frame_rate
            (time, queue, work), waiting = np.hsplit(waiting, [waiting[0].searchsorted(until)])
            yield simnet.Arrivals(time, queue.astype(np.int64), work, until)

    def work_rates(self, count: int, slot: float) -> np.ndarray:
        return np.full(count, self.rate)
