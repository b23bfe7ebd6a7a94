"""Writing a grammar's rules out as one automaton, with empty arcs."""

import math
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import NamedTuple

from edge_asr.errors import InputError
from edge_asr.grammar.limits import MAX_DEPTH, MAX_EXPANDED
from edge_asr.grammar.meaning import MILLI
from edge_asr.grammar.numerals import numerals_of
from edge_asr.grammar.spoken import capitalized_words, spoken_variants
from edge_asr.grammar.syntax import (
    Choice,
    Expression,
    NumberWord,
    Reference,
    Repeat,
    Rule,
    Series,
    Tagged,
    Token,
)
from edge_asr.grammar.typography import numeric_value
from edge_asr.grammar.wordless import attach_wordless_labels
from edge_asr.grammar.words import Label, SlotKind

TICKS_PER_NAT = 10_000
"""Costs are whole ticks until the end, so that equal paths compare equal."""


@dataclass
class Expansion:
    """A node has either one word arc or some empty arcs. Node `n < len(intents)` ends intent `n`."""

    intents: list[Rule]
    language: str
    start: int = 0
    labels: list[Label] = field(default_factory=list)
    word_arc: list[tuple[int, int] | None] = field(default_factory=list)  # label, target
    empty_arcs: list[tuple[tuple[int, int], ...]] = field(default_factory=list)  # target, cost
    has_weighted_loop: bool = False
    capitalized: dict[str, str] = field(default_factory=dict)  # words typed in capitals
    usual_words: set[str] = field(default_factory=set)
    variant_words: set[str] = field(default_factory=set)


class _Slot(NamedTuple):
    """How the words being expanded count toward the innermost tag."""

    tag: Tagged
    kind: SlotKind = "name"
    mute: bool = False  # the value comes from the tag or from a built-in rule, not from typed words
    whole: bool = True  # nothing else is said in the slot, so a typed numeral is a number


def expand(intents: list[Rule], language: str) -> Expansion:
    return _Expander(intents, language).run()


