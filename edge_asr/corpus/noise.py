"""Noise to train and test in: synthetic, recorded, and mixed with speech at a chosen SNR."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from edge_asr.corpus.folders import audio_below
from edge_asr.errors import InputError
from edge_asr.io.audio import read_audio
from edge_asr.io.protection import note_inputs

SPEECH_BAND_HZ = (300.0, 3400.0)
FRAME_SECONDS = 0.02
ACTIVE_RANGE_DB = 20.0  # frames this close to the loudest are active speech
ROAD_RMS = 3000.0
LOUDEST_NOISE_PEAK, LOUDEST_SPEECH_RMS = 0.25 * 32768, 0.1 * 32768  # of a drive


def road_noise(seconds: float, rate: int, seed: int = 0) -> NDArray[np.int16]:
    """Synthetic noise of a car's cabin: rumble, tyre hiss and engine harmonics. Each seed is another car."""
    length = round(seconds * rate)
    if length < rate * FRAME_SECONDS:
        raise InputError(f"{seconds} s of road noise is too little. Ask for at least {FRAME_SECONDS} s.")
    rng = np.random.default_rng(seed)
    time = np.arange(length) / rate
    hz = np.fft.rfftfreq(length, 1 / rate)

    def coloured(gain: NDArray[np.floating]) -> NDArray[np.floating]:
        noise = np.fft.irfft(np.fft.rfft(rng.standard_normal(length)) * gain, length)
        return noise / noise.std()

    def wander(depth: float) -> NDArray[np.floating]:
        """A factor near 1 that changes over seconds, as speed and road surface do."""
        periods, phases = rng.uniform(3, 20, 3), rng.uniform(0, 2 * np.pi, 3)
        return 1 + depth * np.sin(2 * np.pi * time[:, None] / periods + phases).mean(axis=1)

    rumble = coloured(hz / (hz + 20) / (1 + (hz / rng.uniform(70, 130)) ** 2))
    tread_hz = rng.uniform(700, 1100)  # tyre noise peaks near 1 kHz
    hiss = coloured(hz / tread_hz / (1 + (hz / tread_hz) ** 2) ** 1.25)
    firing_hz = rng.uniform(1800, 3000) / 30  # four cylinders fire twice a revolution
    phase = 2 * np.pi * np.cumsum(firing_hz * wander(0.08)) / rate
    engine = sum(np.sin(order * phase + rng.uniform(0, 2 * np.pi)) / order**1.5 for order in range(1, 9))
    cabin = rumble * wander(0.3) + rng.uniform(0.1, 0.2) * hiss * wander(0.3) + 0.4 * engine
    return _to_pcm(cabin * ROAD_RMS / cabin.std())


def noise_files(path: Path) -> list[Path]:
    files = audio_below(path)
    if not files:
        raise InputError(f"{path}: no audio files here. Give a noise recording or a folder of them.")
    note_inputs(files)
    return files


def read_noises(path: Path, rate: int) -> list[NDArray[np.int16]]:
    """The recording at `path`, or all those in and below that folder in the order of their names."""
    files = noise_files(path)
    noises = [read_audio(file, rate) for file in files]
    for file, noise in zip(files, noises, strict=True):
        if noise.min() == noise.max():
            raise InputError(f"{file}: is silent, so it cannot serve as noise. Remove it.")
    return noises


def mix_at_snr(
    speech: NDArray[np.int16],
    noise: NDArray[np.int16],
    snr_db: float,
    rate: int,
    rng: np.random.Generator,
    margin_seconds: float = 0.5,
) -> NDArray[np.int16]:
    """`speech` in a random stretch of `noise`, looped if need be, with a margin of noise on either side.

    The SNR is that of the active speech to the stretch of noise, both within 300–3400 Hz. The speech keeps
    its level, unless the sum would clip: then both are turned down.

    >>> noisy = mix_at_snr(pcm, road_noise(30, 16000), 5, 16000, np.random.default_rng(0))
    """
    if not np.isfinite(snr_db):
        raise InputError(f"An SNR of {snr_db} cannot be mixed. Give a number of dB.")
    if not len(speech) or not noise.any():
        raise InputError("Cannot mix empty speech or silent noise. Give recordings that hold sound.")
    padded = np.pad(speech.astype(np.float64), round(margin_seconds * rate))
    places = rng.integers(len(noise)) + np.arange(len(padded))
    if not noise[places % len(noise)].any():  # a gap in an intermittent noise: move on to its next sound
        places += np.argmax(np.roll(noise, -places[0]) != 0) - len(padded) // 2
    stretch = noise[places % len(noise)].astype(np.float64)
    noise_power = band_power_by_frame(stretch, rate).mean()
    if noise_power < 1e-9:
        raise InputError("The noise has no sound in 300–3400 Hz, where the SNR is measured. Use another.")
    gain = np.sqrt(active_speech_power(speech, rate) / noise_power) * 10 ** (-snr_db / 20)
    return _to_pcm(padded + gain * stretch)


