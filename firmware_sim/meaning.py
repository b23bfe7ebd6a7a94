"""From the labels on a path to its text, intent, slots and values."""

from typing import Any

from firmware_sim.backtrace import Path
from firmware_sim.format import EXTRA_LABEL, NAME_SLOT, NUMBER_SLOT
from firmware_sim.image import Image
from firmware_sim.search import INTENT, LABEL

LARGEST_MILLI = 1 << 42  # times any allowed factor, this fits 63 bits


def extra_labels(image: Image, label: int) -> range:
    """The rows that come with `label`. Each fills one more slot."""
    kinds, end = image.tables.labels[:, 3], label + 1
    while end < len(kinds) and kinds[end] >= EXTRA_LABEL:
        end += 1
    return range(label + 1, end)


def interpret(image: Image, path: Path) -> dict[str, Any]:
    """A slot that is matched twice goes on, and has the kind of its last word."""
    t = image.tables
    words: list[str] = []
    intent = 0
    spoken: dict[str, list[str]] = {}
    written: dict[str, list[str]] = {}
    milli: dict[str, int] = {}
    kinds: dict[str, int] = {}
    for label in t.arcs[path.arcs, LABEL].tolist():
        word, own_intent, *_ = t.labels[label].tolist()
        words.append(image.string(word))
        intent = own_intent or intent
        for row in (label, *extra_labels(image, label)):
            word, _, slot, kind, form = t.labels[row].tolist()
            if slot:
                name = image.string(slot)
                spoken.setdefault(name, []).append(image.string(word))
                written.setdefault(name, []).append(image.string(form))
                times, plus_milli = t.label_numbers[row].tolist()
                milli[name] = min(max(milli.get(name, 0) * times + plus_milli, -LARGEST_MILLI), LARGEST_MILLI)
                kinds[name] = kind % EXTRA_LABEL

    def value(name: str) -> int | float | str:
        if kinds[name] == NUMBER_SLOT:
            return milli[name] / 1000 if milli[name] % 1000 else milli[name] // 1000
        return (" " if kinds[name] == NAME_SLOT else "").join(filter(None, written[name]))

    return {
        "text": " ".join(filter(None, words)),
        "intent": image.string(int(t.endings[path.ending, INTENT]) or intent) or None,
        "slots": {name: " ".join(filter(None, said)) for name, said in spoken.items()},
        "values": {name: value(name) for name in spoken},
    }
