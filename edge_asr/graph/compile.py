"""Compiling grammars, for one model's units, into the graph that the search runs on.

Each step has a module, and takes the result of the one before:

1. `rewrite` puts the wake phrase in front of each grammar.
2. `phrases` finds the words that the model's own units leave uncovered, and adds an arc for each phrase unit.
3. `chains` gives each word the HMM states that can say it.
4. `layout` puts the phones in their context, and lays the chains out as arcs.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from edge_asr.arrays import Chain
from edge_asr.errors import InputError
from edge_asr.grammar.collector import collector_paused
from edge_asr.grammar.spoken import spoken_words
from edge_asr.grammar.words import Grammar
from edge_asr.graph.chains import Units, filler_chains, spelled_chains, word_chains
from edge_asr.graph.graph import Graph
from edge_asr.graph.layout import lay_out
from edge_asr.graph.phrases import uncovered_words, with_phrases
from edge_asr.graph.rewrite import with_prefixed_words, with_wake_phrase
from edge_asr.lexicon import Lexicon
from edge_asr.model.tying import Tree


@dataclass(frozen=True)
class GraphOptions:
    """Costs are in nats."""

    word_cost: float = 0.0
    silence_cost: float = 0.0  # for entering a silence loop
    filler_cost: float = 4.0
    fillers: bool = (
        True  # with a phone model, "uh", "um" and "please" may come before, between and after words
    )
    strict: bool = False  # a word that no lexicon has is an error, and is not guessed
    wake: str | None = None  # a phrase that must come first; it appears in no text

    def __post_init__(self) -> None:
        for name in ("word_cost", "silence_cost", "filler_cost"):
            if not 0 <= getattr(self, name) < math.inf:
                raise InputError(f"{name} is {getattr(self, name)}. Give a cost of zero or more, in nats.")
        if self.wake is not None and not spoken_words(self.wake):
            raise InputError(
                f"The wake phrase '{self.wake}' has no word to say. Type one, such as 'hey car'."
            )


@collector_paused()
def compile_graph(
    grammars: Sequence[Grammar],
    units: Units,
    *,
    spelled: bool,
    lexicon: Lexicon | None = None,
    options: GraphOptions = GraphOptions(),
    tree: Tree | None = None,
) -> Graph:
    """One graph, with a start node for each grammar.

    `units` gives the HMM states of each phone (in capitals) and of each whole word or phrase (in lower
    case). If `spelled`, words are also built from phones, in all their pronunciations. A `tree` gives each
    phone the states that suit its neighbours.

    >>> from edge_asr.grammar import grammar_from_commands
    >>> graph = compile_graph([grammar_from_commands(["go"])], {"go": (1, 2)}, spelled=False)
    >>> graph.chain_states.tolist()
    [0, 1, 2]
    """
    _check_names(grammars)
    if options.wake is not None:
        grammars = [with_wake_phrase(grammar, options.wake) for grammar in grammars]

    uncovered = {grammar.name: uncovered_words(grammar, units, variants=spelled) for grammar in grammars}
    grammars = [with_phrases(grammar, units) for grammar in grammars]

    if not spelled:
        _check_covered(uncovered, units)
    chains: dict[str, tuple[Chain, ...]] = {}
    fillers: dict[Chain, float] = {}
    for language in dict.fromkeys(grammar.language for grammar in grammars):
        own = [grammar for grammar in grammars if grammar.language == language]
        words = sorted({arc.spoken for grammar in own for arcs in grammar.arcs for arc in arcs})
        if spelled:
            speech = (lexicon or Lexicon()).for_model(units, language)
            to_spell = set().union(*(uncovered[grammar.name] for grammar in own))
            needed = [word for word in words if word.lower() in to_spell]
            found = spelled_chains(words, needed, units, speech, options.strict)
            fillers |= dict.fromkeys(
                filler_chains(units, speech) if options.fillers else (), options.filler_cost
            )
        else:
            found = {word: word_chains(word, (), units) for word in words}
        prefix = f"{language}:" if chains else ""  # "radio" sounds otherwise in each language
        chains |= {prefix + word: ways for word, ways in found.items()}
        grammars = [
            with_prefixed_words(each, prefix) if each.language == language else each for each in grammars
        ]

    return lay_out(
        grammars,
        chains,
        tree,
        word_cost=options.word_cost,
        silence_cost=options.silence_cost,
        fillers=list(fillers.items()),
    )


def _check_covered(uncovered: Mapping[str, set[str]], units: Units) -> None:
    for name, words in uncovered.items():
        if words:
            raise InputError(
                f"The grammar '{name}' has words that this whole-word model does not know: "
                f"{', '.join(sorted(words))}. It knows: {', '.join(sorted(units))}. "
                "Keep to those, or use a phone model."
            )


def _check_names(grammars: Sequence[Grammar]) -> None:
    names = [grammar.name for grammar in grammars]
    if not names:
        raise InputError("There is no grammar to compile. Give at least one.")
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(
            f"Two grammars are named '{twice[0]}'. Rename one, so that they can be switched by name."
        )
