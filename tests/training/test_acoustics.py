"""What the augmenter imitates on mel power, against the same thing done to the waveform."""

import numpy as np
import pytest
import soxr
from scipy import signal

from edge_asr.features.mel import MelOptions, mel_power
from edge_asr.training.augment import channel, noise
from edge_asr.training.augment.cabin import Cabin
from edge_asr.training.augment.mixing import Mixer
from edge_asr.training.augment.options import AugmentOptions

MEL, RATE = MelOptions(), 16000


def hiss(seed, seconds=4, size=1000):
    return np.random.default_rng(seed).normal(0, size, seconds * RATE)


def decibels(power):
    return 10 * np.log10(power)


def room(rt60):
    tail = hiss(9, 1, 600) * 10 ** (-3 * np.arange(RATE) / RATE / rt60)
    return np.r_[np.zeros(50), 30000, tail].astype(np.int16)


@pytest.fixture(scope="module")
def mixer():
    return Mixer(MEL, [hiss(1).astype(np.int16)], [hiss(2).astype(np.int16)], [room(0.4)])


def test_a_sum_of_sounds_has_the_mean_and_the_spread_of_the_summed_waveforms(mixer):
    a, b = hiss(3), hiss(4)
    made = decibels(mixer.add(mel_power(a, MEL), mel_power(b, MEL), np.random.default_rng(0)))
    real = decibels(mel_power(a + b, MEL))
    np.testing.assert_allclose(made.mean(0), real.mean(0), atol=0.6)
    assert made.std(0).mean() == pytest.approx(real.std(0).mean(), rel=0.15)  # powers alone give 30% less


def test_a_measured_room_dies_away_as_its_convolution_does(mixer):
    burst = np.r_[hiss(3, 1), np.zeros(RATE)]
    real = mel_power(signal.fftconvolve(burst, room(0.4) / 30000)[: len(burst)], MEL).sum(1)
    made = channel._delayed_sum(mel_power(burst, MEL), mixer.rooms[0]).sum(1)
    after = slice(103, 125)
    slopes = [np.polyfit(np.arange(22) / 100, decibels(own[after]), 1)[0] for own in (real, made)]
    assert slopes == pytest.approx([-60 / 0.4] * 2, rel=0.1)


@pytest.mark.parametrize("factor", [0.8, 1.25])
def test_a_warp_moves_a_formant_where_resampling_does(mixer, factor):
    vowel = signal.lfilter(*signal.iirpeak(1500, 6, RATE), hiss(3))
    real = mel_power(soxr.resample(vowel, RATE, RATE * factor), MEL).mean(0)
    assert channel.warped(mixer, mel_power(vowel, MEL), factor).mean(0).argmax() == real.argmax()
    assert real.argmax() != mel_power(vowel, MEL).mean(0).argmax()


def test_the_pass_band_keeps_the_bands_that_8_khz_does():
    narrow = soxr.resample(soxr.resample(hiss(3), RATE, 8000), 8000, RATE)
    real = mel_power(narrow, MEL).mean(0) / mel_power(hiss(3), MEL).mean(0)
    np.testing.assert_allclose(channel.pass_band(MEL, 0, 3800), real, atol=0.1)


def test_made_up_noises_reach_from_rumble_to_brighter_than_white(mixer):
    rng = np.random.default_rng(0)
    spectra = (decibels(noise.shaped(mixer, 50, rng).mean(0) / mixer.white.mean(0)) for _ in range(200))
    slopes = [np.polyfit(mixer.octaves, spectrum, 1)[0] for spectrum in spectra]
    assert min(slopes) < -10 and max(slopes) > 0 and np.mean(np.abs(np.add(slopes, 3)) < 1) > 0.08


@pytest.mark.parametrize("seed", range(30))
def test_a_cabin_with_everything_in_it_gives_finite_power_even_for_digital_silence(mixer, seed):
    rng = np.random.default_rng(seed)
    shares = {name: 0.7 for name in vars(AugmentOptions()) if name.endswith("_share")}
    speech = mel_power(hiss(seed), MEL)[: rng.integers(2, 300)] * np.float32(seed % 3 > 0)
    power = Cabin(
        mixer, lambda frames, _: mixer.white[:frames] * np.float32(seed % 2), AugmentOptions(**shares), rng
    ).record(speech)
    assert power.shape == speech.shape and power.dtype == np.float32
    assert np.isfinite(power).all() and power.min() > 0
