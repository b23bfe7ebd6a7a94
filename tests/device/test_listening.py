"""The frozen phone model on a stream of synthetic commands."""

from dataclasses import replace

import numpy as np
import pytest

from edge_asr import grammar_from_commands, load_grammar
from edge_asr.corpus.noise import road_noise
from edge_asr_export import build_image
from firmware_sim import Device, DeviceError
from firmware_sim.constants import MOST_STEPS

COMMANDS = ["open window", "call home", "next track", "navigate home"]
SECOND = 16000


@pytest.fixture(scope="module")
def image(phones):
    return build_image(
        phones, [grammar_from_commands(COMMANDS, "main"), grammar_from_commands(["play radio"], "menu")]
    )


def quiet(pcm, seconds=1):
    return np.resize(pcm[: SECOND // 2], seconds * SECOND)


def commands(device, *parts):
    return [result.text for part in parts for result in device.listen(part) if result.accepted]


def answered_after(device, pcm):
    """The first result, and the seconds from its end to the moment that it came."""
    pcm = np.concatenate([pcm, quiet(pcm, 2)])
    for at in range(0, len(pcm), 160):
        for result in device.listen(pcm[at : at + 160]):
            return result, (at + 160) / SECOND - result.end
    raise AssertionError("no result")


def test_one_event_a_command_whatever_the_chunks(image, said):
    stream = np.concatenate([said[text] for text in COMMANDS])
    whole = Device(image).listen(stream)
    assert [result.text for result in whole if result.accepted] == COMMANDS
    for size in (37, 160, 5000):
        device = Device(image)
        assert [
            r for at in range(0, len(stream), size) for r in device.listen(stream[at : at + size])
        ] == whole


def test_a_finished_command_is_answered_sooner_than_one_that_may_go_on(phones, said):
    def wait(*texts):
        return answered_after(Device(build_image(phones, grammar_from_commands(texts))), said["open window"])

    (finished, soon), (extendable, later) = wait("open window"), wait("open window", "open window halfway")
    unfinished, latest = wait("open window halfway across the back seat")
    assert finished.accepted and extendable.accepted
    assert (unfinished.accepted, unfinished.reason) == (False, "unfinished")
    assert soon <= 0.3 < later < latest


def test_other_speech_is_rejected_with_a_reason(image, said):
    for text in ("play radio", "close window", "cooler", "volume down"):
        result = Device(image).recognize(said[text])
        assert not result.accepted and result.reason and result.adaptation.startswith("refused")
        assert Device(image, reject=False).recognize(said[text]).accepted


def test_sensitivity_is_the_threshold_on_the_confidence(image, said):
    pcm = said["close window"]
    confidence = Device(image).recognize(pcm).confidence
    assert 0 < confidence < 0.6
    at, over = (Device(image, sensitivity=1 - confidence - more).recognize(pcm) for more in (0, 2**-15))
    assert (at.text, at.accepted, over.text, over.accepted) == ("open window", True, "open window", False)


def test_noise_and_nothing_are_no_speech(image):
    for pcm in (road_noise(5, SECOND, 9), np.zeros(SECOND, np.int16), np.zeros(0, np.int16)):
        assert Device(image).recognize(pcm).reason == "no speech"
    assert commands(Device(image), road_noise(60, SECOND, 9)) == []


def test_switching_grammars_keeps_the_noise_and_the_driver(image, said):
    device = Device(image)
    assert commands(device, said["play radio"], said["next track"]) == ["next track"]
    before = device.profile()
    device.use_grammar("menu")
    assert device.profile() == before
    assert commands(device, said["play radio"], said["next track"]) == ["play radio"]
    with pytest.raises(DeviceError, match="main, menu"):
        device.use_grammar("other")


def test_a_wake_phrase_must_come_first_and_is_no_part_of_the_text(phones, said):
    device = Device(build_image(phones, grammar_from_commands(COMMANDS), wake="play radio"))
    assert commands(device, said["open window"], quiet(said["open window"], 2)) == []
    assert commands(device, said["play radio"][:-7000], said["open window"][7000:]) == ["open window"]


def test_partial_results_grow(image, said):
    device, pcm, partials = Device(image), said["navigate home"], []
    for at in range(0, len(pcm), 800):
        device.feed(pcm[at : at + 800])
        partials.append(device.partial())
    assert partials[0] == "" and "navigate" in partials and partials[-1] == "navigate home"


def test_slots_and_values_come_from_the_integer_engine(phones, said, tmp_path):
    (tmp_path / "g.jsgf").write_text(
        "#JSGF V1.0; grammar g; public <turn> = (Volume | Fan) {what} (up {by=1} | down {by=-1});"
    )
    result = Device(build_image(phones, load_grammar(tmp_path / "g.jsgf"))).recognize(said["volume down"])
    assert (result.intent, result.slots) == ("turn", {"what": "volume", "by": "down"})
    assert result.values == {"what": "Volume", "by": -1}


def test_a_command_longer_than_the_memory_says_so(phones, said):
    image = build_image(phones, grammar_from_commands(COMMANDS), longest_seconds=0.7)
    assert Device(image).recognize(said["navigate home"]).reason == "too long"


def test_a_command_is_heard_after_zeros_and_after_a_rise_in_noise(image, said):
    pcm = said["next track"]
    assert commands(Device(image), np.zeros(60 * SECOND, np.int16), pcm) == ["next track"]
    assert commands(Device(image), quiet(pcm, 10) // 10, pcm) == ["next track"]


def test_old_counters_change_nothing_but_the_times(image, said):
    fresh, aged = Device(image), Device(image)
    aged.pipeline.history.state.now = aged.pipeline.history.state.kept = 2**31 + 5
    aged.pipeline.restart_search(0, after_command=True)
    fresh.pipeline.restart_search(0, after_command=True)
    (young,), (old,) = (device.listen(said["next track"]) for device in (fresh, aged))
    assert old.start - young.start == pytest.approx((2**31 + 5) * 0.02)
    assert replace(old, start=young.start, end=young.end) == young


def test_a_search_that_has_run_its_longest_starts_again(image, said):
    device = Device(image)
    device.listen(said["next track"][:3200])
    device.pipeline.search.state.steps = MOST_STEPS - 1
    assert commands(device, said["next track"][3200:]) == ["next track"]


def test_audio_of_another_type_is_refused(image):
    with pytest.raises(DeviceError, match="int16"):
        Device(image).recognize(np.zeros(100, np.float32))
