"""Sionna's proportional fair scheduler on one core. It runs in an interpreter of its own, without simnet.

Arguments: a .npy file of rates by slot, carrier and user, and a .npz file for its decisions and times.
"""

import sys
import time

import numpy as np
import torch
from sionna.sys import PFSchedulerSUMIMO

ROUNDS = 3


def schedule(rates: torch.Tensor, precision: str) -> tuple[float, np.ndarray]:
    """The CPU time of the calls alone, and each carrier's user. A second axis of `rates` is a batch."""
    *batch, carriers, users = rates.shape[1:]
    scheduler = PFSchedulerSUMIMO(users, carriers, 1, batch_size=batch or None, precision=precision)
    # It smooths before it decides, so this leaves the first slot an average of 1.
    last, seconds, chosen = torch.ones((*batch, users), dtype=rates.dtype), 0.0, []
    with torch.no_grad():
        for slot in rates:
            offered = slot.unsqueeze(-3)
            start = time.process_time()
            is_scheduled = scheduler(last, offered)
            seconds += time.process_time() - start
            is_scheduled = is_scheduled[..., 0, :, :, 0]
            last = (slot * is_scheduled).sum(dim=-2)
            chosen.append(is_scheduled.int().argmax(dim=-1).numpy())
    return seconds, np.array(chosen)


if __name__ == "__main__":
    torch.set_num_threads(1)
    given = torch.from_numpy(np.load(sys.argv[1]))
    times = [schedule(given.float(), "single")[0] / len(given) for _ in range(ROUNDS)]
    np.savez(sys.argv[2], seconds=min(times), chosen=schedule(given, "double")[1])
