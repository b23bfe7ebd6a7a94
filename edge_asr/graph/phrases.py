"""Runs of words that a model has as one unit, such as an enrolled "open window"."""

from collections.abc import Collection, Iterator
from dataclasses import replace

from edge_asr.grammar.words import Grammar, Label, WordArc

_Run = tuple[str, str | None, str]  # the words so far, and their slot and its kind


def with_phrases(grammar: Grammar, names: Collection[str]) -> Grammar:
    """`grammar`, with one more arc beside each run of words that is one of `names`."""
    beginnings = _beginnings(names)
    if not beginnings:
        return grammar

    def phrases(arcs: tuple[WordArc, ...]) -> Iterator[WordArc]:
        runs = [arc for arc in arcs if arc.spoken.lower() in beginnings]
        for run in runs:
            for arc in grammar.arcs[run.target]:
                spoken = f"{run.spoken} {arc.spoken}".lower()
                if (spoken in names or spoken in beginnings) and _slot(run.label) == _slot(arc.label):
                    longer = WordArc(spoken, _joined(run.label, arc.label), arc.target, run.cost + arc.cost)
                    if spoken in names:
                        yield longer
                    if spoken in beginnings:
                        runs.append(longer)

    return replace(grammar, arcs=tuple((*arcs, *phrases(arcs)) for arcs in grammar.arcs))


def uncovered_words(grammar: Grammar, names: Collection[str], *, variants: bool = True) -> set[str]:
    """The words that keep some sentence from being cut into `names`; less the grammar's `variants`, if asked."""
    optional = frozenset() if variants else grammar.variant_words
    beginnings = _beginnings(names)
    between: _Run = ("", None, "")
    uncovered: set[str] = set()
    pending = [(0, frozenset({between}))]
    seen = set(pending)
    for node, runs in pending:
        begun = [word for words, _, _ in runs for word in words.split()]
        if node in grammar.finals and between not in runs:
            uncovered.update(begun)
        for arc in grammar.arcs[node]:
            word, slot = arc.spoken.lower(), _slot(arc.label)
            if word not in names and (word in optional or _has_stand_in(arc, grammar.arcs[node], names)):
                continue
            longer = [f"{run[0]} {word}".lstrip() for run in runs if run == between or run[1:] == slot]
            following = {(words, *slot) for words in longer if words in beginnings}
            if any(words in names for words in longer):
                following.add(between)
            if not following:
                uncovered.update([word] if between in runs else [*begun, word])
            state = (arc.target, frozenset(following or {between}))
            if state not in seen:
                seen.add(state)
                pending.append(state)
    return {word for word in uncovered if word not in names} or uncovered


def _has_stand_in(arc: WordArc, siblings: tuple[WordArc, ...], names: Collection[str]) -> bool:
    """A model that knows "zero" can do without the "oh" of a built-in rule."""
    if arc.spoken != "oh" or arc.label.kind == "name" or "zero" not in names:
        return False
    return replace(arc, spoken="zero", label=replace(arc.label, word="zero")) in siblings


def _beginnings(names: Collection[str]) -> set[str]:
    return {name[:end] for name in names for end, letter in enumerate(name) if letter == " "}


def _slot(label: Label) -> tuple[str | None, str]:
    """A label has one slot, so a phrase cannot cross a slot's edge, nor the end of the wake phrase."""
    return label.slot, label.kind if label.word else "wake"


def _joined(first: Label, second: Label) -> Label:
    gap = " " if first.kind == "name" else ""
    return replace(
        first,
        word=f"{first.word} {second.word}".strip(),
        intent=first.intent if second.intent is None else second.intent,
        written=gap.join(filter(None, (first.written, second.written))),
        times=first.times * second.times,
        plus_milli=first.plus_milli * second.times + second.plus_milli,
        extra=first.extra + second.extra,
    )
