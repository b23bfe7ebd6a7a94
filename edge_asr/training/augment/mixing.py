"""Adding sounds in the mel-power domain, where it costs almost nothing."""

from collections.abc import Iterable

import numpy as np

from edge_asr.arrays import Floats, Pcm
from edge_asr.corpus.noise import ACTIVE_RANGE_DB, SPEECH_BAND_HZ
from edge_asr.features.mel import LN2, POWER_FLOOR, MelOptions, band_centres_hz, filterbank, mel_power

LONGEST_RESPONSE_SECONDS = 0.6  # of a room; the rest is too weak to matter
_RANDOM_FRAMES = 1 << 13


def power_of(levels: Floats) -> Floats:
    return np.maximum(np.exp(levels * LN2) - np.float32(POWER_FLOOR), 0)


def gain(decibels: np.ndarray | float) -> Floats:
    """The factor by which power changes."""
    return np.exp(np.asarray(decibels, np.float32) * np.float32(np.log(10) / 10))


def excerpt(frames: Floats, length: int, rng: np.random.Generator) -> Floats:
    """`length` frames from a random place, looping."""
    begin = rng.integers(len(frames))
    if begin + length <= len(frames):
        return frames[begin : begin + length]
    return frames.take(begin + np.arange(length), axis=0, mode="wrap")


def interpolate(levels: np.ndarray, frames: np.ndarray) -> Floats:
    """The levels at these fractional frames, which are in rising order."""
    frames = np.clip(frames, 0, len(levels) - 1)
    before = frames.astype(np.int64)
    share = (frames - before).astype(np.float32)[:, None]
    needed = levels[before[0] : before[-1] + 2].astype(np.float32)
    before -= before[0]
    return needed[before] * (1 - share) + needed[np.minimum(before + 1, len(needed) - 1)] * share


class Mixer:
    """Knows the recorded noises, music and rooms, and what the front end makes of a sum of sounds."""

    def __init__(
        self, mel: MelOptions, noises: Iterable[Pcm], music: Iterable[Pcm] = (), rooms: Iterable[Pcm] = ()
    ) -> None:
        self.mel = mel
        self.frames_a_second = mel.rate / mel.hop
        centres_hz = band_centres_hz(mel)
        self.octaves = np.log2(centres_hz / 1000)
        in_band = (centres_hz >= SPEECH_BAND_HZ[0]) & (centres_hz <= SPEECH_BAND_HZ[1])
        emphasis = (2 * np.sin(np.pi * centres_hz / mel.rate)) ** 2
        self._speech_band = (in_band / emphasis).astype(np.float32)
        self.noises, self.music = (
            [mel_power(np.resize(sound, max(len(sound), mel.rate)), mel) for sound in sounds]
            for sounds in (noises, music)
        )
        rng = np.random.default_rng(0)
        hiss = rng.normal(0, 1000, _RANDOM_FRAMES * mel.hop).astype(np.int16)
        self.white = mel_power(hiss, mel) / np.float32(1000**2)  # of one PCM step, root mean square
        # Two sounds' powers do not simply add: the cross term averages out only in the wide bands.
        triangles = filterbank(mel)
        bins = np.maximum(triangles.sum(1) ** 2 / (triangles**2).sum(1) * mel.window / mel.fft_size / 2, 1)
        phases = rng.normal(0, np.sqrt(0.5 / bins), (_RANDOM_FRAMES, mel.bands))
        self._cosines = np.clip(phases, -0.9, 0.9).astype(np.float32)
        self.normal = rng.standard_normal(phases.shape, np.float32)
        self.rooms = [self._envelope(response) for response in rooms]

    def loudness(self, power: Floats) -> Floats:
        """Each frame's power in the speech band."""
        return power @ self._speech_band + np.float32(1e-6)

    def active_loudness(self, power: Floats) -> float:
        frames = self.loudness(power)
        return float(frames[frames >= frames.max() / 10 ** (ACTIVE_RANGE_DB / 10)].mean())

    def unit(self, noise: Floats) -> Floats:
        """`noise` at a mean speech-band power of 1."""
        return noise / self.loudness(noise).mean()

    def add(self, speech: Floats, noise: Floats, rng: np.random.Generator) -> Floats:
        return speech + noise + 2 * np.sqrt(speech * noise) * excerpt(self._cosines, len(speech), rng)

    def rounded(self, power: Floats, rng: np.random.Generator) -> Floats:
        """With the noise that 16-bit samples always have: a twelfth of a step, squared."""
        return power + excerpt(self.white, len(power), rng) / np.float32(12)

    def _envelope(self, response: Pcm) -> Floats:
        """Each band's power in each frame of an impulse response, from the frame of its direct sound on."""
        mel, direct = self.mel, int(np.abs(response.astype(np.int32)).argmax())
        padded = np.pad(response, (mel.window // 2, mel.rate))
        power = mel_power(padded[direct : direct + round(LONGEST_RESPONSE_SECONDS * mel.rate)], mel)
        power /= self.white.mean(0)
        return power / np.median(power.sum(0))
