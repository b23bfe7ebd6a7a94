"""A folder per word, of which Google's Speech Commands is one."""

import os
import unicodedata
from pathlib import Path

from edge_asr.corpus.utterance import Part, Parts, Utterance
from edge_asr.errors import InputError
from edge_asr.io.text import read_text

AUDIO_SUFFIXES = (
    *(".wav", ".wave", ".flac", ".opus", ".ogg", ".oga", ".mp3", ".m4a", ".mp4", ".aac", ".webm"),
    *(".sph", ".aif", ".aiff", ".au", ".caf", ".w64", ".raw", ".pcm"),
)
HELD_OUT_LISTS: dict[Part, str] = {"validation": "validation_list.txt", "test": "testing_list.txt"}
NOT_WORDS = {"audio", "clips", "data", "recordings", "samples", "speech", "wav", "wavs"}


def audio_files(folder: Path) -> list[Path]:
    """The audio directly in `folder`, in order, without hidden files such as macOS's `._name.wav`."""
    names = sorted(entry.name for entry in os.scandir(folder) if not entry.is_dir())
    return [folder / name for name in names if name.lower().endswith(AUDIO_SUFFIXES) and name[0] != "."]


def subfolders(folder: Path) -> list[Path]:
    """The folders directly in `folder`, in order, less hidden ones and such as `_background_noise_`."""
    names = sorted(entry.name for entry in os.scandir(folder) if entry.is_dir())
    return [folder / name for name in names if name[0] not in "._"]


def audio_below(path: Path) -> list[Path]:
    """The audio in and below a folder, or the one file that `path` is."""
    if not path.is_dir():
        return [path]
    return audio_files(path) + [file for below in subfolders(path) for file in audio_below(below)]


def is_speech_commands(root: Path) -> bool:
    return any((root / name).is_file() for name in HELD_OUT_LISTS.values())


def read_word_folders(root: Path, encoding: str | None) -> Parts:
    """`WORDS/take.wav`, `WORDS/SPEAKER/take.wav` or `WORDS/SPEAKER_nohash_0.wav`."""
    part_of: dict[str, Part] = {
        line.strip().replace("\\", "/"): part
        for part, name in HELD_OUT_LISTS.items()
        if (root / name).is_file()
        for line in read_text(root / name, encoding).split("\n")
    }
    utterances = [utterance for folder in subfolders(root) for utterance in _takes(folder)]
    texts = {utterance.text for utterance in utterances}
    if texts and {text.lower() for text in texts} <= NOT_WORDS:
        raise InputError(
            f"{root}: nothing says what is spoken in `{min(texts)}`. "
            "Give a manifest with `audio` and `text` columns, or sort the files into a folder per word."
        )
    parts: Parts = {}
    # One speaker's utterances together, because the recognizer adapts from one to the next.
    for utterance in sorted(utterances, key=lambda utterance: utterance.speaker):
        parts.setdefault(part_of.get(utterance.name, "train"), []).append(utterance)
    return parts


def _takes(folder: Path) -> list[Utterance]:
    text = " ".join(unicodedata.normalize("NFC", folder.name).replace("_", " ").split())
    takes = []
    for audio in audio_files(folder):
        speaker, marked, _ = audio.name.partition("_nohash_")
        takes.append(Utterance(audio, speaker if marked else "", text, name=f"{folder.name}/{audio.name}"))
    for below in subfolders(folder):
        for audio in audio_files(below):
            takes.append(Utterance(audio, below.name, text, name=f"{folder.name}/{below.name}/{audio.name}"))
    return takes
