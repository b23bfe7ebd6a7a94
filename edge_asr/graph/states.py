"""A graph with its chains written out, so that each state on each arc has a position of its own."""

from typing import NamedTuple

import numpy as np

from edge_asr.arrays import Floats, Indices
from edge_asr.graph.graph import Graph


class Positions(NamedTuple):
    first: Indices  # arc a has positions first[a] : first[a + 1]
    states: Indices  # per position
    source: Indices  # per arc
    target: Indices
    cost: Floats
    final_cost: Floats  # per node
    durations: Floats | None = None


def write_out(graph: Graph) -> Positions:
    first, states = joined_chains(graph.chain_first, graph.chain_states, graph.arc_chain)
    source = arc_sources(graph.node_first)
    return Positions(
        first, states, source, graph.arc_target, graph.arc_cost, graph.final_cost, graph.durations
    )


def joined_chains(
    chain_first: np.ndarray, chain_states: np.ndarray, chains: np.ndarray
) -> tuple[Indices, Indices]:
    """The given `chains` end to end: where each begins (and the last ends), and the states."""
    lengths = np.diff(chain_first)[chains]
    first = np.append(0, np.cumsum(lengths)).astype(np.int32)
    return first, chain_states[np.arange(first[-1]) + np.repeat(chain_first[chains] - first[:-1], lengths)]


def arc_sources(node_first: np.ndarray) -> Indices:
    """The node that each arc leaves."""
    return np.repeat(np.arange(len(node_first) - 1, dtype=np.int32), np.diff(node_first))
