"""Finding sentences that sound alike and mean different things.

A grammar can have millions of sentences, so they are not compared one by one. Two walkers leave each
point of the phone graph by different ways. They pay the edit distance between the phones that they pass,
and the cheapest pair moves first, until the two meet again or both end.
"""

import heapq
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from edge_asr.grammar.collector import collector_paused
from edge_asr.grammar.meaning import Meaning, interpret
from edge_asr.grammar.words import Label
from edge_asr.graph.graph import NO_LABEL, SILENCE, Graph
from edge_asr.lexicon import PHONES
from edge_asr.lexicon.similarity import deletion_cost, substitution_cost

PHONE_UNITS = {phone: (index + 1,) for index, phone in enumerate(PHONES)}
"""The units of a graph whose states are phones."""

_CENTS = 100
_MAX_MOVES = 1_500_000


@dataclass(frozen=True)
class Confusion:
    """`distance` is 0 for the same sounds, and about 1 for one clear difference."""

    first: Meaning
    second: Meaning
    distance: float


class _Edge(NamedTuple):
    phone: int
    label: int
    target: int


class _Walker(NamedTuple):
    """What tells walkers apart: where one is, and the first intent and slot word that it has met."""

    point: int
    intent: str | None
    slot_label: int


_Trail = tuple[int, "_Trail"] | None  # labels, the last first
_Pair = tuple[_Walker, _Walker, _Trail, _Trail]


@collector_paused()
def find_confusions(graph: Graph, below: float) -> tuple[list[Confusion], bool]:
    """The confusions closer than `below`, closest first, and whether the search ran to its end.

    `graph` is compiled for `PHONE_UNITS`, with no fillers. There is one example for each pair of
    intents, and within an intent one for each pair of slot words.
    """
    return _Search(graph, round(below * _CENTS)).run()


