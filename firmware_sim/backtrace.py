"""Following the search's links back, from a token to the arcs of its path."""

from typing import Generic, NamedTuple, TypeVar

import numpy as np

from firmware_sim import search as beam
from firmware_sim.fixed import Integers, kernel
from firmware_sim.search import ANY_TEXT, CHAIN, ENDING, ENDING_COST, NEVER, NO_LINK, SILENCE, TARGET, Search

Arcs = TypeVar("Arcs")
Number = TypeVar("Number")


class Path(NamedTuple, Generic[Arcs, Number]):
    """The arcs of speech on one path. In an ONNX graph its fields are tensors."""

    arcs: Arcs
    begin: Number  # the first step of speech
    end: Number  # the step after the last
    cost: Number
    gap: Number  # how far it is behind the best path, finished or not
    ending: Number  # 0 if it is no whole command


def best_path(search: Search) -> Path:
    """The cheapest path, wherever it is now. It counts as ended if it is in an arc that ends a command."""
    return _trace(search, search.state.best, 0) if search.state.token_count else Path([], 0, 0, 0, 0, 0)


def best_finished(search: Search, text: Integers = ANY_TEXT) -> Path:
    """The cheapest path that is a whole command; failing that, the cheapest, with no ending."""
    token, cost = _cheapest_finished(search, text)
    return _trace(search, token, cost) if token >= 0 else best_path(search)._replace(ending=0)


def forced_path(search: Search, node: int, costs: Integers, text: str) -> Path:
    """The best path from `node` that says `text`."""
    letters = np.frombuffer(bytearray(text.encode(errors="replace") + b" "), np.uint8)
    beam.restart(search.state, node)
    for step_costs in costs:
        beam.advance(search, step_costs, letters)
    return best_finished(search, letters)


def _trace(search: Search, token: int, gap: int) -> Path:
    graph, arc, link = search.graph, int(search.tokens[token].arc), search.tokens[token].link
    ending, end, speech = int(graph.nodes[graph.arcs[arc, TARGET], ENDING]), int(search.state.steps), []
    while arc >= 0:
        link, earlier, begin = search.links[link].item() if link != NO_LINK else (NO_LINK, -1, 0)
        if graph.arcs[arc, CHAIN] != SILENCE:
            speech.append((arc, begin, end))
        arc, end = earlier, begin
    begin, end = (speech[-1][1], speech[0][2]) if speech else (0, 0)
    return Path([arc for arc, _, _ in speech[::-1]], begin, end, int(search.state.total) + gap, gap, ending)


@kernel
def _cheapest_finished(search: Search, text: Integers) -> tuple[int, int]:
    graph, best, least = search.graph, -1, NEVER
    for number, token in enumerate(search.tokens[: search.state.token_count]):
        ending = graph.nodes[graph.arcs[token.arc, TARGET], ENDING]
        cost = beam.exit_cost(graph, token) + graph.endings[ending, ENDING_COST]
        if not ending or cost >= least:
            continue
        if not len(text) or beam.letters_said(search, token.link, token.arc) == len(text):
            best, least = number, cost
    return best, least
