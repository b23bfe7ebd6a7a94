"""What is added to a grammar before it is compiled: a wake phrase, and enrolled names as commands."""

from collections.abc import Sequence
from dataclasses import replace

from edge_asr.grammar.spoken import capitalized_words, spoken_words
from edge_asr.grammar.words import Final, Grammar, Label, WordArc
from edge_asr.lexicon.capitals import lookup_keys


def with_wake_phrase(grammar: Grammar, phrase: str) -> Grammar:
    """`phrase` and then `grammar`. The phrase's words have empty labels, so that no text shows them."""
    said = spoken_words(phrase, grammar.language)
    keys = lookup_keys(capitalized_words(phrase), said, grammar.language)
    words = [keys.get(word, word) for word in said]
    grammar = replace(grammar, variant_words=grammar.variant_words.difference(said))
    return _prefixed(grammar, [(WordArc(word, Label(""), node + 1),) for node, word in enumerate(words)])


def with_commands(grammar: Grammar, names: Sequence[str]) -> Grammar:
    """`grammar`, or any one of `names` alone. They leave from a new start, which no loop leads back to."""
    if not names:
        return grammar
    moved, end = _prefixed(grammar, [()]), len(grammar.arcs) + 1
    start = (*moved.arcs[1], *(WordArc(name, Label(name, intent=name), end) for name in names))
    return replace(moved, arcs=(start, *moved.arcs[1:], ()), finals={**moved.finals, end: Final()})


def with_prefixed_words(grammar: Grammar, prefix: str) -> Grammar:
    """With other keys for its words' chains."""
    if not prefix:
        return grammar
    arcs = (tuple(replace(arc, spoken=prefix + arc.spoken) for arc in leaving) for leaving in grammar.arcs)
    return replace(grammar, arcs=tuple(arcs))


def says(grammar: Grammar, name: str) -> bool:
    """Whether some run of the grammar's words is `name`."""
    nodes = set(range(len(grammar.arcs)))
    for word in name.split():
        nodes = {arc.target for node in nodes for arc in grammar.arcs[node] if arc.spoken.lower() == word}
    return bool(nodes)


def _prefixed(grammar: Grammar, nodes: Sequence[tuple[WordArc, ...]]) -> Grammar:
    """With `nodes` in front of its own, which are numbered on from there."""
    moved = [tuple(replace(arc, target=arc.target + len(nodes)) for arc in arcs) for arcs in grammar.arcs]
    finals = {node + len(nodes): final for node, final in grammar.finals.items()}
    return replace(grammar, arcs=(*nodes, *moved), finals=finals)
