"""The integer primitives. Right shifts round down, as an arithmetic shift does; nothing here ever wraps."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numba import njit
from numpy.typing import NDArray

Integers = NDArray[np.integer]
Record = Any  # of numpy: named integers that Python and kernels both change in place

# Compiled code mixes Python's and numpy's integers freely, so calls of a kernel are not type-checked.
kernel: Callable[[Any], Callable[..., Any]] = njit(cache=True, nogil=True, error_model="numpy")


def records(count: int, fields: str, dtype: type = np.int32) -> Record:
    """An array of zeroed records with these fields, whose names are separated by spaces."""
    return np.zeros(count, _record_type(fields, dtype))


@cache
def _record_type(fields: str, dtype: type) -> np.dtype:
    """Kernels are found quickly only if equal types are one object."""
    return np.dtype((np.record, [(name, dtype) for name in fields.split()]), align=True)


@kernel
def saturate(value: int, least: int, most: int) -> int:
    return min(max(value, least), most)


@kernel
def round_shift(value: int, bits: int) -> int:
    """`value / 2 ** bits` to the nearest, halves upward. `bits` is at least 1."""
    return (value + (1 << (bits - 1))) >> bits


@kernel
def multiply_q16(value: int, factor: int) -> int:
    """32 bits by 16, keeping the top 32: one instruction on a Cortex-M4."""
    return (value * factor) >> 16


@kernel
def bit_length(value: int) -> int:
    """Of a value that is not negative."""
    length = 0
    for bits in (32, 16, 8, 4, 2, 1):
        if value >> bits:
            value >>= bits
            length += bits
    return length + value


@kernel
def log2_q8(value: int, table: Integers) -> int:
    """Of a positive value, from its first nine bits: at most 0.008 too low and 0.002 too high."""
    exponent = bit_length(value) - 1
    mantissa = value >> (exponent - 8) if exponent >= 8 else value << (8 - exponent)
    return (exponent << 8) + int(table[mantissa & 255])


@kernel
def exp2_q15(minus_exponent_q8: int, table: Integers) -> int:
    """2 to the power of minus a value that is not negative."""
    return int(table[minus_exponent_q8 & 255]) >> min(minus_exponent_q8 >> 8, 16)


@kernel
def square_root(value: int) -> int:
    """Rounded down, of a value from 0 to 2 ** 62."""
    root = 0
    for bit in range(30, -1, -1):
        trial = root | (1 << bit)
        if trial * trial <= value:
            root = trial
    return root


@kernel
def divide(numerator: int, denominator: int) -> int:
    """To the nearest, halves away from zero. The denominator is positive."""
    size = (abs(numerator) + (denominator >> 1)) // denominator
    return -size if numerator < 0 else size
