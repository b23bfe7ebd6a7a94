"""Learning the driver from an accepted utterance, as in firmware_sim.adaptation."""

import numpy as np

from edge_asr_export.onnx.alignment import align, chain_of
from edge_asr_export.onnx.arrays import cheapest, column, join, maximum, minimum, total, where
from edge_asr_export.onnx.builder import Value
from edge_asr_export.onnx.dense_graph import DenseGraph
from edge_asr_export.onnx.fixed import divide, round_shift
from edge_asr_export.onnx.gaussians import best_of_states, gaussian_costs, mixtures
from edge_asr_export.onnx.mllr_map import adapted_means
from edge_asr_export.onnx.state import State
from firmware_sim.adaptation import Adaptation
from firmware_sim.format import MEAN_BITS
from firmware_sim.gaussians import Gaussians
from firmware_sim.image import Image
from firmware_sim.search import SILENCE


def declare_driver(image: Image, state: State) -> None:
    start = Adaptation(image)
    state.declare_saved(start.state)
    state.declare("means_q4", start.means_q4, "of the Gaussians, as adapted", lasting=True)


def learn(
    image: Image, dense: DenseGraph, state: State, observations: Value, arcs: Value, weight_q8: Value
) -> Value:
    """Take in an utterance that can be aligned. Returns whether the factory means fitted it better."""
    p, gaussians, means_q4 = image.parameters, Gaussians(image), state["means_q4"]
    factory_q4, own = gaussians.factory_means_q4, slice(p.adaptable)
    _store(state, ("settled_counts_q4", "settled_q7"), _merged(image, state))

    costs = gaussian_costs(image, observations, means_q4.like(factory_q4) if p.guarded else means_q4)
    chain = chain_of(dense, arcs)
    states = chain.pick(align(image, best_of_states(image, costs), chain)[1])
    choices = states.like(mixtures(image).T).take(states)
    best = cheapest(costs.op("GatherElements", choices, axis=1).transpose())
    chosen = choices.op("GatherElements", column(best), axis=1).reshape(-1)
    members = chosen.equals(np.arange(p.adaptable)[:, None]).to(np.int32)
    gaps_q4 = observations.to(np.int32) * (1 << MEAN_BITS) - chosen.like(gaussians.anchors_q4).take(chosen)
    counts = total(members, axis=1).to(np.int64)
    residuals_q7 = divide((members @ gaps_q4).to(np.int64) * 8, column(maximum(counts, 1)))
    _store(state, ("last_counts", "last_q7"), (counts, residuals_q7))

    # Each step's squared distance changes by |shift|² − 2 shift · residual.
    shifts_q4 = means_q4[own].to(np.int64) - factory_q4[own]
    speech_counts = counts * (np.arange(p.adaptable) >= gaussians.first[SILENCE + 1])
    changes = shifts_q4 * (shifts_q4 * 4 - state["last_q7"].to(np.int64)) * column(speech_counts)
    doubted = total(changes.reshape(-1)) > 0
    state["weight_q8"] = weight_q8.reshape(1)
    state["memory_q15"] = where(doubted, p.doubt_q15, p.memory_q15).reshape(1)
    adapted_q4 = adapted_means(image, *_merged(image, state)).to(np.int16)
    state["means_q4"] = join(adapted_q4, means_q4[p.adaptable :])
    return doubted


def _merged(image: Image, state: State) -> tuple[Value, Value]:
    """The counts in Q4 and the mean residuals in Q7 of all the evidence."""

    def wide(name: str) -> Value:
        return state[name].to(np.int64)

    added_q4 = wide("last_counts") * wide("weight_q8") >> 4
    total_q4 = (wide("settled_counts_q4") * wide("memory_q15") >> 15) + added_q4
    shares_q15 = (added_q4 * (1 << 15)).quotient(maximum(total_q4, 1))
    moves_q7 = round_shift((wide("last_q7") - wide("settled_q7")) * column(shares_q15), 15)
    return minimum(total_q4, image.parameters.most_count_q4), wide("settled_q7") + moves_q7


def _store(state: State, names: tuple[str, str], values: tuple[Value, Value]) -> None:
    for name, value in zip(names, values, strict=True):
        state[name] = value.to(state[name].dtype)