class SteadyNoise:
    """A noise that keeps one level through a drive, as a car's does. The speech is scaled to the SNR.

    A recognizer carries its noise estimate from one utterance to the next, so it must not meet the jumps
    in level that `mix_at_snr` makes. The SNR is measured as there, but against the whole noise.
    """

    def __init__(self, noise: NDArray[np.int16], rate: int) -> None:
        self._noise, self._rate = noise, rate
        self._rms = float(np.sqrt(band_power_by_frame(noise.astype(np.float64), rate).mean()))
        self._peak = max(int(noise.max()), -int(noise.min()))
        if self._rms**2 < 1e-9:
            raise InputError("The noise has no sound in 300–3400 Hz, where the SNR is measured. Use another.")

    def mix(
        self, speech: NDArray[np.int16], snr_db: float, rng: np.random.Generator, margin_seconds: float = 0.5
    ) -> NDArray[np.int16]:
        """`speech` in a random stretch of the looped noise, with a margin of noise on either side."""
        ratio = 10 ** (snr_db / 20)
        noise_rms = min(LOUDEST_NOISE_PEAK * self._rms / self._peak, LOUDEST_SPEECH_RMS / ratio)
        speech_rms = np.sqrt(active_speech_power(speech, self._rate))
        gain = noise_rms * ratio / speech_rms if speech_rms > 1e-3 else 0.0
        padded = np.pad(speech * float(gain), round(margin_seconds * self._rate))
        stretch = self._noise[(rng.integers(len(self._noise)) + np.arange(len(padded))) % len(self._noise)]
        return np.rint(padded + stretch * (noise_rms / self._rms)).clip(-32768, 32767).astype(np.int16)


def active_speech_power(speech: NDArray[np.int16], rate: int) -> float:
    """Mean power in 300–3400 Hz of the 20 ms frames that lie within 20 dB of the loudest."""
    power = band_power_by_frame(speech.astype(np.float64), rate)
    return float(power[power >= power.max() * 10 ** (-ACTIVE_RANGE_DB / 10)].mean())


def band_power_by_frame(samples: NDArray[np.float64], rate: int) -> NDArray[np.float64]:
    """The power in 300–3400 Hz of each 20 ms. The band's edges fall by 24 dB an octave."""
    # Filter first: a spectrum of each short frame would leak a car's rumble into the band.
    size = 1 << (len(samples) - 1).bit_length()
    spectrum = np.fft.rfft(samples - samples.mean(), size)
    spectrum *= _butterworth(np.fft.rfftfreq(size, 1 / rate), rate)
    frame = min(round(FRAME_SECONDS * rate), len(samples))
    band = np.fft.irfft(spectrum, size)[: len(samples) // frame * frame]
    return np.square(band).reshape(-1, frame).mean(axis=1)


def _butterworth(hz: NDArray[np.floating], rate: int) -> NDArray[np.floating]:
    """The gain of a digital band-pass of order 4."""
    warped, (low, high) = (
        np.tan(np.pi * np.maximum(hz, 1) / rate),
        np.tan(np.pi * np.array(SPEECH_BAND_HZ) / rate),
    )
    return 1 / np.hypot(1, ((warped - low * high / warped) / (high - low)) ** 4)


def _to_pcm(samples: NDArray[np.floating]) -> NDArray[np.int16]:
    return np.rint(samples * (32767 / max(32767, np.abs(samples).max()))).astype(np.int16)
