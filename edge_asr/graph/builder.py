"""Laying the words of grammars out as chains of states."""

import math
from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from edge_asr.arrays import Chain
from edge_asr.grammar.paths import ancestors
from edge_asr.grammar.words import Grammar, Label
from edge_asr.graph.chains import Chains
from edge_asr.graph.graph import NO_LABEL, SILENCE, Graph


class Arc(NamedTuple):
    chain: Chain
    target: int
    cost: float
    label: int


class Builder:
    """`loops` may be said, at their costs, wherever a word may begin. The first is silence."""

    def __init__(
        self, chains: Chains, loops: Sequence[tuple[Chain, float]], word_cost: float, whole_words: bool
    ) -> None:
        self.chains, self.loops, self.word_cost = chains, loops, word_cost
        self.whole_words = whole_words
        self.nodes: list[tuple[Arc, ...]] = []
        self.inner_nodes: dict[tuple[Arc, ...], int] = {}
        self.labels: dict[Label, int] = {}
        self.finals: dict[int, tuple[float, str | None, bool]] = {}  # cost, intent, complete

    def add(self, grammar: Grammar) -> int:
        """Add the nodes that can be reached, and return the start."""
        numbers = {0: self._node()}
        pending = [0]
        live = self._live_nodes(grammar)
        for node in pending:
            words = []
            for arc in grammar.arcs[node]:
                if not self.chains[arc.spoken] or arc.target not in live:
                    continue
                if arc.target not in numbers:
                    numbers[arc.target] = self._node()
                    pending.append(arc.target)
                label = self.labels.setdefault(arc.label, len(self.labels))
                cost = arc.cost + self.word_cost
                words += [Arc(chain, numbers[arc.target], cost, label) for chain in self.chains[arc.spoken]]
            here = numbers[node]
            loops = [Arc(chain, here, cost, NO_LABEL) for chain, cost in self.loops]
            self.nodes[here] = (*loops, *self._radix_tree(words))
            if final := grammar.finals.get(node):
                self.finals[here] = (final.cost, final.intent, not words)
        return numbers[0]

    def _live_nodes(self, grammar: Grammar) -> set[int]:
        """Those from which an end can be reached. Others lie inside a phrase that is only said whole."""
        earlier: list[set[int]] = [set() for _ in grammar.arcs]
        for node, arcs in enumerate(grammar.arcs):
            for arc in arcs:
                if self.chains[arc.spoken]:
                    earlier[arc.target].add(node)
        return ancestors(set(grammar.finals), earlier)

    def _radix_tree(self, words: Sequence[Arc]) -> tuple[Arc, ...]:
        """Arcs for `words` that share their beginnings. Costs and labels come as early as they are known."""
        if len(words) < 2 or self.whole_words:
            return tuple(words)
        arcs = []
        by_first_state: dict[int, list[Arc]] = {}
        for word in sorted(set(words)):
            if len(word.chain) == 1:  # no arc is empty, so a word keeps its last state to itself
                arcs.append(word)
            else:
                by_first_state.setdefault(word.chain[0], []).append(word)
        for group in by_first_state.values():
            if len(group) == 1:
                arcs += group
                continue
            first, last = group[0].chain, group[-1].chain
            most = min(len(word.chain) for word in group) - 1
            shared = next((index for index in range(most) if first[index] != last[index]), most)
            cost = min(word.cost for word in group)
            label = group[0].label if all(word.label == group[0].label for word in group) else NO_LABEL
            rests = [
                Arc(
                    word.chain[shared:],
                    word.target,
                    word.cost - cost,
                    word.label if label == NO_LABEL else NO_LABEL,
                )
                for word in group
            ]
            arcs.append(Arc(first[:shared], self._inner_node(self._radix_tree(rests)), cost, label))
        return tuple(arcs)

    def _inner_node(self, arcs: tuple[Arc, ...]) -> int:
        """Nodes inside words are shared wherever the same endings lead to the same places."""
        if arcs not in self.inner_nodes:
            self.inner_nodes[arcs] = self._node(arcs)
        return self.inner_nodes[arcs]

    def _node(self, arcs: tuple[Arc, ...] = ()) -> int:
        self.nodes.append(arcs)
        return len(self.nodes) - 1

    def graph(self, starts: dict[str, int]) -> Graph:
        arcs = [arc for leaving in self.nodes for arc in leaving]
        chains: dict[Chain, int] = {(SILENCE,): 0}
        arc_chain = [chains.setdefault(arc.chain, len(chains)) for arc in arcs]
        finals = [self.finals.get(node, (math.inf, None, False)) for node in range(len(self.nodes))]
        return Graph(
            chain_first=np.array([0, *accumulate(map(len, chains))], np.int32),
            chain_states=np.array([state for chain in chains for state in chain], np.int32),
            node_first=np.array([0, *accumulate(map(len, self.nodes))], np.int32),
            arc_chain=np.array(arc_chain, np.int32),
            arc_target=np.array([arc.target for arc in arcs], np.int32),
            arc_cost=np.array([arc.cost for arc in arcs], np.float32),
            arc_label=np.array([arc.label for arc in arcs], np.int32),
            final_cost=np.array([cost for cost, _, _ in finals], np.float32),
            final_intent=tuple(intent for _, intent, _ in finals),
            complete=np.array([complete for _, _, complete in finals], np.bool_),
            labels=tuple(self.labels),
            starts=starts,
        )
