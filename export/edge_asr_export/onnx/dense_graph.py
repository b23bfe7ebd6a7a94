"""The grammar, unrolled for a dense search.

A place is one state of one arc. Places are numbered in the order of the device's tokens, by arc and then
by offset, so "the first of equals" means the same in both.
"""

import numpy as np

from firmware_sim.image import Image
from firmware_sim.search import ARC_COST, CHAIN, ENDING, ENDING_COST, FIRST_ARC, LEAVE, STAY, TARGET, Graph

DEAD = 1 << 24  # the cost at a place that no path is in: beyond every beam, and far from overflow


class DenseGraph:
    def __init__(self, image: Image) -> None:
        self.graph = graph = Graph.of(image)
        chains = graph.arcs[:, CHAIN]
        self.lengths = np.diff(graph.chain_first)[chains]  # of each arc
        self.lasts = np.cumsum(self.lengths) - 1  # each arc's last place
        firsts = self.lasts + 1 - self.lengths
        self.places, self.nodes = int(self.lengths.sum()), len(graph.nodes) - 1
        self.endings = graph.nodes[graph.arcs[:, TARGET], ENDING]  # of each arc

        # The rest have an entry for each place.
        self.arcs = np.repeat(np.arange(len(chains)), self.lengths)
        self.states = graph.chain_states[
            np.arange(self.places) + (graph.chain_first[chains] - firsts)[self.arcs]
        ]
        self.stay_costs, self.leave_costs = graph.transitions[self.states][:, [STAY, LEAVE]].T
        # A path arrives from the place before or, at the start of an arc, from a node.
        # As sources, the nodes are numbered after the places.
        self.sources = np.arange(self.places) - 1
        self.sources[firsts] = self.places + np.repeat(
            np.arange(self.nodes), np.diff(graph.nodes[:, FIRST_ARC])
        )
        self.arrival_costs = np.roll(self.leave_costs, 1)
        self.arrival_costs[firsts] = graph.arcs[:, ARC_COST]
        self.finish_costs = np.full(self.places, DEAD)
        finishing = self.leave_costs[self.lasts] + graph.endings[self.endings, ENDING_COST]
        self.finish_costs[self.lasts] = np.where(self.endings > 0, finishing, DEAD)
