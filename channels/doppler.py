"""Rayleigh fading that is correlated in time, as in Clarke's model of a moving receiver.

The complex gain is white noise passed through a filter. The noise is counter-based, so the gain is a
function of time alone, and it is Gaussian at every instant, which a sum of sinusoids is not.

From one sample of the noise to the next the gain is a polynomial in time, with a filter for each term
(Farrow's structure). The filters run over a block of samples, and the polynomial over a run of slots, in
vector instructions. Single precision doubles their lanes, and errs far less than the polynomial does. Each
lane has a sum of its own, so nothing rounds otherwise than in Python. For those instructions a loop needs a
fixed length, and a check of its arrays' lengths in the same function.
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
BLOCK = 32
RUN = 64
# J0 falls too slowly for a short filter, so it is tapered by a Gaussian this many cycles wide.
_TAPER = 6.0
_ANGLE_BITS = 8
_ANGLES = 1 << _ANGLE_BITS
"""That a sample of noise can have. Below this order, its moments are a Gaussian's."""
_PAIRS_AT_ONCE, _AT_ONCE = 4, 16
MOST_STEPS = 64

TABLE_AT = 6
"""Where the table begins within the channel's. It has the slot, the samples in a unit of time and the
length of the steps; then the constants; then (threshold, rate) for each step."""
_SLOT, _SPEED, _STEP_CELLS, _CONSTANTS_AT = range(4)
# The constants and the work are in single precision, two to a cell. A complex number takes two of those.
# The constants are the first half of the taps, and then the angles.
_ANGLES_AT = TERMS * TAPS // 2
_CONSTANTS = _ANGLES_AT + 2 * _ANGLES
_STEPS_AT = _CONSTANTS_AT + _CONSTANTS // 2
# The work is each filter's output over the block, the noise, the radii and angles of its latest block, and
# the run's phases and powers.
_ROW = 2 * BLOCK
_NOISE_AT = TERMS * _ROW
_POLAR_AT = _NOISE_AT + _ROW + 2 * TAPS
_PHASES_AT = _POLAR_AT + _ROW
_POWERS_AT = _PHASES_AT + RUN + _AT_ONCE
_WORK = _POWERS_AT + RUN + _AT_ONCE
# The memory has the mean SNR, the run's first step and its length, and the sample after the block; then the
# run's rates and SNRs, and the work.
_MEAN, _START, _COUNT, _END, _RATES_AT = range(5)
_SNRS_AT, _WORK_AT = _RATES_AT + RUN, _RATES_AT + 2 * RUN
MEMORY = _WORK_AT + _WORK // 2

Terms = tuple[float, ...]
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
    """A row of taps for each power of the phase, from the highest down.

    The phase is the time since the last sample, less a half. So each row is symmetric or antisymmetric.
    """
    return np.polyfit(np.linspace(-0.5, 0.5, 17), tapered_taps(16), TERMS - 1)


