"""The recognizer's state: each part is an input with a default, and an output named `next_` and the same."""

from collections.abc import Callable, Sequence
from types import SimpleNamespace

import numpy as np

from edge_asr_export.onnx.builder import Graph, Operand, Shape, Value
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
        self._values[name] = self._source(name, start, shape, about)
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

    def change_if(
        self, condition: Value, change: Callable[[], Sequence[Value]], otherwise: Sequence[Operand]
    ) -> list[Value]:
        """`Graph.choose`, where `change` may assign parts too."""
        before, unchanged = dict(self._values), list(otherwise)
        names: list[str] = []

        def branch() -> list[Value]:
            results = change()
            names.extend(name for name in before if self[name] is not before[name])
            unchanged.extend(before[name] for name in names)  # in time: the other branch is built second
            return [*results, *(self[name] for name in names)]

        values = self._graph.choose(condition, branch, unchanged)
        self._values |= dict(zip(names, values[len(otherwise) :], strict=True))
        return values[: len(otherwise)]

    def restart_if(self, finished: Value) -> None:
        """Once an utterance is `finished`, the state is that in which another begins."""
        going_on = self._graph.choose(
            ~finished, lambda: [self[name] for name in self._restarts], list(self._restarts.values())
        )
        self._values |= dict(zip(self._restarts, going_on, strict=True))

    def put_out(self, finished: Value) -> None:
        self.restart_if(finished)
        for name, value in self._values.items():
            self._graph.output(NEXT + name, value, self._shapes[name], f"the next call's {name}")

    def _source(self, name: str, start: np.ndarray, shape: Shape, about: str) -> Value:
        return self._graph.input(name, start.dtype, shape, f"state: {about}", start)
