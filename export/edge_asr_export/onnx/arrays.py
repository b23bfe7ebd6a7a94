"""Array functions on values, made only of operators that are exact on every machine.

onnxruntime has had wrong int64 Min, Max and Clip, and reduces integers through doubles. So 64-bit values
are compared with Less and summed with CumSum.
"""

import numpy as np

from edge_asr_export.onnx.builder import Operand, Value


def where(condition: Value, chosen: Operand, otherwise: Operand) -> Value:
    """int32, unless one of the two is a value of another type."""
    dtype = next((side.dtype for side in (chosen, otherwise) if isinstance(side, Value)), np.dtype(np.int32))
    sides = (condition.graph.value(side, dtype) for side in (chosen, otherwise))
    return condition.op("Where", *sides, to_type=dtype)


def minimum(value: Value, other: Operand) -> Value:
    return where(value < other, value, other) if _is_wide(value) else value.op("Min", value.like(other))


def maximum(value: Value, other: Operand) -> Value:
    return where(value > other, value, other) if _is_wide(value) else value.op("Max", value.like(other))


def clip(value: Value, least: int, most: int) -> Value:
    if _is_wide(value):
        return minimum(maximum(value, least), most)
    return value.op("Clip", value.like(least), value.like(most))


def smallest(values: Value, axis: int = 0) -> Value:
    return _reduce("ReduceMin", values, axis)


def largest(values: Value, axis: int = 0) -> Value:
    return _reduce("ReduceMax", values, axis)


def total(values: Value, axis: int = 0) -> Value:
    """In 64 bits, only of a vector."""
    if _is_wide(values):
        return running_total(join([0], values))[-1]
    return _reduce("ReduceSum", values, axis)


def running_total(values: Value) -> Value:
    return values.op("CumSum", values.graph.indices(0))


def latest(values: Value, wanted: Value, before: Value) -> Value:
    """At each place, the last of `values` so far that is `wanted`, or else `before`."""
    return join(before.reshape(1), values.only(wanted)).pick(running_total(wanted.to(np.int64)))


def cheapest(values: Value) -> Value:
    """Where along the first axis the smallest is: the first, if several are."""
    return values.op("ArgMin", to_type=np.int64, axis=0, keepdims=0)


def join(*parts: Operand, axis: int = 0) -> Value:
    model = next(part for part in parts if isinstance(part, Value))
    first, *rest = map(model.like, parts)
    return first.op("Concat", *rest, axis=axis) if rest else first


def columns(*vectors: Value) -> Value:
    """An int32 matrix of these."""
    return join(*(column(vector.to(np.int32)) for vector in vectors), axis=1)


def column(vector: Value) -> Value:
    return vector.reshape(-1, 1)


def count_to(stop: Value) -> Value:
    return stop.like(0).op("Range", stop, stop.like(1))


def look_up(table: np.ndarray, indices: Value) -> Value:
    """`table[indices]` in int32, for indices of any shape."""
    found = indices.graph.value(table).pick(indices.reshape(-1))
    return found.op("Reshape", indices.op("Shape", to_type=np.int64), allowzero=1)


def runs(lengths: Value) -> tuple[Value, Value]:
    """For runs of these lengths laid end to end, each element's run and its offset in that run."""
    bounds = running_total(join([0], lengths))
    places = count_to(bounds[-1])
    owners = total((column(places) >= bounds).to(np.int32), axis=1) - 1
    return owners, places - bounds.pick(owners)


def _reduce(operator: str, values: Value, axis: int) -> Value:
    if _is_wide(values):
        raise TypeError(f"{operator} cannot be trusted with 64 bits.")
    return values.op(operator, values.graph.vector(axis), keepdims=0)


def _is_wide(value: Value) -> bool:
    return value.dtype.itemsize == 8
