"""Forward-backward over a static graph, unpruned."""

from typing import NamedTuple

import numpy as np
from numba import njit

from edge_asr.arrays import Doubles, Floats, Indices
from edge_asr.graph.graph import Graph
from edge_asr.graph.states import arc_sources, joined_chains

_TINY = 1e-280  # added to every chance, which keeps the arithmetic clear of slow subnormal numbers


class MergedGraph(NamedTuple):
    """A graph in which arcs with the same chain and the same target share one segment of positions."""

    first: Indices  # segment s has positions first[s] : first[s + 1]
    states: Indices  # per position
    target: Indices  # per segment
    source: Indices  # per arc
    segment: Indices
    weight: Doubles
    final_weight: Doubles  # per node

    @classmethod
    def of(cls, graph: Graph) -> "MergedGraph":
        nodes = len(graph.final_cost)
        pairs, segment = np.unique(graph.arc_chain * np.int64(nodes) + graph.arc_target, return_inverse=True)
        chains, target = np.divmod(pairs, nodes)
        first, states = joined_chains(graph.chain_first, graph.chain_states, chains)
        return cls(
            first=first,
            states=states,
            target=target.astype(np.int32),
            source=arc_sources(graph.node_first),
            segment=segment.astype(np.int32),
            weight=np.exp(-graph.arc_cost.astype(np.float64)),
            final_weight=np.exp(-graph.final_cost.astype(np.float64)),
        )


def occupancies(
    likelihoods: Floats, graph: MergedGraph, stay: Floats, leave: Floats
) -> tuple[float, Floats] | None:
    """The log of the summed weight of all paths from node 0, and each state's posterior at each step.

    `likelihoods` is (steps, states); `stay` and `leave` are costs. None if no path fits.
    """
    total, posteriors = _forward_backward(likelihoods, *graph, stay, leave)
    return (total, posteriors) if len(posteriors) else None


@njit(cache=True, nogil=True, fastmath=True)
def _forward_backward(
    likelihoods: Floats,
    first: Indices,
    states: Indices,
    target: Indices,
    source: Indices,
    segment: Indices,
    weight: Doubles,
    final_weight: Doubles,
    stay: Floats,
    leave: Floats,
) -> tuple[float, Floats]:
    steps, size = len(likelihoods), len(states)
    staying, leaving = np.exp(-stay[states].astype(np.float64)), np.exp(-leave[states].astype(np.float64))
    posteriors = np.zeros(likelihoods.shape, np.float32)
    forward, flow, at_node = np.zeros((steps + 1, size)), np.empty(size + 1), np.zeros(len(final_weight))
    at_node[0], scale, total = 1.0, 1.0, 0.0
    for step in range(steps):
        before, now, own = forward[step], forward[step + 1], likelihoods[step]
        for p in range(size):
            flow[p + 1] = before[p] * leaving[p]
        for s in range(len(target)):
            flow[np.uint32(first[s])] = 0
        for arc in range(len(source)):
            flow[np.uint32(first[np.uint32(segment[arc])])] += at_node[np.uint32(source[arc])] * weight[arc]
        mass = 0.0
        for p in range(size):
            now[p] = (before[p] * staying[p] + flow[p]) * scale * own[np.uint32(states[p])] + _TINY
            mass += now[p]
        total, scale = total + np.log(mass), 1 / mass
        at_node[:] = 0
        for s in range(len(target)):
            last = np.uint32(first[s + 1] - 1)
            at_node[np.uint32(target[s])] += now[last] * leaving[last]
    finished = (at_node * final_weight).sum() * scale
    if not steps or finished < 1e-200:
        return 0.0, posteriors[:0]

    later, backward, shares = np.zeros(size + 1), np.empty(size), np.empty(likelihoods.shape[1])
    at_node[:], scale = final_weight, 1.0
    for step in range(steps - 1, -1, -1):
        now, own = forward[step + 1], likelihoods[step]
        for p in range(size):
            flow[p] = later[p + 1]
        for s in range(len(target)):
            flow[np.uint32(first[s + 1] - 1)] = at_node[np.uint32(target[s])]
        mass = 0.0
        for p in range(size):
            backward[p] = (later[p] * staying[p] + flow[p] * leaving[p]) * scale + _TINY
            later[p] = backward[p] * own[np.uint32(states[p])]
            mass += later[p]
        shares[:], at_node[:], scale = 0, 0, 1 / mass
        for p in range(size):
            shares[np.uint32(states[p])] += now[p] * backward[p]
        posteriors[step] = shares / (shares.sum() + _TINY)
        for arc in range(len(source)):
            at_node[np.uint32(source[arc])] += weight[arc] * later[np.uint32(first[np.uint32(segment[arc])])]
    return total + np.log(finished), posteriors
