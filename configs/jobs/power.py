import numpy as np

import simnet


@simnet.allocator("drift_plus_penalty", servers=("schedules",), records=("power",))
def drift_plus_penalty(s: simnet.System, V: simnet.NonNegative = 50.0) -> np.ndarray:
    """Serve the largest 2 × backlog × rate − V, if that is positive. Sending costs one unit of power."""
    gains = 2 * (s.schedules * s.backlog).sum(axis=1) - V
    if gains.max() > 0:
        s.record("power", 1.0)
        s.service[:] = s.schedules[gains.argmax()]
    return s.service
