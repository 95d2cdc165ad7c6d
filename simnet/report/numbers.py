"""Numbers as people read them, in plain text. The terminal shares this, so it imports nothing heavy."""

import math

MISSING = "–"
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_PLAIN_POWERS = range(-4, 7)
_MOST_DIGITS = 6
_NEARLY_EQUAL_ARMS = 0.75


def number(value: float | None, digits: int = 4) -> str:
    """`digits` significant digits, or fewer if they are exact: 0.25, 2.000 for 2.0001, 3.2×10⁻⁹."""
    if value is None or math.isnan(value):
        return MISSING
    if math.isinf(value):
        return "∞" if value > 0 else "−∞"
    if value == 0:
        return "0"
    power = _power(value, digits)
    rounded = f"{value:.{digits - 1}e}"
    tidy = _trimmed if math.isclose(float(rounded), value) else str
    if power in _PLAIN_POWERS:
        return tidy(_fixed(value, digits - 1 - power))
    mantissa = tidy(_fixed(float(rounded.partition("e")[0]), digits - 1))
    return power_of_ten(power) if mantissa == "1" else f"{mantissa}×{power_of_ten(power)}"


def interval(estimate: float | None, low: float | None, high: float | None) -> str:
    """With no more digits than it supports: 1.416 ± 0.012, or both ends if ± would misstate it."""
    if estimate is None or low is None or high is None or not math.isfinite(estimate + high - low):
        return number(estimate)
    half = max(high - estimate, estimate - low)
    if half <= abs(estimate) * 10**-_MOST_DIGITS:
        return number(estimate, _MOST_DIGITS)
    if high - low < (1 + _NEARLY_EQUAL_ARMS) * half or low >= 0 > estimate - half * (1 - 1e-9):
        return with_ends(estimate, low, high)
    power = _power(max(abs(estimate), half), _MOST_DIGITS)
    last_place = max(_power(half, 2) - 1, power - _MOST_DIGITS)
    if power >= -3 and power in _PLAIN_POWERS:
        return f"{_fixed(estimate, -last_place)} ± {_fixed(half, -last_place)}"
    mantissa, arm = (_fixed(part / 10.0**power, power - last_place) for part in (estimate, half))
    return f"({mantissa} ± {arm})×{power_of_ten(power)}"


def with_ends(estimate: float, low: float, high: float) -> str:
    """0.994 (0.940 to 0.999). The estimate has the digits that tell it from the nearer end."""
    arms = [abs(end - estimate) or high - low for end in (low, high)]
    place = min(_power(max(arms), 2) - 1, _power(min(arms), 1))
    places = place, *(max(place, _power(arm, 2) - 1) for arm in arms)
    values = zip((estimate, low, high), places, strict=True)
    return "{} ({} to {})".format(
        *(number(x, min(max(_power(x, 10) - last + 1, 2), 10)) for x, last in values)
    )


def rounded(estimate: float | None, low: float | None, high: float | None) -> str:
    """For a sentence: three significant digits, or as few as the interval supports."""
    if not estimate or low is None or high is None or not 0 < high - low < math.inf:
        return number(estimate, 3)
    digits = _power(estimate, 3) - _power((high - low) / 2, 1) + 1
    digits = min(max(digits, 2), 3)
    return number(float(f"{estimate:.{digits}g}") if abs(estimate) >= 100 else estimate, digits)


def percent(share: float | None, signed: bool = False) -> str:
    """0.0123 as 1.2%."""
    if share is None:
        return MISSING
    size = abs(100 * share)
    text = _fixed(100 * share, (size < 0.995) + (size < 9.95)) if size < 1e6 else number(100 * share, 2)
    return f"{'+' if signed and share >= 5e-5 else ''}{text}%"


def change(share: float | None) -> str:
    """A relative change: +12%, or ×23 once a percentage would be hard to read."""
    return f"×{number(1 + share, 2)}" if share and share >= 2 else percent(share, signed=True)


def power_of_ten(power: int) -> str:
    return "10" + str(power).translate(_SUPERSCRIPTS)


def _power(value: float, digits: int) -> int:
    """Of the leading digit, after rounding."""
    return int(f"{value:.{digits - 1}e}".partition("e")[2])


def _fixed(value: float, decimals: int) -> str:
    decimals = max(decimals, 0)
    return f"{round(value, decimals) + 0.0:,.{decimals}f}".replace("-", "−")


def _trimmed(text: str) -> str:
    return text.rstrip("0").rstrip(".") if "." in text else text
