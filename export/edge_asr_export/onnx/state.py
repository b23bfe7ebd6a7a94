"""The recognizer's state: each part is an input with a default, and an output named `next_` and the same."""

from types import SimpleNamespace

import numpy as np

from edge_asr_export.onnx.builder import Graph, Shape, Value
from firmware_sim.profile import FIELDS

NEXT = "next_"


class State:
    """`state[name]` is a part as it is now: a stage reads it, and assigns what it becomes."""

    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self._values: dict[str, Value] = {}
        self._shapes: dict[str, Shape] = {}
        self._restarts: dict[str, np.ndarray] = {}

    def declare(
        self, name: str, start: np.ndarray, about: str, *, lasting: bool = False, grows: bool = False
    ) -> Value:
        """A part that is `lasting` outlasts an utterance. One that `grows` has any number of rows."""
        shape: Shape = (f"{name}_rows", *start.shape[1:]) if grows else start.shape
        self._values[name] = self._graph.input(name, start.dtype, shape, f"state: {about}", start)
        self._shapes[name] = (f"{NEXT}{name}_rows", *shape[1:]) if grows else shape
        if not lasting:
            self._restarts[name] = start
        return self._values[name]

    def declare_saved(self, start: SimpleNamespace) -> None:
        """A stage's fields of a profile, from the simulator's state of that stage."""
        for field in FIELDS:
            if field.name in vars(start):
                self.declare(field.name, getattr(start, field.name), field.meaning, lasting=True)

    def counter(self, name: str, about: str, *, lasting: bool = False) -> Value:
        return self.declare(name, np.zeros((), np.int64), about, lasting=lasting)

    def __getitem__(self, name: str) -> Value:
        return self._values[name]

    def __setitem__(self, name: str, value: Value) -> None:
        self._values[name] = self._values[name].like(value)

    def put_out(self, finished: Value) -> None:
        """Once an utterance is `finished`, the next state is that in which another begins."""
        going_on = self._graph.choose(
            ~finished, lambda: [self[name] for name in self._restarts], list(self._restarts.values())
        )
        for name, value in (self._values | dict(zip(self._restarts, going_on, strict=True))).items():
            self._graph.output(NEXT + name, value, self._shapes[name], f"the next call's {name}")
