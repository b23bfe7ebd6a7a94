"""The last step of compiling: grammars and their words' chains become the arcs of one graph."""

from collections.abc import Sequence

from edge_asr.arrays import Chain
from edge_asr.grammar.words import Grammar
from edge_asr.graph.builder import Builder
from edge_asr.graph.chains import Chains
from edge_asr.graph.context import CrossWordBuilder
from edge_asr.graph.graph import SILENCE, Graph
from edge_asr.model.tying import Tree


def lay_out(
    grammars: Sequence[Grammar],
    chains: Chains,
    tree: Tree | None = None,
    *,
    word_cost: float = 0.0,
    silence_cost: float = 0.0,
    fillers: Sequence[tuple[Chain, float]] = (),
    whole_words: bool = False,
) -> Graph:
    """A `tree` gives each phone the states that suit its neighbours. Each filler comes with its cost.

    With `whole_words`, each word stays on one arc, so that an alignment shows where it lies.
    """
    loops = [((SILENCE,), silence_cost), *fillers]
    if tree:
        chains = {word: tuple(map(tree.tie, own)) for word, own in chains.items()}
        loops = [(tree.tie(chain), cost) for chain, cost in loops]
    settings = (chains, loops, word_cost, whole_words)
    builder = CrossWordBuilder(tree, *settings) if tree and tree.reach != "word" else Builder(*settings)
    return builder.graph({grammar.name: builder.add(grammar) for grammar in grammars})
