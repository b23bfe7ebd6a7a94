"""A grammar's sentences in the order of their fit to a recording, with nothing pruned.

The device's search merges paths, and so forgets the runners-up. This is A* over beginnings of sentences.
Each carries the cost of having said it by every step, and a backward pass gives the exact cost of the rest.
"""

import heapq
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import count

import numpy as np

from edge_asr.graph.states import Positions, arc_sources, joined_chains
from edge_asr.scoring.trials import Words
from edge_asr.search.viterbi import costs_to_end
from edge_asr_export.sentences import Sentences
from firmware_sim.search import (
    ARC_COST,
    CHAIN,
    ENDING,
    ENDING_COST,
    FIRST_ARC,
    LEAVE,
    SILENCE,
    STAY,
    TARGET,
    Graph,
)

MOST_ARCS = 50_000  # tried in one search for runners-up, which then gives those that it has
FINISHED = -1  # in place of a node

Place = tuple[Words, int]  # the words so far, and a node


@dataclass(frozen=True)
class Fit:
    words: Words
    cost: int  # in the units of the device's score
    arcs: list[int] = field(compare=False)  # of speech

    @property
    def text(self) -> str:
        return " ".join(self.words)


class Ranking:
    def __init__(self, sentences: Sentences, costs: np.ndarray) -> None:
        """`costs` is the device's, for each step that it searched and each state."""
        self._sentences, self._graph, costs = sentences, sentences.graph, costs.astype(np.float64)
        costs[:, SILENCE] = np.minimum(costs[:, SILENCE], sentences.image.parameters.silence_ceiling)
        self._ahead = _costs_ahead(self._graph, costs)
        # For each state, the cost of staying in it from the first step to each.
        self._held = np.pad(costs + self._graph.transitions[:, STAY], ((1, 0), (0, 0))).cumsum(0).T

    def fits(self, only: Words | None = None) -> Iterator[Fit]:
        """Distinct sentences, cheapest first; or `only` that one, if it can be said in the time."""
        arrivals: dict[Place, np.ndarray] = {}
        ways_in: defaultdict[Place, set[tuple[Place, int]]] = defaultdict(set)
        improved: set[Place] = set()
        queue: list[tuple[float, int, Place, Place]] = []
        newest_first, given, tried = count(0, -1), set(), 0

        def arrive(place: Place, arrival: np.ndarray) -> None:
            before = arrivals.get(place, np.inf)
            promise = (arrival + self._ahead[:, place[1]])[arrival < before].min(initial=np.inf)
            if promise < np.inf:
                arrivals[place] = np.minimum(arrival, before)
                improved.add(place)
                heapq.heappush(queue, (promise, next(newest_first), place, place))

        arrive(((), self._sentences.start), np.array([0, *[np.inf] * (len(self._ahead) - 1)]))
        while queue and (only is not None or tried < MOST_ARCS):
            promise, _, (words, node), place = heapq.heappop(queue)
            if node == FINISHED and words not in given:
                given.add(words)
                yield Fit(words, round(promise), self._trace_back(place, arrivals, ways_in))
            elif node != FINISHED and place in improved:
                improved.remove(place)
                total = arrivals[place][-1] + self._ahead[-1, node]
                if total < np.inf and only in (None, words):
                    heapq.heappush(queue, (total, next(newest_first), (words, FINISHED), place))
                for arc, target, more in self._sentences.leaving(node):
                    if only is None or only[len(words) : len(words) + len(more)] == more:
                        tried += 1
                        ways_in[words + more, target].add((place, arc))
                        arrive((words + more, target), self._through(arc, arrivals[place]))

    def _through(self, arc: int, arrival: np.ndarray) -> np.ndarray:
        """From the cost of entering `arc` at each step to that of leaving it."""
        arrival = arrival + self._graph.arcs[arc, ARC_COST]
        for state in self._graph.states(arc):
            stay, leave = self._graph.transitions[state, [STAY, LEAVE]]
            entered = np.minimum.accumulate(arrival - self._held[state])[:-1]
            arrival = np.concatenate([[np.inf], entered + self._held[state, 1:] + (leave - stay)])
        return arrival

    def _trace_back(
        self, place: Place, arrivals: dict[Place, np.ndarray], ways_in: dict[Place, set[tuple[Place, int]]]
    ) -> list[int]:
        step, arcs = len(self._ahead) - 1, []
        # Costs are whole numbers, so their fractions can carry the step at which an arc was entered.
        stamps = np.arange(step + 1) / (1 << 20)
        while step:
            ways = (
                (self._through(arc, arrivals[own] + stamps)[step], own, arc) for own, arc in ways_in[place]
            )
            cost, place, arc = min(ways)
            step = round(cost % 1 * (1 << 20))
            arcs.append(arc)
        return [arc for arc in reversed(arcs) if self._graph.arcs[arc, CHAIN] != SILENCE]


def _costs_ahead(graph: Graph, costs: np.ndarray) -> np.ndarray:
    """The least cost from each step and node to the end. Whole numbers under 2²⁴ are exact in a float32."""
    endings, floats = graph.nodes[:-1, ENDING], partial(np.array, dtype=np.float32)
    positions = Positions(
        *joined_chains(graph.chain_first, graph.chain_states, graph.arcs[:, CHAIN]),
        arc_sources(graph.nodes[:, FIRST_ARC]),
        graph.arcs[:, TARGET].astype(np.int32),
        floats(graph.arcs[:, ARC_COST]),
        floats(np.where(endings > 0, graph.endings[endings, ENDING_COST], np.inf)),
    )
    stay, leave = (floats(graph.transitions[:, column]) for column in (STAY, LEAVE))
    return costs_to_end(floats(costs), positions, stay, leave)
