"""How speech is mixed with a background. A mixer serves one speaker's session, and keeps its car or cabin.

Levels are those of the active speech in 300–3400 Hz, unless a mixer says otherwise.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.signal import fftconvolve

from edge_asr.arrays import Pcm
from edge_asr.corpus.noise import SteadyNoise, active_speech_power, band_power_by_frame

from .corpora import RATE

FULL_SCALE = 32768
MARGIN = RATE // 2  # of background alone, before and after
LONG_FRAME = 2048
MICROPHONE_LEVELS_DB = (-48, -24)  # of the louder of the two voices, against full scale

RADIO_LEAD = 4 * RATE
CABIN_DELAYS = (RATE * 5 // 1000, RATE * 30 // 1000)
CABIN_TAIL, CABIN_RT60 = RATE // 10, RATE * 80 // 1000
DIRECT_SOUND = 4.0  # against the first reflections
LOUDSPEAKER_LIMIT = 6.0  # where it saturates, in multiples of the programme's RMS
MICROPHONE_HISS = 0.01  # against the echo
MICROPHONE_LEVEL, PLAYED_LEVEL = 0.03, 0.05  # of full scale

Signal = NDArray[np.float64]
Mixer = Callable[[Pcm, Generator], Pcm]
"""From speech, and the generator that picks the stretch of background, to what is recorded."""


def steady(noise: SteadyNoise, snr_db: float) -> Mixer:
    """A noise that keeps one level, as a car's does."""
    return lambda speech, rng: noise.mix(speech, snr_db, rng)


def published(noise: Pcm, snr_db: float) -> Mixer:
    """The rule of Picovoice's speech-to-intent benchmark: over the full band, loudest frame to loudest frame."""

    def mix(speech: Pcm, rng: Generator) -> Pcm:
        voice, under = speech.astype(np.float64), _stretch(noise, len(speech), rng)
        both = voice + under * np.sqrt(peak_energy(voice) / peak_energy(under)) / _ratio(snr_db)
        return to_pcm(both * 0.5 / np.abs(both).max())

    return mix


def competing(other: Pcm, snr_db: float, speaker: Generator) -> Mixer:
    """A passenger or music, active level against active level. Each speaker's microphone has its own gain."""
    gain = _ratio(speaker.uniform(*MICROPHONE_LEVELS_DB)) / max(1, _ratio(snr_db))

    def mix(speech: Pcm, rng: Generator) -> Pcm:
        voice = np.pad(_at_unit_level(speech), MARGIN) * _ratio(snr_db)
        return to_pcm(gain * (voice + _at_unit_level(_stretch(other, len(voice), rng))))

    return mix


def radio(programme: Pcm, snr_db: float, speaker: Generator) -> Mixer:
    """The microphone, and beside it what was sent to a loudspeaker that distorts, in the speaker's own cabin."""
    reflections = speaker.normal(size=CABIN_TAIL) * 1000.0 ** (-np.arange(CABIN_TAIL) / CABIN_RT60)
    response = np.concatenate([np.zeros(speaker.integers(*CABIN_DELAYS)), [DIRECT_SOUND], reflections])
    rms = programme.std()

    def mix(speech: Pcm, rng: Generator) -> Pcm:
        voice = np.pad(_at_unit_level(speech), (RADIO_LEAD, MARGIN)) * _ratio(snr_db)
        played = _stretch(programme, len(voice), rng) / rms
        echo = fftconvolve(np.tanh(played / LOUDSPEAKER_LIMIT), response)[: len(voice)]
        echo /= np.sqrt(band_power_by_frame(echo, RATE).mean())
        microphone = voice + echo + speaker.normal(0, MICROPHONE_HISS, len(voice))
        levels = [MICROPHONE_LEVEL / max(1, _ratio(snr_db)), PLAYED_LEVEL]
        return to_pcm(np.column_stack([microphone, played]) * levels)

    return mix


def mixers(kind: str, background: Pcm, snr_db: float) -> Callable[[Generator], Mixer]:
    """What makes each speaker's mixer, for a condition such as `car` or `talk`."""
    if kind == "radio":
        return partial(radio, background, snr_db)
    if kind in ("talk", "music"):
        return partial(competing, background, snr_db)
    mixer = (
        published(background, snr_db)
        if kind == "published"
        else steady(SteadyNoise(background, RATE), snr_db)
    )
    return lambda speaker: mixer


def peak_energy(samples: Signal) -> float:
    frames = np.pad(samples, (0, max(0, LONG_FRAME - len(samples))))
    return float(
        np.square(frames[: len(frames) - len(frames) % LONG_FRAME]).reshape(-1, LONG_FRAME).sum(1).max()
    )


def _stretch(background: Pcm, length: int, rng: Generator) -> Signal:
    return background.take(rng.integers(len(background)) + np.arange(length), mode="wrap").astype(np.float64)


def _at_unit_level(samples: NDArray) -> Signal:
    return samples / np.sqrt(active_speech_power(samples, RATE) or 1.0)


def _ratio(db: float) -> float:
    return 10 ** (db / 20)


def to_pcm(samples: Signal) -> Pcm:
    return np.rint(samples * FULL_SCALE).clip(-FULL_SCALE, FULL_SCALE - 1).astype(np.int16)
