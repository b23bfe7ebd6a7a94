"""From the labels of a path to a result: the reference for the fold that the device runs."""

from collections.abc import Sequence
from dataclasses import dataclass

from edge_asr.grammar.words import Label

MILLI = 1000


@dataclass(frozen=True)
class Meaning:
    """`text` and `slots` hold words as spoken; `values` holds each slot as a number or a written name."""

    text: str
    intent: str | None
    slots: dict[str, str]
    values: dict[str, int | float | str]


def interpret(labels: Sequence[Label], final_intent: str | None) -> Meaning:
    """Fold `labels` as `Label` describes. A slot matched twice goes on, and has the kind of its last word.

    >>> twenty = Label("twenty", slot="level", kind="number", plus_milli=20_000)
    >>> interpret([Label("volume"), twenty], "setVolume").values
    {'level': 20}
    """
    by_slot: dict[str, list[Label]] = {}
    for label in (each for word in labels for each in (word, *word.extra)):
        if label.slot is not None:
            by_slot.setdefault(label.slot, []).append(label)
    intents = [*(label.intent for label in labels), final_intent]
    return Meaning(
        text=_spoken(labels),
        intent=next((intent for intent in reversed(intents) if intent is not None), None),
        slots={slot: _spoken(found) for slot, found in by_slot.items()},
        values={slot: _value(found) for slot, found in by_slot.items()},
    )


def _spoken(labels: Sequence[Label]) -> str:
    return " ".join(label.word for label in labels if label.word)


def _value(labels: Sequence[Label]) -> int | float | str:
    kind = labels[-1].kind
    if kind != "number":
        return (" " if kind == "name" else "").join(label.written for label in labels if label.written)
    value_milli = 0
    for label in labels:
        value_milli = value_milli * label.times + label.plus_milli
    return value_milli / MILLI if value_milli % MILLI else value_milli // MILLI
