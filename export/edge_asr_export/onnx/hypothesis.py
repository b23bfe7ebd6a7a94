"""From a path to its place in time and its confidence, as in firmware_sim.hypothesis."""

from typing import NamedTuple

import numpy as np

from edge_asr_export.onnx.alignment import align, chain_of
from edge_asr_export.onnx.arrays import count_to, join, maximum, minimum, where
from edge_asr_export.onnx.builder import Value
from edge_asr_export.onnx.confidence import confidence_q15, measure_cues
from edge_asr_export.onnx.dense_graph import DenseGraph
from edge_asr_export.onnx.gaussians import state_costs
from edge_asr_export.onnx.state import State
from firmware_sim.backtrace import Path
from firmware_sim.format import CUES
from firmware_sim.image import Image


class Hypothesis(NamedTuple):
    span: Value  # in steps of the stream: the first of speech, and the one after the last
    states: Value  # of the speech and its margins; none if it is no whole command, or could not be aligned
    cues_q8: Value
    confidence_q15: Value


def hypothesize(
    image: Image, dense: DenseGraph, state: State, path: Path, means_q4: Value, wanted: Value
) -> Hypothesis:
    """The second pass runs only if it is `wanted`."""
    p, graph = image.parameters, wanted.graph
    begin, end, oldest = _kept_steps(image, state, path)
    spoken = path.arcs.length() > 0
    rows = maximum(join(begin.reshape(1), (end - 1).reshape(1)), oldest) % p.memory_steps
    span = where(spoken, state["memory_times"].pick(rows) + np.array([0, 1]), 0)
    unusable = [np.zeros(0), np.zeros(CUES), np.zeros(())]

    def second_pass() -> list[Value]:
        costs = state_costs(image, recall_speech(image, state, path), means_q4)
        chain = chain_of(dense, path.arcs)
        fits, positions = align(image, costs, chain)

        def judge() -> list[Value]:
            states = chain.pick(positions)
            cues_q8 = measure_cues(image, costs, states, positions, path.gap)
            return [states, cues_q8, confidence_q15(image, cues_q8)]

        return graph.choose(fits & (chain.length() <= p.longest_alignment), judge, unusable)

    return Hypothesis(
        span, *graph.choose(wanted & spoken & (path.ending > 0) & (begin >= oldest), second_pass, unusable)
    )


def recall_speech(image: Image, state: State, path: Path) -> Value:
    """The observations of the path's speech and of its margins."""
    p, (begin, end, oldest) = image.parameters, _kept_steps(image, state, path)
    first = maximum(maximum(begin - p.margin_steps, state["floor"]), oldest)
    window = count_to(minimum(end + p.margin_steps, state["kept"]) - first) + first
    return state["memory"].take(window % p.memory_steps)


def _kept_steps(image: Image, state: State, path: Path) -> tuple[Value, Value, Value]:
    """The first of the speech, the one after its last, and the oldest that is remembered."""
    origin, oldest = (
        state["kept"] - state["search_steps"],
        maximum(state["kept"] - image.parameters.memory_steps, 0),
    )
    return origin + path.begin.to(np.int64), origin + path.end.to(np.int64), oldest
