"""The recordings of each task, and the backgrounds to mix them with, from the publishers' downloads.

docs/data.md says what the folders of DATA hold.
"""

import json
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from edge_asr import read_audio
from edge_asr.arrays import Pcm
from edge_asr.corpus import Utterance, read_corpus
from edge_asr.errors import InputError

from ..data.sounds import RATE, audio_below

COMMANDS = ("yes", "no", "up", "down", "left", "right", "go", "stop")
TYPED = (*COMMANDS, "on", "off")
DIGITS = ("zero", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine")

# A GRID file's name has a character for each word. In the fourth place, a letter stands for itself.
GRID_WORDS = (
    {"b": "bin", "l": "lay", "p": "place", "s": "set"},
    {"b": "blue", "g": "green", "r": "red", "w": "white"},
    {"a": "at", "b": "by", "i": "in", "w": "with"},
    {"z": "zed"},
    {"z": "zero"} | {str(number): word for number, word in enumerate(DIGITS)},
    {"a": "again", "n": "now", "p": "please", "s": "soon"},
)


def _commands(root: Path, words: tuple[str, ...]) -> list[Utterance]:
    return [row for row in read_corpus(root, "test") if row.text in words]


def _others(root: Path) -> list[Utterance]:
    return [replace(row, text="") for row in read_corpus(root, "test") if row.text not in COMMANDS]


def _digits(root: Path) -> list[Utterance]:
    named = ((path, *path.stem.split("_")) for path in audio_below(root, "recordings/?_*_*"))
    return [Utterance(path, speaker, DIGITS[int(digit)]) for path, digit, speaker, _ in named]


def _an4(root: Path) -> list[Utterance]:
    return [replace(row, text=row.text.lower()) for row in read_corpus(root, "test")]


def _orders(root: Path) -> list[Utterance]:
    """The speakers are not named, so each order is a cold start."""
    clips = {
        path.name: path for folder in ("speech", "clean") for path in audio_below(root, f"**/{folder}/*")
    }
    return [
        Utterance(clips[name], Path(name).stem, "", slots=label["slots"])
        for labels in sorted(root.rglob("label.json"))[:1]
        for name, label in json.loads(labels.read_bytes()).items()
        if name in clips
    ]


def _names(root: Path) -> list[Utterance]:
    """A folder a name. Here too each take is a cold start."""
    takes = audio_below(root / "audio" if (root / "audio").is_dir() else root, "*/*")
    texts = (path.parent.name.replace("_", " ").replace("snowboy", "snow boy") for path in takes)
    return [Utterance(path, f"{path.stem} {text}", text) for path, text in zip(takes, texts, strict=True)]


def _grid(root: Path) -> list[Utterance]:
    """The first speaker alone, as one long session."""
    return [
        Utterance(path, "s1", " ".join(w.get(c, c) for w, c in zip(GRID_WORDS, path.stem, strict=True)))
        for path in audio_below(root, "**/s1/??????.*")
    ]


TASKS: dict[str, tuple[str, Callable[[Path], list[Utterance]]]] = {
    "words": ("speech_commands", partial(_commands, words=COMMANDS)),
    "typed": ("speech_commands", partial(_commands, words=TYPED)),
    "others": ("speech_commands", _others),
    "digits": ("fsdd", _digits),
    "an4": ("an4", _an4),
    "orders": ("barista", _orders),
    "names": ("names", _names),
    "grid": ("grid", _grid),
}


def recordings(data: Path, task: str) -> list[Utterance]:
    folder, reader = TASKS[task]
    rows = reader(data / folder) if (data / folder).is_dir() else []
    if not rows:
        raise InputError(
            f"{data / folder}: has no recordings for `{task}`. docs/data.md says what goes there."
        )
    return rows


def backgrounds(data: Path, kind: str) -> list[Pcm]:
    """Every `noise/test/KIND*`. The kitchen and the talk are also found in the corpora that they come from."""
    found = [read_audio(path, RATE) for path in audio_below(data, f"noise/test/{kind}*")]
    if not found and kind == "kitchen":
        found = [read_audio(path, RATE) for path in audio_below(data, "barista/**/noise/kitchen.*")]
    if not found and kind == "talk" and (sentences := list(_a_sentence_of_each_reader(data))):
        found = [np.concatenate(sentences)]
    if not found:
        raise InputError(
            f"{data / 'noise/test'}: has no `{kind}*` recording. docs/data.md says what goes there."
        )
    return found


def _a_sentence_of_each_reader(data: Path) -> Iterator[Pcm]:
    for reader in sorted(data.glob("LibriSpeech/test-clean/*/")):
        yield from (read_audio(path, RATE) for path in audio_below(reader, "*/*")[:1])
