"""The logarithm, the exponential and the circle on vectors, each to about twelve digits."""

import math

import numpy as np

from forkjoin_studio.simulation.kernel.jit import hot
from forkjoin_studio.simulation.kernel.vectors import Vector, Words, as_vector, as_words, polynomial


def _bits(number: float) -> int:
    return int(np.float64(number).view(np.int64))


ONE = _bits(1.0)
_ROOT_OF_HALF = _bits(math.sqrt(0.5))
_FRACTION = 2**52 - 1
_WHOLE, _WHOLE_BITS = 2.0**52, _bits(2.0**52)
"""From this on, a float's last bits are a whole number."""
_LOG_2 = math.log(2)

_ARTANH = tuple(2 / (2 * n + 1) for n in range(7))
_EXP = tuple(1 / math.factorial(n) for n in range(11))
_SINE = tuple((-1) ** n / math.factorial(2 * n + 1) for n in range(7))
_COSINE = tuple((-1) ** n / math.factorial(2 * n) for n in range(7))


@hot
def whole(x: Vector) -> Words:
    """The nearest whole number, for x from 0 to 2⁵²."""
    return as_words(x + _WHOLE) & _FRACTION


@hot
def log(x: Vector) -> Vector:
    """For x > 0. Write it as 2ⁿm with m between √½ and √2; then log m is 2 artanh((m − 1)/(m + 1))."""
    shifted = as_words(x) + (ONE - _ROOT_OF_HALF)
    n = as_vector((shifted >> 52) | _WHOLE_BITS) - (_WHOLE + 1023)
    m = as_vector((shifted & _FRACTION) + _ROOT_OF_HALF)
    ratio = (m - 1) / (m + 1)
    return n * _LOG_2 + ratio * polynomial(ratio * ratio, _ARTANH)


@hot
def exp(x: Vector) -> Vector:
    """It stays between e⁻⁷⁰⁰ and e⁷⁰⁰."""
    x = min(max(x, -700.0), 700.0)
    biased = x * (1 / _LOG_2) + (_WHOLE + 1023)
    rest = x - (biased - (_WHOLE + 1023)) * _LOG_2
    return polynomial(rest, _EXP) * as_vector(as_words(biased) << 52)


@hot
def sine(angle: Vector) -> Vector:
    """For angles within ±π/4, as is `cosine`."""
    return angle * polynomial(angle * angle, _SINE)


@hot
def cosine(angle: Vector) -> Vector:
    return polynomial(angle * angle, _COSINE)
