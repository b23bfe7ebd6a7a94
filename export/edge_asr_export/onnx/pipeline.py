"""The simulator's pipeline, with all from PCM to the confidence done by recognizer.onnx.

The simulator's stages only hold the state here, so that profiles, feedback and endpointing work unchanged.
"""

from collections.abc import Iterator, Sequence

import numpy as np
import onnxruntime

from edge_asr_export.onnx.search import NO_ARC
from edge_asr_export.onnx.state import NEXT
from firmware_sim.backtrace import Path
from firmware_sim.endpoint import CONTINUE, END, RESTART, decide, progress_on
from firmware_sim.fixed import Integers
from firmware_sim.hypothesis import Hypothesis, hypothesize
from firmware_sim.image import Image
from firmware_sim.pipeline import BLOCK_FRAMES, Pipeline
from firmware_sim.search import restart

Tensors = dict[str, np.ndarray]

_CLOCK = ("now", "kept", "calm", "rest")
_SEARCH = ("path_costs", "path_links", "links", "best_cost")
_NO_PCM = np.zeros(0, np.int16)


class OnnxPipeline(Pipeline):
    def __init__(self, image: Image, means_q4: Integers, session: onnxruntime.InferenceSession) -> None:
        super().__init__(image, means_q4)
        self._session = session
        self._outputs = [output.name for output in session.get_outputs()]
        self._front = [
            name.removeprefix(NEXT)
            for name in self._outputs
            if name.removeprefix(NEXT).startswith(("unframed", "history_", "look_ahead"))
        ]
        self._carried: Tensors = {}  # the state that only the graph reads; what is missing has its default
        self._ring = {"memory": self.history.observations, "memory_times": self.history.times}

    def start_stream(self, node: int) -> None:
        self._carried = {}
        super().start_stream(node)

    def feed(self, pcm: Integers, listening: bool) -> Iterator[Hypothesis]:
        # A call is dear, so long blocks are faster; but the work after an endpoint is thrown away.
        block = (BLOCK_FRAMES if listening else 4 * BLOCK_FRAMES) * self.image.parameters.hop
        for begin in range(0, len(pcm), block):
            out = self._run(pcm=pcm[begin : begin + block])
            self._keep(out, self.channel(), self._front)
            self._note(**{stage: out[stage] for stage in ("levels", "noise", "subtracted", "features")})
            self._note_projection(out)
            yield from self.decode(out["observations"], listening, out)

    def finish(self) -> Hypothesis:
        out = self._run(finish=np.array(True))
        self._note_projection(out)
        if len(out["costs"]):
            self._note(costs=out["costs"])
        # The graph has already started afresh, but the conclusion needs to know how long the search was.
        self._keep_clock(out, self.search.state.steps + out[NEXT + "kept"] - self.history.kept)
        return self._conclude(out)

    def partial(self) -> Path:
        return _path(self._run(), "leader")

    def conclude(self) -> Hypothesis:
        return self._conclude(self._run(assess=np.array(True)))

    def _conclude(self, out: Tensors) -> Hypothesis:
        confidence_q15 = None
        if len(out["states"]):
            self._note(states=out["states"], cues=out["cues"])
            confidence_q15 = int(out["confidence_q15"])
        path, leader = _path(out, "path"), _path(out, "leader")
        return hypothesize(self.history, self.search, path, leader, lambda _: confidence_q15)

    def decode(
        self, observations: Integers, listening: bool, out: Tensors | None = None
    ) -> Iterator[Hypothesis]:
        """`out` is the graph's answer to these observations, if it has been asked already.

        The graph searches all that it is given. If the endpointer steps in part of the way, the search is
        replayed up to there, and the rest is searched anew, perhaps with other means.
        """
        while len(observations):
            out = out or self._run(replay=observations)
            taken, decision = self._endpoint(
                out["progress"] if listening else out["progress"][:0], len(observations)
            )
            if taken < len(observations):
                out = self._run(replay=observations[:taken])
            self._keep_clock(out, out[NEXT + "search_steps"])
            if decision == RESTART:
                restart(self.search.state, self.search.state.start)
            self._note(costs=out["costs"])
            observations, out = observations[taken:], None
            if decision == END:
                yield self.conclude()

    def _endpoint(self, rows: Integers, steps: int) -> tuple[int, int]:
        """How many of the `steps` go by until the endpointer steps in, and its decision. A rest has no rows."""
        searched = int(self.search.state.steps)
        for taken, (kept, paused, calm, arc, linked) in enumerate(rows.tolist(), steps - len(rows) + 1):
            searched += kept
            if arc != NO_ARC:
                progress = progress_on(self.search.graph, arc, bool(linked), searched, calm, bool(paused))
                if (decision := decide(self.endpointer, self.image.record, progress)) != CONTINUE:
                    return taken, decision
        return steps, CONTINUE

    def _run(self, **given: np.ndarray) -> Tensors:
        search = self.search.state
        inputs = {name: np.array(self.history.state[name]) for name in (*_CLOCK, "floor")}
        inputs |= {"search_steps": np.array(search.steps), "start_node": np.array(search.start, np.int32)}
        inputs |= {"pcm": _NO_PCM, "finish": np.array(False), "means_q4": self.means_q4}
        inputs |= self.channel() | self._ring | self._carried | given
        return dict(zip(self._outputs, self._session.run(self._outputs, inputs), strict=True))

    def _keep_clock(self, out: Tensors, search_steps: np.ndarray) -> None:
        self._keep(out, self._ring, _SEARCH)
        self.search.state.steps = search_steps
        for name in _CLOCK:
            self.history.state[name] = out[NEXT + name]

    def _keep(self, out: Tensors, views: Tensors, carried: Sequence[str]) -> None:
        for name, view in views.items():
            view[...] = out[NEXT + name]
        self._carried |= {name: out[NEXT + name] for name in carried}

    def _note_projection(self, out: Tensors) -> None:
        layers = {f"layer {number}": out[f"layer_{number}"] for number in range(len(self.projection.layers))}
        self._note(**layers, observations=out["observations"])


def _path(out: Tensors, name: str) -> Path:
    return Path(out[f"{name}_arcs"].tolist(), *out[name].tolist())
