"""Logarithms and powers in plain arithmetic, which the compiler can vectorise. They are good to about 12 digits."""

import math

import numpy as np

from cgo._components.kernels import inline

_ONE = int(np.float64(1).view(np.int64))
_ROOT_HALF = int(np.float64(math.sqrt(0.5)).view(np.int64))
_LOG_2 = math.log(2)
_ROUNDING = 1.5 * 2.0**52
"""Adding this to a small number leaves its nearest whole number in the lowest bits."""


@inline
def quick_log(x: float) -> float:
    """The logarithm of a positive number. That of 0 is about -709, and that of infinity 710."""
    bits = np.float64(x).view(np.int64)
    exponent = (bits - _ROOT_HALF) >> 52
    rest = np.int64(bits - (exponent << 52)).view(np.float64)  # from the root of a half to that of 2
    s = (rest - 1) / (rest + 1)
    t = s * s
    series = 2 + t * (2 / 3 + t * (2 / 5 + t * (2 / 7 + t * (2 / 9 + t * (2 / 11 + t * (2 / 13 + t * (2 / 15)))))))
    return exponent * _LOG_2 + s * series


@inline
def quick_exp(x: float) -> float:
    """The exponential of a number, which is first brought to within 700 of 0."""
    x = min(max(x, -700.0), 700.0)
    shifted = x * (1 / _LOG_2) + _ROUNDING
    r = x - (shifted - _ROUNDING) * _LOG_2
    tail = 1 / 720 + r * (1 / 5040 + r * (1 / 40320 + r * (1 / 362880 + r * (1 / 3628800))))
    series = 1 + r * (1 + r * (1 / 2 + r * (1 / 6 + r * (1 / 24 + r * (1 / 120 + r * tail)))))
    return series * np.int64((np.float64(shifted).view(np.int64) << 52) + _ONE).view(np.float64)


@inline
def quick_power(base: float, exponent: float) -> float:
    """Raise a number to a power, to about eleven digits, in arithmetic that the compiler can vectorise.

    Parameters
    ----------
    base : float
        It must not be negative.
    exponent : float
        The power.

    Returns
    -------
    float
        About `base ** exponent`.
    """
    return quick_exp(exponent * quick_log(base))
