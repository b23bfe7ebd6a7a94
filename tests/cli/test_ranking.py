"""The runners-up, against the device's own search held to one sentence at a time."""

from dataclasses import replace
from itertools import islice, product

import numpy as np
import pytest

from edge_asr import grammar_from_commands, load_grammar
from edge_asr_export import build_image
from edge_asr_export.nbest import Ranking
from edge_asr_export.sentences import Sentences
from firmware_sim.arguments import start_node
from firmware_sim.backtrace import forced_path
from firmware_sim.search import Search
from models import WORDS, random_model


def unpruned(model):
    return replace(model, search=replace(model.search, beam=400, tokens=8192, silence_cost=1.5))


def device_costs(image, costs, texts):
    search, start = Search.of(image), start_node(image, image.grammars[0])
    paths = {text: forced_path(search, start, costs, text) for text in texts}
    return {text: path.cost for text, path in paths.items() if path.ending}


def random_costs(image, steps, seed):
    return np.random.default_rng(seed).integers(0, 300, (steps, len(image.tables.transitions)), np.int32)


@pytest.mark.parametrize("seed", range(3))
def test_a_grammar_with_a_loop_gives_every_sentence_in_order(seed, tmp_path):
    (tmp_path / "loop.jsgf").write_text("grammar loop; public <a> = alpha [bravo] | (charlie | delta)+;")
    image = build_image(unpruned(random_model()), load_grammar(tmp_path / "loop.jsgf"))
    costs = random_costs(image, 19, seed)  # room for four words
    texts = [" ".join(words) for n in range(1, 5) for words in product(WORDS[2:], repeat=n)]
    texts += ["alpha", "alpha bravo"]
    wanted = device_costs(build_image(unpruned(random_model()), grammar_from_commands(texts)), costs, texts)
    found = [(fit.text, fit.cost) for fit in Ranking(Sentences(image, "loop"), costs).fits()]
    assert dict(found) == wanted and [cost for _, cost in found] == sorted(wanted.values())


def test_fillers_pronunciations_and_a_wake_phrase_make_no_twins(phones):
    texts = ["read the data", "read the date", "either", "either way"]
    image = build_image(unpruned(phones), grammar_from_commands(texts), wake="hey car")
    sentences, costs = Sentences(image, "commands"), random_costs(image, 70, 0)
    wanted = device_costs(image, costs, texts)
    assert sorted((fit.text, fit.cost) for fit in Ranking(sentences, costs).fits()) == sorted(wanted.items())
    (only,) = islice(Ranking(sentences, costs).fits(("either",)), 2)
    assert only.cost == wanted["either"]
    assert only.arcs == forced_path(Search.of(image), sentences.start, costs, "either").arcs
    assert all(tuple(text.split()) in sentences for text in texts)
    assert not any(
        tuple(text.split()) in sentences for text in ("", "read the", "either way way", "hey car either")
    )
