"""Labels for bare recordings, and learning from a teacher."""

import json
import subprocess
import sys

import numpy as np
import pytest

pytest.importorskip("torch")

from edge_asr import InputError, Lexicon, read_audio, train
from edge_asr.corpus import Utterance, read_manifest
from edge_asr.corpus.noise import mix_at_snr, road_noise
from edge_asr.graph.spelling import Speller
from edge_asr.io.audio import write_wav
from edge_asr.training.data.aligned import align_corpus
from edge_asr.training.data.labelling import LONGEST_SECONDS, Label, speech_segments
from edge_asr.training.data.shards import make_shards, read_clips
from edge_asr.training.jobs.workers import Workers
from edge_asr.training.network import batches, teacher, trainer

RATE = 16000
SMALL = {"width": 16, "dilations": [1], "dimension": 8, "updates": 4, "batch_steps": 200, "realign_at": []}


@pytest.fixture(scope="module")
def whisper():
    pytest.importorskip("transformers")
    try:
        teacher.pretrained("openai/whisper-tiny")
    except InputError:
        pytest.skip("needs openai/whisper-tiny from Hugging Face")
    return "openai/whisper-tiny"


def test_segments_are_the_sounds_in_steady_noise_with_a_margin():
    tone = 3000 * np.sin(np.arange(RATE) * 0.4)
    speech = np.r_[
        np.zeros(3 * RATE), tone, np.zeros(RATE // 2), tone, np.zeros(4 * RATE), tone, np.zeros(RATE)
    ]
    noisy = mix_at_snr(speech.astype(np.int16), road_noise(12, RATE), 15, RATE, np.random.default_rng(0), 0)
    np.testing.assert_allclose(np.divide(speech_segments(noisy), RATE), [[2.7, 5.8], [9.2, 10.8]], atol=0.1)
    assert speech_segments(road_noise(12, RATE)) == speech_segments(np.zeros(100, np.int16)) == []


def test_unbroken_talk_is_cut_into_pieces_that_lose_nothing():
    time = np.arange(65 * RATE) / RATE
    segments = speech_segments((8000 * np.sin(time * 6000) * np.sin(time * 3) ** 2).astype(np.int16))
    assert [end for _, end in segments[:-1]] == [begin for begin, _ in segments[1:]]
    assert (segments[0][0], segments[-1][1]) == (0, len(time)) and np.diff(
        segments
    ).max() <= LONGEST_SECONDS * RATE


@pytest.mark.parametrize(
    ("text", "confidence", "trusted"),
    [("Call home.", 0.7, True), ("Call home.", 0.5, False), ("(music)", 0.9, False), ("...", 0.9, False)],
)
def test_doubted_labels_and_descriptions_of_sounds_are_dropped(text, confidence, trusted):
    assert Label(Utterance("", "", text), confidence).is_trusted() == trusted


@pytest.mark.parametrize(
    ("text", "repeats"),
    [
        ("Call home. Call home.", True),
        ("Go to work, go to work now", True),
        ("Bye", False),
        ("one by one", False),
    ],
)
def test_a_transcript_that_repeats_itself_is_noticed(whisper, text, repeats):
    from edge_asr.training.data.pretrained import repeats_itself

    assert repeats_itself(text) == repeats


def test_label_writes_a_manifest_of_what_a_long_recording_says(whisper, shared, tmp_path):
    pack = shared / "data/packs/librispeech_dev-clean"
    pcm = read_audio(pack.with_suffix(".opus"), RATE, end=5.8)
    write_wav(tmp_path / "in/=drive 1.wav", np.r_[np.zeros(2 * RATE, np.int16), pcm], RATE)
    (tmp_path / "in/broken.wav").write_text("no audio")
    command = ["label", tmp_path / "in", "-o", tmp_path / "set.tsv", "--model", whisper]
    run = subprocess.run([sys.executable, "-m", "edge_asr_cli", *command], capture_output=True, text=True)
    assert run.returncode == 2 and "broken.wav" in run.stderr and "Traceback" not in run.stderr
    (row,) = read_manifest(tmp_path / "set.tsv")
    assert row.text.count("apostle of the middle classes") == 1 and row.audio == tmp_path / "in/=drive 1.wav"
    assert 1.6 < row.start < 2.6 and f"model-labelled by {whisper}" in (tmp_path / "set.tsv").read_text()


def test_a_pretrained_teacher_gives_a_row_for_each_step_of_a_recording_of_any_length(
    whisper, tmp_path, monkeypatch
):
    monkeypatch.setattr(teacher, "LONGEST_SECONDS", 1)
    write_wav(tmp_path / "a.wav", road_noise(2.3, RATE), RATE)
    clip = teacher.Clip(Utterance(tmp_path / "a.wav", "", ""), ())
    hidden = teacher._hidden(whisper, 0.02, (clip, 114))
    assert hidden.shape == (114, 384) and len(np.unique(hidden, axis=0)) == 114


@pytest.fixture(scope="module")
def gmm(corpus, quick):
    return train(corpus, quick(units={"kind": "monophone"}), workers=1)


def without_text(corpus, path):
    rows = [{"audio": str(u.audio), "speaker": u.speaker} for u in read_manifest(corpus)]
    path.write_text("\n".join(map(json.dumps, rows)))
    return path


def test_a_teacher_finds_the_states_of_audio_that_has_no_text(gmm, corpus, tmp_path):
    workers, mel = Workers(1), gmm.front_end.mel
    clips = read_clips([corpus])
    shards, held_out = (make_shards(own, mel, tmp_path, workers) for own in (clips[::2], clips[1::2]))
    aligned, truth = (
        align_corpus(gmm, own, Speller(gmm.units, Lexicon.load()), workers) for own in (shards, held_out)
    )
    bare = make_shards([teacher.Clip(c.utterance, (), c.corpus) for c in clips[1::2]], mel, tmp_path, workers)
    taught = teacher.Lessons(gmm, gmm, [*shards, *bare], aligned, tmp_path, workers).given_to(aligned)
    found, wanted = (np.concatenate([r.states for r in own]) for own in (taught[len(aligned) :], truth))
    assert np.mean((found + 1) // 2 == (wanted + 1) // 2) > 0.85  # the same phone
    costs = np.concatenate([r.teacher_costs_at(np.arange(r.steps)) for r in taught[: len(aligned)]])
    assert np.mean(costs.argmin(1) == np.concatenate([r.states for r in aligned])) > 0.85


def test_a_student_learns_from_its_teacher_and_from_bare_audio(gmm, corpus, quick, tmp_path, monkeypatch):
    monkeypatch.setattr(trainer, "SAMPLE_UTTERANCES", 20)
    monkeypatch.setattr(batches, "POOL", 10)

    def means(corpora, distillation):
        recipe = quick("phones-en", network=SMALL | {"distillation": distillation})
        return train(
            corpora, recipe, teacher=gmm, work=tmp_path / "work", workers=1
        ).gaussians.means.tobytes()

    bare = without_text(corpus, tmp_path / "bare.jsonl")
    assert len({means([corpus], 0.0), means([corpus], 0.9), means([corpus, bare], 0.9)}) == 3
    with pytest.raises(InputError, match="No utterance has a text"):
        means([bare], 0.5)


@pytest.mark.parametrize(
    ("recipe", "arguments", "message"),
    [
        (None, {"teacher": "phones-en"}, "Only a network learns from a teacher"),
        (None, {"music": "songs"}, "uses no music or rooms"),
        ("words-en", {"tables": {"aligner": "phones-en"}}, "phones-en has other units"),
    ],
)
def test_what_a_recipe_cannot_use_is_refused(corpus, quick, recipe, arguments, message):
    tables = {"network": arguments.pop("tables"), "units": {"words": []}} if "tables" in arguments else {}
    with pytest.raises(InputError, match=message):
        train(corpus, quick(recipe, **tables), workers=1, **arguments)
