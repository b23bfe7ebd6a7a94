"""Merging the paths that end alike, once costs and intents are moved toward the start."""

import logging
from collections.abc import Hashable, Sequence
from dataclasses import replace

from edge_asr.errors import InputError
from edge_asr.grammar.determinize import Deterministic
from edge_asr.grammar.expansion import TICKS_PER_NAT
from edge_asr.grammar.paths import cheapest_costs
from edge_asr.grammar.words import Final, Grammar, WordArc
from edge_asr.lexicon.capitals import lookup_keys

_OPEN = -1  # more than one intent is still possible

_Incoming = list[list[tuple[int, int]]]
_Symbol = tuple[int, int, int]  # label, the intent that it decides or _OPEN, cost


def minimal_grammar(automaton: Deterministic, name: str, origin: str) -> Grammar:
    source = automaton.source
    incoming: _Incoming = [[] for _ in automaton.arcs]
    for node, leaving in enumerate(automaton.arcs):
        for _, target, cost in leaving:
            incoming[target].append((node, cost))
    to_go, _ = cheapest_costs([(node, cost) for node, (cost, _) in automaton.finals.items()], incoming)
    if 0 not in to_go:
        raise InputError(
            f"{origin}: no sentence can be said. Give each rule a way to end that avoids <VOID>."
        )
    if 0 in automaton.finals:
        rule = source.intents[automaton.finals[0][1]]
        logging.getLogger(__name__).warning("%s: <%s> also matches silence.", rule.place, rule.name)
    if source.has_weighted_loop:  # costs tell its arcs apart, so they must stay
        to_go = dict.fromkeys(to_go, 0)
    decided = _decided_intents(automaton, incoming)
    if decided[0] != _OPEN:  # a lone intent takes less room on the ends than on every first word
        decided = dict.fromkeys(decided, _OPEN)

    arcs: list[list[tuple[_Symbol, int]]] = [[] for _ in automaton.arcs]
    endings: list[tuple[int, int] | None] = [None] * len(arcs)
    for node, ahead in to_go.items():
        undecided = decided[node] == _OPEN
        arcs[node] = [
            ((label, decided[target] if undecided else _OPEN, cost + to_go[target] - ahead), target)
            for label, target, cost in automaton.arcs[node]
            if target in to_go
        ]
        if final := automaton.finals.get(node):
            endings[node] = (final[0] - ahead, final[1] if undecided else _OPEN)
    return _assemble(automaton, name, arcs, endings)


def _decided_intents(automaton: Deterministic, incoming: _Incoming) -> dict[int, int]:
    decided = {node: intent for node, (_, intent) in automaton.finals.items()}
    changed = list(decided)
    for node in changed:
        for earlier, _ in incoming[node]:
            known = decided.get(earlier)
            if known not in (decided[node], _OPEN):
                decided[earlier] = decided[node] if known is None else _OPEN
                changed.append(earlier)
    return decided


def _equivalence_classes(arcs: list[list[tuple[_Symbol, int]]], endings: Sequence[Hashable]) -> list[int]:
    """Hopcroft's partition refinement."""
    incoming: list[list[tuple[_Symbol, int]]] = [[] for _ in arcs]
    for node, leaving in enumerate(arcs):
        for symbol, target in leaving:
            incoming[target].append((symbol, node))
    first_blocks: dict[Hashable, int] = {}
    block_of = [first_blocks.setdefault(ending, len(first_blocks)) for ending in endings]
    blocks: list[set[int]] = [set() for _ in first_blocks]
    for node, block in enumerate(block_of):
        blocks[block].add(node)

    splitters = list(range(len(blocks)))
    while splitters:
        by_symbol: dict[_Symbol, list[int]] = {}
        for target in blocks[splitters.pop()]:
            for symbol, node in incoming[target]:
                by_symbol.setdefault(symbol, []).append(node)
        for nodes in by_symbol.values():
            touched: dict[int, set[int]] = {}
            for node in nodes:
                touched.setdefault(block_of[node], set()).add(node)
            for block, part in touched.items():
                if len(part) < len(blocks[block]):
                    smaller = part if 2 * len(part) <= len(blocks[block]) else blocks[block] - part
                    blocks[block] -= smaller
                    for node in smaller:
                        block_of[node] = len(blocks)
                    splitters.append(len(blocks))
                    blocks.append(smaller)
    return block_of


def _assemble(
    automaton: Deterministic,
    name: str,
    arcs: list[list[tuple[_Symbol, int]]],
    endings: list[tuple[int, int] | None],
) -> Grammar:
    """One node for each class of equivalent nodes, numbered breadth first."""
    source = automaton.source
    block_of = _equivalence_classes(arcs, endings)
    keys = lookup_keys(source.capitalized, source.usual_words, source.language)
    kept, numbers = [0], {block_of[0]: 0}
    word_arcs, finals = [], {}
    for number, node in enumerate(kept):
        leaving = []
        for (label_id, intent, cost), target in arcs[node]:
            if block_of[target] not in numbers:
                numbers[block_of[target]] = len(kept)
                kept.append(target)
            label = source.labels[label_id]
            if intent != _OPEN:
                label = replace(label, intent=source.intents[intent].name)
            key = keys.get(label.word, label.word)
            leaving.append(WordArc(key, label, numbers[block_of[target]], cost / TICKS_PER_NAT))
        word_arcs.append(tuple(leaving))
        if ending := endings[node]:
            cost, intent = ending
            finals[number] = Final(
                cost / TICKS_PER_NAT, None if intent == _OPEN else source.intents[intent].name
            )
    return Grammar(
        name, tuple(word_arcs), finals, source.language, frozenset(source.variant_words - source.usual_words)
    )
