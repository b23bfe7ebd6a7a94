"""What the token search runs on: a static graph, and a language model that is applied on the way.

A grammar's graph needs no language model. N-grams get the graph of a loop over their words, which the
compiler makes a lexical tree; its costs are the unigrams, as look-ahead until a word is known.
"""

import logging
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice, product
from typing import NamedTuple

import numpy as np

from edge_asr.arrays import Floats, Indices
from edge_asr.errors import InputError
from edge_asr.grammar.words import Final, Grammar, Label, WordArc
from edge_asr.graph.graph import NO_LABEL, SILENCE, Graph
from edge_asr.graph.prepare import GrammarSource, graph_for
from edge_asr.graph.states import Positions, write_out
from edge_asr.language.automaton import Automaton, automaton_of, indifferent_automaton
from edge_asr.language.classes import is_class
from edge_asr.language.compounds import JOINER
from edge_asr.language.model import Entry, LanguageModel
from edge_asr.lexicon import Lexicon, Pronunciation
from edge_asr.lexicon.guess import guess_pronunciations
from edge_asr.model.model import Model

log = logging.getLogger(__name__)

MOST_PRONUNCIATIONS = 8  # of a compound
WORDS_SHOWN = 8


class Tables(NamedTuple):
    """The graph with its chains written out, as the search reads it."""

    state: Indices  # per position
    arc: Indices
    arc_first: Indices  # arc a has positions arc_first[a] : arc_first[a + 1]
    arc_target: Indices
    arc_cost: Floats
    arc_label: Indices
    arc_idle: np.ndarray  # a pause or a hesitation, which counts to the word before it
    node_first: Indices
    node_between: np.ndarray  # words end here
    final_cost: Floats
    label_token: Indices
    label_cost: Floats  # within its class
    label_ahead: Floats  # what the graph has charged in advance
    start: int


@dataclass(frozen=True)
class Network:
    graph: Graph
    automaton: Automaton
    label_token: Indices
    label_cost: Floats
    label_ahead: Floats
    has_ngrams: bool
    phone_ends: np.ndarray  # the states that end a phone, where context crosses words

    @cached_property
    def tables(self) -> Tables:
        graph, positions = self.graph, write_out(self.graph)
        pauses = np.isin(np.arange(len(graph.final_cost)), positions.source[graph.arc_chain == SILENCE])
        return Tables(
            state=positions.states,
            arc=np.repeat(np.arange(len(graph.arc_chain), dtype=np.int32), np.diff(positions.first)),
            arc_first=positions.first,
            arc_target=graph.arc_target,
            arc_cost=graph.arc_cost,
            arc_label=graph.arc_label,
            arc_idle=pauses[positions.source] & pauses[positions.target] & (graph.arc_label == NO_LABEL),
            node_first=graph.node_first,
            node_between=_between_words(graph, positions, pauses, self.phone_ends),
            final_cost=graph.final_cost,
            label_token=self.label_token,
            label_cost=self.label_cost,
            label_ahead=self.label_ahead,
            start=next(iter(graph.starts.values())),
        )


def _between_words(
    graph: Graph, positions: Positions, pauses: np.ndarray, phone_ends: np.ndarray
) -> np.ndarray:
    """The nodes that allow a pause, and those where a word's last phone has promised the next one's first.

    From any node inside a word whose label is past, some path reaches a pause with no further label. So a
    promise is the first end of a phone, after a label, from which none does.
    """
    source, target, unlabelled = positions.source, positions.target, graph.arc_label == NO_LABEL
    can_pause, between = pauses.copy(), pauses.copy()
    while (found := unlabelled & can_pause[target] & ~can_pause[source]).any():
        can_pause[source[found]] = True
    promising = np.isin(positions.states[positions.first[1:] - 1], phone_ends) & ~can_pause[target]
    arcs = ~unlabelled
    while arcs.any():
        between[target[arcs & promising]] = True
        arcs = unlabelled & np.isin(source, target[arcs]) & ~between[source]
    return between