class _Expander:
    """Builds each expression backward from the node that follows it.

    A rule used twice before the same node is built once. Right recursion is just that case: the rule
    meets itself, with the same node to follow, while it is still being built.
    """

    def __init__(self, intents: list[Rule], language: str) -> None:
        self.out = Expansion(intents, language)
        self.label_ids: dict[Label, int] = {}
        self.plain_ids: dict[str, int] = {}
        self.readings: dict[str, list[list[tuple[str, ...]]]] = {}
        self.entries: dict[tuple[Expression, int, _Slot | None], int] = {}
        self.open_rules: dict[Expression, int] = {}  # the node that follows each
        self.recursive: set[Expression] = set()
        self.number_kinds: dict[Expression, frozenset[SlotKind]] = {}
        self.weighted_choices = 0
        self.size = 0
        self.intent = intents[0]

    def run(self) -> Expansion:
        ends = [self._node() for _ in self.out.intents]
        entries = []
        for end, intent in zip(ends, self.out.intents, strict=True):
            self.intent = intent
            entries.append(self._rule(Reference(intent.name, intent.place, intent.body), end, None, 0))
        self.out.start = self._fork(entries)
        if not all(label.word for label in self.out.labels):
            attach_wordless_labels(self.out, self._grow)
        return self.out

    def _build(self, item: Expression, after: int, slot: _Slot | None, depth: int) -> int:
        """The node from which saying `item` leads to `after`."""
        self._check_depth(depth)
        self._grow()
        match item:
            case Token():
                return self._token(item, after, slot)
            case NumberWord(label):
                self.out.usual_words.add(label.word)
                if slot is None or slot.tag.value is not None:
                    return self._node((self._plain_label(label.word, slot), after))
                return self._node((self._label(replace(label, slot=slot.tag.slot)), after))
            case Series(items):
                inner = slot and self._slot_in_series(item, slot, depth)
                for part in reversed(items):
                    after = self._build(part, after, inner, depth + 1)
                return after
            case Choice(items, None):
                return self._fork([self._build(part, after, slot, depth + 1) for part in items])
            case Choice():
                return self._weighted_choice(item, after, slot, depth)
            case Repeat():
                loop, weighted_before = self._node(), self.weighted_choices
                entry = self._build(item.item, loop, slot and slot._replace(whole=False), depth + 1)
                self.out.empty_arcs[loop] = ((entry, 0), (after, 0))
                self.out.has_weighted_loop |= self.weighted_choices > weighted_before
                return entry
            case Tagged(value=None) if not isinstance(item.item, Tagged):
                return self._build(item.item, after, _Slot(item), depth + 1)
            case Tagged():
                return self._tags(item, after, depth)
            case Reference():
                return self._rule(item, after, slot, depth)

    def _rule(self, reference: Reference, after: int, slot: _Slot | None, depth: int) -> int:
        body = reference.body
        outermost = body not in self.open_rules
        if not outermost:
            self.recursive.add(body)
            if self.open_rules[body] != after:
                raise InputError(
                    f"{reference.place}: <{reference.name}> leads back to itself before its end (left or "
                    "embedded recursion). Make the reference the rule's last item, outside any "
                    "{slot=value} tag, or repeat with * or +."
                )
        if (body, after, slot) not in self.entries:
            entry = self.entries[body, after, slot] = self._node()
            self.open_rules[body], weighted_before = after, self.weighted_choices
            self.out.empty_arcs[entry] = ((self._build(body, after, slot, depth + 1), 0),)
            self.out.has_weighted_loop |= body in self.recursive and self.weighted_choices > weighted_before
            if outermost:
                del self.open_rules[body]
        return self.entries[body, after, slot]

    def _weighted_choice(self, item: Choice, after: int, slot: _Slot | None, depth: int) -> int:
        weights = item.weights or ()
        heaviest = math.log(max(weights))
        arcs = tuple(
            (self._build(part, after, slot, depth + 1), round((heaviest - math.log(weight)) * TICKS_PER_NAT))
            for part, weight in zip(item.items, weights, strict=True)
            if weight > 0
        )
        self.weighted_choices += any(cost for _, cost in arcs)
        return self._node(empty_arcs=arcs)

    def _token(self, token: Token, after: int, slot: _Slot | None) -> int:
        text, written = token.text, token.written or token.text
        if text not in self.readings:
            self.readings[text] = spoken_variants(text, self.out.language)
            self.out.capitalized |= capitalized_words(text)
            for usual, *variants in self.readings[text]:
                self.out.usual_words.update(usual)
                self.out.variant_words.update(*variants)
        pieces, carries_value, number = self.readings[text], slot is not None and not slot.mute, None
        if slot and carries_value and slot.whole:
            number = numeric_value(written, numerals_of(self.out.language).decimal_marks[0])
            slot = slot if number is None else slot._replace(kind="number")
        for readings in reversed(pieces):
            entries, takes_value = [], carries_value and all(readings)
            for words in readings:
                node = after
                for position, word in enumerate(reversed(words)):
                    label = self._plain_label(word, slot)
                    if takes_value and position == 0:  # on the last word, so "21" and "22" start alike
                        label = self._label(_with_value(self.out.labels[label], written, number))
                    node = self._node((label, node))
                entries.append(node)
                self._grow(len(words))
            after, carries_value = self._fork(entries), carries_value and not takes_value
        return after

    def _tags(self, outermost: Tagged, after: int, depth: int) -> int:
        """An item with a row of tags, whose slots share its words. One tag leads, and the others follow it."""
        tags = [outermost]
        while isinstance(tags[0].item, Tagged):
            tags.insert(0, tags[0].item)
            self._check_depth(depth + len(tags))
        leader = next((tag for tag in tags if tag.value is None), tags[0])
        end = self._node(empty_arcs=((after, 0),))
        slot = _Slot(leader, _kind_of(leader), mute=leader.value is not None)
        entry = self._build(tags[0].item, end, slot, depth + 1)
        if followers := [tag for tag in tags if tag is not leader]:
            for node in range(end, len(self.out.word_arc)):
                if (arc := self.out.word_arc[node]) and (
                    label := self.out.labels[arc[0]]
                ).slot == leader.slot:
                    extra = (*label.extra, *(_follower(label, tag) for tag in followers))
                    self.out.word_arc[node] = (self._label(replace(label, extra=extra)), arc[1])
        has_words = any(arc and self.out.labels[arc[0]].word for arc in self.out.word_arc[end:])
        for tag in tags:
            if tag.value is not None:
                entry = self._with_tag_value(tag, entry, end, has_words)
        return entry

    def _with_tag_value(self, tag: Tagged, entry: int, end: int, has_words: bool) -> int:
        """Copy the part before the slot's first word, which gets the value.

        A way on which the slot has no word gets a wordless label at its end, unless that way just leaves an
        optional item out.
        """
        value, number = tag.value or "", numeric_value(tag.value or "")
        copies: dict[tuple[int, bool], int] = {}
        pending = []

        def copy(node: int, is_due: bool) -> int:
            if (node, is_due) not in copies:
                self._grow()
                if node != end:
                    copies[node, is_due] = self._node()
                    pending.append((node, is_due))
                elif is_due:
                    wordless = _with_value(Label("", slot=tag.slot, kind=_kind_of(tag)), value, number)
                    copies[node, is_due] = self._node((self._label(wordless), end))
            return copies.get((node, is_due), end)

        start = copy(entry, not has_words)
        while pending:
            node, is_due = pending.pop()
            twin = copies[node, is_due]
            self.out.empty_arcs[twin] = tuple(
                (copy(to, is_due), cost) for to, cost in self.out.empty_arcs[node]
            )
            if arc := self.out.word_arc[node]:
                label = self.out.labels[arc[0]]
                own = [replace(label, extra=()), *label.extra]
                if places := [at for at, each in enumerate(own) if each.slot == tag.slot]:
                    own[places[0]] = _with_value(own[places[0]], value, number)
                    self.out.word_arc[twin] = (self._label(replace(own[0], extra=tuple(own[1:]))), arc[1])
                else:
                    self.out.word_arc[twin] = (arc[0], copy(arc[1], is_due or bool(label.word)))
        return start

    def _slot_in_series(self, item: Series, slot: _Slot, depth: int) -> _Slot:
        """Words beside a built-in number, as in `(<integer(1,9)> miles) {far}`, leave its value alone."""
        kinds = frozenset() if slot.mute else self._kinds(item, depth)
        if kinds <= {"name"}:
            return slot._replace(whole=False)
        if len(kinds) > 1:
            raise InputError(
                f"{slot.tag.place}: {{{slot.tag.slot}}} covers a built-in number that is not always said, "
                "or two kinds of number. Put the tag on the number itself."
            )
        return slot._replace(kind=next(iter(kinds)), mute=True, whole=False)

    def _kinds(self, item: Expression, depth: int) -> frozenset[SlotKind]:
        """The kinds of value that the ways to say `item` have; "name" for a way with no built-in word."""
        self._check_depth(depth)
        if item not in self.number_kinds:
            self.number_kinds[item] = frozenset()  # ends recursion
            kinds: frozenset[SlotKind] = frozenset({"name"})
            match item:
                case NumberWord(label):
                    kinds = frozenset({label.kind})
                case Repeat(inner) | Reference(body=inner):
                    kinds = self._kinds(inner, depth + 1)
                case Choice(items) | Series(items):
                    parts = [self._kinds(part, depth + 1) for part in items]
                    kinds = frozenset().union(*parts)
                    if isinstance(item, Series):
                        always_number = any(part and "name" not in part for part in parts)
                        kinds = kinds - {"name"} if always_number else kinds | {"name"}
            self.number_kinds[item] = kinds
        return self.number_kinds[item]

    def _plain_label(self, word: str, slot: _Slot | None) -> int:
        if slot:
            return self._label(Label(word, slot=slot.tag.slot, kind=slot.kind))
        if word not in self.plain_ids:
            self.plain_ids[word] = self._label(Label(word))
        return self.plain_ids[word]

    def _label(self, label: Label) -> int:
        number = self.label_ids.setdefault(label, len(self.label_ids))
        if number == len(self.out.labels):
            self.out.labels.append(label)
        return number

    def _fork(self, targets: list[int]) -> int:
        return targets[0] if len(targets) == 1 else self._node(empty_arcs=tuple((to, 0) for to in targets))

    def _node(
        self, word_arc: tuple[int, int] | None = None, empty_arcs: tuple[tuple[int, int], ...] = ()
    ) -> int:
        self.out.word_arc.append(word_arc)
        self.out.empty_arcs.append(empty_arcs)
        return len(self.out.word_arc) - 1

    def _grow(self, amount: int = 1) -> None:
        self.size += amount
        if self.size > MAX_EXPANDED:
            raise InputError(
                f"{self.intent.place}: the grammar grows past {MAX_EXPANDED:,} words and operators when its "
                "rules are written out. Use large rules in fewer places, or repeat with * or +."
            )

    def _check_depth(self, depth: int) -> None:
        if depth > MAX_DEPTH:
            raise InputError(
                f"{self.intent.place}: <{self.intent.name}> nests groups and rules more than {MAX_DEPTH} "
                "deep. Flatten it."
            )


def _kind_of(tag: Tagged) -> SlotKind:
    return "name" if numeric_value(tag.value or "") is None else "number"


def _follower(leader: Label, tag: Tagged) -> Label:
    if tag.value is None:
        return replace(leader, slot=tag.slot, extra=())
    return Label(leader.word, slot=tag.slot, kind=_kind_of(tag))


def _with_value(label: Label, written: str, number: Fraction | None) -> Label:
    if label.kind == "number" and number is not None:
        return replace(label, plus_milli=round(number * MILLI))
    return replace(label, written=written)
