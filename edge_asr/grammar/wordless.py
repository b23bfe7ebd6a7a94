"""Giving a value that no word says, such as that of `<NULL> {level=1}`, to a neighbouring word.

A search graph has a label only where there is a sound.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

from edge_asr.grammar.words import Label

if TYPE_CHECKING:
    from edge_asr.grammar.expansion import Expansion

_Ways = dict[
    tuple[Label, ...], dict[int, int]
]  # by the labels passed: each next word or ending, and its cost


def attach_wordless_labels(expansion: "Expansion", grow: Callable[[], None]) -> None:
    """Each goes to the word before it, or to the first word. `grow` is told of each step of the work."""
    labels, word_arc, empty_arcs = expansion.labels, expansion.word_arc, expansion.empty_arcs
    numbers = {label: number for number, label in enumerate(labels)}

    def node(arc: tuple[int, int] | None = None, onward: dict[int, int] | None = None) -> int:
        word_arc.append(arc)
        empty_arcs.append(tuple((onward or {}).items()))
        return len(word_arc) - 1

    def with_extra(label: int, extra: tuple[Label, ...]) -> int:
        longer = replace(labels[label], extra=labels[label].extra + extra)
        if numbers.setdefault(longer, len(labels)) == len(labels):
            labels.append(longer)
        return numbers[longer]

    def ways_from(first: int) -> _Ways:
        ways: _Ways = {}
        costs: dict[tuple[int, tuple[Label, ...]], int] = {}
        pending: list[tuple[int, tuple[Label, ...], int]] = [(first, (), 0)]
        for at, passed, cost in pending:
            if cost >= costs.get((at, passed), cost + 1):
                continue
            costs[at, passed] = cost
            if passed:
                grow()
            arc = word_arc[at]
            if arc and not (label := labels[arc[0]]).word:
                more = (replace(label, extra=()), *label.extra)
                pending.append((arc[1], tuple(dict.fromkeys(passed + more)), cost))
            elif arc or at < len(expansion.intents):
                ways.setdefault(passed, {})[at] = cost
            else:
                pending += [(target, passed, cost + extra) for target, extra in empty_arcs[at]]
        return ways

    opening = {}
    for passed, onward in ways_from(expansion.start).items():
        for at, cost in onward.items():
            arc = word_arc[at]
            opening[node((with_extra(arc[0], passed), arc[1])) if arc and passed else at] = cost
    expansion.start = node(onward=opening)

    words = {at: arc for at, arc in enumerate(word_arc) if arc and labels[arc[0]].word}
    ways_after = {target: ways_from(target) for target in {target for _, target in words.values()}}
    for at, (label, target) in words.items():
        if any(ways := ways_after[target]):
            twins = [
                node((with_extra(label, passed), node(onward=onward))) for passed, onward in ways.items()
            ]
            word_arc[at], empty_arcs[at] = None, tuple((twin, 0) for twin in twins)
