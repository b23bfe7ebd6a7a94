"""Audio as boards deliver it: the converter against closed forms and the C runtime, and the ring."""

from itertools import pairwise

import numpy as np
import pytest
import soxr

from edge_asr import grammar_from_commands
from edge_asr_export import build_image
from firmware.rig import HERE, STRICT, needs, run
from firmware_sim import Device, DeviceError
from firmware_sim.converter import ENCODINGS, AudioFormat, Converter
from firmware_sim.native.sources import RUNTIME

RATES = [(8000, 16000), (32000, 16000), (44100, 16000), (48000, 16000), (44100, 8000), (48000, 8000)]


@pytest.fixture(scope="module")
def harness(tmp_path_factory):
    program = tmp_path_factory.mktemp("input") / "harness"
    sources = [
        HERE / "input_harness.c",
        *(RUNTIME / f"easr_{name}.c" for name in ("converter", "ring", "fixed")),
    ]
    checks = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all", *STRICT]
    run("gcc", *checks, "-pthread", "-I", RUNTIME, *sources, "-o", program)
    return lambda *arguments: run(program, *arguments, env={"ASAN_OPTIONS": "detect_leaks=0"})


def tone(hz, rate, delay=0.0):
    return 30000 * np.sin(2 * np.pi * hz * (np.arange(rate // 4) / rate - delay))


def decibels(values):
    return 20 * np.log10(np.sqrt(2 * np.mean(values[100:].astype(float) ** 2)) / 30000 + 1e-9)


@pytest.mark.parametrize(("rate", "model_rate"), RATES)
def test_speech_frequencies_pass_and_nothing_else_comes_out(rate, model_rate):
    def converted(hz):
        return Converter(AudioFormat(rate), model_rate).feed(tone(hz, rate).round().astype("<i2").tobytes())

    lower = min(rate, model_rate)
    delay = -(-4 * rate // lower) * 4 / rate  # half the filter
    assert delay <= 0.0021
    for hz in np.linspace(0.01, 0.4, 9) * lower:
        assert decibels(converted(hz) - tone(hz, model_rate, delay)) < -50
    for hz in np.arange(0.55 * model_rate, rate / 2, 777):
        assert decibels(converted(hz)) < -60


@pytest.mark.parametrize(
    ("audio", "stored", "wanted"),
    [
        (AudioFormat(16000, "16", 2, 1), "0100 feff", -2),
        (AudioFormat(16000, "16", 2, None), "0a00 1400", 15),
        (AudioFormat(16000, "24"), "80 34 12", 0x1235),
        (AudioFormat(16000, "24 in 32"), "00 00 80 00", -32768),
        (AudioFormat(16000, "32"), "ff ff ff 7f", 32767),
        (AudioFormat(16000, "32", gain_bits=8), "00 34 12 00", 0x1234),
        (AudioFormat(16000, "16", gain_bits=2), "00 c0", -32768),
    ],
)
def test_each_encoding(audio, stored, wanted):
    assert Converter(audio, 16000).feed(bytes.fromhex(stored)).tolist() == [wanted]


@needs("gcc")
@pytest.mark.parametrize(("rate", "model_rate"), [*RATES, (16000, 16000), (11025, 16000), (96000, 8000)])
def test_c_gives_the_same_bits_however_the_audio_is_cut(harness, tmp_path, rate, model_rate):
    rng = np.random.default_rng(rate)
    for number, encoding in enumerate(ENCODINGS):
        channels, channel, gain = (1, 2, 3, 16)[number], (0, 1, -1, -1)[number], (0, 8, 0, 3)[number]
        stored = rng.integers(0, 256, (2000, channels, ENCODINGS[encoding]), np.uint8)
        stored[1000:] = np.where(rng.random((1000, 1, 1)) < 0.5, 0x7F, 0x80)  # which overshoots
        (tmp_path / "in").write_bytes(content := stored.tobytes())
        harness(rate, number, channels, channel, gain, model_rate, tmp_path / "in", tmp_path / "out")
        audio = AudioFormat(rate, encoding, channels, None if channel < 0 else channel, gain)
        converter, cuts = (
            Converter(audio, model_rate),
            [0, 0, 1, *np.sort(rng.integers(2, len(content), 9)), None],
        )
        pcm = np.concatenate([converter.feed(content[a:b]) for a, b in pairwise(cuts)])
        assert len(pcm) == -(-2000 * model_rate // rate)
        assert pcm.tobytes() == (tmp_path / "out").read_bytes()


@needs("gcc")
def test_the_ring_loses_nothing_between_threads_and_wrong_arguments_are_refused(harness):
    assert harness() == ""


@pytest.mark.parametrize("wrong", [{"rate": 100}, {"encoding": "8"}, {"channel": 1}, {"gain_bits": 9}])
def test_a_wrong_format_is_refused(wrong):
    with pytest.raises(DeviceError, match="cannot be converted"):
        AudioFormat(**{"rate": 16000} | wrong)


@pytest.mark.parametrize("rate", [8000, 32000, 44100, 48000])
def test_commands_are_heard_as_through_a_studio_resampler(phones, said, rate):
    image = build_image(phones, grammar_from_commands(sorted(said)))
    for text in ("open window", "navigate home", "play radio"):
        recorded = soxr.resample(said[text], 16000, rate)
        ours = Device(image).recognize(Converter(AudioFormat(rate), 16000).feed(recorded.tobytes()))
        assert ours.text == Device(image).recognize(soxr.resample(recorded, rate, 16000)).text != ""
