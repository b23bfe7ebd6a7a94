"""Enrolment, database adaptation and refitting: the ways to a new model that need no PyTorch."""

import logging

import numpy as np
import pytest
from scipy import signal

from edge_asr import InputError, adapt, enroll, grammar_from_commands, load_model, save_model, train
from edge_asr.corpus import read_corpus
from edge_asr.corpus.noise import road_noise
from edge_asr.io.audio import write_wav
from edge_asr.training.calibration import fit_logistic
from edge_asr_cli.demo_corpus import CORPUS
from edge_asr_export import build_image
from firmware_sim import Device


@pytest.fixture(scope="module")
def takes(voices):
    """Three takes, and a fourth, of something that no lexicon has: a command backwards."""
    clean = [
        u.read(16000)
        for u in read_corpus(CORPUS, "test")
        if u.speaker == "flite:rms" and u.text == "navigate home"
    ]
    return [signal.resample_poly(pcm[::-1] / 2, up, 20).astype(np.int16) for up in (20, 21) for pcm in clean]


@pytest.mark.parametrize("name", ["Oma Käthe", "李明"])
def test_an_enrolled_name_is_a_command_beside_the_typed_ones(phones, takes, said, name, tmp_path):
    save_model(enroll(phones, name, takes[:3]), tmp_path / "mine")
    device = Device(build_image(load_model(tmp_path / "mine"), grammar_from_commands(sorted(said))))
    result = device.recognize(takes[3])
    assert (result.accepted, result.text, result.intent) == (True, name.lower(), name.lower())
    device.reset()
    before = Device(build_image(phones, grammar_from_commands(sorted(said))))
    assert [device.recognize(pcm).text for pcm in said.values()] == [
        before.recognize(pcm).text for pcm in said.values()
    ]


def test_an_enrolled_name_can_be_a_word_of_a_grammar_and_keeps_profiles_valid(phones, takes, said):
    grammar = grammar_from_commands(["call home", "call home Oma Käthe"])
    before = Device(build_image(phones, grammar_from_commands(["call home"])))
    before.recognize(said["call home"])
    device = Device(build_image(enroll(phones, "Oma Käthe", takes[:3]), grammar, strict=True), reject=False)
    device.restore(before.profile())
    assert (
        device.recognize(np.concatenate([said["call home"][:-7000], takes[3]])).intent
        == "call home Oma Käthe"
    )


def test_enrolment_refuses_what_it_cannot_use(phones, takes):
    for name, own, message in (
        ("Ann", takes[:2], "needs 3"),
        ("?!", takes, "no letter"),
        ("Ann", [*takes[:2], np.zeros(8000, np.int16)], "Recording 3 .* no speech"),
        ("Ann", [*takes[:2], takes[0][:10]], "Recording 3 .* no speech"),
    ):
        with pytest.raises(InputError, match=message):
            enroll(phones, name, own)


def test_database_adaptation_mends_a_mismatch_and_warns_of_few_speakers(phones, tmp_path, caplog):
    rows = ["audio\tspeaker\ttext\n"]
    for number, utterance in enumerate(read_corpus(CORPUS)[::2]):
        write_wav(
            tmp_path / f"{number}.wav",
            signal.resample_poly(utterance.read(16000) / 2, 3, 2).astype(np.int16),
            16000,
        )
        rows.append(f"{number}.wav\t{utterance.speaker}\t{utterance.text}\n")
    (tmp_path / "giants.tsv").write_text("".join(rows))
    with caplog.at_level(logging.WARNING):
        adapted = adapt(phones, tmp_path / "giants.tsv")
    assert (adapted.speakers, adapted.held_out_speakers) == (16, 16)
    assert "only 16 speakers" in caplog.text
    assert adapted.after.percent < 0.7 * adapted.before.percent and adapted.gained


def test_adapting_in_noise_is_also_judged_in_it(phones, tmp_path):
    rows = [f"{u.audio}\t{u.speaker}\t{u.text}\t{u.start}\t{u.end}\n" for u in read_corpus(CORPUS)[::31]]
    (tmp_path / "few.tsv").write_text("audio\tspeaker\ttext\tstart\tend\n" + "".join(rows))
    write_wav(tmp_path / "road.wav", road_noise(5, 16000), 16000)
    adapted = adapt(phones, tmp_path / "few.tsv", noise=tmp_path / "road.wav")
    assert adapted.comparisons["command_errors"].before.total == 2 * len(rows)
    assert adapted.model.confidence.bias <= phones.confidence.bias and not adapted.gained


def test_refitting_phones_keeps_those_that_the_recordings_lack(phones, voices, said, tmp_path):
    rows = [
        f"{u.audio}\t{u.speaker}\t{u.text}\t{u.start}\t{u.end}\n"
        for u in read_corpus(CORPUS)
        if "window" in u.text
    ]
    (tmp_path / "windows.tsv").write_text("audio\tspeaker\ttext\tstart\tend\n" + "".join(rows))
    (tmp_path / "phones.toml").write_text('[units]\nkind = "monophone"\n')
    model = train(tmp_path / "windows.tsv", tmp_path / "phones.toml", base=phones, workers=1)
    assert model.units == phones.units and (model.gaussians.means != phones.gaussians.means).any()

    def heard(model):
        device = Device(build_image(model, grammar_from_commands(sorted(said))), reject=False)
        right = 0
        for drive in voices:
            device.reset()
            right += sum(device.recognize(pcm).text == text for text, pcm in drive)
        return right

    assert (heard(phones), heard(model)) == (115, 112)  # of 120; without the caution, nine are lost


def test_the_confidence_fit_recovers_known_odds():
    rng = np.random.default_rng(0)
    cues = rng.normal(3, [1, 4], (20000, 2))
    weights, bias = fit_logistic(cues, rng.random(20000) < 1 / (1 + np.exp(-(cues - 3) @ [2, -0.5])))
    np.testing.assert_allclose([*weights, bias], [2, -0.5, -4.5], rtol=0.06)
