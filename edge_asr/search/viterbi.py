"""Viterbi search over a static graph: the one recursion that decoding, alignment and segmentation share.

It is exact unless it is given a `Beam`, and it counts how long each state has been held if the graph has
durations.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numba import njit

from edge_asr.arrays import Floats, Indices
from edge_asr.graph.graph import SILENCE
from edge_asr.graph.states import Positions

NEVER = np.float32(1e30)  # the cost of a place that no path reaches


@dataclass(frozen=True)
class Path:
    """The best path, step by step."""

    cost: float
    states: Indices
    entered: np.ndarray  # whether the step is the first in its state
    arcs: Indices  # each arc that the path takes, in order
    arc_starts: Indices  # the step at which it takes it
    least_cost: float  # of any path, finished or not
    leading_arc: int  # where that path is


class Beam(NamedTuple):
    """Pruning, with the Gaussians to score a state only when a path reaches it.

    The costs that such a search reports are counted from its best path, and mean nothing outside it.
    """

    width: np.float32
    acoustic_scale: np.float32
    quiet: np.ndarray  # the steps at which speech costs what silence does, or more, and `quiet_cost` on top
    quiet_cost: np.float32
    first: Indices  # from here on, as in `Gaussians`
    means: Floats
    precisions: Floats
    biases: Floats


def viterbi(
    costs: Floats, positions: Positions, stay: Floats, leave: Floats, start: int = 0, beam: Beam | None = None
) -> Path | None:
    """The cheapest path from node `start` to a final node, or None if there is none in so few steps.

    `costs` is (steps, states) or, with a `beam`, the observations. `stay` and `leave` are each state's
    transition costs. A path pays to leave every state, the last one too. A graph's `durations` take the
    place of both.
    """
    first, source = positions.first, positions.source
    at_nodes = np.full((1, len(positions.final_cost)), NEVER)
    at_nodes[0, start] = 0
    held, *trail = _forward(costs, beam, *positions[:5], *_by_age(positions, stay, leave), at_nodes)
    totals = at_nodes[0] + positions.final_cost
    if not len(costs) or totals.min() >= NEVER:
        return None
    visited, entered = _trace_back(first, source, int(totals.argmin()), len(held) - 1, *trail)
    arcs = np.searchsorted(first, visited, side="right").astype(np.int32) - 1
    starts = np.flatnonzero(entered & (first[arcs] == visited)).astype(np.int32)
    leading_arc = int(np.searchsorted(first, held.min(0).argmin(), side="right")) - 1
    states = positions.states[visited]
    return Path(float(totals.min()), states, entered, arcs[starts], starts, float(held.min()), leading_arc)


def costs_to_end(costs: Floats, positions: Positions, stay: Floats, leave: Floats) -> Floats:
    """(steps + 1, nodes): the least cost from each step and node to a final node at the last step.

    This is the same search, run backward in time over the reversed graph.
    """
    first, states, source, target = (np.flip(table).copy() for table in positions[:4])
    reverse = Positions(first[0] - first, states, target, source, positions.cost[::-1].copy(), *positions[5:])
    at_nodes = np.tile(np.minimum(positions.final_cost, NEVER), (len(costs) + 1, 1))
    _forward(costs[::-1].copy(), None, *reverse[:5], *_by_age(reverse, stay, leave), at_nodes)
    return np.where(at_nodes < NEVER, at_nodes, np.float32(np.inf))[::-1]


def _by_age(positions: Positions, stay: Floats, leave: Floats) -> tuple[Floats, Floats]:
    """Each position's costs of staying and leaving, with a row for each age. The last is for all the rest.

    Staying has a row of zeros in front, for the paths that are just arriving.
    """
    stay, leave = (stay[None], leave[None]) if positions.durations is None else positions.durations
    return np.vstack([0 * stay[:1], stay]).take(positions.states, 1), leave.take(positions.states, 1)


@njit(cache=True, nogil=True)
def _forward(
    costs: Floats,
    beam: Beam | None,
    first: Indices,
    states: Indices,
    source: Indices,
    target: Indices,
    arc_cost: Floats,
    stay: Floats,
    leave: Floats,
    at_nodes: Floats,
) -> tuple[Floats, np.ndarray, np.ndarray, Indices]:
    """Row 0 of `at_nodes` has the costs of starting. Each step writes the next row, or the only one again."""
    steps, size, oldest = len(costs), len(states), len(leave)
    held = np.full((oldest + 1, size + 1), NEVER)  # by the steps spent in the position, so row 0 is arriving
    arriving, leaving = held[0], held[0, 1:]  # to leave a position is to arrive at the next
    now = np.empty(size, np.float32)
    aged = np.empty((steps, size), np.bool_)  # whether the oldest path has only just become so
    ages = np.empty((steps, size if oldest > 1 else 0), np.uint8)  # of the best path that leaves, from 0
    came_by = np.empty((steps, at_nodes.shape[1]), np.int32)
    low, high, least = 0, len(source), np.float32(0)  # a beam narrows the search to arcs low : high
    for step in range(steps):
        at_node = at_nodes[step % len(at_nodes)]
        if beam is not None:
            low, high = _live_arcs(first, source, held, at_node, low, high, least + beam.width)
        begin, end = np.uint64(first[low]), np.uint64(first[high])  # unsigned indices need no checks
        for arc in range(np.uint64(low), np.uint64(high)):
            arriving[np.uint32(first[arc])] = at_node[np.uint32(source[arc])] + arc_cost[arc]

        if beam is None:
            for p in range(begin, end):
                now[p] = costs[step, np.uint32(states[p])]
        else:
            x, quiet = costs[step], beam.quiet[step]
            least = _score_within(beam, x, quiet, states, held, stay, begin, end, least, now)

        for p in range(begin, end):
            younger, kept = held[oldest - 1, p] + stay[oldest - 1, p], held[oldest, p] + stay[oldest, p]
            aged[step, p], held[oldest, p] = younger < kept, min(younger, kept) + now[p]
        for age in range(oldest - 1, 0, -1):
            before, after, staying = held[age - 1], held[age], stay[age - 1]
            for p in range(begin, end):
                after[p] = before[p] + staying[p] + now[p]

        for p in range(begin, end):
            leaving[p] = held[1, p] + leave[0, p]
        ages[step] = 0
        for age in range(1, oldest):
            for p in range(begin, end):
                cost = held[age + 1, p] + leave[age, p]
                ages[step, p] = max(ages[step, p], np.uint8(age * (cost < leaving[p])))  # with no branch
                leaving[p] = min(leaving[p], cost)

        at_node = at_nodes[(step + 1) % len(at_nodes)]
        at_node[:] = NEVER
        for arc in range(np.uint64(low), np.uint64(high)):
            node, cost = np.uint32(target[arc]), arriving[np.uint32(first[arc + np.uint64(1)])]
            if cost < at_node[node]:
                at_node[node], came_by[step, node] = cost, arc
    return held[1:, :size], aged, ages, came_by


@njit(cache=True, nogil=True)
def _trace_back(
    first: Indices,
    source: Indices,
    node: int,
    oldest: int,
    aged: np.ndarray,
    ages: np.ndarray,
    came_by: Indices,
) -> tuple[Indices, np.ndarray]:
    """The position at each step, and whether it was entered there."""
    visited, entered = np.empty(len(aged), np.int32), np.empty(len(aged), np.bool_)
    arc = position = age = 0
    for step in range(len(aged) - 1, -1, -1):
        if step == len(aged) - 1 or entered[step + 1]:
            if step == len(aged) - 1 or position == first[arc]:
                arc = came_by[step, node]
                position, node = first[arc + 1], source[arc]
            position -= 1
            age = ages[step, position] if oldest else 0
        age -= age < oldest or aged[step, position]
        visited[step], entered[step] = position, age < 0
    return visited, entered


@njit(cache=True, nogil=True)
def _live_arcs(
    first: Indices, source: Indices, held: Floats, at_node: Floats, low: int, high: int, limit: np.float32
) -> tuple[int, int]:
    """The narrowest run of arcs with all those that hold a path, or that one may enter."""
    while low < high and held[1:, first[low] : first[low + 1]].min() >= NEVER:
        low += 1
    while low < high and held[1:, first[high - 1] : first[high]].min() >= NEVER:
        high -= 1
    for arc in range(len(source)):
        if at_node[np.uint32(source[arc])] < limit:
            low, high = (min(low, arc), max(high, arc + 1)) if low < high else (arc, arc + 1)
    return low, high


@njit(cache=True, nogil=True)
def _score_within(
    beam: Beam,
    observation: Floats,
    quiet: bool,
    states: Indices,
    held: Floats,
    stay: Floats,
    begin: np.uint64,
    end: np.uint64,
    least: np.float32,
    now: Floats,
) -> np.float32:
    """Fill `now` with each position's cost less `least`, or NEVER outside the beam. Returns the new least."""
    scored = np.full(len(beam.first), NEVER)
    origin, limit, least = least, least + beam.width, NEVER
    if quiet:
        scored[SILENCE] = _state_cost(beam, observation, SILENCE)
    for p in range(begin, end):
        before, now[p] = held[0, p], NEVER
        for age in range(1, len(held)):
            before = min(before, held[age, p] + stay[age, p])
        if before < limit:
            state = np.uint32(states[p])
            if scored[state] == NEVER:
                cost = _state_cost(beam, observation, states[p])
                scored[state] = max(cost, scored[SILENCE]) + beam.quiet_cost if quiet else cost
            now[p] = scored[state] - origin
            least = min(least, before + now[p])
    return least


@njit(cache=True, nogil=True, fastmath=True)
def _state_cost(beam: Beam, x: Floats, state: int) -> np.float32:
    best = NEVER
    for g in range(np.uint32(beam.first[state]), np.uint32(beam.first[state + 1])):
        distance = np.float32(0)
        for d in range(len(x)):
            distance += (x[d] - beam.means[g, d]) ** 2 * beam.precisions[g, d]
        best = min(best, np.float32(0.5) * distance - beam.biases[g])
    return best * beam.acoustic_scale
