"""The stages in their order, as recognizer.onnx and listener.onnx both run them."""

from typing import NamedTuple

import numpy as np

from edge_asr_export.onnx.arrays import columns, join, running_total
from edge_asr_export.onnx.builder import Value
from edge_asr_export.onnx.dense_graph import DenseGraph
from edge_asr_export.onnx.history import history
from edge_asr_export.onnx.normalization import normalization
from edge_asr_export.onnx.projection import projection
from edge_asr_export.onnx.search import search
from edge_asr_export.onnx.spectrum import spectrum
from edge_asr_export.onnx.state import State
from edge_asr_export.onnx.subtraction import subtraction
from firmware_sim.image import Image


class FrontEnd(NamedTuple):
    levels_q8: Value
    noise_q8: Value
    left_q8: Value
    features_q10: Value
    layers: list[Value]
    observations: Value


def observe(image: Image, state: State, pcm: Value, finish: Value) -> FrontEnd:
    graph = pcm.graph
    with graph.stage("spectrum"):
        levels_q8 = spectrum(image, state, pcm)
    with graph.stage("subtraction"):
        noise_q8, left_q8 = subtraction(image, state, levels_q8)
    with graph.stage("normalization"):
        features_q10 = normalization(image, state, left_q8)
    with graph.stage("projection"):
        return FrontEnd(
            levels_q8, noise_q8, left_q8, features_q10, *projection(image, state, features_q10, finish)
        )


def declare_clocks(state: State) -> None:
    state.counter("search_steps", "steps searched; 0 starts the search afresh")
    state.counter("floor", "no second pass reaches back before this kept step", lasting=True)


def decode(
    image: Image, dense: DenseGraph, state: State, observations: Value, costs: Value, start_node: Value
) -> Value:
    """The progress at each step that is no rest: (searched, paused, calm steps, the best arc, whether it is linked)."""
    graph = costs.graph
    with graph.stage("history"):
        steps = history(image, state, observations, costs, state["search_steps"])
    with graph.stage("search"):
        leaders = search(image, dense, state, steps.costs.only(steps.kept), start_node)
    leading = columns(*leaders).take(running_total(steps.kept.to(np.int64)))
    return join(columns(steps.kept, steps.paused, steps.calm), leading, axis=1)
