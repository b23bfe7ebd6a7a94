"""Test audio beyond the sets: car noise, other people's talk, and `car` sentences."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from edge_asr import load_grammar, read_audio
from edge_asr.arrays import Pcm
from edge_asr.corpus import read_corpus
from edge_asr.corpus.noise import SteadyNoise
from edge_asr.grammar import Meaning, sample_sentences
from edge_asr.io.audio import write_wav
from edge_asr.training.data.shards import digest
from firmware_sim import Result

from ..data.speech import LIBRISPEECH_VALIDATION_READERS
from ..synthetic.voices import HELD_OUT_VOICES, speak
from .corpora import RATE, backgrounds
from .yardstick import Yardstick

HOUR = 3600 * RATE


def hour_of_noise(data: Path) -> Iterator[Pcm]:
    """Each test car for an equal share, looped."""
    cars = backgrounds(data, "car")
    return (np.resize(noise, HOUR // len(cars)) for noise in cars)


def talk(data: Path) -> Iterator[Pcm]:
    """All that the LibriSpeech readers who were kept out of training say: about an hour."""
    rows = read_corpus(data / "LibriSpeech" / "dev-clean")
    return (row.read(RATE) for row in rows if row.speaker in LIBRISPEECH_VALIDATION_READERS)


def long_talk(yardstick: Yardstick) -> Iterator[Pcm]:
    """LibriSpeech's test-clean: 5.4 hours."""
    rows = read_corpus(yardstick.data / "LibriSpeech" / "test-clean")
    return (row.read(RATE) for row in yardstick.thinned(rows))


def understood(meaning: Meaning, result: Result) -> bool:
    return result.accepted and (result.intent, result.values) == (meaning.intent, meaning.values)


def spoken(yardstick: Yardstick, voice: str, text: str) -> Pcm:
    """Synthetic speech, at a quarter of full scale."""
    path = yardstick.sets / "synthetic" / f"{digest(voice, text)}.wav"
    if not path.exists():
        write_wav(path, speak(voice, text, RATE) // 2, RATE)
    return read_audio(path, RATE)


def car_sentences(yardstick: Yardstick, count: int) -> list[list[tuple[Meaning, Pcm]]]:
    """A session for each synthetic voice that no model was trained on, mixed as `car10` is."""
    sentences = sample_sentences(load_grammar("car"), count, seed=2026)
    cars = [SteadyNoise(noise, RATE) for noise in backgrounds(yardstick.data, "car")]
    rng = np.random.default_rng(0)
    order = rng.permutation(count)
    return [
        [
            (sentences[n], cars[number % len(cars)].mix(spoken(yardstick, voice, sentences[n].text), 10, rng))
            for n in order[number :: len(HELD_OUT_VOICES)]
        ]
        for number, voice in enumerate(HELD_OUT_VOICES)
    ]
