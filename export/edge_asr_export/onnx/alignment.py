"""The second pass, as in firmware_sim.alignment: the state of each step, given the arcs."""

import numpy as np

from edge_asr_export.onnx.arrays import cheapest, count_to, join, look_up, minimum, runs, smallest, where
from edge_asr_export.onnx.builder import Value
from edge_asr_export.onnx.dense_graph import DenseGraph
from edge_asr_export.onnx.search import capped
from firmware_sim.image import Image
from firmware_sim.search import CHAIN, FIRST_ARC, LEAVE, SILENCE, STAY, TARGET

_NEVER = 1 << 29  # twice this, and a step's cost, fit 31 bits


def chain_of(dense: DenseGraph, arcs: Value) -> Value:
    """The arcs' states, with a silence before them and at each node that has a silence loop."""
    graph = dense.graph
    loops = graph.arcs[graph.nodes[graph.arcs[:, TARGET], FIRST_ARC], CHAIN] == SILENCE
    owners, offsets = runs(look_up(dense.lengths + (loops | (dense.endings > 0)), arcs))
    own = arcs.pick(owners)
    entries = look_up(graph.chain_first[graph.arcs[:, CHAIN]], own) + offsets
    # The first of all the chains' entries is silence.
    return join(
        [SILENCE], look_up(graph.chain_states, where(offsets < look_up(dense.lengths, own), entries, 0))
    )


def align(image: Image, costs: Value, chain: Value) -> tuple[Value, Value]:
    """Whether the steps (one or more) are enough for `chain`, and if so each one's position in it."""
    graph, transitions = costs.graph, image.tables.transitions.astype(np.int64)
    # Every path starts from a position ahead of the chain, which is free to leave and cannot be stayed in.
    stay = join([_NEVER], look_up(transitions[:, STAY], chain))
    leave = join([0], look_up(transitions[:, LEAVE], chain))
    at = count_to(stay.length())
    after_silence = join([1, 1], chain[:-1]).equals(SILENCE)
    # Staying, moving on and skipping a silence, in the order that ties go. An impossible move is a stay.
    sources = join(at, where(at > 0, at - 1, at), where(after_silence, at - 2, at))
    here = join(at, at, at)
    move_costs = where(sources.equals(here), stay.pick(here), leave.pick(sources))

    def forward(held: Value, own_costs: Value) -> list[Value]:
        ways = (held.pick(sources) + move_costs).reshape(3, -1)
        return [minimum(smallest(ways) + own_costs, _NEVER), cheapest(ways)]

    def backward(position: Value, own_moves: Value) -> list[Value]:
        return [position - own_moves.pick(position), position]

    seen = capped(image, costs).take(join([SILENCE], chain), axis=1)
    held, moves = graph.scan(forward, [where(at > 0, _NEVER, 0)], [seen])
    last = where(held[-2] < held[-1], at[-2], at[-1])
    positions = graph.scan(backward, [last.reshape(1)], [moves[::-1]])[1]
    return held.take(last) < _NEVER, positions.reshape(-1)[::-1].to(np.int32) - 1
