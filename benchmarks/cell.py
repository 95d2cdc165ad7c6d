"""Proportional fair on carriers: against Sionna, and as users and carriers grow.

Sionna needs PyTorch, so it lives in an environment of its own, whose interpreter SIONNA_PYTHON names:

    python -m venv .sionna && .sionna/bin/pip install torch==2.13.0 sionna-no-rt
"""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import simnet
from benchmarks.measure import Line, best_times, run
from simnet.channels.cell import Cell
from simnet.channels.rate_maps import Cqi, from_db
from simnet.schedulers.proportional_fair import pf

USERS, CARRIERS, WINDOW = 10, 25, 50
_COMPARED_SLOTS = 1000
_CQI = {"type": "rayleigh", "snr_db": "cell", "rate_map": "cqi"}
# Rates that never tie, since Sionna gives a tie to the first user and simnet to any.
_SMOOTH = {"type": "rayleigh", "snr_db": 10, "rate_map": "log"}


def _cell(users: int, carriers: int, channel: dict[str, Any], **scheduler: Any) -> dict[str, Any]:
    return {
        "model": "slotted",
        "server": {"type": "carriers", "count": carriers},
        "queues": {"ue": {"count": users, "traffic": "saturated", "channel": channel}},
        "scheduler": {"type": "pf", "window": WINDOW, **scheduler},
    }


def _seconds_a_slot(*cells: tuple[int, int]) -> list[float]:
    """Of whole runs with fades, CQI and statistics, each of 200 million fades."""
    slots = [50_000_000 // (users * carriers) for users, carriers in cells]
    runs = [partial(run, _cell(*cell, _CQI), 0, length, 4) for cell, length in zip(cells, slots, strict=True)]
    run(_cell(*cells[0], _CQI), 0, 1)
    return [seconds / (4 * length) for seconds, length in zip(best_times(*runs), slots, strict=True)]


def _decisions() -> tuple[np.ndarray, np.ndarray]:
    """The rates by slot, carrier and user, and the user whom each carrier went to."""
    rates, chosen = np.zeros((_COMPARED_SLOTS, CARRIERS, USERS)), []

    @simnet.priority("watched_pf", records=("turns",))
    def watched_pf(u: simnet.User, window: float = 1.0, initial_average: float = 1.0) -> float:
        # The rule is asked once more for the user who wins.
        rates[len(chosen) // (USERS + 1) // CARRIERS, u.carrier, u.index] = u.rate
        chosen.append(u.index)
        return pf(u)

    probe = simnet.Simulation(_cell(USERS, CARRIERS, _SMOOTH), compile=False)
    start = 1 / probe.config.queues["ue"].channel.mean_rate()
    watched = _cell(USERS, CARRIERS, _SMOOTH, type="watched_pf", initial_average=start)
    simnet.Simulation(watched, compile=False).run(_COMPARED_SLOTS)
    winners = np.reshape(chosen, (_COMPARED_SLOTS, CARRIERS, USERS + 1))[:, :, -1]
    # The compiled, built-in rule must have served the very same.
    built_in = simnet.Simulation(_cell(USERS, CARRIERS, _SMOOTH, initial_average=start)).run(_COMPARED_SLOTS)
    served = (rates * (winners[:, :, None] == np.arange(USERS))).sum(axis=(0, 1)) / _COMPARED_SLOTS
    np.testing.assert_allclose(
        [built_in["user_throughput", "ue", user] for user in range(USERS)], served, 1e-9
    )
    return rates, winners


def sionna() -> Iterator[Line]:
    python = Path(os.environ.get("SIONNA_PYTHON", ".sionna/bin/python"))
    if not python.exists():
        print(f"Sionna is left out: there is no {python}. See benchmarks/cell.py.", file=sys.stderr)
        return
    rates, winners = _decisions()
    with tempfile.TemporaryDirectory() as folder:
        given, answer = Path(folder, "given.npz"), Path(folder, "answer.npz")
        steps, snr = Cqi().steps(), from_db(Cell().sample(np.random.default_rng(1), USERS))
        np.savez(given, rates=rates, snr=snr, thresholds=steps.thresholds, steps=steps.rates)
        subprocess.run([python, Path(__file__).with_name("sionna_pf.py"), given, answer], check=True)
        with np.load(answer) as found:
            (theirs, alone), same = found["seconds"].tolist(), int((found["chosen"] == winners).sum())
    (ours,) = _seconds_a_slot((USERS, CARRIERS))
    measured = (
        f"{ours * 1e6:.2f} against {theirs * 1e6:.0f} µs a slot, {alone * 1e6:.0f} of them in its scheduler; "
        f"{same:,} of {winners.size:,} decisions alike"
    )
    work = f"PF, {USERS} users on {CARRIERS} carriers, fades included"
    yield Line(work, "Sionna", measured, theirs / ours, "≥ 40", same == winners.size)


def carriers() -> Iterator[Line]:
    cells = (USERS, CARRIERS), (10 * USERS, CARRIERS), (USERS, 275), (20 * USERS, 275)
    base, *others = (
        seconds / np.prod(cell) for seconds, cell in zip(_seconds_a_slot(*cells), cells, strict=True)
    )
    for (users, count), each in zip(cells[1:], others, strict=True):
        measured = f"{each * 1e9:.1f} against {base * 1e9:.1f} ns a user and carrier"
        yield Line(
            f"PF, {users} users on {count} carriers",
            f"{USERS} on {CARRIERS}",
            measured,
            float(each / base),
            "≤ 1.25",
        )
