import numpy as np

import simnet

TABLE = np.array([[1, 1, 1, 1, 1], [1, 1, 1, 1, 1], [0, 1, 1, 1, 1], [0, 0, 1, 1, 1], [0, 0, 1, 1, 0]])
"""The queue to serve, by the packets in the first (down) and in the second (across), from 1."""


@simnet.selector("learned", models=("slotted",))
def learned(s: simnet.System) -> int:
    """A table for two links that train_learned.py found by Q-learning, knowing nothing of the model."""
    near, far = s.demand(0), s.demand(1)
    if near * s.rate(0) == 0:
        return 1
    if far * s.rate(1) == 0:
        return 0
    return TABLE[min(int(near), len(TABLE)) - 1, min(int(far), len(TABLE)) - 1]
