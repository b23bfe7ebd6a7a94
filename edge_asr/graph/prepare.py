"""The graph that a model listens with, for grammars as users name them."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from edge_asr.grammar import Grammar, grammar_from_commands, load_grammar
from edge_asr.grammar.sources import shipped_car
from edge_asr.graph.compile import GraphOptions, compile_graph
from edge_asr.graph.graph import Graph
from edge_asr.graph.rewrite import says, with_commands
from edge_asr.graph.voices import with_second_voice
from edge_asr.lexicon import Lexicon
from edge_asr.lexicon.languages import base_language, language_tag, load_language
from edge_asr.model.durations import duration_costs
from edge_asr.model.model import Model

GrammarSource = Grammar | str | Path


def graph_for(
    model: Model,
    grammar: GrammarSource | Sequence[GrammarSource] | None = None,
    *,
    lexicon: Lexicon | None = None,
    wake: str | None = None,
    strict: bool = False,
    language: str | None = None,
    encoding: str | None = None,
) -> Graph:
    """With no grammar, a whole-word model listens for its own words and a phone model for `car`.

    Grammars that are not yet loaded are in `language`; by default, in their own or else in the model's.
    """
    if not grammar:
        spoken = language_tag(language or model.language)
        grammar = (
            shipped_car(spoken) if model.spelled else grammar_from_commands(model.words, "words", spoken)
        )
    sources = [grammar] if isinstance(grammar, GrammarSource) else grammar
    grammars = [
        source
        if isinstance(source, Grammar)
        else load_grammar(source, encoding, language, default_language=model.language)
        for source in sources
    ]
    unused = [name for name in model.enrolled_words if not any(says(own, name) for own in grammars)]
    grammars[0] = with_commands(grammars[0], unused)
    search = model.search
    options = GraphOptions(
        search.word_cost, search.silence_cost, search.filler_cost, strict=strict, wake=wake
    )
    graph = compile_graph(
        grammars, model.units, spelled=model.spelled, lexicon=lexicon, options=options, tree=model.tree
    )
    _warn_of_borrowing(model, grammars)
    graph = with_second_voice(graph, model.second_voice)
    if model.durations is None:
        return graph
    costs = duration_costs(model.durations, model.transition_costs(), search.transition_scale)
    return replace(graph, durations=costs)


def _warn_of_borrowing(model: Model, grammars: Sequence[Grammar]) -> None:
    for language in sorted({grammar.language for grammar in grammars}) if model.spelled else ():
        if base_language(language) != base_language(model.language):
            logging.getLogger(__name__).warning(
                "The model was not trained on this language (%s), so its nearest phones are borrowed. Expect more "
                "errors; `edge-asr adapt` or `edge-asr train` with --language %s lowers them.",
                load_language(language).name,
                language,
            )
