"""Whole-array exp and log for kernels, in forms that the compiler can vectorise.

Numba's own exp and log take one number at a time, and the samplers spend most of their time in
them.
"""

import math

import numpy as np

from ..arrays import Floats, kernel_with

_fused = kernel_with(fastmath={"contract"})

_LOG2_HIGH, _LOG2_LOW = 6.93147180369123816490e-01, 1.90821492927058770002e-10
_ROUNDER = 1.5 * 2.0**52  # adding this leaves the nearest integer in the lowest bits
_ROOT_HALF = 0x3FE6A09E667F3BCD  # the bits of sqrt(1/2)
_EXP_SERIES = tuple(1 / math.factorial(power) for power in range(12, -1, -1))
_ATANH_SERIES = tuple(2 / power for power in range(19, 0, -2))


@_fused
def exponentiate(values: Floats) -> None:
    """exp in place. It stops falling at -700, and is infinite above 700."""
    for i in range(len(values)):
        x = values[i]
        x = -700.0 if x < -700.0 else x
        shifted = x * 1.4426950408889634 + _ROUNDER
        twos = shifted - _ROUNDER
        rest, series = x - twos * _LOG2_HIGH - twos * _LOG2_LOW, 0.0
        for coefficient in _EXP_SERIES:
            series = series * rest + coefficient
        power = np.int64((np.float64(shifted).view(np.int64) + 1023) << 52)
        values[i] = np.inf if x > 700.0 else series * power.view(np.float64)


@_fused
def take_logs(values: Floats) -> None:
    """log in place. Anything but a positive, finite number gives NaN."""
    for i in range(len(values)):
        x = values[i]
        bits = np.float64(x).view(np.int64)
        twos = (bits - _ROOT_HALF) >> 52
        near_one = np.int64(bits - (twos << 52)).view(np.float64)
        ratio, series = (near_one - 1) / (near_one + 1), 0.0
        square = ratio * ratio
        for coefficient in _ATANH_SERIES:
            series = series * square + coefficient
        log = np.int32(twos) * 0.6931471805599453 + ratio * series
        values[i] = log if (x > 1e-300) & (x < np.inf) else np.nan
