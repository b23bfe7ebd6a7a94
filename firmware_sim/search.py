"""Beam search by token passing, in a bounded number of tokens and links.

A token is a path that is now in one state of one arc. A link records that a path left an arc, and
when. Tokens are kept in order of (arc, offset), and every tie goes to the earlier one or, between
staying and arriving, to staying. So what survives depends on the costs alone: the `tokens` cheapest of
those less than `beam` behind the last step's best.
"""

from typing import NamedTuple

import numpy as np

from firmware_sim.fixed import Integers, Record, kernel, records
from firmware_sim.image import Image

NO_LINK = -1
SILENCE = 0  # the state, and the chain
CHAIN, TARGET, ARC_COST, LABEL = range(4)  # of an arc
FIRST_ARC, ENDING = range(2)  # of a node
ENDING_COST, INTENT, COMPLETE = range(3)  # of an ending
STAY, LEAVE = range(2)
NEVER = 1 << 30


class Graph(NamedTuple):
    chain_first: Integers
    chain_states: Integers
    nodes: Integers
    arcs: Integers
    endings: Integers
    labels: Integers
    strings: Integers
    transitions: Integers

    @classmethod
    def of(cls, image: Image) -> "Graph":
        return cls(*(getattr(image.tables, name).astype(np.int32) for name in cls._fields))

    def states(self, arc: int) -> Integers:
        chain = self.arcs[arc, CHAIN]
        return self.chain_states[self.chain_first[chain] : self.chain_first[chain + 1]]


class Search(NamedTuple):
    graph: Graph
    tokens: Record
    candidates: Record  # for the next step's tokens
    arrivals: Record  # the cheapest path into each node that one has reached
    links: Record
    state: Record  # `best` is a token, `total` is its whole cost, and `start` is a node
    p: Record  # the image's parameters

    @classmethod
    def of(cls, image: Image) -> "Search":
        p, token = image.parameters, "arc offset cost link"
        return cls(
            Graph.of(image),
            records(p.tokens, token),
            records(2 * p.tokens + len(image.tables.arcs), token),
            records(p.tokens + 1, "node cost link"),
            records(p.links, "previous arc end_step"),
            records(1, "token_count link_count steps best total start overflows", np.int64)[0],
            image.record,
        )


ANY_TEXT = np.zeros(0, np.uint8)


@kernel
def restart(state: Record, node: int) -> None:
    state.token_count = state.link_count = state.steps = state.best = state.total = 0
    state.start = node


@kernel
def advance(search: Search, costs: Integers, text: Integers) -> None:
    """Take one step. If there is a `text` (its words, each followed by a space), no path may say otherwise."""
    tokens, state = search.tokens, search.state
    found = search.candidates[: _extend(search, search.arrivals[: _arrive(search)], costs, text)]
    limit, room_at_limit = np.int64(search.p.beam), 0
    if len(found) > len(tokens):
        limit, room_at_limit = _limit(found["cost"].copy(), len(tokens), search.p.beam)
    kept, best = 0, 0
    for candidate in found:
        if candidate.cost == limit and room_at_limit:
            room_at_limit -= 1
        elif candidate.cost >= limit:
            continue
        tokens[kept] = candidate
        if candidate.cost < tokens[best].cost:
            best = kept
        kept += 1
    least = tokens[best].cost if kept else 0
    for n in range(kept):
        tokens[n].cost -= least
    state.token_count, state.best = kept, best
    state.total += least
    state.steps += 1


@kernel
def _limit(costs: Integers, most: int, beam: int) -> tuple[int, int]:
    """The cost of the first path for which there is no room, and how many at that cost there is room for."""
    low, high, cheaper = 0, beam, 0
    while high - low > 1:
        middle, count = (low + high) >> 1, 0
        for cost in costs:
            count += cost < middle
        if count <= most:
            low, cheaper = middle, count
        else:
            high = middle
    return low, most - cheaper


@kernel
def exit_cost(graph: Graph, token: Record) -> int:
    """The token's cost on reaching the end of its arc, if it is in the arc's last state."""
    chain = graph.arcs[token.arc, CHAIN]
    position = graph.chain_first[chain] + token.offset
    if position + 1 < graph.chain_first[chain + 1]:
        return NEVER
    return token.cost + graph.transitions[graph.chain_states[position], LEAVE]


