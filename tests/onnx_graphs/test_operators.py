"""Each operator that the graphs rely on, at its extremes, against Python's own integers."""

import itertools
import operator

import numpy as np
import pytest

from edge_asr_export.onnx import arrays, fixed
from edge_asr_export.onnx.builder import Graph, Value
from edge_asr_export.onnx.device import open_session
from edge_asr_export.onnx.projection import multiply_matrices
from firmware_sim import fixed as device


def run(build, *inputs):
    graph = Graph()
    values = [graph.input(f"x{n}", array.dtype, array.shape, "") for n, array in enumerate(inputs)]
    graph.output("y", build(*values), None, "")
    session = open_session(graph.serialized("test", "", {}))
    return session.run(None, {f"x{n}": array for n, array in enumerate(inputs)})[0].tolist()


def extremes(dtype):
    """Both ends, and both sides of where a narrower type, a float or a sign would give out."""
    limits = np.iinfo(dtype)
    edges = [
        sign * 2**bits + step
        for bits in (0, 15, 24, 31, 32, 53, 63)
        for sign in (1, -1)
        for step in (-1, 0, 1)
    ]
    return sorted({n for n in (*edges, limits.min, limits.max) if limits.min <= n <= limits.max})


def truncated(a, b):
    return abs(a) // abs(b) * (1 if (a < 0) == (b < 0) else -1)


BINARY = {
    "add": (operator.add, operator.add),
    "subtract": (operator.sub, operator.sub),
    "multiply": (operator.mul, operator.mul),
    "and": (operator.and_, operator.and_),
    "less": (operator.lt, operator.lt),
    "at most": (operator.le, operator.le),
    "greater": (operator.gt, operator.gt),
    "at least": (operator.ge, operator.ge),
    "equal": (Value.equals, operator.eq),
    "minimum": (arrays.minimum, min),
    "maximum": (arrays.maximum, max),
    "quotient": (Value.quotient, truncated),
    "modulo": (operator.mod, operator.mod),
}


@pytest.mark.parametrize("dtype", [np.int32, np.int64])
@pytest.mark.parametrize("name", BINARY)
def test_binary_operators(name, dtype):
    build, exact = BINARY[name]
    limits = np.iinfo(dtype)
    pairs = [
        (a, b)
        for a, b in itertools.product(extremes(dtype), repeat=2)
        if (b > 0 or name not in ("quotient", "modulo")) and limits.min <= exact(a, b) <= limits.max
    ]
    assert run(build, *np.array(pairs, dtype).T.copy()) == [exact(a, b) for a, b in pairs]


@pytest.mark.parametrize("dtype", [np.int32, np.int64, np.uint32, np.uint64])
@pytest.mark.parametrize("bits", [1, 16, 30])
def test_shifts_round_down(dtype, bits):
    values = extremes(dtype)
    assert run(lambda x: x >> bits, np.array(values, dtype)) == [n >> bits for n in values]


def test_shifts_by_a_variable():
    pairs = list(itertools.product(extremes(np.int32), range(31)))
    assert run(fixed.shift_down, *np.array(pairs, np.int32).T.copy()) == [n >> bits for n, bits in pairs]


@pytest.mark.parametrize("dtype", [np.int32, np.int64])
def test_clip_and_negation(dtype):
    values = extremes(dtype)[1:]
    assert run(lambda x: arrays.clip(-x, -5, 2**30), np.array(values, dtype)) == [
        min(max(-n, -5), 2**30) for n in values
    ]


@pytest.mark.parametrize(
    ("source", "target"),
    [
        ("i4", "u8"),
        ("u8", "i4"),
        ("i8", "i4"),
        ("i8", "u8"),
        ("u4", "u1"),
        ("i4", "i2"),
        ("i4", "i1"),
        ("i2", "i4"),
    ],
)
def test_casts_keep_the_low_bits(source, target):
    values, limits = extremes(source), np.iinfo(target)
    wrapped = [(n - limits.min) % 2**limits.bits + limits.min for n in values]
    assert run(lambda x: x.to(target), np.array(values, source)) == wrapped


def test_multiply_q16():
    pairs = list(itertools.product(extremes(np.int32), (-32768, -32767, -1, 0, 1, 32767, 65536)))
    values, factors = np.array(pairs, np.int32).T.copy()
    exact = [a * b >> 16 for a, b in pairs]
    assert run(fixed.multiply_q16, values, factors) == exact
    assert run(lambda x: fixed.multiply_q16(x, factors), values) == exact


