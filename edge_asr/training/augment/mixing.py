"""Adding noise to speech in the mel-power domain, where it costs almost nothing."""

from collections.abc import Sequence

import numpy as np

from edge_asr.arrays import Floats, Pcm
from edge_asr.corpus.noise import SPEECH_BAND_HZ
from edge_asr.features.mel import LN2, POWER_FLOOR, MelOptions, band_centres_hz, filterbank, mel_power

ACTIVE_RANGE = 100.0  # frames within 20 dB of the loudest are active speech
_JITTER_FRAMES = 1 << 13


def power_of(levels: Floats) -> Floats:
    return np.maximum(np.exp(levels * LN2) - np.float32(POWER_FLOOR), 0)


def stretch_of(frames: Floats, length: int, rng: np.random.Generator) -> Floats:
    """`length` frames from a random place, looping."""
    begin = rng.integers(len(frames))
    if begin + length <= len(frames):
        return frames[begin : begin + length]
    return frames.take(begin + np.arange(length), axis=0, mode="wrap")


class Mixer:
    """Knows the recorded noises, and what the front end does to a sum of sounds."""

    def __init__(self, mel: MelOptions, noises: Sequence[Pcm]) -> None:
        self.mel = mel
        self.centres_hz = band_centres_hz(mel)
        in_band = (self.centres_hz >= SPEECH_BAND_HZ[0]) & (self.centres_hz <= SPEECH_BAND_HZ[1])
        emphasis = (2 * np.sin(np.pi * self.centres_hz / mel.rate)) ** 2
        self._speech_band = (in_band / emphasis).astype(np.float32)
        self.noises = [mel_power(np.resize(noise, max(len(noise), mel.rate)), mel) for noise in noises]
        rng = np.random.default_rng(0)
        hiss = rng.normal(0, 1000, _JITTER_FRAMES * mel.hop).astype(np.int16)
        self.white = mel_power(hiss, mel) / np.float32(1000**2)  # of one PCM step, root mean square
        # Two sounds' powers do not simply add: the cross term averages out only in the wide bands.
        triangles = filterbank(mel)
        bins = np.maximum(triangles.sum(1) ** 2 / (triangles**2).sum(1) * mel.window / mel.fft_size / 2, 1)
        phases = rng.normal(0, np.sqrt(0.5 / bins), (_JITTER_FRAMES, mel.bands))
        self._cosines = np.clip(phases, -0.9, 0.9).astype(np.float32)

    def loudness(self, power: Floats) -> Floats:
        """Each frame's power in the speech band."""
        return power @ self._speech_band + np.float32(1e-6)

    def active_loudness(self, power: Floats) -> float:
        frames = self.loudness(power)
        return float(frames[frames >= frames.max() / ACTIVE_RANGE].mean())

    def unit(self, noise: Floats) -> Floats:
        """`noise` at a mean speech-band power of 1."""
        return noise / self.loudness(noise).mean()

    def add(self, speech: Floats, noise: Floats, rng: np.random.Generator) -> Floats:
        return speech + noise + 2 * np.sqrt(speech * noise) * stretch_of(self._cosines, len(speech), rng)
