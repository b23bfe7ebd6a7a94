"""Online adaptation, feedback and profiles."""

import struct
import zlib
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from edge_asr import grammar_from_commands, load_model
from edge_asr.adaptation import online
from edge_asr_export import build_image
from edge_asr_export.acoustic import observation_steps
from firmware_sim import Device, DeviceError
from firmware_sim import result as outcomes


@pytest.fixture(scope="module")
def grammar(said):
    return grammar_from_commands(sorted(said))


@pytest.fixture(scope="module")
def image(phones, grammar):
    return build_image(phones, grammar)


def shifts(device):
    return device.adaptation.means_q4.astype(int) - device.pipeline.gaussians.factory_means_q4


def test_adapting_makes_the_drivers_later_commands_fit_better(image, voices):
    def later_score(adapt):
        device = Device(image, adapt=adapt)
        return sum([device.recognize(pcm).score for _, pcm in voices[3]][10:])

    assert later_score(True) > later_score(False)


@pytest.mark.parametrize("guarded", [True, False])
def test_the_device_learns_what_the_float_reference_does(phones, grammar, voices, guarded, monkeypatch):
    """Both are given the device's observations and alignment, so that only the arithmetic differs.

    The device rounds counts down to sixteenths, so the weights here are powers of two.
    """
    settings = {"first_mllr": 0 if guarded else 9999, "memory": 0.5, "doubt": 0.25, "trust": 1}
    model = replace(phones, adaptation=replace(phones.adaptation, guarded=guarded, **settings))
    device, reference = Device(build_image(model, grammar), reject=False), online.OnlineAdapter(model)
    learn, step, lessons = device.adaptation.learn, observation_steps(model), []
    monkeypatch.setattr(device.adaptation, "learn", lambda *own: (lessons.append(own), learn(*own))[1])
    monkeypatch.setattr(online, "align", lambda *_: SimpleNamespace(states=lessons[-1][1]))
    for _, pcm in voices[0][:8]:
        if device.recognize(pcm).adaptation in (outcomes.LEARNT, outcomes.RELEARNING):
            hypothesis = SimpleNamespace(steps=slice(None), chains=(), confidence=1.0)
            device.confirm()
            assert reference.learn((lessons[-1][0] * step).astype(np.float32), hypothesis)
    wanted = (reference.model.gaussians.means - model.gaussians.means) / step * 16
    assert len(lessons) >= 6
    assert np.linalg.norm(shifts(device) - wanted) < 0.05 * np.linalg.norm(wanted)


def test_nothing_is_learnt_from_rejected_or_unsure_input(phones, said):
    image = build_image(phones, grammar_from_commands(["volume up"]))
    for reject, why in ((True, outcomes.REJECTED), (False, outcomes.UNSURE)):
        device = Device(image, reject=reject)
        assert device.recognize(said["play radio"]).adaptation == why
        assert not shifts(device).any()


def test_undo_takes_back_the_last_utterance_alone(image, said):
    device = Device(image)
    assert device.undo() == outcomes.NOTHING_HEARD
    device.recognize(said["open window"])
    before = shifts(device)
    device.recognize(said["play radio"])
    assert (shifts(device) != before).any()
    assert device.undo() == outcomes.UNDONE
    np.testing.assert_array_equal(shifts(device), before)
    assert device.undo() == outcomes.NOTHING_HEARD


def test_a_correction_replaces_what_was_learnt(image, said):
    confirmed, corrected = Device(image), Device(image)
    for device in (confirmed, corrected):
        assert device.recognize(said["open window"]).text == "open window"
    assert confirmed.confirm() == corrected.correct("close window") == outcomes.LEARNT
    assert (shifts(confirmed) != shifts(corrected)).any()
    assert corrected.correct("open window") == outcomes.LEARNT
    np.testing.assert_array_equal(shifts(confirmed), shifts(corrected))


def test_confirming_a_rejection_learns_from_its_best_guess(image, said):
    device = Device(image, sensitivity=0)
    assert not device.recognize(said["cooler"]).accepted
    assert device.confirm() == outcomes.LEARNT
    assert shifts(device).any()


def test_refused_feedback_says_why(image, said):
    device = Device(image)
    assert device.confirm() == device.correct("cooler") == outcomes.NOTHING_HEARD
    device.recognize(said["cooler"])
    assert device.correct("make me a coffee") == outcomes.NO_FIT
    assert not shifts(device).any()
    device.feed(np.tile(said["open window"], 10))
    assert device.correct("cooler") == outcomes.FORGOTTEN
    assert Device(image, adapt=False).correct("cooler") == outcomes.TURNED_OFF


def test_the_evidence_is_bounded(image, said):
    device = Device(image)
    for _ in range(60):
        assert device.recognize(said["warmer"]).text == "warmer"
    assert device.adaptation.state.settled_counts_q4.max() == image.parameters.most_count_q4


def test_another_driver_makes_it_forget_faster(image, voices):
    device = Device(image, reject=False)
    first = [device.recognize(pcm).adaptation for _, pcm in voices[3]]
    second = [device.recognize(pcm).adaptation for _, pcm in voices[1][:5]]
    assert outcomes.RELEARNING not in first[-5:] and outcomes.RELEARNING in second


def test_saving_and_restarting_gives_the_same_bits(image, voices):
    steady, profile = Device(image), Device(image).profile()
    for number, (text, pcm) in enumerate(voices[2][:8]):
        restarted = Device(image)
        restarted.restore(profile)
        if number % 3 == 2:
            assert restarted.undo() == steady.undo()
        assert restarted.recognize(pcm) == steady.recognize(pcm)
        if number % 2:
            assert restarted.correct(text) == steady.correct(text)
        profile = restarted.profile()
        assert profile == steady.profile()


@pytest.mark.parametrize("name", ["words-en", "phones-en"])
def test_a_shipped_models_profile_is_small(name):
    assert len(Device(build_image(load_model(name), grammar_from_commands(["go"]))).profile()) <= 16 * 1024


def test_a_profile_belongs_to_a_model_and_not_to_a_grammar(phones, image, said):
    device, other = Device(image), Device(build_image(phones, grammar_from_commands(["hello"])))
    device.recognize(said["call home"])
    other.restore(device.profile())
    np.testing.assert_array_equal(shifts(other), shifts(device))
    with pytest.raises(DeviceError, match="another model"):
        Device(build_image(load_model("words-en"))).restore(device.profile())


def test_a_refused_profile_changes_nothing(image, said):
    device = Device(image)
    device.recognize(said["call home"])
    good = device.profile()
    impossible = bytearray(good)
    struct.pack_into("<i", impossible, 24, -1)
    struct.pack_into("<I", impossible, 12, zlib.crc32(impossible[16:]))
    for bad in (
        b"",
        good[:100],
        good[:-1] + bytes([good[-1] ^ 1]),
        good[:4] + b"\x07" + good[5:],
        bytes(impossible),
    ):
        with pytest.raises(DeviceError):
            device.restore(bad)
        assert device.profile() == good