@kernel
def _arrive(search: Search) -> int:
    """Fill the arrivals in order of nodes, give each a new link, and count them."""
    graph, tokens, arrivals, state = search.graph, search.tokens, search.arrivals, search.state
    if state.steps == 0:
        arrivals[0].node, arrivals[0].cost, arrivals[0].link = state.start, 0, NO_LINK
        return 1
    count = 0
    for token in range(state.token_count):
        cost = exit_cost(graph, tokens[token])
        if cost >= search.p.beam:
            continue
        node, place = graph.arcs[tokens[token].arc, TARGET], count
        while place and arrivals[place - 1].node >= node:
            place -= 1
        if place == count or arrivals[place].node != node:
            for later in range(count, place, -1):
                arrivals[later] = arrivals[later - 1]
            count += 1
        elif cost >= arrivals[place].cost:
            continue
        # The token stands in for the link until that is made.
        arrivals[place].node, arrivals[place].cost, arrivals[place].link = node, cost, token

    if state.link_count + count > len(search.links):
        _collect_links(search)
    if state.link_count + count > len(search.links):  # the paths into the last nodes are lost
        count = len(search.links) - state.link_count
        state.overflows += 1
    for arrival in arrivals[:count]:
        leaving, link = tokens[arrival.link], search.links[state.link_count]
        link.previous, link.arc, link.end_step = leaving.link, leaving.arc, state.steps
        arrival.link = state.link_count
        state.link_count += 1
    return count


@kernel
def _collect_links(search: Search) -> None:
    """Drop the links that no token leads back to."""
    tokens, links = search.tokens[: search.state.token_count], search.links
    places = np.full(search.state.link_count, NO_LINK, np.int32)
    for token in tokens:
        link = token.link
        while link != NO_LINK and places[link] == NO_LINK:
            places[link] = 0
            link = links[link].previous
    kept = 0
    for link in range(len(places)):
        if places[link] != NO_LINK:
            links[kept] = links[link]
            if links[kept].previous != NO_LINK:
                links[kept].previous = places[links[kept].previous]
            places[link] = kept
            kept += 1
    for token in tokens:
        if token.link != NO_LINK:
            token.link = places[token.link]
    search.state.link_count = kept


@kernel
def _extend(search: Search, arrivals: Record, costs: Integers, text: Integers) -> int:
    """Put every path within the beam after this step into the candidates, in order, and count them."""
    graph, tokens, arcs, transitions = (
        search.graph,
        search.tokens,
        search.graph.arcs,
        search.graph.transitions,
    )
    count, token, alive = 0, 0, search.state.token_count
    arrival, entering = 0, graph.nodes[arrivals[0].node, FIRST_ARC] if len(arrivals) else NEVER
    while token < alive or entering != NEVER:
        arc = min(tokens[token].arc if token < alive else NEVER, entering)
        offset, arriving, arriving_link = 0, NEVER, NO_LINK
        if arc == entering:
            arriving, arriving_link = arrivals[arrival].cost + arcs[arc, ARC_COST], arrivals[arrival].link
            if len(text) and not _goes_on(search, arriving_link, arc, text):
                arriving = NEVER
            entering += 1
            if entering == graph.nodes[arrivals[arrival].node + 1, FIRST_ARC]:
                arrival += 1
                entering = (
                    graph.nodes[arrivals[arrival].node, FIRST_ARC] if arrival < len(arrivals) else NEVER
                )
        first, last = graph.chain_first[arcs[arc, CHAIN]], graph.chain_first[arcs[arc, CHAIN] + 1]
        while first + offset < last:
            waiting = token < alive and tokens[token].arc == arc
            if arriving == NEVER:
                if not waiting:
                    break
                offset = tokens[token].offset
            state = graph.chain_states[first + offset]
            cost, link = arriving, arriving_link
            arriving = NEVER
            if waiting and tokens[token].offset == offset:
                if tokens[token].cost + transitions[state, STAY] <= cost:
                    cost, link = tokens[token].cost + transitions[state, STAY], tokens[token].link
                arriving, arriving_link = tokens[token].cost + transitions[state, LEAVE], tokens[token].link
                token += 1
            cost += min(costs[state], search.p.silence_ceiling) if state == SILENCE else costs[state]
            if cost < search.p.beam:
                found = search.candidates[count]
                found.arc, found.offset, found.cost, found.link = arc, offset, cost, link
                count += 1
            offset += 1
    return count


@kernel
def _letters(graph: Graph, arc: int) -> int:
    """How much of a text the arc's word takes, with the space after it."""
    word, length = graph.labels[graph.arcs[arc, LABEL], 0], 0
    while graph.strings[word + length]:
        length += 1
    return length + 1 if length else 0


@kernel
def letters_said(search: Search, link: int, arc: int) -> int:
    """How much of a text the words up to `link` take, and then the arc's."""
    letters = _letters(search.graph, arc)
    while link != NO_LINK:
        letters += _letters(search.graph, search.links[link].arc)
        link = search.links[link].previous
    return letters


@kernel
def _goes_on(search: Search, link: int, arc: int, text: Integers) -> bool:
    """Whether the arc says nothing, or the next word of `text`."""
    graph, letters = search.graph, _letters(search.graph, arc)
    if not letters:
        return True
    word, at = graph.labels[graph.arcs[arc, LABEL], 0], letters_said(search, link, arc) - letters
    if at + letters > len(text) or text[at + letters - 1] != ord(" "):
        return False
    matched = 0
    while matched < letters - 1 and text[at + matched] == graph.strings[word + matched]:
        matched += 1
    return matched == letters - 1
