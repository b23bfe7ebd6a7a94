"""Test audio beyond the yardstick's sets: car noise, other people's talk, and `car` sentences."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from edge_asr import load_grammar, load_recipe, read_audio
from edge_asr.arrays import Pcm
from edge_asr.corpus import read_corpus
from edge_asr.corpus.noise import SteadyNoise
from edge_asr.grammar import Meaning, sample_sentences
from edge_asr.io.audio import write_wav
from edge_asr.training.data.shards import digest

from ..synthetic.voices import HELD_OUT_VOICES, speak
from .yardstick import RATE

HOUR = 3600 * RATE


def car_noises(data: Path) -> list[Pcm]:
    return [read_audio(path, RATE) for path in sorted(data.glob("noise/test/car*"))]


def hour_of_noise(data: Path) -> Iterator[Pcm]:
    """Each test car for an equal share, looped."""
    cars = car_noises(data)
    return (np.resize(noise, HOUR // len(cars)) for noise in cars)


def talk(data: Path) -> Iterator[Pcm]:
    """All that the LibriSpeech readers who were kept out of training say: about an hour."""
    readers = load_recipe("phones-en").held_out
    return (u.read(RATE) for u in read_corpus(data / "LibriSpeech") if u.speaker in readers)


def spoken(voice: str, text: str, cache: Path) -> Pcm:
    """Synthetic speech, at a quarter of full scale."""
    path = cache / f"{digest(voice, text)}.wav"
    if not path.exists():
        write_wav(path, speak(voice, text, RATE) // 2, RATE)
    return read_audio(path, RATE)


def car_sentences(data: Path, cache: Path, count: int) -> list[list[tuple[Meaning, Pcm]]]:
    """A drive for each synthetic voice that no model was trained on, mixed as the yardstick mixes `car10`."""
    sentences = sample_sentences(load_grammar("car"), count, seed=2026)
    cars = [SteadyNoise(noise, RATE) for noise in car_noises(data)]
    rng = np.random.default_rng(0)
    order = rng.permutation(count)
    return [
        [
            (sentences[n], cars[number % len(cars)].mix(spoken(voice, sentences[n].text, cache), 10, rng))
            for n in order[number :: len(HELD_OUT_VOICES)]
        ]
        for number, voice in enumerate(HELD_OUT_VOICES)
    ]
