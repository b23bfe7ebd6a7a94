"""A small typed builder of ONNX graphs: Python's operators on a `Value` add nodes.

ONNX never converts types by itself, so neither does this: mixing two is a TypeError. Numbers and arrays
become constants of the other operand's type, and must fit it.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import count
from typing import Any, TypeAlias

import numpy as np
import onnx
from numpy.typing import ArrayLike, DTypeLike
from onnx import helper, numpy_helper

IR_VERSION = 8
OPSET = 18
_TO_THE_END = 2**62

Operand: TypeAlias = "Value | int | float | np.ndarray | Sequence[int]"
Shape: TypeAlias = Sequence[int | str]


@dataclass(frozen=True, eq=False)
class Value:
    """A tensor in a graph. Slices cut its first axis."""

    graph: Graph
    name: str
    dtype: np.dtype

    __array_ufunc__ = None  # so that `array + value` comes here

    def op(self, operator: str, *others: Value, to_type: DTypeLike | None = None, **attributes: Any) -> Value:
        return self.graph.node(operator, [self, *others], [to_type or self.dtype], **attributes)[0]

    def like(self, other: Operand) -> Value:
        return self.graph.value(other, self.dtype)

    def to(self, dtype: DTypeLike) -> Value:
        """Between integer types, high bits that do not fit are dropped."""
        wanted = np.dtype(dtype)
        return self if wanted == self.dtype else self.op("Cast", to_type=wanted, to=_code(wanted))

    def __add__(self, other: Operand) -> Value:
        return self.op("Add", self.like(other))

    def __sub__(self, other: Operand) -> Value:
        return self.op("Sub", self.like(other))

    def __rsub__(self, other: Operand) -> Value:
        return self.like(other) - self

    def __mul__(self, other: Operand) -> Value:
        return self.op("Mul", self.like(other))

    def __matmul__(self, other: Operand) -> Value:
        return self.op("MatMul", self.like(other))

    def __neg__(self) -> Value:
        return self.op("Neg")

    def __mod__(self, other: Operand) -> Value:
        return self.op("Mod", self.like(other))

    def quotient(self, other: Operand) -> Value:
        """Rounded toward zero."""
        return self.op("Div", self.like(other))

    def __rshift__(self, bits: int) -> Value:
        """Rounded down. BitShift takes no signed type; but with the low bits cleared, division is exact."""
        if self.dtype.kind == "u":
            return self.op("BitShift", self.like(bits), direction="RIGHT")
        return (self & -(1 << bits)).quotient(1 << bits)

    def __and__(self, other: Operand) -> Value:
        return self.op("And" if self.dtype == bool else "BitwiseAnd", self.like(other))

    def __or__(self, other: Operand) -> Value:
        return self.op("Or" if self.dtype == bool else "BitwiseOr", self.like(other))

    def __invert__(self) -> Value:
        return self.op("Not")

    def __lt__(self, other: Operand) -> Value:
        return self.op("Less", self.like(other), to_type=bool)

    def __le__(self, other: Operand) -> Value:
        return self.op("LessOrEqual", self.like(other), to_type=bool)

    def __gt__(self, other: Operand) -> Value:
        return self.op("Greater", self.like(other), to_type=bool)

    def __ge__(self, other: Operand) -> Value:
        return self.op("GreaterOrEqual", self.like(other), to_type=bool)

    def equals(self, other: Operand) -> Value:
        return self.op("Equal", self.like(other), to_type=bool)

    def __bool__(self) -> bool:
        raise TypeError("A value is not known until the graph runs. Use `where` or `Graph.choose`.")

    def __getitem__(self, key: int | slice) -> Value:
        if isinstance(key, int):
            return self.take(key)
        stop = _TO_THE_END if key.stop is None else key.stop
        if key.step == -1 and key.start is key.stop is None:
            return self.op("Slice", *(self.graph.vector(n) for n in (-1, -_TO_THE_END, 0, -1)))
        bounds = (0 if key.start is None else key.start, stop, 0, key.step or 1)
        return self.op("Slice", *map(self.graph.vector, bounds))

    def take(self, indices: Operand, axis: int = 0) -> Value:
        return self.op("Gather", self.graph.indices(indices), axis=axis)

    def pick(self, indices: Operand) -> Value:
        """`take`, from a vector by a vector, and five times as fast."""
        return self.op("GatherElements", self.graph.indices(indices))

    def put(self, indices: Operand, values: Value, reduction: str = "none") -> Value:
        """A copy of a vector, with `values` at `indices`."""
        return self.op("ScatterElements", self.graph.indices(indices), self.like(values), reduction=reduction)

    def only(self, wanted: Value) -> Value:
        """The rows where `wanted` is true."""
        return self.op("Compress", wanted, axis=0)

    def reshape(self, *shape: int) -> Value:
        return self.op("Reshape", self.graph.indices(shape))

    def transpose(self, *axes: int) -> Value:
        return self.op("Transpose", perm=axes or (1, 0))

    def split(self, parts: int) -> list[Value]:
        return self.graph.node("Split", [self], [self.dtype] * parts, num_outputs=parts)

    def length(self) -> Value:
        return self.op("Shape", to_type=np.int64, end=1).op("Squeeze")

    __radd__, __rmul__ = __add__, __mul__


@dataclass
class _Scope:
    """A graph, or the body of a branch or a loop. Each holds its own constants, where they are cheapest."""

    inputs: list[onnx.ValueInfoProto] = field(default_factory=list)
    outputs: list[onnx.ValueInfoProto] = field(default_factory=list)
    nodes: list[onnx.NodeProto] = field(default_factory=list)
    initializers: list[onnx.TensorProto] = field(default_factory=list)
    constants: dict[tuple[str, tuple[int, ...], bytes], Value] = field(default_factory=dict)

    def proto(self, name: str) -> onnx.GraphProto:
        return helper.make_graph(self.nodes, name, self.inputs, self.outputs, self.initializers)


class Graph:
    def __init__(self) -> None:
        self._scopes = [_Scope()]
        self._numbers = count()
        self._stage = ""

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        """Name what is built inside, for viewers and profilers."""
        outer, self._stage = self._stage, f"{name}/"
        yield
        self._stage = outer

    def input(
        self, name: str, dtype: DTypeLike, shape: Shape, about: str, default: ArrayLike | None = None
    ) -> Value:
        value = Value(self, name, np.dtype(dtype))
        self._scopes[0].inputs.append(helper.make_tensor_value_info(name, _code(dtype), shape, about))
        if default is not None:
            self._scopes[0].initializers.append(numpy_helper.from_array(_fitted(default, dtype), name))
        return value

    def output(self, name: str, value: Value, shape: Shape, about: str) -> None:
        self._scopes[0].nodes.append(helper.make_node("Identity", [value.name], [name]))
        self._scopes[0].outputs.append(helper.make_tensor_value_info(name, _code(value.dtype), shape, about))

    def value(self, operand: Operand, dtype: DTypeLike = np.int32) -> Value:
        """`operand` as a value of this type: a constant, unless it is a value already."""
        if isinstance(operand, Value):
            if operand.dtype != dtype:
                raise TypeError(f"{operand.name} is {operand.dtype}, where {np.dtype(dtype)} is needed.")
            return operand
        array, scope = _fitted(operand, dtype), self._scopes[-1]
        key = (array.dtype.str, array.shape, array.tobytes())
        if key not in scope.constants:
            scope.constants[key] = self._new("constant", dtype)
            scope.initializers.append(numpy_helper.from_array(array, scope.constants[key].name))
        return scope.constants[key]

    def promise(self, dtype: DTypeLike) -> tuple[Value, Callable[[ArrayLike], None]]:
        """A constant that is known only once more has been built, and the function that must then define it."""
        value, scope = self._new("constant", dtype), self._scopes[-1]
        return value, lambda array: scope.initializers.append(
            numpy_helper.from_array(_fitted(array, dtype), value.name)
        )

    def indices(self, operand: Operand) -> Value:
        return operand if isinstance(operand, Value) else self.value(operand, np.int64)

    def vector(self, number: Value | int) -> Value:
        return number.to(np.int64).reshape(1) if isinstance(number, Value) else self.indices([number])

    def node(
        self, operator: str, inputs: Sequence[Value | None], types: Sequence[DTypeLike], **attributes: Any
    ) -> list[Value]:
        outputs = [self._new(operator, dtype) for dtype in types]
        names = [value.name if value is not None else "" for value in inputs]
        node = helper.make_node(
            operator, names, [value.name for value in outputs], outputs[0].name, **attributes
        )
        self._scopes[-1].nodes.append(node)
        return outputs

    def choose(
        self, condition: Value, then: Callable[[], Sequence[Value]], otherwise: Sequence[Operand]
    ) -> list[Value]:
        """What `then` builds, which runs only if `condition` holds; or else `otherwise`."""
        taken, types = self._body(then, [])
        other, _ = self._body(lambda: [self.value(*pair) for pair in zip(otherwise, types, strict=True)], [])
        return self.node("If", [condition], types, then_branch=taken, else_branch=other)

    def scan(
        self, step: Callable[..., Sequence[Value]], states: Sequence[Value], sequences: Sequence[Value]
    ) -> list[Value]:
        """Run `step(*states, *rows)` on each row of the sequences, of which there must be one.

        It returns the new states and then rows of its own; this, the last states and then those rows stacked.
        All that it returns are vectors, which is declared: older runtimes refuse outputs of no shape.
        """
        inputs = [*states, *sequences]
        body, types = self._body(step, [value.dtype for value in inputs], [None])
        return self.node("Scan", inputs, types, body=body, num_scan_inputs=len(sequences))

    def repeat(self, step: Callable[..., Sequence[Value]], states: Sequence[Value]) -> list[Value]:
        """Like `scan` with no sequences, at least once: `step` returns first whether to go on."""
        given = [np.dtype(np.int64), np.dtype(bool), *(state.dtype for state in states)]
        body, types = self._body(lambda _count, _going, *values: step(*values), given, [None])
        for scalar in (*body.input[:2], body.output[0]):
            scalar.type.tensor_type.shape.Clear()
            scalar.type.tensor_type.shape.SetInParent()
        return self.node("Loop", [None, self.value(True, bool), *states], types[1:], body=body)

    def serialized(self, name: str, about: str, metadata: Mapping[str, str]) -> bytes:
        model = helper.make_model(
            self._scopes[0].proto(name),
            ir_version=IR_VERSION,
            opset_imports=[helper.make_opsetid("", OPSET)],
            producer_name="edge-asr",
            doc_string=about,
        )
        helper.set_model_props(model, dict(metadata))
        return model.SerializeToString(deterministic=True)

    def _new(self, kind: str, dtype: DTypeLike) -> Value:
        return Value(self, f"{self._stage}{kind}_{next(self._numbers)}", np.dtype(dtype))

    def _body(
        self,
        build: Callable[..., Sequence[Value]],
        types: Sequence[np.dtype],
        shape: list[None] | None = None,
    ) -> tuple[onnx.GraphProto, list[np.dtype]]:
        scope, inputs = _Scope(), [self._new("input", dtype) for dtype in types]
        self._scopes.append(scope)
        results = list(build(*inputs))
        unused = {name for node in scope.nodes for name in node.output}
        for place, result in enumerate(results):  # each output needs a node of its own in this body
            if result.name not in unused:
                results[place] = result.op("Identity")
            unused.discard(result.name)
        self._scopes.pop()
        scope.inputs, scope.outputs = (
            [helper.make_tensor_value_info(value.name, _code(value.dtype), own) for value in values]
            for values, own in ((inputs, None), (results, shape))
        )
        return scope.proto(f"{self._stage}body_{next(self._numbers)}"), [result.dtype for result in results]


def _code(dtype: DTypeLike) -> int:
    return helper.np_dtype_to_tensor_dtype(np.dtype(dtype))


def _fitted(values: ArrayLike, dtype: DTypeLike) -> np.ndarray:
    given = np.asarray(values)
    array = given.astype(dtype)
    if array.dtype.kind != "f" and not np.array_equal(array, given):
        raise OverflowError(f"A constant does not fit {array.dtype}.")
    return array
