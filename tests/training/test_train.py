"""The trainer from end to end."""

import logging
import re
from dataclasses import fields, is_dataclass, replace
from pathlib import Path

import numpy as np
import pytest

from edge_asr import InputError, Lexicon, load_model, load_recipe, save_model, train
from edge_asr.corpus.noise import road_noise
from edge_asr.features.front_end import FrontEndOptions
from edge_asr.graph.prepare import graph_for
from edge_asr.io.audio import write_wav
from edge_asr.model.bands import corrupted_bands, without_bands
from edge_asr.recognizer import FloatRecognizer
from edge_asr.training.data import shards
from edge_asr.training.recipe import (
    FineTuningOptions,
    MultibandOptions,
    NetworkOptions,
    UnitOptions,
    shipped_recipes,
)
from edge_asr_export import build_image
from firmware_sim import Device

TREE = {"leaves": 140, "fewest_steps": 20}
SHORT_WORDS = {"edge_frames": 4}  # the tones' "oh" lasts 0.1 s, half as long as a spoken word
SMALL_BANDS = {"updates": 120, "width": 12, "merger_width": 24, "context": 5}


def saved(model, path):
    save_model(model, path)
    return path.read_bytes()


def mistakes(model, grammar, utterances, device=True):
    """The float engine's, and then the simulator's."""
    host = FloatRecognizer(model, graph_for(model, grammar), adapt=False)
    engines = [lambda pcm: host.recognize(pcm).meaning.text]
    if device:
        simulator = Device(build_image(model, grammar), adapt=False, reject=False)
        engines.append(lambda pcm: simulator.recognize(pcm).text)
    return [
        (u.text, heard)
        for hear in engines
        for u in utterances
        if (heard := hear(u.read(model.rate))) != u.text
    ]


def test_a_model_is_the_same_bytes_on_every_run_and_with_two_workers(corpus, quick, tmp_path, monkeypatch):
    monkeypatch.setattr(shards, "SHARD_WORDS", 40)
    write_wav(tmp_path / "noise.wav", road_noise(2, 16000), 16000)
    recipe = quick("aurora", tree=TREE, mmi={"passes": 1}, gmm={"noisy_copies": 1, "lda": 12, "stride": 2})
    runs = [(recipe, 1), (recipe, 1), (recipe, 2), (replace(recipe, seed=1), 1)]
    models = [train(corpus, own, noise=tmp_path / "noise.wav", workers=count) for own, count in runs]
    first, again, shared, reseeded = (saved(model, tmp_path / "model") for model in models)
    assert first == again == shared != reseeded


@pytest.mark.parametrize(
    ("name", "tables"),
    [
        (None, {"units": SHORT_WORDS}),
        (None, {"units": SHORT_WORDS, "front_end": {"mel": {"rate": 8000}}}),
        (None, {"units": {"kind": "monophone"}}),
        (None, {"units": {"kind": "triphone"}, "tree": TREE | {"reach": "word"}}),
        ("aurora", {"tree": TREE, "mmi": {"passes": 1}}),
        ("sonic", {"tree": TREE}),
        ("sonic", {"tree": TREE, "gmm": {"female_speakers": ["f*"]}, "mmi": {"passes": 1}}),
    ],
)
def test_each_kind_of_model_is_saved_exported_and_hears(name, tables, corpus, unseen, loop, quick, tmp_path):
    written = saved(train(corpus, quick(name, **tables), workers=1), tmp_path / "model")
    model = load_model(tmp_path / "model")
    assert saved(model, tmp_path / "again") == written
    assert (model.tree is not None) == ("tree" in tables) and (model.durations is not None) == (
        name == "sonic"
    )
    assert bool(model.second_voice) == ("gmm" in tables) and model.rate == (
        8000 if "front_end" in tables else 16000
    )
    assert mistakes(model, loop, unseen) == []


def test_mmi_raises_the_posterior_of_the_transcripts(corpus, quick, caplog):
    with caplog.at_level(logging.DEBUG, "edge_asr.training.gmm.schedule"):
        train(corpus, quick(mmi={"passes": 4}, gmm={"cepstra": 2, "mixtures": 1}), workers=1)
    objectives = [float(found) for found in re.findall(r"log posterior is (\S+)", caplog.text)]
    assert len(objectives) == 4 and np.diff(objectives).min() > 0 and objectives[-1] <= 0


def test_a_flash_limit_is_kept_and_used(corpus, quick):
    def size(flash_kib):
        recipe = quick(gmm={"flash_kib": flash_kib, "mixtures": 4}, units={"word_states": 3})
        tables = vars(build_image(train(corpus, recipe, workers=1)).tables)
        names = "layers weights outputs state_first means_q4 inverse_deviations gaussian_costs transitions"
        return sum(tables[name].nbytes for name in names.split()) / 1024

    assert 14.5 < size(15) <= 15 < size(100)
    with pytest.raises(InputError, match="holds 0 Gaussians"):
        size(1)


