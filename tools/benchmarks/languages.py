"""Commands typed in other languages, heard by an English model with borrowed phones.

It reads Debian's ktuberling-data and asterisk-core-sounds-{fr,es,it}{,-wav}, and speaks with eSpeak NG.
"""

import argparse
import gzip
import logging
import random
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from edge_asr import Grammar, Model, grammar_from_commands, load_grammar, load_model, read_audio
from edge_asr.arrays import Pcm
from edge_asr.corpus import read_manifest
from edge_asr.grammar import sample_sentences
from edge_asr.grammar.spoken import spoken_words
from edge_asr.lexicon.languages import load_language
from edge_asr_export import build_image
from firmware_sim import Result
from firmware_sim.native import CDevice

from ..synthetic.voices import speak

LIST_LENGTH, LONGEST_PHRASE = 40, 4
TEST_LISTS = 2  # of each Asterisk speaker; the rest are for tuning
ASTERISK_SPEAKERS = {"fr": "fr_CA_f_June", "es": "es_MX_f_Allison", "it": "it_IT_m_Carlo"}
ESPEAK_VARIANTS, SENTENCES = ("m3", "f4"), 25
QUIET_SECONDS = 0.4

Recordings = dict[str, Path]  # by what each says


def asterisk_lists(share: Path, language: str) -> list[Recordings]:
    """The short prompts, in random order. Letters of the alphabet, and tones, are left out."""
    script = share / f"doc/asterisk-core-sounds-{language}/core-sounds-{language}.txt.gz"
    found: Recordings = {}
    for name, text in re.findall(
        r"^([\w/-]+): *(.+)", gzip.decompress(script.read_bytes()).decode(), re.MULTILINE
    ):
        path, words = (
            share / f"asterisk/sounds/{ASTERISK_SPEAKERS[language]}/{name}.wav",
            spoken_words(text, language),
        )
        is_speech = not re.search(r"[][<(]", text) and not name.startswith(("letters/", "silence/"))
        if is_speech and 0 < len(words) <= LONGEST_PHRASE and path.is_file():
            found.setdefault(" ".join(words), path)
    texts = random.Random(0).sample(sorted(found), len(found))
    return [
        {text: found[text] for text in texts[at : at + LIST_LENGTH]}
        for at in range(0, len(texts), LIST_LENGTH)
    ]


def ktuberling_lists(share: Path) -> tuple[Recordings, Recordings]:
    """German words: a list to test on, and the rest for tuning."""
    rows = read_manifest(Path(__file__).with_name("ktuberling_de.tsv"))
    found = [
        (row.text, share / "ktuberling/sounds/de" / row.name)
        for row in random.Random(0).sample(rows, len(rows))
    ]
    return dict(found[:LIST_LENGTH]), dict(found[LIST_LENGTH:])


def recognized(model: Model, grammar: Grammar, clips: list[Pcm]) -> Iterator[tuple[Result, Result]]:
    """Each clip with rejection off, and at the defaults. The device learns the speaker as it goes."""
    image, rng = build_image(model, grammar), np.random.default_rng(0)
    forced, plain = CDevice(image, reject=False), CDevice(image)
    for clip in clips:
        padded = np.pad(clip // 2, round(QUIET_SECONDS * model.rate))
        pcm = (padded + rng.normal(0, 3, len(padded))).astype(np.int16)
        yield forced.recognize(pcm), plain.recognize(pcm)


def report(name: str, marks: list[tuple[bool, bool, bool]]) -> None:
    forced, right, wrong = 100 * np.mean(marks, axis=0)
    print(f"| {name} | {len(marks)} | {forced:.0f} | {right:.0f} | {wrong:.0f} |", flush=True)


def measure_lists(name: str, model: Model, language: str, lists: list[Recordings]) -> None:
    marks = []
    for recordings in lists:
        clips = [read_audio(path, model.rate) for path in recordings.values()]
        results = recognized(model, grammar_from_commands(list(recordings), language=language), clips)
        for text, (forced, plain) in zip(recordings, results, strict=True):
            is_right = plain.intent == text
            marks.append(
                (forced.intent == text, plain.accepted and is_right, plain.accepted and not is_right)
            )
    report(name, marks)


def measure_car(model: Model, language: str) -> None:
    grammar, marks = load_grammar("car", language=language), []
    for seed, variant in enumerate(ESPEAK_VARIANTS):
        sentences = sample_sentences(grammar, SENTENCES, seed)
        clips = [speak(f"espeak:{language}+{variant}", sentence.text, model.rate) for sentence in sentences]
        for said, results in zip(sentences, recognized(model, grammar, clips), strict=True):
            forced, plain = (
                (result.intent, result.values) == (said.intent, said.values) for result in results
            )
            marks.append((forced, results[1].accepted and plain, results[1].accepted and not plain))
    report(f"`car-{language}`, synthetic", marks)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--share", type=Path, default=Path("/usr/share"), help="where the packages are")
    parser.add_argument("--model", default="phones-en")
    parser.add_argument("--tuning", action="store_true", help="use the lists that are kept for tuning")
    arguments = parser.parse_args()
    logging.getLogger("edge_asr").setLevel(logging.ERROR)
    model = load_model(arguments.model)
    print(
        "| set | utterances | right, rejection off | right and accepted | wrong and accepted |\n"
        + "| --- " * 5
        + "|"
    )
    measure_lists("German, KTuberling", model, "de", [ktuberling_lists(arguments.share)[arguments.tuning]])
    for language in ASTERISK_SPEAKERS:
        lists = asterisk_lists(arguments.share, language)
        chosen = lists[TEST_LISTS:-1] if arguments.tuning else lists[:TEST_LISTS]
        measure_lists(f"{load_language(language).name}, Asterisk", model, language, chosen)
    for language in () if arguments.tuning else ("de", *ASTERISK_SPEAKERS):
        measure_car(model, language)


if __name__ == "__main__":
    main()
