"""The playground's synthetic sounds, all as loud as one another in the speech band."""

from functools import cache
from pathlib import Path

import numpy as np

from edge_asr.arrays import Pcm
from edge_asr.corpus import Utterance, read_corpus
from edge_asr.corpus.noise import active_speech_power, band_power_by_frame, road_noise

TABLE = Path(__file__).with_name("sounds") / "speech.tsv"
SPEECH_RMS = 820.0  # −32 dBFS in 300–3400 Hz, which leaves room for a car's rumble at 0 dB
ROOM_RMS = 3.0  # no microphone gives exact zeros
ROAD_SECONDS = 20
LEAD_SECONDS, TAIL_SECONDS, TALK_PAUSE_SECONDS = 0.6, 1.0, 0.7
WAKE_PHRASE = "hey car"
NO_COMMAND = "it looks like rain again today"


def sample_texts() -> list[str]:
    return [utterance.text for utterance in _said_by("driver") if utterance.text != WAKE_PHRASE]


def sample(text: str, rate: int, woken: bool) -> Pcm:
    """The driver says `text`, after the wake phrase if `woken`."""
    said = {utterance.text: utterance for utterance in _said_by("driver")}
    speech = np.concatenate([_speech(said[words], rate) for words in [WAKE_PHRASE] * woken + [text]])
    padded = np.pad(speech, (round(LEAD_SECONDS * rate), round(TAIL_SECONDS * rate)))
    return _pcm(padded + np.random.default_rng(0).normal(0, ROOM_RMS, len(padded)))


def passenger(rate: int) -> Pcm:
    pause = (0, round(TALK_PAUSE_SECONDS * rate))
    return _pcm(np.concatenate([np.pad(_speech(said, rate), pause) for said in _said_by("passenger")]))


def road(rate: int) -> Pcm:
    noise = road_noise(ROAD_SECONDS, rate).astype(np.float64)
    return _pcm(noise * SPEECH_RMS / np.sqrt(band_power_by_frame(noise, rate).mean()))


@cache
def _said_by(speaker: str) -> list[Utterance]:
    return [utterance for utterance in read_corpus(TABLE) if utterance.speaker == speaker]


def _speech(utterance: Utterance, rate: int) -> np.ndarray:
    pcm = utterance.read(rate)
    return pcm * (SPEECH_RMS / np.sqrt(active_speech_power(pcm, rate)))


def _pcm(samples: np.ndarray) -> Pcm:
    return np.rint(samples).clip(-32768, 32767).astype(np.int16)
