"""The beam search of firmware_sim.search, with a cost and a link for every place instead of a list of tokens.

It prunes to the same paths, and breaks every tie the same way. Unlike the device it never runs out of
links: every node gets one at every step, and those that no path leads back to go at the end of the call.
"""

from typing import NamedTuple

import numpy as np

from edge_asr_export.onnx.arrays import (
    cheapest,
    column,
    columns,
    count_to,
    join,
    largest,
    look_up,
    minimum,
    running_total,
    total,
    where,
)
from edge_asr_export.onnx.builder import Value
from edge_asr_export.onnx.dense_graph import DEAD, DenseGraph
from edge_asr_export.onnx.state import State
from firmware_sim.image import Image
from firmware_sim.search import SILENCE, TARGET

NO_LINK = 0  # the first row of the links, which leads back to itself
NO_ARC = -1
PREVIOUS, LEFT_ARC, END_STEP = range(3)  # the columns of the links
_PLACES = 1 << 32  # an exit is its cost times this, plus its place: the least is the first of the cheapest


class Leaders(NamedTuple):
    """The best path before the first step, and after each."""

    arcs: Value  # NO_ARC if there is no path
    linked: Value  # whether it has left an arc


def search(image: Image, dense: DenseGraph, state: State, costs: Value, start_node: Value) -> Leaders:
    """Take a step for each row of `costs`. If the state's `search_steps` is 0, start afresh."""
    graph, taken = costs.graph, state["search_steps"]
    fresh = taken.equals(0)
    held = state.declare(
        "path_costs", np.full(dense.places, DEAD, np.int32), "behind the best, at each place"
    )
    heads = state.declare("path_links", np.full(dense.places, NO_LINK, np.int32), "each path's last link")
    links = state.declare("links", np.zeros((1, 3), np.int32), "(previous link, arc left, step)", grows=True)
    spent = where(fresh, 0, state.counter("best_cost", "of the best path"))
    held = where(fresh, DEAD, held)
    leader = cheapest(held).reshape(1)

    def advance() -> list[Value]:
        steps = count_to(costs.length()).to(np.int32)
        opening = column((steps + taken.to(np.int32)).equals(0))
        nodes = np.arange(dense.nodes)
        new_links = where(opening, NO_LINK, column(steps * dense.nodes + links.length().to(np.int32)) + nodes)
        no_exits = (~(opening & start_node.equals(nodes))).to(np.int64) * (DEAD * _PLACES)
        last_held, last_heads, previous, left, *best = graph.scan(
            lambda *values: _step(image, dense, *values),
            [held, heads],
            [capped(image, costs), no_exits, new_links],
        )
        live_heads = where(last_held < DEAD, last_heads, NO_LINK)
        collected = _collect(dense, last_held, live_heads, links, previous, left, taken)
        return [last_held, *collected, *(values.reshape(-1) for values in best)]

    none = np.zeros(0)
    state["path_costs"], state["path_links"], state["links"], places, gains, best_heads = graph.choose(
        costs.length() > 0, advance, [held, heads, links, none, none, none]
    )
    state["search_steps"] = taken + costs.length()
    state["best_cost"] = spent + total(where(gains < image.parameters.beam, gains, 0)).to(np.int64)
    alive = join(held.pick(leader), gains) < image.parameters.beam
    return Leaders(
        where(alive, look_up(dense.arcs, join(leader, places)), NO_ARC),
        alive & (join(heads.pick(leader), best_heads) > NO_LINK),
    )


def capped(image: Image, costs: Value) -> Value:
    """State costs as searches see them: silence has a ceiling of its own."""
    ceilings = np.full(len(image.tables.transitions), image.parameters.cost_ceiling)
    ceilings[SILENCE] = image.parameters.silence_ceiling
    return minimum(costs, ceilings)


def ancestors(previous: Value, heads: Value) -> Value:
    """Row n holds the link n before each of `heads`, down to a row after which all are NO_LINK."""

    def back(links: Value) -> list[Value]:
        earlier = previous.pick(links)
        return [largest(earlier) > NO_LINK, earlier, links]

    return heads.graph.repeat(back, [heads])[1]


def _step(
    image: Image,
    dense: DenseGraph,
    held: Value,
    heads: Value,
    costs: Value,
    no_exits: Value,
    new_links: Value,
) -> list[Value]:
    p, lasts, places = image.parameters, dense.lasts, np.arange(dense.places)
    exits = held.pick(lasts).to(np.int64) * _PLACES + (
        dense.leave_costs[lasts].astype(np.int64) * _PLACES + lasts
    )
    winners = no_exits.put(dense.graph.arcs[:, TARGET], exits, reduction="min")
    at_nodes, left = winners.quotient(_PLACES).to(np.int32), winners.to(np.int32)

    staying = held + dense.stay_costs
    arriving = join(held, at_nodes).pick(dense.sources) + dense.arrival_costs
    origins = (arriving < staying).to(np.int32) * (dense.sources - places) + places  # faster than Where
    found, found_heads = (
        minimum(staying, arriving) + costs.pick(dense.states),
        join(heads, new_links).pick(origins),
    )

    best = found.op("ArgMin", to_type=np.int64)
    gain = found.pick(best)
    if dense.places > p.tokens:  # of equals, TopK takes the first
        types = [np.int32, np.int64]
        few, kept = held.graph.node("TopK", [found, held.graph.vector(p.tokens)], types, largest=0, sorted=0)
        pruned = held.like(np.full(dense.places, DEAD)).put(kept, where(few < p.beam, few - gain, DEAD))
    else:
        pruned = where(found < p.beam, found - gain, DEAD)
    return [pruned, found_heads, heads.pick(left), left, best, gain, found_heads.pick(best)]


def _collect(
    dense: DenseGraph, held: Value, heads: Value, links: Value, previous: Value, left: Value, taken: Value
) -> list[Value]:
    """The heads and the links, renumbered without the links that no path leads back to.

    `previous` and `left` are (steps, nodes): the new links, each with the place that it left.
    """
    every_previous = join(links.take(PREVIOUS, axis=1), previous.reshape(-1))
    reached = ancestors(every_previous, join([NO_LINK], heads.only(held < DEAD))).reshape(-1)
    marks = (every_previous * 0).put(reached, reached * 0 + 1)
    numbers, wanted = running_total(marks) - 1, marks > 0
    old = links.length()
    new = count_to(marks.length() - old).only(wanted[old:])
    arcs = look_up(dense.arcs, left.reshape(-1).pick(new))
    added = columns(arcs, new.quotient(dense.nodes) + taken)
    rest = join(links.only(wanted[:old]).take([LEFT_ARC, END_STEP], axis=1), added)
    return [numbers.pick(heads), join(column(numbers.pick(every_previous.only(wanted))), rest, axis=1)]
