"""Rayleigh fading that is correlated in time, as in Clarke's model of a moving receiver.

The complex gain is white noise passed through a filter. The noise is counter-based, so the gain is a
function of time alone, and it is Gaussian at every instant, which a sum of sinusoids is not.

From one sample of the noise to the next the gain is a polynomial in time, with a filter for each term
(Farrow's structure). The filters run over a block of samples, and the polynomial over a run of slots, in
vector instructions. Each lane has a sum of its own, so nothing rounds otherwise than in Python. For those
instructions a loop needs a fixed length, and a check of its arrays' lengths in the same function.
"""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

import simnet

from .rate_maps import Steps

SAMPLES_PER_CYCLE = 2.5
TAPS = 64
TERMS = 6
"""More would change no variance or correlation by 0.0002."""
BLOCK = 16
RUN = 64
# J0 falls too slowly for a short filter, so it is tapered by a Gaussian this many cycles wide.
_TAPER = 6.0
_ANGLES = 256
"""That a sample of noise can have. Below this order, its moments are a Gaussian's."""
_TAPS_AT_ONCE, _AT_ONCE = 8, 16
MOST_STEPS = 64

TABLE_AT = 6
"""Where the table begins within the channel's. It has the slot, the samples in a unit of time and the
length of the steps; then the filters, the angles, and (threshold, rate) for each step."""
_SLOT, _SPEED, _STEP_CELLS, _FILTERS_AT = range(4)
_ANGLES_AT = _FILTERS_AT + TERMS * TAPS
_STEPS_AT = _ANGLES_AT + 2 * _ANGLES
# The memory has the mean SNR, the run's first step and its length, and the sample after the block; then the
# run's rates and SNRs, each filter's output over the block, and the noise. A complex number takes two cells.
_MEAN, _START, _COUNT, _END, _RATES_AT = range(5)
_ROW, _SNRS_AT = 2 * BLOCK, _RATES_AT + RUN
_TERMS_AT = _SNRS_AT + RUN + _AT_ONCE
_NOISE_AT = _TERMS_AT + TERMS * _ROW
MEMORY = _NOISE_AT + _ROW + 2 * TAPS

ToRates = Callable[[np.ndarray, np.ndarray, int], None]
"""Given the channel's table and a user's memory, finds the rates at so many of the run's SNRs."""


