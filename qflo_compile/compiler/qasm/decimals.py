"""Doubles to decimal text and back inside kernels, with no loss.

Writing gives the same shortest digits as ``repr``, by the method of R. Giulietti, "The Schubfach way to render
doubles" (2020). Both directions multiply by a power of ten that is rounded up to 128 bits.
"""

import math

import numpy as np
from numba import int64
from numpy.typing import NDArray

from qflo_compile.base.intrinsics import bits_of, leading_zeros, wide_product
from qflo_compile.base.jit import inner

Text = NDArray[np.uint8]

# The longest number that is written: a sign, "0." and the 324 places of the smallest double, with some to spare.
LONGEST_NUMBER = 352

_ZERO, _POINT, _MINUS, _PLUS, _E = b"0.-+e"
_LOWEST_POWER, _HIGHEST_POWER = -342, 324
_TENS = 10 ** np.arange(19, dtype=np.int64)


def _leading_bits(power: int) -> tuple[int, int]:
    """Return the first 128 bits of 10**power, rounded up, as two words."""
    shift = 127 - math.floor(power * math.log2(10))
    numerator, denominator = 10 ** max(power, 0) << max(shift, 0), 10 ** max(-power, 0) << max(-shift, 0)
    return divmod(-(-numerator // denominator), 1 << 64)


_POWERS = np.array([_leading_bits(power) for power in range(_LOWEST_POWER, _HIGHEST_POWER + 1)], np.uint64)


@inner
def _scaled(integer: int, power: int) -> int:
    """Multiply by 10**power / 2**(⌊log₂ 10**power⌋ + 1), and set the last bit if the product is not whole."""
    whole, fraction = wide_product(_POWERS[power - _LOWEST_POWER, 0], _POWERS[power - _LOWEST_POWER, 1], integer)
    return whole | (fraction >> 1 != 0)


@inner
def _binary_log(power: int) -> int:
    """Return ⌊log₂ 10**power⌋."""
    return (power * 1741647) >> 19


@inner
def _shortest(value: float) -> tuple[int, int]:
    """Return the digits and the power of ten of the shortest decimal that rounds to a positive double."""
    biased, fraction = bits_of(value) >> 52, bits_of(value) & (2**52 - 1)
    significand, exponent = (fraction + 2**52, biased - 1075) if biased else (fraction, -1074)
    # The decimals that round to the double fill an interval, which is lopsided at a power of two. The power of ten
    # is chosen so that the interval holds at least one integer and at most one multiple of ten.
    lopsided = fraction == 0 and biased > 1
    power = (exponent * 1262611 - 524031 * lopsided) >> 22
    shift = exponent + _binary_log(-power) + 1
    # These three are in quarters. The ends belong to the interval only if the significand is even.
    low = _scaled((4 * significand - 2 + lopsided) << shift, -power) + (significand & 1)
    middle = _scaled(4 * significand << shift, -power)
    high = _scaled((4 * significand + 2) << shift, -power) - (significand & 1)
    digits = middle >> 2
    tens = digits // 10
    if digits >= 10 and (low <= 40 * tens) != (40 * tens + 40 <= high):
        return tens + (low > 40 * tens), power + 1
    if (low <= 4 * digits) != (4 * digits + 4 <= high):
        return digits + (low > 4 * digits), power
    return digits + ((middle & 3) + (digits & 1) > 2), power


@inner
def _write_digits(text: Text, at: int, digits: int, places: int, whole_places: int) -> int:
    """Write an integer in so many places, with a point after the first ``whole_places`` unless they are all."""
    end = at + places + (whole_places < places)
    left, ten = np.uint64(digits), np.uint64(10)
    text[at + whole_places] = _POINT
    for place in range(places - 1, -1, -1):
        text[np.uint64(at + place + (place >= whole_places))] = left % ten + np.uint64(_ZERO)
        left //= ten
    return end


@inner
def write_decimal(text: Text, at: int, value: float, exponents: bool) -> int:
    """Write a double smaller than 1e16 as ``repr`` does, or never with an exponent. Return the position after it."""
    text[at] = _MINUS
    at += value < 0
    digits, power = _shortest(abs(value)) if value != 0 else (0, -1)
    while digits % 10 == 0 and power < -1:
        digits, power = digits // 10, power + 1
    if power > -1:
        digits, power = digits * _TENS[power + 1], -1
    places = 18
    while places > 1 and digits < _TENS[places - 1]:
        places -= 1
    exponent = places + power - 1
    if not exponents or exponent >= -4:
        whole_places = max(exponent + 1, 1)
        return _write_digits(text, at, digits, whole_places - power, whole_places)
    at = _write_digits(text, at, digits, places, 1)
    text[at], text[at + 1] = _E, _MINUS
    places = 3 if exponent <= -100 else 2
    return _write_digits(text, at + 2, -exponent, places, places)


@inner
def _read_integer(text: Text, at: int) -> tuple[int, int]:
    """Read one to nine digits. Return their value, or −1 if there are none, and the position after them."""
    value, end = 0, at
    while end < min(len(text), at + 9) and 0 <= int64(text[end]) - _ZERO <= 9:
        value, end = 10 * value + int64(text[end]) - _ZERO, end + 1
    return value if end > at else -1, end


@inner
def read_decimal(text: Text, at: int, exponents: bool) -> tuple[float, int]:
    """Read a number in JSON's syntax. Return its value, or NaN if there is none, and the position after it.

    Whatever ``write_decimal`` wrote for a normal double comes back exactly. Digits past the 18th are ignored.
    """
    negative = at < len(text) and text[at] == _MINUS
    at += negative
    start, point, digits, power = at, -1, 0, 0
    while at < len(text):
        digit = int64(text[np.uint64(at)]) - _ZERO
        if digit == _POINT - _ZERO and point < 0:
            point = at
        elif not 0 <= digit <= 9:
            break
        elif digits < 10**17:
            digits, power = 10 * digits + digit, power - (point >= 0)
        else:
            power += point < 0
        at += 1
    if at == start or point == start or point == at - 1:
        return math.nan, at
    if exponents and at + 1 < len(text) and text[at] | 32 == _E:
        down, up = text[at + 1] == _MINUS, text[at + 1] == _PLUS
        exponent, at = _read_integer(text, at + 1 + (down or up))
        if exponent < 0:
            return math.nan, at
        power += -exponent if down else exponent
    if digits == 0 or power < _LOWEST_POWER:
        return 0.0, at
    if power > _HIGHEST_POWER:
        return math.inf, at
    # The product has nine bits more than a double, and its last bit stands for all the rest: one rounding is enough.
    shift = leading_zeros(digits) - 1
    value = math.ldexp(float(_scaled(digits << shift, power)), _binary_log(power) + 1 - shift)
    return -value if negative else value, at
