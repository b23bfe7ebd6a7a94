"""Training in another language or another phone set, on the corpus of tones."""

import shutil

import numpy as np
import pytest

from edge_asr import InputError, Lexicon, adapt, load_model, save_model, train
from edge_asr.corpus import read_corpus
from edge_asr_export import build_image
from firmware_sim import Device

TREE = {"leaves": 60, "fewest_steps": 20}
# Each sound of these words has tones of its own, which the English phones only serve to name.
GERMAN = {"ja": "Y AA", "nein": "N AY N", "Tür": "T UW R", "3": "D R AY", "zehn": "CH EY N"}
needs_espeak = pytest.mark.skipif(not shutil.which("espeak-ng"), reason="eSpeak NG is not installed")


def write(folder, tones, seed, takes):
    (say, write_corpus), rng = tones, np.random.default_rng(seed)
    speakers = {"a": 1.02, "b": 0.98}
    rows = [
        (who, text, say(GERMAN[text], rng, speakers[who])) for who in speakers for text in [*GERMAN] * takes
    ]
    return write_corpus(folder, rows)


@pytest.fixture(scope="module")
def german(tmp_path_factory, tones):
    return write(tmp_path_factory.mktemp("german"), tones, 0, 5)


@pytest.fixture
def heard(tmp_path, tones):
    def recognize(model, lexicon=None):
        save_model(model, tmp_path / "model")
        (tmp_path / "list.txt").write_text("\n".join(GERMAN), encoding="utf-8")
        image = build_image(load_model(tmp_path / "model"), tmp_path / "list.txt", lexicon=lexicon)
        device = Device(image, adapt=False, reject=False)
        return [device.recognize(u.read(16000)).text for u in read_corpus(write(tmp_path, tones, 1, 1))[:5]]

    return recognize


@needs_espeak
@pytest.mark.parametrize("kind", ["word", "monophone", "triphone"])
def test_a_model_in_german_hears_a_list_in_german(german, quick, heard, kind, caplog):
    model = train(german, quick(language="de", units={"kind": kind, "edge_frames": 4}, tree=TREE), workers=1)
    assert model.language == "de"
    assert ({"/ts/", "/yː/"} <= set(model.phones)) == (kind != "word")
    assert heard(model) == ["ja", "nein", "tür", "drei", "zehn"]
    assert not any("borrowed" in message for message in caplog.messages)


def test_a_lexicon_in_any_phone_set_needs_no_espeak(german, quick, heard, tmp_path):
    (tmp_path / "own.dict").write_text(
        "ja j a\nnein n aI n\ntür t y: 6\nthree d 6 aI\nzehn ts e: n\n", encoding="utf-8"
    )
    lexicon = Lexicon.load(tmp_path / "own.dict")
    model = train(german, quick(units={"kind": "triphone"}, tree=TREE), lexicon=lexicon, workers=1)
    assert model.tree.names == tuple(
        f"/{phone}/" for phone in ["6", "a", "aI", "d", "e:", "j", "n", "t", "ts", "y:"]
    )
    assert heard(model, lexicon) == ["ja", "nein", "tür", "three", "zehn"]


def test_whole_words_can_be_trained_in_a_language_that_nothing_knows(corpus, quick):
    model = train(corpus, quick(language="qqq", units={"edge_frames": 4}), workers=1)
    assert (model.language, len(model.words)) == ("qqq", 5)
    with pytest.raises(InputError, match="eSpeak NG"):
        train(corpus, quick(language="qqq", units={"kind": "monophone"}), workers=1)


@needs_espeak
def test_adapting_to_a_language_keeps_the_borrowed_phones(german, phones):
    adapted = adapt(phones, german, language="de")
    assert (adapted.model.language, adapted.model.phones, adapted.before.words) == ("de", phones.phones, 50)