def tapered_taps(phases: int) -> np.ndarray:
    """A row of energy 1 for each of these times from one sample to the next, and for the next."""
    from scipy.special import j0

    length = 4 * TAPS * phases
    cycles = np.fft.fftfreq(length, 1 / length) / (phases * SAMPLES_PER_CYCLE)
    correlation = j0(2 * np.pi * cycles) * np.exp(-0.5 * (cycles / _TAPER) ** 2)
    spectrum = np.fft.rfft(correlation).real
    response = np.fft.irfft(np.sqrt(np.where(spectrum > 1e-9 * spectrum.max(), spectrum, 0)))
    bank = response[(np.arange(TAPS) - TAPS // 2 + 1) * phases - np.arange(phases + 1)[:, None]]
    return bank / np.linalg.norm(bank, axis=1, keepdims=True)


@cache
def filters() -> np.ndarray:
    """A row of taps for each power of the time since the last sample, from the highest down."""
    return np.polyfit(np.linspace(0, 1, 17), tapered_taps(16), TERMS - 1)


def filter_table(shift: float, slot: float, steps: Steps | None) -> np.ndarray:
    """With the steps of a rate map, for `through_steps`."""
    speed = shift * SAMPLES_PER_CYCLE
    angles = np.exp(2j * np.pi * np.arange(_ANGLES) / _ANGLES).view(float)
    pairs = np.column_stack([np.append(0, steps.thresholds), steps.rates]).ravel() if steps else np.empty(0)
    unreached = np.full(-len(pairs) % (2 * _AT_ONCE), np.inf)
    head = [slot, speed, len(pairs)]
    return np.concatenate([head, filters().ravel(), angles, pairs, unreached])


@cache
def rate_function(to_rates: ToRates) -> Callable[[simnet.Link], float]:
    def start_run(link: simnet.Link, count: int, is_slot: bool) -> None:
        table, memory = part_of(link.table, TABLE_AT, _STEPS_AT), part_of(link.memory, 0, MEMORY)
        # Any time is the first step of slots that long.
        step, slot = (float(link.step), table[_SLOT]) if is_slot else (1.0, link.now)
        find_snrs(table, memory, link.key, step, slot, count)
        to_rates(link.table, memory, count)
        memory[_START], memory[_COUNT] = link.step, count * is_slot

    def rate(link: simnet.Link) -> float:
        memory, is_slot = (
            part_of(link.memory, 0, MEMORY),
            link.now == link.step * link.table[TABLE_AT + _SLOT],
        )
        place, count = link.step - int(memory[_START]), int(memory[_COUNT])
        if not (is_slot and 0 <= place < count):
            # The longer a user has been looked at in every slot, the more slots it is likely to need.
            start_run(link, min(4 * count, RUN) if is_slot and place == count > 0 else 1, is_slot)
            place = 0
        return memory[_RATES_AT + (place & (RUN - 1))]

    @simnet.block_of(rate)
    def block(link: simnet.Link, rates: np.ndarray) -> None:
        start_run(link, RUN, True)
        found = part_of(link.memory, _RATES_AT, RUN)
        for k in range(RUN):
            rates[k] = found[k]

    return rate


@cache
def one_by_one(rate_of: Callable[[np.ndarray, float], float]) -> ToRates:
    def to_rates(table: np.ndarray, memory: np.ndarray, count: int) -> None:
        for k in range(count):
            memory[_RATES_AT + k] = rate_of(table, memory[_SNRS_AT + k])

    return to_rates


def through_steps(table: np.ndarray, memory: np.ndarray, count: int) -> None:
    """Where there are few, to compare many SNRs with all thresholds is quicker than a search for each."""
    for pair in range(0, int(table[TABLE_AT + _STEP_CELLS]), 2 * _AT_ONCE):
        for first in range(0, count, _AT_ONCE):
            climb(table[TABLE_AT + _STEPS_AT + pair :], memory[first:])


def climb(pairs: np.ndarray, memory: np.ndarray) -> None:
    if len(pairs) < 2 * _AT_ONCE or len(memory) < _SNRS_AT + _AT_ONCE:
        raise IndexError("the array is too short")
    for k in range(_AT_ONCE):
        snr, rate = memory[_SNRS_AT + k], memory[_RATES_AT + k]
        for step in range(_AT_ONCE):
            threshold, higher = pairs[2 * step], pairs[2 * step + 1]
            rate = higher if snr >= threshold else rate
        memory[_RATES_AT + k] = rate


def part_of(array: np.ndarray, start: int, length: int) -> np.ndarray:
    """Knowing its length, the compiler can drop the check of each index."""
    if len(array) < start + length:
        raise IndexError("the array is too short")
    return array[start : start + length]


def find_snrs(table: np.ndarray, memory: np.ndarray, key: int, step: float, slot: float, count: int) -> None:
    """Of so many slots from this step on. Each turn does some too many, which the next one writes over."""
    speed, mean, done = table[_SPEED], memory[_MEAN], 0
    while done < count:
        sample = int((step + done) * slot * speed)
        if memory[_END] != (sample & -BLOCK) + BLOCK:
            draw_noise(table, memory, key, sample & -BLOCK)
            run_filters(table, memory)
        cell = _TERMS_AT + 2 * (sample & (BLOCK - 1))
        real, imaginary = terms_at(memory, cell), terms_at(memory, cell + 1)
        snrs, valid = part_of(memory, _SNRS_AT + (done & (RUN - 1)), _AT_ONCE), 0
        for k in range(_AT_ONCE):
            since = (step + done + k) * slot * speed - sample
            x, y = polynomial(real, since), polynomial(imaginary, since)
            snrs[k] = mean * (x * x + y * y)
            valid += since < 1
        done += max(valid, 1)


def terms_at(memory: np.ndarray, cell: int) -> tuple[float, ...]:
    a, b, c = memory[cell], memory[cell + _ROW], memory[cell + 2 * _ROW]
    return a, b, c, memory[cell + 3 * _ROW], memory[cell + 4 * _ROW], memory[cell + 5 * _ROW]


def polynomial(terms: tuple[float, ...], x: float) -> float:
    return ((((terms[0] * x + terms[1]) * x + terms[2]) * x + terms[3]) * x + terms[4]) * x + terms[5]


def draw_noise(table: np.ndarray, memory: np.ndarray, key: int, first: int) -> None:
    """Hold the samples from number `first` on. After the block before, most are there already."""
    kept = TAPS if memory[_END] == first > 0 else 0
    for cell in range(_NOISE_AT, _NOISE_AT + 2 * kept):
        memory[cell] = memory[cell + _ROW]
    for k in range(kept, TAPS + BLOCK):
        draw, angle = divmod(simnet.subkey(key, first + k), _ANGLES)
        radius = math.sqrt(-math.log(1 - draw * (_ANGLES * 2.0**-53)))
        memory[_NOISE_AT + 2 * k] = radius * table[_ANGLES_AT + 2 * angle]
        memory[_NOISE_AT + 2 * k + 1] = radius * table[_ANGLES_AT + 2 * angle + 1]
    memory[_END] = first + BLOCK


def run_filters(table: np.ndarray, memory: np.ndarray) -> None:
    for cell in range(_TERMS_AT, _NOISE_AT):
        memory[cell] = 0.0
    for term in range(TERMS):
        for tap in range(0, TAPS, _TAPS_AT_ONCE):
            taps, noise = table[_FILTERS_AT + term * TAPS + tap :], memory[_NOISE_AT + 2 * tap :]
            add_taps(taps, noise, memory[_TERMS_AT + term * _ROW :])


def add_taps(taps: np.ndarray, noise: np.ndarray, output: np.ndarray) -> None:
    if len(taps) < _TAPS_AT_ONCE or len(noise) < _ROW + 2 * _TAPS_AT_ONCE or len(output) < _ROW:
        raise IndexError("the array is too short")
    for cell in range(_ROW):
        total = output[cell]
        for tap in range(_TAPS_AT_ONCE):
            total += taps[tap] * noise[cell + 2 * tap]
        output[cell] = total
