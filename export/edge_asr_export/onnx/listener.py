"""listener.onnx: the always-on device. It takes PCM and one opaque state, and gives the next state and the results."""

import json
import zlib

import numpy as np

from edge_asr_export.onnx.adaptation import declare_driver
from edge_asr_export.onnx.answer import Settings, answer
from edge_asr_export.onnx.arrays import count_to, join, look_up, minimum, where
from edge_asr_export.onnx.backtrace import best_paths, spell
from edge_asr_export.onnx.builder import Graph, Value
from edge_asr_export.onnx.dense_graph import DenseGraph
from edge_asr_export.onnx.endpoint import decisions, declare_endpointer
from edge_asr_export.onnx.gaussians import state_costs
from edge_asr_export.onnx.packed_state import PackedState
from edge_asr_export.onnx.recognizer import IMAGE_KEY, fingerprint
from edge_asr_export.onnx.stages import declare_clocks, decode, observe
from firmware_sim.endpoint import CONTINUE, END
from firmware_sim.image import Image
from firmware_sim.search import LABEL

BLOCK_STEPS = 32  # searched at once; the work on those after an endpoint is thrown away
_HEADER = 3  # of the state: a key of the image and the layout, the whole length, and the front end's length
_NOTHING = np.zeros(0, np.uint8)


def listener_graph(image: Image) -> bytes:
    graph, p = Graph(), image.parameters
    pcm = graph.input("pcm", np.int16, ["samples"], f"mono, at {image.rate} Hz; any number of samples")
    given = graph.input("state", np.int64, ["size"], "the last call's next_state; empty at power-on")
    finish = graph.input("finish", bool, [], "whether the stream ends with these samples", False)
    grammar = graph.input("grammar", np.int32, [], "its place in the metadata's grammars", 0)
    threshold_q15 = graph.input(
        "threshold_q15", np.int32, [], "the least confidence to accept", p.threshold_q15
    )
    adapt = graph.input("adapt", bool, [], "whether to learn the driver", True)
    settings = Settings(finish, look_up(image.tables.grammars[:, 1], grammar), threshold_q15, adapt)

    fresh, define_fresh = graph.promise(np.int64)
    header = join(given, [0, 0])
    is_own = header[0].equals(fresh[0]) & header[1].equals(given.length())
    (vector,) = graph.choose(is_own, lambda: [given], [fresh])
    border = vector[2] + _HEADER
    front = PackedState(vector[_HEADER:border])
    observations = observe(image, front, pcm, finish).observations
    front.restart_if(finish)
    decoder, back, results, partial = _listen(image, observations, vector[border:], settings)

    ahead = front.packed()
    lengths = (length.reshape(1) for length in (ahead.length() + back.length() + _HEADER, ahead.length()))
    graph.output("next_state", join(fresh[:1], *lengths, ahead, back), ["next_size"], "the next call's state")
    graph.output("results", results, ["bytes"], "a line of JSON for each utterance that has ended, in UTF-8")
    graph.output("partial", partial, ["partial_bytes"], "the words so far of the one under way, in UTF-8")
    define_fresh(_power_on(image, front, decoder))
    metadata = {
        "rate": str(image.rate),
        "grammars": json.dumps(image.grammars),
        IMAGE_KEY: fingerprint(image),
    }
    return graph.serialized(
        "listener", "Voice commands from a stream, bit for bit as on the device.", metadata
    )


def _power_on(image: Image, front: PackedState, decoder: PackedState) -> np.ndarray:
    ahead, back = front.at_power_on(), decoder.at_power_on()
    key = zlib.crc32(bytes(image) + " ".join(front.names() + decoder.names()).encode())
    return np.concatenate([[key, _HEADER + len(ahead) + len(back), len(ahead)], ahead, back])


def _listen(
    image: Image, observations: Value, vector: Value, settings: Settings
) -> tuple[PackedState, Value, Value, Value]:
    """The decoder's parts and their next vector, the results, and the words so far.

    Each round searches a block. If the endpointer steps in before its end, the round is done again up to there.
    """
    graph, dense, count = vector.graph, DenseGraph(image), observations.length()
    # The steps after these only run the look-ahead out.
    listened = count - settings.finish.to(np.int64) * image.parameters.delay
    states: list[PackedState] = []

    def search_block(vector: Value, bounds: Value, results: Value, _partial: Value) -> list[Value]:
        first, last = bounds[0], minimum(bounds[1], count)
        states.append(state := PackedState(vector))
        decision, stop = _search(image, dense, state, observations[first:last], listened - first, settings)
        stop += first
        whole, ended = stop.equals(last), decision.equals(END)
        finished = settings.finish & whole & stop.equals(count) & decision.equals(CONTINUE)
        with graph.stage("paths"):
            path, leader = best_paths(dense, state)
        (line,) = state.change_if(
            whole & (ended | finished),
            lambda: [answer(image, dense, state, path, leader, settings)],
            [_NOTHING],
        )
        stopped = decision > CONTINUE
        _restart_search(state, stopped)
        state["floor"] = where(finished, state["kept"], state["floor"])
        state.restart_if(finished)
        (vector,) = graph.choose(whole, lambda: [state.packed()], [vector])
        next_bounds = where(
            whole, stop.reshape(1) + np.array([0, BLOCK_STEPS]), join(bounds[:1], stop.reshape(1))
        )
        partial = spell(image, look_up(image.tables.arcs[:, LABEL], leader.arcs))
        partial = partial[: where(stopped | finished, 0, partial.length())]
        more = ~whole | (stop < count) | (settings.finish & ~finished)
        return [more, vector, next_bounds, join(results, line), partial]

    nothing = graph.value(_NOTHING, np.uint8)
    vector, _, results, partial = graph.repeat(
        search_block, [vector, count.like([0, BLOCK_STEPS]), nothing, nothing]
    )
    return states[0], vector, results, partial


def _search(
    image: Image, dense: DenseGraph, state: PackedState, block: Value, listened: Value, settings: Settings
) -> tuple[Value, Value]:
    """The endpointer's first decision to stop, if any, and after how many steps. It sees the first `listened`."""
    declare_driver(image, state)
    declare_clocks(state)
    declare_endpointer(state)
    earlier = state.declare("start_node", np.array(-1, np.int32), "of the last call's grammar", lasting=True)
    state["start_node"] = settings.start_node
    _restart_search(state, ~earlier.equals(settings.start_node))
    with block.graph.stage("gaussians"):
        costs = state_costs(image, block, state["means_q4"])
    progress = decode(image, dense, state, block, costs, settings.start_node)
    taken = count_to(progress.length()) + (block.length() - progress.length() + 1)  # a rest has no rows
    with block.graph.stage("endpoint"):
        decided = decisions(image, dense, state, progress, taken <= listened)
    stops = decided > CONTINUE
    return join(decided.only(stops), [CONTINUE])[0], join(taken.only(stops), block.length().reshape(1))[0]


def _restart_search(state: PackedState, wanted: Value) -> None:
    for name in ("search_steps", "silent", "onset"):
        state[name] = where(wanted, 0, state[name])