def test_multiband_runs_on_the_device_and_can_lose_a_band(corpus, unseen, quick):
    pytest.importorskip("torch")
    model = train(corpus, quick("multiband", multiband=SMALL_BANDS), workers=1)
    assert mistakes(without_bands(model, [7]), None, [u for u in unseen if " " not in u.text]) == []
    features = np.random.default_rng(0).normal(size=(20, 28)).astype(np.float32)
    spoiled, deaf = features + 3 * (np.arange(28) // 4 == 1).astype(np.float32), without_bands(model, [2])
    assert np.array_equal(deaf.projection(spoiled), deaf.projection(features))
    assert not np.allclose(model.projection(spoiled), model.projection(features), atol=0.1)

    time = np.arange(16000) / 16000
    burst = np.random.default_rng(0).normal(0, 1000, 16000) * (0.01 + (abs(time - 0.5) < 0.1))
    assert corrupted_bands(model, (burst + 9000 * np.sin(2 * np.pi * 1300 * time)).astype(np.int16)) == [3]
    hiss = np.random.default_rng(1).normal(0, 2000, 16000)
    assert corrupted_bands(model, (burst + hiss).astype(np.int16)) == []
    with pytest.raises(InputError, match="one must be left"):
        without_bands(model, range(1, 8))


@pytest.mark.parametrize("bands", [{}, {"bands": 1, "plp_order": 8}])
def test_the_papers_hybrids_run_on_the_host_alone(bands, corpus, unseen, loop, quick, tmp_path):
    pytest.importorskip("torch")
    recipe = quick("multiband-paper", multiband=SMALL_BANDS | bands, units={"word_states": 4})
    save_model(train(corpus, recipe, workers=1), tmp_path / "model")
    model = load_model(tmp_path / "model")
    alone = [utterance for utterance in unseen if " " not in utterance.text]
    assert mistakes(model, None, alone, device=False) == []
    posteriors = model.projection(np.random.default_rng(0).normal(size=(6, 21)).astype(np.float32))
    np.testing.assert_allclose(np.exp(posteriors).sum(1), 1, rtol=1e-4)
    differences = model.gaussians.state_scores(posteriors) - (posteriors + model.gaussians.biases)
    assert np.ptp(differences, axis=1).max() < 0.05
    with pytest.raises(InputError, match="only on the host"):
        build_image(model, loop)


def test_unknown_words_are_skipped_and_a_second_pronunciation_is_used(tones, quick, tmp_path, caplog):
    (say, write_corpus), rng = tones, np.random.default_rng(0)
    sayings = [("tee", "T IY"), ("zoo", "Z UW"), ("two", "T UW"), ("blorp", "T IY"), ("blorp", "Z UW SH")] * 8
    said = [("a", text, say(phones, rng)) for text, phones in [*sayings, ("xqzzy", "T"), ("zoo xqzzy", "T")]]
    corpus = write_corpus(tmp_path, [*said, ("a", "zoo zoo zoo", np.ones(900, np.int16))])
    (tmp_path / "own.dict").write_text("blorp T IY\nblorp Z UW SH\n")
    train(corpus, quick(units={"kind": "monophone"}), lexicon=Lexicon.load(tmp_path / "own.dict"), workers=1)
    assert "Skipped 2 of 43 utterances for 1 words" in caplog.text and "xqzzy" in caplog.text
    assert "Left out 1 utterances" in caplog.text and "42.wav" in caplog.text
    unheard = re.search("never says (.*), so", caplog.text)[1].split(", ")
    assert "ZH" in unheard and "SH" not in unheard


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[gmm]\nmixture = 4", "Did you mean 'mixtures'"),
        ("[gmm]\nmixtures = 'four'", "must be a whole number"),
        ("[gmm]\nlda = 200", "lda must be"),
        ("[gmm", "not valid TOML"),
        ("[tree]\nreach = 'right'", "word, left, both"),
        ("[multiband]\nbands = 5", "do not fall into 5"),
        ("[multiband]\nbands = 4\nplp_order = 9", "PLP order"),
        ("[multiband]\nbands = 4\nhybrid = true\n[mmi]\npasses = 1", "no Gaussians to train"),
        ("[network]\n[mmi]\npasses = 1", "A network takes no"),
        ("[gmm]\nfemale_speakers = ['x*']", "matches no speaker"),
        ("[units]\nwords = ['yess']", "Did you mean 'yes'"),
    ],
)
def test_a_bad_recipe_says_what_is_wrong(text, message, corpus, tmp_path):
    (tmp_path / "recipe.toml").write_text(text)
    with pytest.raises(InputError, match=message):
        train(corpus, tmp_path / "recipe.toml", workers=1)


def test_shipped_recipes_load_and_networks_keep_their_own_defaults():
    assert all(load_recipe(name).settled() for name in shipped_recipes())
    assert load_recipe("words-en").front_end.subtraction == FrontEndOptions().subtraction
    assert load_recipe(refit=True).units == UnitOptions()
    with pytest.raises(InputError, match="aurora"):
        load_recipe("auroa")


def test_held_out_texts_are_as_good_as_absent(corpus, quick, tmp_path):
    header, *rows = corpus.read_text().splitlines()
    kept = [f"{corpus.parent}/{row}" for row in rows if not row.endswith("\tten")]
    assert len(kept) < len(rows)
    (tmp_path / corpus.name).write_text("\n".join([header, *kept]))
    held, absent = train(corpus, quick(held_out_texts=["Ten"])), train(tmp_path / corpus.name, quick())
    assert saved(held, tmp_path / "a") == saved(absent, tmp_path / "b")


def test_the_manual_names_every_key():
    def keys(record):
        for field in fields(record):
            value = getattr(record, field.name)
            yield from keys(value) if is_dataclass(value) else [field.name]

    manual = (Path(__file__).parents[2] / "docs/recipes.md").read_text()
    recipe = replace(
        load_recipe(), network=NetworkOptions(), multiband=MultibandOptions(), fine_tuning=FineTuningOptions()
    )
    assert [key for key in keys(recipe) if f"`{key}`" not in manual] == []
