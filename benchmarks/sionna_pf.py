"""Sionna's proportional fair scheduler on one core. It runs in an interpreter of its own, without simnet.

Arguments: the .npz file that `cell.sionna` writes, and one for the decisions and times.
"""

import sys
import time

import numpy as np
import torch
from sionna.sys import PFSchedulerSUMIMO

ROUNDS, SLOTS = 5, 3000


def decisions(rates: torch.Tensor) -> np.ndarray:
    """Each carrier's user, for rates by slot, carrier and user."""
    _, carriers, users = rates.shape
    scheduler, chosen = PFSchedulerSUMIMO(users, carriers, 1, precision="double"), []
    # It smooths before it decides, so this leaves the first slot an average of 1.
    last = torch.ones(users, dtype=rates.dtype)
    for slot in rates:
        is_scheduled = scheduler(last, slot[None])[0, :, :, 0]
        last = (slot * is_scheduled).sum(dim=0)
        chosen.append(is_scheduled.int().argmax(dim=1).numpy())
    return np.array(chosen)


def seconds_a_slot(
    snr: torch.Tensor, thresholds: torch.Tensor, rates: torch.Tensor, carriers: int
) -> list[float]:
    """Of a run that draws its fades all at once and maps them to rates, and of its scheduler alone."""
    scheduler, last = PFSchedulerSUMIMO(len(snr), carriers, 1), torch.ones(len(snr))
    start = time.process_time()
    fades = torch.empty(SLOTS, 1, carriers, len(snr)).exponential_()
    slots = rates[torch.bucketize(fades * snr, thresholds, right=True)].unbind()
    for slot in slots:
        last = (slot * scheduler(last, slot)[..., 0]).sum(dim=(0, 1))
    middle = time.process_time()
    for slot in slots:
        scheduler(last, slot)
    return [(middle - start) / SLOTS, (time.process_time() - middle) / SLOTS]


if __name__ == "__main__":
    torch.set_num_threads(1)
    given = {name: torch.from_numpy(array) for name, array in np.load(sys.argv[1]).items()}
    cell = [given[name].float() for name in ("snr", "thresholds", "steps")]
    with torch.no_grad():
        times = [seconds_a_slot(*cell, given["rates"].shape[1]) for _ in range(ROUNDS)]
        np.savez(sys.argv[2], seconds=np.min(times, axis=0), chosen=decisions(given["rates"]))
