"""What a talker, a car and a microphone do to speech, imitated on mel power."""

import numpy as np
from scipy.signal import lfilter

from edge_asr.arrays import Floats
from edge_asr.features.mel import filterbank
from edge_asr.training.augment.mixing import Mixer, stretch_of
from edge_asr.training.recipe import DriveOptions

LOUDNESS_DB = (75.0, 120.0)  # of speech: from a few dozen PCM steps to nearly full scale
ROUNDING_POWER = 1 / 12


def _gain(decibels: np.ndarray | float) -> np.ndarray:
    return np.asarray(10 ** (np.asarray(decibels) / 10), np.float32)


class Cabin:
    """The conditions of one drive, drawn at random."""

    def __init__(self, mixer: Mixer, babble: Floats, options: DriveOptions, rng: np.random.Generator) -> None:
        self.mixer, self.babble, self.options, self.rng = mixer, babble, options, rng
        self.octaves = np.log2(mixer.centres_hz / 1000)
        self.knots = np.linspace(self.octaves[0], self.octaves[-1], 7)
        self.frames_a_second = mixer.mel.rate / mixer.mel.hop

    def hear(self, speech: Floats) -> Floats:
        """The mel power that reaches the front end."""
        rng, options = self.rng, self.options
        noisy = rng.random() >= options.quiet_share
        speech = (
            self._warped(speech, rng.uniform(-options.warp, options.warp)) if rng.random() < 0.8 else speech
        )
        lombard_tilt = rng.uniform(0, 2.5) * np.clip(self.octaves, -2, 1.5) if noisy else 0
        speech = speech * _gain(self._colour(2) + lombard_tilt)
        if rng.random() < options.reverberation_share:
            speech = self._reverberated(speech)
        if rng.random() < options.telephone_share:
            speech = speech * self._telephone()
        heard = speech / self.mixer.active_loudness(speech)
        if noisy:
            heard = self.mixer.add(heard, self._noise(len(heard)) * _gain(-rng.uniform(*options.snr_db)), rng)
        elif rng.random() < 0.4:
            heard += self._noise(len(heard)) * _gain(-rng.uniform(25, 45))
        if rng.random() < options.clatter_share:
            self._add_clatter(heard)
        microphone = _gain(self._colour(3) + rng.uniform(*LOUDNESS_DB))
        return heard * microphone + stretch_of(self.mixer.white, len(heard), rng) * np.float32(ROUNDING_POWER)

    def _colour(self, decibels: float) -> np.ndarray:
        """A smooth random response, in dB."""
        return np.interp(self.octaves, self.knots, self.rng.normal(0, decibels, len(self.knots)))

    def _warped(self, power: Floats, amount: float) -> Floats:
        """Another vocal tract: every frequency moves by the same factor."""
        bands = np.arange(len(self.octaves))
        sources = np.interp(self.octaves + np.log2(1 + amount), self.octaves, bands)
        shares = np.maximum(0, 1 - np.abs(bands[:, None] - sources)).astype(np.float32)
        return np.exp(np.log(power + np.float32(1)) @ shares)

    def _reverberated(self, power: Floats) -> Floats:
        decay = 1e-6 ** (1 / (self.rng.uniform(0.05, 0.45) * self.frames_a_second))
        tail = lfilter([0, 1 - decay], [1, -decay], power, axis=0).astype(np.float32)
        return self.mixer.add(power, tail * _gain(self.rng.uniform(-15, 2)), self.rng)

    def _telephone(self) -> np.ndarray:
        mel = self.mixer.mel
        hz = np.fft.rfftfreq(mel.fft_size, 1 / mel.rate)
        low, high = self.rng.choice([30, 200, 300]), self.rng.uniform(3400, 3950)
        response = hz**4 / (hz**4 + float(low) ** 4) / (1 + (hz / high) ** 80)
        triangles = filterbank(mel)
        return (triangles @ response / triangles.sum(1)).astype(np.float32)

    def _noise(self, frames: int) -> Floats:
        """One or two sources, at a speech-band power of 1."""
        rng, unit = self.rng, self.mixer.unit
        if rng.random() < self.options.babble_share:
            noise = unit(sum(stretch_of(self.babble, frames, rng) for _ in range(rng.integers(4, 12))))  # type: ignore[arg-type]
        else:
            noise = unit(
                self._recorded(frames) if self.mixer.noises and rng.random() < 0.6 else self._road(frames)
            )
        if rng.random() < 0.4:
            second = (
                self._recorded(frames) if self.mixer.noises and rng.random() < 0.6 else self._engine(frames)
            )
            noise = noise + unit(second) * _gain(rng.uniform(-15, 0))
        return unit(noise * _gain(self._drift(frames, rng.uniform(0, 2.5)))[:, None])

    def _drift(self, frames: int, spread: float) -> np.ndarray:
        """A value that wanders over seconds."""
        knots = self.rng.normal(0, spread, int(frames / self.frames_a_second / 2) + 2)
        return np.interp(np.linspace(0, len(knots) - 1, frames), np.arange(len(knots)), knots)

    def _recorded(self, frames: int) -> Floats:
        noise = stretch_of(self.mixer.noises[self.rng.integers(len(self.mixer.noises))], frames, self.rng)
        return self._warped(noise, self.rng.uniform(-0.25, 0.25)) * _gain(self._colour(4))

    def _road(self, frames: int) -> Floats:
        """Anything from hiss to a rumble that is far louder below the speech band than in it."""
        slope = self.rng.uniform(-10, 0) * self.octaves
        rumble = self.rng.uniform(0, 12) * np.maximum(-1.3 - self.octaves, 0)
        return stretch_of(self.mixer.white, frames, self.rng) * _gain(slope + rumble + self._colour(3))

    def _engine(self, frames: int) -> Floats:
        """Harmonics of a firing rate that rises and falls."""
        mel, orders = self.mixer.mel, np.arange(1, 13)
        firing_hz = self.rng.uniform(40, 170) * np.exp(self._drift(frames, 0.12))
        bins = np.minimum(np.outer(firing_hz, orders) * mel.fft_size / mel.rate, mel.fft_size // 2).astype(
            int
        )
        return np.einsum(
            "fob,o->fb", filterbank(mel).T.astype(np.float32)[bins], _gain(self.rng.normal(0, 5, len(orders)))
        )

    def _add_clatter(self, heard: Floats) -> None:
        """Clicks, knocks, clinks and beeps: a sudden sound of any colour that dies away."""
        rng = self.rng
        for _ in range(rng.poisson(rng.uniform(0.2, 2.5) * len(heard) / self.frames_a_second)):
            hit = heard[rng.integers(len(heard)) :][:60]
            time = np.arange(len(hit))
            beep = rng.random() < 0.1
            envelope = time < rng.integers(5, 60) if beep else np.exp(-time / 2 ** rng.uniform(-1, 3.5))
            shape = _gain(self._colour(7) + rng.uniform(-5, 3) * self.octaves)
            sound = self.mixer.unit(stretch_of(self.mixer.white, len(hit), rng) * shape)
            if beep or rng.random() < 0.5:
                sound = sound * np.float32(0.003 if beep else 0.3)
                for band in rng.uniform(len(shape) / 4, len(shape), rng.integers(1, 4)):
                    sound += np.maximum(0, 1 - np.abs(np.arange(len(shape)) - band)).astype(np.float32) * 0.3
            hit += sound * (envelope * _gain(rng.uniform(-20, 8))).astype(np.float32)[:, None]