class _Search:
    def __init__(self, graph: Graph, limit: int) -> None:
        self.graph, self.limit = graph, limit
        self.edges = _single_phone_edges(graph)
        self.finals = {node for node, cost in enumerate(graph.final_cost.tolist()) if cost < float("inf")}
        self.substitution = [[round(_CENTS * substitution_cost(a, b)) for b in PHONES] for a in PHONES]
        self.deletion = [round(_CENTS * deletion_cost(phone)) for phone in PHONES]
        self.toward_end = self._shortest_endings()

    def run(self) -> tuple[list[Confusion], bool]:
        found: dict[frozenset[object], Confusion] = {}
        queue: list[tuple[int, int, _Pair]] = []
        done: set[tuple[_Walker, _Walker]] = set()
        moves = 0

        def advance(cost: int, pair: _Pair) -> None:
            nonlocal moves
            for extra, moved in self._moves(pair, self.limit - cost):
                if moved[0] != moved[1] and moved[:2] not in done and moves < _MAX_MOVES:
                    moves += 1
                    heapq.heappush(queue, (cost + extra, -moves, moved))

        for point, trail in self._shortest_beginnings().items():
            walker = _Walker(point, None, NO_LABEL)
            advance(0, (walker, walker, trail, trail))
        while queue:
            cost, _, pair = heapq.heappop(queue)
            left, right = pair[:2]
            if (left, right) in done:
                continue
            done.update(((left, right), (right, left)))
            met = left.point == right.point
            if met or (left.point in self.finals and right.point in self.finals):
                first, second = self._meaning(left.point, pair[2]), self._meaning(right.point, pair[3])
                if (first.intent, first.values) != (second.intent, second.values):
                    found.setdefault(_kind(first, second), Confusion(first, second, cost / _CENTS))
            if not met:
                advance(cost, pair)
        return list(found.values()), moves < _MAX_MOVES

    def _moves(self, pair: _Pair, budget: int) -> Iterator[tuple[int, _Pair]]:
        left, right, left_trail, right_trail = pair
        rights = [(edge.phone, *self._follow(right, right_trail, edge)) for edge in self.edges[right.point]]
        for edge in self.edges[left.point]:
            walker, trail = self._follow(left, left_trail, edge)
            costs = self.substitution[edge.phone]
            for phone, other, other_trail in rights:
                if costs[phone] < budget:
                    yield costs[phone], (walker, other, trail, other_trail)
            if self.deletion[edge.phone] < budget:
                yield self.deletion[edge.phone], (walker, right, trail, right_trail)
        for phone, other, other_trail in rights if left != right else ():
            if self.deletion[phone] < budget:
                yield self.deletion[phone], (left, other, left_trail, other_trail)

    def _follow(self, walker: _Walker, trail: _Trail, edge: _Edge) -> tuple[_Walker, _Trail]:
        if edge.label == NO_LABEL:
            return _Walker(edge.target, walker.intent, walker.slot_label), trail
        label = self.graph.labels[edge.label]
        slot_label = edge.label if label.slot and walker.slot_label == NO_LABEL else walker.slot_label
        return _Walker(edge.target, walker.intent or label.intent, slot_label), (edge.label, trail)

    def _meaning(self, point: int, trail: _Trail) -> Meaning:
        """Of the sentence that `trail` begins and the shortest way from `point` ends."""
        labels: list[Label] = []
        while trail:
            labels.insert(0, self.graph.labels[trail[0]])
            trail = trail[1]
        while edge := self.toward_end[point]:
            labels += [self.graph.labels[edge.label]] if edge.label != NO_LABEL else []
            point = edge.target
        return interpret(labels, self.graph.final_intent[point])

    def _shortest_beginnings(self) -> dict[int, _Trail]:
        points = list(self.graph.starts.values())
        trails: dict[int, _Trail] = dict.fromkeys(points)
        for point in points:
            for edge in self.edges[point]:
                if edge.target not in trails:
                    trails[edge.target] = (
                        trails[point] if edge.label == NO_LABEL else (edge.label, trails[point])
                    )
                    points.append(edge.target)
        return trails

    def _shortest_endings(self) -> dict[int, _Edge | None]:
        incoming: list[list[tuple[int, _Edge]]] = [[] for _ in self.edges]
        for point, edges in enumerate(self.edges):
            for edge in edges:
                incoming[edge.target].append((point, edge))
        points = sorted(self.finals)
        first_edges: dict[int, _Edge | None] = dict.fromkeys(points)
        for point in points:
            for earlier, edge in incoming[point]:
                if earlier not in first_edges:
                    first_edges[earlier] = edge
                    points.append(earlier)
        return first_edges


def _single_phone_edges(graph: Graph) -> list[list[_Edge]]:
    """The graph's nodes keep their numbers; the points inside its chains follow."""
    states, chain_first = graph.chain_states.tolist(), graph.chain_first.tolist()
    edges: list[list[_Edge]] = [[] for _ in graph.final_cost]
    inner: dict[_Edge, int] = {}
    for node in range(len(graph.final_cost)):
        for arc in range(graph.node_first[node], graph.node_first[node + 1]):
            chain, target = int(graph.arc_chain[arc]), int(graph.arc_target[arc])
            if chain == SILENCE:
                continue
            first, *rest = states[chain_first[chain] : chain_first[chain + 1]]
            for state in reversed(rest):
                edge = _Edge(state - 1, NO_LABEL, target)
                target = inner.setdefault(edge, len(edges))
                if target == len(edges):
                    edges.append([edge])
            edges[node].append(_Edge(first - 1, int(graph.arc_label[arc]), target))
    return edges


def _kind(first: Meaning, second: Meaning) -> frozenset[object]:
    """Confusions of one kind need one example: "twenty five" and "thirty five" stand for any unit."""
    if first.intent != second.intent:
        return frozenset((first.intent, second.intent))
    words = [
        {(slot, word) for slot, said in one.slots.items() for word in said.split()} for one in (first, second)
    ]
    return frozenset((first.intent, frozenset(words[0] - words[1]), frozenset(words[1] - words[0])))