@pytest.mark.parametrize("dtype", [np.int32, np.int64])
def test_logarithm_and_exponential(image_of, dtype):
    tables = image_of().tables
    near_powers = [2**bits + step for bits in range(1, np.iinfo(dtype).bits - 1) for step in (-1, 0, 1)]
    values = [*range(1, 5000), *near_powers, np.iinfo(dtype).max]
    logs = run(lambda x: fixed.log2_q8(x, tables.log2_q8), np.array(values, dtype))
    assert logs == [device.log2_q8(n, tables.log2_q8) for n in values]
    powers = run(lambda x: fixed.exp2_q15(x, tables.exp2_q15), np.array([0, *values], dtype))
    assert powers == [device.exp2_q15(n, tables.exp2_q15) for n in (0, *values)]


@pytest.mark.parametrize("axis", [0, 1])
def test_reductions_of_32_bits(axis):
    values = np.random.default_rng(0).choice(extremes(np.int32), (5, 37)).astype(np.int32)
    assert run(lambda x: arrays.smallest(x, axis), values) == values.min(axis).tolist()
    assert run(lambda x: arrays.largest(x, axis), values) == values.max(axis).tolist()
    full = np.full((64, 64), 2**25 - 1, np.int32) * np.array([1, -1], np.int32)[axis]
    assert run(lambda x: arrays.total(x, axis), full) == full.sum(axis, np.int64).tolist()


def test_sums_of_64_bits():
    values = [2**62 - 1, 1, 2**53 + 1, -(2**62), 3, -(2**31)]
    assert run(arrays.running_total, np.array(values)) == list(itertools.accumulate(values))
    assert run(arrays.total, np.array(values)) == sum(values)
    assert run(arrays.total, np.zeros(0, np.int64)) == 0


@pytest.mark.parametrize(("dtype", "size"), [(np.int32, 2**12 - 1), (np.int64, 2**28 - 1)])
def test_matrix_products(dtype, size):
    a = np.random.default_rng(0).choice([-size, size], (9, 127)).astype(dtype)
    assert run(operator.matmul, a, a.T.copy()) == (a.astype(object) @ a.T.astype(object)).tolist()


@pytest.mark.parametrize(("inputs", "least", "most"), [(496, -32768, 32767), (1792, -8192, 8192)])
def test_layer_products_never_saturate(inputs, least, most):
    values = np.repeat(np.array([least, most, -1, 255], np.int32)[:, None], inputs, axis=1)
    weights = np.tile(np.array([-128, 127, -1, 0] * 5, np.int16), (inputs, 1))
    assert run(lambda x: multiply_matrices(x, weights), values) == (values.astype(object) @ weights).tolist()


@pytest.mark.parametrize(("size", "most"), [(40, 16), (2500, 384), (8000, 16), (8000, 384)])
def test_ties_go_to_the_first(size, most):
    """onnxruntime picks its TopK algorithm by these sizes."""
    values = np.random.default_rng(size).integers(2**30, 2**30 + 6, size).astype(np.int32)

    def top(x):
        return x.graph.node("TopK", [x, x.graph.vector(most)], [np.int32, np.int64], largest=0, sorted=0)[1]

    order = np.argsort(values, kind="stable").tolist()
    assert sorted(run(top, values)) == sorted(order[:most])
    assert run(arrays.cheapest, values) == order[0]
    assert (
        run(lambda x: arrays.cheapest(x.reshape(4, -1)), values) == values.reshape(4, -1).argmin(0).tolist()
    )


def test_scattering_meets_at_one_index():
    pairs = np.array(list(itertools.product(extremes(np.int64), repeat=2)))
    start, twice = np.full(len(pairs), 2**63 - 1), np.arange(len(pairs)).repeat(2)
    assert run(lambda x, y: x.put(twice, y, "min"), start, pairs.ravel()) == pairs.min(1).tolist()
    parts = np.array([2**30, 2**30 - 1, -7], np.int32)
    assert run(lambda x: (x * 0).put([1, 1, 2], x, "add"), parts) == [0, 2**31 - 1, -7]


@pytest.mark.parametrize("lengths", [[], [0], [3], [0, 2, 0, 0, 1, 0]])
def test_runs(lengths):
    expected = [[run, offset] for run, length in enumerate(lengths) for offset in range(length)]
    assert run(lambda x: arrays.columns(*arrays.runs(x)), np.array(lengths, np.int32)) == expected


def test_the_builder_refuses_what_would_go_wrong_silently():
    value = Graph().input("x", np.int32, [2], "")
    with pytest.raises(TypeError, match="int64"):
        value + value.to(np.int64)
    with pytest.raises(OverflowError):
        value + 2**31
    with pytest.raises(TypeError, match="not known"):
        bool(value > 0)
    with pytest.raises(TypeError, match="64 bits"):
        arrays.smallest(value.to(np.int64))
