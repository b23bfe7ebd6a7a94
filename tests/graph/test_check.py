import itertools
import random

import pytest

from edge_asr.grammar import grammar_from_commands, load_grammar
from edge_asr.graph.check import CheckOptions, check_grammar
from edge_asr.lexicon import Lexicon
from edge_asr.lexicon.similarity import distance
from grammar.languages import jsgf


def pronunciations(command):
    return [sum(parts, ()) for parts in itertools.product(*map(Lexicon().lookup, command.split()))]


@pytest.mark.parametrize("seed", range(5))
def test_confusions_against_comparing_every_pair(seed):
    rng = random.Random(seed)
    words = ["a", "an", "ice", "nice", "i", "scream", "cream", "to", "two", "do", "light", "right", "lights"]
    commands = sorted({" ".join(rng.choices(words, k=rng.randint(1, 3))) for _ in range(45)})
    distances = {
        frozenset(pair): min(distance(*both) for both in itertools.product(*map(pronunciations, pair)))
        for pair in itertools.combinations(commands, 2)
    }
    expected = {pair: apart for pair, apart in distances.items() if apart < 1.249}
    report = check_grammar(grammar_from_commands(commands), options=CheckOptions(too_alike_below=1.25))
    assert expected
    assert {frozenset((c.first.text, c.second.text)): c.distance for c in report.confusions} == pytest.approx(
        expected
    )


def test_values_can_be_confused_but_synonyms_cannot(tmp_path):
    report = check_grammar(jsgf(tmp_path, "public <a> = (light | lights) (15 | 50 | 7) {level} now;"))
    assert [{c.first.values["level"], c.second.values["level"]} for c in report.confusions] == [{15, 50}]


def test_guesses_are_reported_with_one_warning(caplog):
    report = check_grammar(grammar_from_commands(["play KQZT", "call Zorblat"]))
    assert set(report.guessed) == {"KQZT", "zorblat"}
    assert len(caplog.records) == 1


def test_car_fits_and_keeps_its_intents_apart(caplog):
    report = check_grammar(load_grammar("car"), options=CheckOptions(too_alike_below=1.0, strict=True))
    assert report.size.estimated_bytes <= 32 * 1024
    assert report.all_confusions_found
    assert [c for c in report.confusions if c.first.intent != c.second.intent or c.distance == 0] == []
    assert not caplog.records
