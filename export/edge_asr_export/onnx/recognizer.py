"""recognizer.onnx: the whole pipeline in integers, from PCM to a path with its confidence."""

import hashlib
import json

import numpy as np

from edge_asr_export.onnx.arrays import join, look_up, where
from edge_asr_export.onnx.backtrace import best_paths, spell
from edge_asr_export.onnx.builder import Graph, Value
from edge_asr_export.onnx.dense_graph import DenseGraph
from edge_asr_export.onnx.gaussians import state_costs
from edge_asr_export.onnx.hypothesis import Hypothesis, hypothesize
from edge_asr_export.onnx.stages import declare_clocks, decode, observe
from edge_asr_export.onnx.state import State
from firmware_sim.backtrace import Path
from firmware_sim.format import CUES, EXTRA_LABEL
from firmware_sim.image import Image
from firmware_sim.meaning import extra_labels
from firmware_sim.search import INTENT, LABEL

IMAGE_KEY = "image_sha256"


def fingerprint(image: Image) -> str:
    return hashlib.sha256(bytes(image)).hexdigest()


def recognizer_graph(image: Image) -> bytes:
    graph, dense, t = Graph(), DenseGraph(image), image.tables
    state = State(graph)
    factory_q4, none = t.means_q4.reshape(-1, image.dimension), np.zeros((0, image.dimension))
    pcm = graph.input("pcm", np.int16, ["samples"], f"mono, at {image.rate} Hz; any number of samples")
    finish = graph.input("finish", bool, [], "whether the utterance ends with these samples", True)
    assess = graph.input("assess", bool, [], "whether to work out the confidence even if it does not", False)
    means_q4 = graph.input(
        "means_q4", np.int16, factory_q4.shape, "of the Gaussians, within ±2047", factory_q4
    )
    start_node = graph.input("start_node", np.int32, [], "of the grammar to listen for", t.grammars[0, 1])
    replay = graph.input(
        "replay", np.int8, ["replayed", image.dimension], "observations to search first", none
    )

    observations = join(replay, _observe(image, state, pcm, finish))
    with graph.stage("gaussians"):
        costs = state_costs(image, observations, means_q4)
    graph.output(
        "costs", costs, ["searchable", len(t.transitions)], "of each state, in 1/64 nat behind the best"
    )
    declare_clocks(state)
    graph.output(
        "progress",
        decode(image, dense, state, observations, costs, start_node),
        ["unrested", 5],
        "for endpointing: (searched, paused, calm steps, the best path's arc, whether it has left one)",
    )
    with graph.stage("paths"):
        answer, leader = best_paths(dense, state)
    with graph.stage("hypothesis"):
        judged = hypothesize(image, dense, state, answer, means_q4, finish | assess)
    _answer(image, answer, leader, judged)
    state["floor"] = where(finish, state["kept"], state["floor"])
    state.put_out(finish)
    return graph.serialized(
        "recognizer", "Voice commands from PCM, bit for bit as on the device.", _metadata(image)
    )


def _observe(image: Image, state: State, pcm: Value, finish: Value) -> Value:
    graph, bands = pcm.graph, ("frames", image.bands)
    levels_q8, noise_q8, left_q8, features_q10, layers, observations = observe(image, state, pcm, finish)
    graph.output("levels", levels_q8, bands, "log2 of mel power, in Q8")
    graph.output("noise", noise_q8, bands, "the noise estimate, likewise")
    graph.output("subtracted", left_q8, bands, "the levels that subtraction leaves")
    graph.output("features", features_q10.to(np.int16), ["frames", image.channels], "normalized, in Q10")
    for number, (values, width) in enumerate(zip(layers, image.tables.layers[:, 0].tolist(), strict=True)):
        graph.output(f"layer_{number}", values.to(np.int16), ["layer_steps", width], "a layer's output")
    graph.output("observations", observations, ["steps", image.dimension], "what the Gaussians score")
    return observations


def _answer(image: Image, answer: Path, leader: Path, judged: Hypothesis) -> None:
    graph, labels = answer.arcs.graph, look_up(image.tables.arcs[:, LABEL], answer.arcs)
    accepted = (judged.states.length() > 0) & (judged.confidence_q15 >= image.parameters.threshold_q15)
    graph.output("text", spell(image, labels), ["bytes"], "the words, in UTF-8")
    graph.output("labels", labels, ["path_arcs"], "rows of the labels in the metadata")
    graph.output("score", -answer.cost, [], "of the path, in 1/64 nat")
    graph.output("confidence_q15", judged.confidence_q15, [], "32768 is certainty")
    graph.output("accepted", accepted, [], "whether it is a whole command, and confident enough")
    graph.output("span", judged.span, [2], "the first step of speech, and the one after the last")
    graph.output("states", judged.states, ["aligned"], "the second pass's state for each step")
    graph.output("cues", judged.cues_q8, [CUES], "what the confidence is made of, in Q8")
    for name, path, about in (
        ("path", answer, "the answer"),
        ("leader", leader, "the cheapest path, whole or not"),
    ):
        graph.output(f"{name}_arcs", path.arcs, [f"{name}_arcs"], f"the arcs of speech on {about}")
        summary = join(*(number.reshape(1) for number in path[1:]))
        graph.output(name, summary, [5], f"(begin, end, cost, gap, ending) of {about}")


def _metadata(image: Image) -> dict[str, str]:
    t, string = image.tables, image.string
    described = {
        "rate": image.rate,
        "step_samples": image.stride * image.parameters.hop,
        "grammars": {string(name): node for name, node in t.grammars.tolist()},
        "labels": [
            {"word": string(word), "intent": string(intent), "slot": string(slot), "written": string(written)}
            | ({"extra": list(extra)} if kind < EXTRA_LABEL and (extra := extra_labels(image, row)) else {})
            for row, (word, intent, slot, kind, written) in enumerate(t.labels.tolist())
        ],
        "ending_intents": [string(offset) for offset in t.endings[:, INTENT].tolist()],
    }
    return {key: json.dumps(value) for key, value in described.items()} | {IMAGE_KEY: fingerprint(image)}
