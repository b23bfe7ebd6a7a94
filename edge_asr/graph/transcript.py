"""The graph of one known sentence, for alignment."""

from collections.abc import Sequence

from edge_asr.arrays import Chain
from edge_asr.grammar.words import Final, Grammar, Label, WordArc
from edge_asr.graph.graph import Graph
from edge_asr.graph.layout import lay_out
from edge_asr.model.tying import Tree

Spelling = tuple[str, Sequence[Chain]]
"""A word, and the states of each way to say it."""


def transcript_graph(words: Sequence[Spelling], tree: Tree | None = None) -> Graph:
    """The words in order, with optional silence before, between and after them."""
    chains = {str(place): tuple(own) for place, (_, own) in enumerate(words)}
    arcs = [(WordArc(str(place), Label(word), place + 1),) for place, (word, _) in enumerate(words)]
    return lay_out(
        [Grammar("transcript", (*arcs, ()), {len(words): Final()})], chains, tree, whole_words=True
    )
