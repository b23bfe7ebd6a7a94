"""From the labels on a path to its text, intent, slots and values, as in firmware_sim.meaning, written as JSON."""

import json

import numpy as np

from edge_asr_export.onnx.arrays import clip, join, look_up, runs
from edge_asr_export.onnx.builder import Value
from edge_asr_export.onnx.text import decimal, strings_at, text_of
from firmware_sim.backtrace import Path
from firmware_sim.format import EXTRA_LABEL, NAME_SLOT, NUMBER_SLOT
from firmware_sim.image import Image
from firmware_sim.meaning import LARGEST_MILLI, extra_labels
from firmware_sim.search import INTENT, LABEL

WORD, OWN_INTENT, SLOT, KIND, WRITTEN = range(5)  # the columns of the labels
_NOTHING = np.zeros(0, np.uint8)


def meaning_members(image: Image, path: Path[Value, Value]) -> Value:
    """`"text": …, "intent": …, "slots": {…}, "values": {…}`."""
    t = image.tables
    labels = look_up(t.arcs[:, LABEL], path.arcs)
    names, numbers = _numbered(image, np.append(t.labels[:, OWN_INTENT], t.endings[:, INTENT]))
    named = look_up(numbers, join(labels, (path.ending + len(t.labels)).reshape(1)))
    intent = strings_at([json.dumps(name or None) for name in names], join([0], named.only(named > 0))[-1:])
    spoken, values = _slots(image, labels)
    words = strings_at(_escaped(image, WORD), labels, " ")
    return text_of(
        '"text": "', words, '", "intent": ', intent, ', "slots": {', spoken, '}, "values": {', values, "}"
    )


def _slots(image: Image, labels: Value) -> list[Value]:
    """The members of `slots` and those of `values`, in the order in which the slots were first filled."""
    graph, table = labels.graph, image.tables.labels
    names, slots = _numbered(image, table[:, SLOT])
    owners, offsets = runs(
        look_up(np.array([1 + len(extra_labels(image, n)) for n in range(len(table))]), labels)
    )
    rows = labels.pick(owners) + offsets
    rows = rows.only(look_up(slots, rows) > 0)

    def write_first(left: Value, spoken: Value, values: Value) -> list[Value]:
        owners = look_up(slots, left)
        same = owners.equals(owners[:1])
        own, left = left.only(same), left.only(~same)
        key = strings_at([f", {json.dumps(name)}: " for name in names], owners[:1])
        words = strings_at(_escaped(image, WORD), own, " ")
        return [
            left.length() > 0,
            left,
            text_of(spoken, key, '"', words, '"'),
            join(values, key, _value(image, own)),
        ]

    def write_all() -> list[Value]:
        empty = graph.value(_NOTHING, np.uint8)
        return [members[len(", ") :] for members in graph.repeat(write_first, [rows, empty, empty])[1:]]

    return graph.choose(rows.length() > 0, write_all, [_NOTHING, _NOTHING])


def _value(image: Image, rows: Value) -> Value:
    """Of a slot that these labels fill. It has the kind of the last."""
    graph, forms = rows.graph, _escaped(image, WRITTEN)
    kind = look_up(image.tables.labels[:, KIND] % EXTRA_LABEL, rows[-1:])[0]

    def fold(milli: Value, numbers: Value) -> list[Value]:
        return [clip(milli * numbers[:1] + numbers[1:], -LARGEST_MILLI, LARGEST_MILLI)]

    def number() -> list[Value]:
        numbers = graph.value(image.tables.label_numbers, np.int64).take(rows)
        return [decimal(graph.scan(fold, [numbers.like([0])], [numbers])[0][0], 3)]

    (name,) = graph.choose(
        kind.equals(NAME_SLOT), lambda: [strings_at(forms, rows, " ")], [strings_at(forms, rows)]
    )
    return graph.choose(kind.equals(NUMBER_SLOT), number, [text_of('"', name, '"')])[0]


def _numbered(image: Image, offsets: np.ndarray) -> tuple[list[str], np.ndarray]:
    """The different strings at these offsets, with the empty one first, and each offset's place among them."""
    strings = [image.string(offset) for offset in offsets.tolist()]
    places = {string: place for place, string in enumerate(dict.fromkeys(["", *strings]))}
    return list(places), np.array([places[string] for string in strings])


def _escaped(image: Image, field: int) -> list[str]:
    return [json.dumps(image.string(offset))[1:-1] for offset in image.tables.labels[:, field].tolist()]
