"""Make the synthetic part of the shipped models' training data: short phrases, as commands are spoken.

Read speech has few words said alone, few numbers and few of the rarer sounds. The phrases here are drawn
from its vocabulary, each word as likely as any other, and from number words.

    python -m tools.synthetic.make_training_speech CORPORA/librispeech/train.tsv CORPORA/synthetic
"""

import argparse
import random
from collections import Counter
from pathlib import Path

from edge_asr.corpus import read_corpus
from edge_asr.grammar.spoken import spoken_words
from edge_asr.io.atomic import write_atomically
from edge_asr.io.audio import write_wav
from edge_asr.lexicon import Lexicon

from .voices import TRAINING_VOICES, speak

RATE = 16000
PHRASES_A_VOICE = {"flite": 600, "espeak": 60, "piper:en_US": 1000, "piper:en_GB": 100}  # the last is slow

# The yardstick tests these as words that were only ever typed.
TYPED_ONLY = frozenset(
    """on off coffee americano cappuccino espresso latte mocha roast shot ounce milk cream sugar sweetener
    brew drip iced skim soy almond single double triple alexa computer jarvis smart mirror snow boy view
    glass""".split()  # noqa: SIM905
)
# Nor is any of these ever a whole phrase, as they are in the tests.
TESTED_ALONE = frozenset(spoken_words("yes no up down left right go stop 0 1 2 3 4 5 6 7 8 9"))


def phrase(rng: random.Random, vocabulary: list[str]) -> str:
    while (text := _any_phrase(rng, vocabulary)) in TESTED_ALONE:
        pass
    return text


def _any_phrase(rng: random.Random, vocabulary: list[str]) -> str:
    if rng.random() < 0.25:
        digits = " ".join(rng.choices("0123456789", k=rng.randint(1, 4)))
        number = rng.choice([str(rng.randint(0, 120)), f"{rng.randint(0, 110)}.{rng.randint(0, 9)}", digits])
        return " ".join(rng.choices(vocabulary, k=rng.randint(0, 1)) + spoken_words(number))
    return " ".join(rng.choices(vocabulary, k=rng.choice([1, 1, 2, 2, 3, 4])))


def main(librispeech: Path, out: Path) -> None:
    lexicon = Lexicon.load()
    counts = Counter(word for utterance in read_corpus(librispeech) for word in spoken_words(utterance.text))
    usable = (w for w, count in counts.items() if count > 1 and len(lexicon.lookup(w)) == 1 and len(w) > 1)
    vocabulary = sorted(set(usable) - TYPED_ONLY)
    rows = ["audio\tspeaker\ttext\n"]
    for number, voice in enumerate(TRAINING_VOICES):
        rng = random.Random(number)
        for take in range(next(n for prefix, n in PHRASES_A_VOICE.items() if voice.startswith(prefix))):
            text, name = phrase(rng, vocabulary), f"{number:02}/{take:04}.wav"
            write_wav(out / name, speak(voice, text, RATE, speed=rng.uniform(0.85, 1.15)), RATE)
            rows.append(f"{name}\t{voice}\t{text}\n")
    write_atomically(out / "train.tsv", "".join(rows))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("librispeech", type=Path, help="its transcripts give the vocabulary")
    parser.add_argument("out", type=Path)
    main(**vars(parser.parse_args()))