def filter_table(shift: float, slot: float, steps: Steps | None) -> np.ndarray:
    """With the steps of a rate map, for `through_steps`."""
    speed = shift * SAMPLES_PER_CYCLE
    angles = np.exp(2j * np.pi * np.arange(_ANGLES) / _ANGLES).view(float)
    constants = np.append(filters()[:, : TAPS // 2].T, angles).astype(np.float32)
    pairs = np.column_stack([np.append(0, steps.thresholds), steps.rates]).ravel() if steps else np.empty(0)
    unreached = np.full(-len(pairs) % (2 * _AT_ONCE), np.inf)
    head = [slot, speed, len(pairs)]
    return np.concatenate([head, constants.view(float), pairs, unreached])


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
    speed, mean, count, done = table[_SPEED], memory[_MEAN], min(count, RUN), 0
    constants = part_of(table[_CONSTANTS_AT:].view(np.float32), 0, _CONSTANTS)
    work = part_of(memory[_WORK_AT:].view(np.float32), 0, _WORK)
    for k in range(count):
        time = (step + k) * slot * speed
        work[_PHASES_AT + k] = time - int(time) - 0.5
    while done < count:
        sample = int((step + done) * slot * speed)
        first, cell, place = sample & -BLOCK, 2 * (sample & (BLOCK - 1)), done & (RUN - 1)
        if memory[_END] != first + BLOCK:
            draw_noise(constants, work, key, first, memory[_END] == first > 0)
            run_filters(constants, work)
            memory[_END] = first + BLOCK
        real, imaginary = terms_at(work, cell), terms_at(work, cell + 1)
        find_powers(real, imaginary, work[_PHASES_AT + place :], work[_POWERS_AT + place :])
        # Branches, so that the next turn need not wait for this one.
        if (step + (done + _AT_ONCE - 1)) * slot * speed - sample < 1:
            done += _AT_ONCE
        else:
            done += 1
            while (step + done) * slot * speed - sample < 1:
                done += 1
    for k in range(count):
        memory[_SNRS_AT + k] = mean * work[_POWERS_AT + k]


def terms_at(work: np.ndarray, cell: int) -> Terms:
    a, b, c = work[cell], work[cell + _ROW], work[cell + 2 * _ROW]
    return a, b, c, work[cell + 3 * _ROW], work[cell + 4 * _ROW], work[cell + 5 * _ROW]


def find_powers(real: Terms, imaginary: Terms, phases: np.ndarray, powers: np.ndarray) -> None:
    if len(phases) < _AT_ONCE or len(powers) < _AT_ONCE:
        raise IndexError("the array is too short")
    for k in range(_AT_ONCE):
        x, y = polynomial(real, phases[k]), polynomial(imaginary, phases[k])
        powers[k] = x * x + y * y


def polynomial(terms: Terms, x: float) -> float:
    """In pairs (Estrin's scheme), so that fewer steps wait for each other."""
    y = x * x
    return ((terms[0] * x + terms[1]) * y + (terms[2] * x + terms[3])) * y + (terms[4] * x + terms[5])


def draw_noise(constants: np.ndarray, work: np.ndarray, key: int, first: int, follows: bool) -> None:
    """Hold the samples from number `first` on. If it `follows` the block before, most are there already."""
    if follows:
        for cell in range(_NOISE_AT, _NOISE_AT + 2 * TAPS):
            work[cell] = work[cell + _ROW]
    radii, angles = part_of(work, _POLAR_AT, BLOCK), part_of(work, _POLAR_AT + BLOCK, BLOCK)
    for start in range(TAPS if follows else 0, TAPS + BLOCK, BLOCK):
        draw_polar(radii, angles, key, first + start)
        noise = part_of(work, _NOISE_AT + 2 * start, _ROW)
        for k in range(BLOCK):
            angle = _ANGLES_AT + 2 * (int(angles[k]) & (_ANGLES - 1))
            noise[2 * k], noise[2 * k + 1] = radii[k] * constants[angle], radii[k] * constants[angle + 1]


def draw_polar(radii: np.ndarray, angles: np.ndarray, key: int, first: int) -> None:
    if len(radii) < BLOCK or len(angles) < BLOCK:
        raise IndexError("the array is too short")
    for k in range(BLOCK):
        bits = simnet.subkey(key, first + k)
        draw, angles[k] = (bits >> _ANGLE_BITS) * (_ANGLES * 2.0**-53), bits & (_ANGLES - 1)
        radii[k] = math.sqrt(minus_log(1 - draw))


def minus_log(x: float) -> float:
    """From the series of artanh, since `math.log` has no vector instruction and `/` checks for 0.

    It is as good as single precision down to 10⁻⁹, and to five digits at the least draw.
    """
    root = math.sqrt(math.sqrt(math.sqrt(math.sqrt(math.sqrt(x)))))
    z = np.divide(1 - root, 1 + root)
    y = z * z
    return 64 * z * (1 + y * (1 / 3 + y * (1 / 5 + y * (1 / 7 + y * (1 / 9 + y / 11)))))


def run_filters(constants: np.ndarray, work: np.ndarray) -> None:
    for cell in range(_NOISE_AT):
        work[cell] = 0.0
    for tap in range(0, TAPS // 2, _PAIRS_AT_ONCE):
        early, late = _NOISE_AT + 2 * tap, _NOISE_AT + 2 * (TAPS - _PAIRS_AT_ONCE - tap)
        add_taps(constants[TERMS * tap :], work[early:], work[late:], work)


def add_taps(taps: np.ndarray, early: np.ndarray, late: np.ndarray, work: np.ndarray) -> None:
    """Two samples that lie as far from the middle share their taps, but for the sign in the odd powers."""
    taps_used, reach = TERMS * _PAIRS_AT_ONCE, _ROW + 2 * _PAIRS_AT_ONCE
    if len(taps) < taps_used or len(early) < reach or len(late) < reach or len(work) < _NOISE_AT:
        raise IndexError("the array is too short")
    for cell in range(_ROW):
        a, b, c, d, e, f = terms_at(work, cell)
        for pair in range(_PAIRS_AT_ONCE):
            x, y, at = early[cell + 2 * pair], late[cell + 2 * (_PAIRS_AT_ONCE - 1 - pair)], TERMS * pair
            odd, even = x - y, x + y
            a, c, e = a + taps[at] * odd, c + taps[at + 2] * odd, e + taps[at + 4] * odd
            b, d, f = b + taps[at + 1] * even, d + taps[at + 3] * even, f + taps[at + 5] * even
        work[cell], work[cell + _ROW], work[cell + 2 * _ROW] = a, b, c
        work[cell + 3 * _ROW], work[cell + 4 * _ROW], work[cell + 5 * _ROW] = d, e, f
