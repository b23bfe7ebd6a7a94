from pathlib import Path

import pytest

from edge_asr.grammar import load_grammar
from grammar.languages import meanings

CAR = load_grammar("car")


@pytest.mark.parametrize(
    ("text", "intent", "values"),
    [
        ("call home", "callContact", {"contact": "home"}),
        ("next song", "nextTrack", {}),
        ("mute", "mute", {}),
        ("unmute the sound", "restoreSound", {}),
        ("louder", "volumeUp", {}),
        ("turn it down", "volumeDown", {}),
        ("volume five", "setVolume", {"level": 5}),
        ("hang up", "endCall", {}),
        ("take me home", "navigateTo", {"place": "home"}),
        ("i'm cold", "warmer", {}),
        ("ac off", "airConditioningOff", {}),
    ],
)
def test_what_drivers_say(text, intent, values):
    assert [(meaning.intent, meaning.values) for meaning in meanings(CAR, text)] == [(intent, values)]


def test_every_sentence_of_the_first_release_keeps_its_meaning():
    """Walks both automata in step, so the endless digit strings are covered too."""
    old = load_grammar(Path(__file__).with_name("car_1.jsgf"))

    def said(label):
        return label.word, label.slot, label.kind, label.written, label.times, label.plus_milli

    pairs = [(0, None, 0, None)]
    seen = set(pairs)
    for before, old_intent, now, new_intent in pairs:
        if before in old.finals:
            assert (old.finals[before].intent or old_intent) == (CAR.finals[now].intent or new_intent)
        for arc in old.arcs[before]:
            (twin,) = [new for new in CAR.arcs[now] if said(new.label) == said(arc.label)]
            pair = (arc.target, arc.label.intent or old_intent, twin.target, twin.label.intent or new_intent)
            if pair not in seen:
                seen.add(pair)
                pairs.append(pair)
    assert len({intent for _, intent, _, _ in pairs} - {None}) == 64
