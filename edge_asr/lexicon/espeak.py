"""Pronunciations in the IPA, from eSpeak NG.

It is under the GPL, so it runs as a program of its own on the host. No part of it reaches a model or an export.
"""

import re
import shutil
import subprocess
import unicodedata
from collections.abc import Iterable
from functools import cache

from edge_asr.errors import InputError
from edge_asr.lexicon.acronyms import is_acronym
from edge_asr.lexicon.languages import base_language, load_language
from edge_asr.lexicon.phones import Pronunciation, foreign_phone

_LONGEST_WORD = 100
_CARRIER = "ta"  # alone, a word of one letter would be read as that letter's name
_NOT_SOUNDS = re.compile(r"\([\w-]+\)|[ˈˌ\d.\-\"^]")  # a change of language, stress, tone
_NO_SYMBOL = {"??": "ʊ_ɐ"}  # release 1.51 has none for the German "ur"
_VOWELS = "aeiouyæøœɐɑɒɔəɛɜɪʊʌʏ"
_NAMES_A_LETTER = re.compile("[\u3040-\u30ff\u3400-\u9fff]")
_READS_THOSE_LETTERS = ("cmn", "hak", "ja", "yue", "zh")

_known: dict[tuple[str, str], tuple[Pronunciation, ...]] = {}


def espeak_pronunciations(words: Iterable[str], language: str) -> dict[str, tuple[Pronunciation, ...]]:
    """The ways to say each word, which may be none. One in capitals may also be said as letters."""
    words = list(words)
    if new := [word for word in dict.fromkeys(words) if (language, word) not in _known]:
        wholes = {word: word.lower() for word in new if _is_readable(word, language)}
        letters = {word: list(word.lower()) for word in wholes if is_acronym(word) and word.isupper()}
        followers = ["", *load_language(language).following_words]
        lines = {
            word: [f"{text} {after}".strip() for after in (followers if len(text) > 1 else [_CARRIER])]
            for word, text in wholes.items()
        }
        said = _transcribe({line for own in (*lines.values(), *letters.values()) for line in own}, language)
        for word in new:
            ways = [said[line][: -1 if " " in line else None] for line in lines.get(word, [])]
            ways += [[part for letter in letters[word] for part in said[letter]]] if word in letters else []
            _known[language, word] = tuple(
                dict.fromkeys(filter(None, (_phones(way, language) for way in ways)))
            )
    return {word: _known[language, word] for word in words}


def _is_readable(word: str, language: str) -> bool:
    if len(word) > _LONGEST_WORD or not word.isprintable() or " " in word:
        return False
    return base_language(language) in _READS_THOSE_LETTERS or not _NAMES_A_LETTER.search(word)


def _phones(words: list[str], language: str) -> Pronunciation:
    text = _NOT_SOUNDS.sub("", "_".join(words))
    for unknown, meant in _NO_SYMBOL.items():
        text = text.replace(unknown, meant)
    for sound, meant in load_language(language).before_vowel.items():
        text = re.sub(f"{sound}(?=_+[{_VOWELS}])", meant, text)
    return tuple(foreign_phone(unicodedata.normalize("NFC", sound)) for sound in text.split("_") if sound)


def _transcribe(lines: set[str], language: str) -> dict[str, list[str]]:
    """The words of each line, in the IPA."""
    ordered = sorted(lines)
    answers = _run(_voice(language), "\n".join(ordered) + "\n").stdout.splitlines() if ordered else []
    if len(answers) != len(ordered):  # it took some line for several sentences
        answers = [_run(_voice(language), line + "\n").stdout for line in ordered]
    return {line: answer.split() for line, answer in zip(ordered, answers, strict=True)}


@cache
def _voice(language: str) -> str:
    remedy = "give every word a line in a --lexicon file, or use --language en if the words are English"
    if not shutil.which("espeak-ng"):
        raise InputError(
            f"Words in the language '{language}' need eSpeak NG. Install it (on Debian: apt install espeak-ng), "
            f"{remedy}."
        )
    for voice in (language.lower(), base_language(language)):
        if _run(voice, "a\n").returncode == 0:
            return voice
    raise InputError(
        f"eSpeak NG does not know the language '{language}'; `espeak-ng --voices` lists those that it does. "
        f"Train whole words with `edge-asr train --language {language}`, {remedy}."
    )


def _run(voice: str, text: str) -> subprocess.CompletedProcess[str]:
    command = ["espeak-ng", "-q", "-b1", "--ipa", "--sep=_", "-v", voice]
    return subprocess.run(command, input=text, capture_output=True, encoding="utf-8", errors="replace")
