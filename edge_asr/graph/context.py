"""Compiling phonetic context into the static graph, within words and across them (Saon & Huerta, 3.2)."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from edge_asr.arrays import Chain
from edge_asr.grammar.words import Grammar
from edge_asr.graph.builder import Arc, Builder
from edge_asr.graph.graph import NO_LABEL
from edge_asr.model.tying import Tree

_ANY = -1


class _Word(NamedTuple):
    phones: tuple[int, ...]  # none for a whole-word unit, which its neighbours take for a pause
    chain: Chain
    target: int  # in the grammar
    cost: float
    label: int


class _Junction(NamedTuple):
    """A node of the grammar, with the phone before it and the phone that was promised after it."""

    node: int
    left: int
    right: int


class CrossWordBuilder(Builder):
    """Only a word's first and last phones have variants; they all share its middle.

    A pause wipes the context, so silence leads from a junction to the one with nothing on either side.
    """

    def __init__(self, tree: Tree, *settings: Any) -> None:
        super().__init__(*settings)
        self.tree = tree

    def add(self, grammar: Grammar) -> int:
        live = self._live_nodes(grammar)
        self._words = [
            [
                _Word(self.tree.phones(chain), chain, arc.target, arc.cost + self.word_cost, label)
                for arc in arcs
                if arc.target in live
                for label in [self.labels.setdefault(arc.label, len(self.labels))]
                for chain in self.chains[arc.spoken]
            ]
            for arcs in grammar.arcs
        ]
        self._rights = [
            [_ANY]
            if self.tree.reach == "left"
            else sorted({self.tree.pause, *(self._first(word) for word in words)})
            for words in self._words
        ]
        self._numbers: dict[_Junction, int] = {}
        self._pending: list[_Junction] = []
        self._rests: dict[tuple[_Word, ...], int] = {}
        start = self._junction(0, self.tree.pause, _ANY)
        for junction in self._pending:
            node, left, right = junction
            here, pauses = self._numbers[junction], []
            if right in (_ANY, self.tree.pause):
                pause = self._junction(node, self.tree.pause, _ANY)
                loops = self.loops if here == pause else self.loops[:1]
                pauses = [Arc(chain, pause, cost, NO_LABEL) for chain, cost in loops]
                if final := grammar.finals.get(node):
                    self.finals[here] = (final.cost, final.intent, not self._words[node])
            words = [word for word in self._words[node] if right in (_ANY, self._first(word))]
            self.nodes[here] = (*pauses, *self._beginnings(words, left))
        return start

    def _first(self, word: _Word) -> int:
        return word.phones[0] if word.phones else self.tree.pause

    def _junction(self, node: int, left: int, right: int) -> int:
        junction = _Junction(node, left, right)
        if junction not in self._numbers:
            self._numbers[junction] = self._node()
            self._pending.append(junction)
        return self._numbers[junction]

    def _beginnings(self, words: Sequence[_Word], left: int) -> tuple[Arc, ...]:
        arcs: list[Arc] = []
        by_first_two: dict[tuple[int, ...], list[_Word]] = {}
        for word in words:
            if not word.phones:
                arcs.append(
                    Arc(word.chain, self._junction(word.target, self.tree.pause, _ANY), word.cost, word.label)
                )
            elif self.whole_words or len(word.phones) == 1:
                arcs += self._endings(word, word.phones, left)
            else:
                by_first_two.setdefault(word.phones[:2], []).append(word)
        for (first, second), group in by_first_two.items():
            arcs.append(Arc(self.tree.states((first,), left, second), self._rest(*group), 0.0, NO_LABEL))
        return self._radix_tree(arcs)

    def _rest(self, *words: _Word) -> int:
        """The node after the first phone of words that begin alike."""
        if words not in self._rests:
            arcs: list[Arc] = []
            for word in words:
                first, *rest = word.phones
                if len(rest) == 1 or len(self._rights[word.target]) == 1:
                    arcs += self._endings(word, tuple(rest), first)
                    continue
                endings = self._endings(word._replace(cost=0.0, label=NO_LABEL), (rest[-1],), rest[-2])
                middle = self.tree.states(tuple(rest[:-1]), first, rest[-1])
                arcs.append(Arc(middle, self._inner_node(self._radix_tree(endings)), word.cost, word.label))
            self._rests[words] = self._inner_node(self._radix_tree(arcs))
        return self._rests[words]

    def _endings(self, word: _Word, phones: tuple[int, ...], left: int) -> list[Arc]:
        """The last `phones` of a word, once for each phone that may follow."""
        return [
            Arc(
                self.tree.states(phones, left, self.tree.pause if right == _ANY else right),
                self._junction(word.target, phones[-1], right),
                word.cost,
                word.label,
            )
            for right in self._rights[word.target]
        ]
