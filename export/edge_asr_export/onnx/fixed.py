"""The device's integer primitives (firmware_sim.fixed), on values."""

import numpy as np

from edge_asr_export.onnx.arrays import look_up, minimum, where
from edge_asr_export.onnx.builder import Operand, Value


def multiply_q16(value: Value, factor: Value | np.ndarray) -> Value:
    """int32 by 16 bits, keeping the top 32 bits."""
    wide: Operand = factor.to(np.int64) if isinstance(factor, Value) else factor
    return narrowed(value.to(np.int64) * wide, 16)


def narrowed(wide: Value, bits: int) -> Value:
    """int64, shifted down by up to 32 bits, in int32.

    The bits that a logical shift gets wrong are dropped. That is twice as fast as a signed division.
    """
    return (wide.to(np.uint64) >> bits).to(np.int32)


def round_shift(value: Value, bits: int) -> Value:
    return value + (1 << bits - 1) >> bits


def divide(numerator: Value, denominator: Value) -> Value:
    """To the nearest, halves away from zero. The denominator is positive."""
    half = denominator.quotient(2)
    return where(numerator < 0, numerator - half, numerator + half).quotient(denominator)


def square_root(values: Value) -> Value:
    """Rounded down, of an int64 vector from 0 to 2 ** 62."""

    def try_bit(roots: Value, bit: Value) -> list[Value]:
        trials = roots + bit
        return [where(trials * trials <= values, trials, roots)]

    return values.graph.scan(try_bit, [values * 0], [values.like(1 << np.arange(30, -1, -1))])[0]


def shift_down(value: Value, bits: Value) -> Value:
    """int32, rounded down, by 0 to 30 bits that are not known beforehand."""
    powers = look_up(1 << np.arange(31), bits)
    return (value & -powers).quotient(powers)


def log2_q8(value: Value, table: np.ndarray) -> Value:
    """Of a positive int32 or int64, in int32: it is cut down to its first nine bits, which are looked up."""
    dropped = []
    for bits in (32, 16, 8, 4, 2, 1)[value.dtype != np.int64 :]:
        large = value >= 1 << (bits + 8)
        value = where(large, value.quotient(1 << bits), value)
        dropped.append(large.to(np.int32) * (bits << 8))
    exponents = np.array([max(n.bit_length() - 1, 0) for n in range(512)])
    logs_q8 = (exponents << 8) + table[(np.arange(512) << (8 - exponents)) & 255]
    return sum(dropped, look_up(logs_q8, value))


def exp2_q15(minus_exponent_q8: Value, table: np.ndarray) -> Value:
    """2 to the power of minus an int32 or int64 that is not negative, in int32."""
    whole = minimum(minus_exponent_q8 >> 8, 16)
    return shift_down(look_up(table, minus_exponent_q8 & 255), whole)