def _phone_ends(model: Model) -> np.ndarray:
    ends = np.unique(model.tree.table[..., -1]) if model.tree else np.zeros(0, int)
    return np.append(ends, ends + model.second_voice)


def grammar_network(model: Model, grammar: GrammarSource | None, lexicon: Lexicon | None = None) -> Network:
    graph = graph_for(model, grammar, lexicon=lexicon)
    nothing = np.zeros(len(graph.labels), np.float32)
    return Network(
        graph, indifferent_automaton(), nothing.astype(np.int32), nothing, nothing, False, _phone_ends(model)
    )


def ngram_network(
    model: Model, language: LanguageModel, weight: float, lexicon: Lexicon | None = None
) -> Network:
    """Words that the model cannot say are left out, with a warning."""
    ngrams = language.ngrams
    model, lexicon, sayable = _vocabulary(
        model, language.entries, (lexicon or Lexicon()).for_model(model.units, model.language)
    )
    entries = {_label(entry): entry for entry in sayable}
    ahead = {label: weight * (e.cost + ngrams.cost((), e.token)) for label, e in entries.items()}
    arcs = tuple(WordArc(JOINER.join(e.words), label, 0, ahead[label]) for label, e in entries.items())
    # The n-grams price each word, and say which enrolled names there are.
    model = replace(model, enrolled=0, search=replace(model.search, word_cost=0.0))
    graph = graph_for(model, Grammar("words", (arcs,), {0: Final()}, model.language), lexicon=lexicon)
    numbers = {token: number for number, token in enumerate(ngrams.tokens)}
    return Network(
        graph,
        automaton_of(ngrams, weight),
        np.array([numbers[entries[label].token] for label in graph.labels], np.int32),
        np.array([weight * entries[label].cost for label in graph.labels], np.float32),
        np.array([ahead[label] for label in graph.labels], np.float32),
        True,
        _phone_ends(model),
    )


def _label(entry: Entry) -> Label:
    """A class becomes a slot."""
    text = " ".join(entry.words)
    return Label(text, slot=entry.token[1:-1] if is_class(entry.token) else None, written=text)


def _vocabulary(model: Model, entries: list[Entry], lexicon: Lexicon) -> tuple[Model, Lexicon, list[Entry]]:
    """The model and the lexicon with each run of words as one word, and the entries that they can say."""
    words = sorted({word for entry in entries for word in entry.words})
    phones: dict[str, list[Pronunciation]] = {word: [] for word in words}
    if model.spelled:
        for word, listed in lexicon.lookup_all(words).items():
            found = listed or (() if word in model.units else guess_pronunciations(word, lexicon))
            phones[word] = [own for own in found if all(phone in model.units for phone in own)]
    _warn("Guessed how to say", [word for word in words if phones[word] and word not in lexicon])

    units = {name: chain for name, chain in model.units.items() if " " not in name}
    spelled, sayable = dict(lexicon.own), []
    for entry in entries:
        name, phrase = JOINER.join(entry.words), " ".join(entry.words)
        if phrase in model.units:
            units[name] = model.units[phrase]
        elif all(word in units for word in entry.words):
            units[name] = tuple(state for word in entry.words for state in units[word])
        if ways := list(islice(product(*(phones[word] for word in entry.words)), MOST_PRONUNCIATIONS)):
            spelled[name] = tuple(sum(way, ()) for way in ways)
        if ways or name in units:
            sayable.append(entry)
    if not sayable:
        raise InputError(
            "The model can say no word of the language model. Use a phone model, or text in its own words."
        )
    _warn("Left out, as the model cannot say", sorted(" ".join(e.words) for e in set(entries) - set(sayable)))
    return replace(model, units=units), Lexicon(spelled), sayable


def _warn(what: str, words: list[str]) -> None:
    if words:
        more = f" and {len(words) - WORDS_SHOWN} more" if len(words) > WORDS_SHOWN else ""
        log.warning(f"{what}: {', '.join(words[:WORDS_SHOWN])}{more}. A phone model takes a --lexicon.")
