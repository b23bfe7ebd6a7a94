"""A state whose parts lie end to end in one int64 vector, so that a loop or an application can carry it whole."""

from math import prod

import numpy as np

from edge_asr_export.onnx.arrays import join
from edge_asr_export.onnx.builder import Shape, Value
from edge_asr_export.onnx.state import State


class PackedState(State):
    """Parts are read from `vector` in the order in which they are declared. One that grows starts with its size."""

    def __init__(self, vector: Value) -> None:
        super().__init__(vector.graph)
        self._vector = vector
        self._offset: Value | int = 0
        self._growing: set[str] = set()
        self._starts: dict[str, np.ndarray] = {}

    def packed(self) -> Value:
        """The vector of the parts as they are now."""
        pieces = []
        for name, value in self._values.items():
            flat = value.to(np.int64).reshape(-1)
            pieces += [flat.length().reshape(1), flat] if name in self._growing else [flat]
        return join(*pieces)

    def at_power_on(self) -> np.ndarray:
        """The vector of all the parts that have been declared."""
        pieces = []
        for name, start in self._starts.items():
            pieces += [np.array([start.size]), start] if name in self._growing else [start]
        return np.concatenate([piece.astype(np.int64).ravel() for piece in pieces])

    def names(self) -> list[str]:
        return list(self._starts)

    def _source(self, name: str, start: np.ndarray, shape: Shape, about: str) -> Value:
        self._starts[name] = start
        sizes = [-1 if isinstance(size, str) else size for size in shape]
        size: Value | int = prod(sizes)
        if -1 in sizes:
            self._growing.add(name)
            size = self._vector.take(self._offset)
            self._offset += 1
        first, self._offset = self._offset, self._offset + size
        return self._vector[first : self._offset].to(start.dtype).reshape(*sizes)
