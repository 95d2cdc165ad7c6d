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
_TAPS_AT_ONCE, _SLOTS_AT_ONCE = 8, 16

# The table has the slot, the samples in a unit of time, the slots to a sample, the filters and the angles.
_SLOT, _SPEED, _SPACING, _FILTERS_AT = range(4)
_ANGLES_AT = _FILTERS_AT + TERMS * TAPS
TABLE = _ANGLES_AT + 2 * _ANGLES
# The memory has the run's first step and its length, the sample after the block, the run's rates, each
# filter's output over the block, and the noise under them. A complex number takes two cells.
_START, _COUNT, _END, _RATES_AT = range(4)
_ROW = 2 * BLOCK
_TERMS_AT = _RATES_AT + RUN
_NOISE_AT = _TERMS_AT + TERMS * _ROW
MEMORY = _NOISE_AT + _ROW + 2 * TAPS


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


def filter_table(shift: float, slot: float) -> np.ndarray:
    speed = shift * SAMPLES_PER_CYCLE
    angles = np.exp(2j * np.pi * np.arange(_ANGLES) / _ANGLES).view(float)
    return np.concatenate([[slot, speed, 1 / max(slot * speed, 1e-300)], filters().ravel(), angles])


def rate_function(rate_at: Callable[[simnet.Link, float], float]) -> Callable[..., float]:
    """Given the rate at a power |gain|², which is exponential with mean 1."""

    def rate(link: simnet.Link, table: np.ndarray, memory: np.ndarray) -> float:
        place, is_slot = link.step - int(memory[_START]), link.now == link.step * table[_SLOT]
        if is_slot and 0 <= place < int(memory[_COUNT]):
            return memory[_RATES_AT + (place & (RUN - 1))]
        # Only a user who was looked at in the last slot is likely to need the next ones.
        count = find_powers(link, table, memory, is_slot and place == memory[_COUNT])
        for cell in range(_RATES_AT, _RATES_AT + min(count, RUN)):
            memory[cell] = rate_at(link, memory[cell])
        memory[_START], memory[_COUNT] = link.step, count * is_slot
        return memory[_RATES_AT]

    return rate


def part_of(array: np.ndarray, start: int, length: int) -> np.ndarray:
    """Knowing its length, the compiler can drop the check of each index."""
    if len(array) < start + length:
        raise IndexError("the array is too short")
    return array[start : start + length]


def find_powers(link: simnet.Link, table: np.ndarray, memory: np.ndarray, looks_ahead: bool) -> int:
    """That of now, and perhaps those of the slots that follow before the next sample. Gives their number."""
    speed = table[_SPEED]
    sample = int(link.now * speed)
    if memory[_END] != (sample & -BLOCK) + BLOCK:
        draw_noise(table, memory, link.key, sample & -BLOCK)
        run_filters(table, memory)
    # Any time is the first step of slots that long.
    step, slot, count = 1.0, link.now, 1
    if looks_ahead:
        step, slot = float(link.step), table[_SLOT]
        count += int(min((sample + 1 - link.now * speed) * table[_SPACING], RUN - 1))
        while count > 1 and (step + (count - 1)) * slot * speed >= sample + 1:
            count -= 1
    cell = _TERMS_AT + 2 * (sample & (BLOCK - 1))
    real, imaginary = terms_at(memory, cell), terms_at(memory, cell + 1)
    for first in range(0, count, _SLOTS_AT_ONCE):
        powers = part_of(memory, _RATES_AT + (first & (RUN - _SLOTS_AT_ONCE)), _SLOTS_AT_ONCE)
        for k in range(_SLOTS_AT_ONCE):
            since = (step + first + k) * slot * speed - sample
            x, y = polynomial(real, since), polynomial(imaginary, since)
            powers[k] = x * x + y * y
    return count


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
