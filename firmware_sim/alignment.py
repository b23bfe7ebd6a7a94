"""The second pass: the state of each step, given the arcs that the search chose."""

from collections.abc import Sequence

import numpy as np

from firmware_sim.fixed import Integers, kernel
from firmware_sim.image import Image
from firmware_sim.search import CHAIN, ENDING, FIRST_ARC, LEAVE, NEVER, SILENCE, STAY, TARGET, Graph


def aligned_states(
    image: Image, graph: Graph, arcs: Sequence[int], costs: Integers
) -> tuple[Integers, Integers]:
    """Each step's state and its position along the arcs; nothing if they are too many, or the steps too few."""
    chain = chain_of(graph, arcs)
    if len(chain) > image.parameters.longest_alignment:
        return chain[:0], chain[:0]
    positions = align(costs, chain, graph.transitions, image.parameters.silence_ceiling)
    return chain[positions], positions


def chain_of(graph: Graph, arcs: Sequence[int]) -> Integers:
    """The arcs' states, with a silence before them and at each node that has a silence loop."""
    chain = [SILENCE]
    for arc in arcs:
        chain += graph.states(arc).tolist()
        node = graph.nodes[graph.arcs[arc, TARGET]]
        if node[ENDING] or graph.arcs[node[FIRST_ARC], CHAIN] == SILENCE:
            chain.append(SILENCE)
    return np.array(chain, np.int32)


@kernel
def align(costs: Integers, chain: Integers, transitions: Integers, silence_ceiling: int) -> Integers:
    """Each step's position in `chain`, or nothing if there are too few steps. Any silence may be skipped.

    Ties go to staying, then to coming from the position before, and at the end to the last position.
    """
    steps, length = len(costs), len(chain)
    held = np.full(length, NEVER, np.int64)
    moves = np.zeros((steps, length), np.int8)
    for step in range(steps):
        for at in range(length - 1, -1, -1):
            state = chain[at]
            cost = held[at] + transitions[state, STAY]
            if step == 0 and at <= 1:
                cost = 0
            if at >= 1 and held[at - 1] + transitions[chain[at - 1], LEAVE] < cost:
                cost, moves[step, at] = held[at - 1] + transitions[chain[at - 1], LEAVE], 1
            if (
                at >= 2
                and chain[at - 1] == SILENCE
                and held[at - 2] + transitions[chain[at - 2], LEAVE] < cost
            ):
                cost, moves[step, at] = held[at - 2] + transitions[chain[at - 2], LEAVE], 2
            cost += min(costs[step, state], silence_ceiling) if state == SILENCE else costs[step, state]
            held[at] = min(cost, NEVER)
    at = length - 2 if held[length - 2] < held[length - 1] else length - 1
    positions = np.zeros(steps if held[at] < NEVER else 0, np.int32)
    for step in range(len(positions) - 1, -1, -1):
        positions[step] = at
        at -= moves[step, at]
    return positions
