"""Lay a public corpus out for training, from its publisher's unpacked download.

    python -m tools.data.prepare librispeech downloads/LibriSpeech corpora

Speech becomes OUT/CORPUS/{train,validation,unlabelled}.tsv, which point into the download. Other sounds
become OUT/{noise,music,rooms}/{train,validation}/CORPUS-NAME.flac (responses are float WAV), at 16 kHz.
"""

import argparse
import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np
import soundfile

from edge_asr.corpus import Utterance
from edge_asr.errors import InputError
from edge_asr.io.atomic import write_atomically

from ..command import run
from . import sounds, speech
from .split import by_speaker, shortened

SPEECH: dict[str, Callable[[Path], speech.Marked]] = {
    "an4": speech.an4,
    "arctic": speech.arctic,
    "art4apps": speech.art4apps,
    "asterisk": speech.asterisk,
    "common-voice": speech.common_voice,
    "common-voice-1": speech.common_voice_1,
    "librispeech": speech.librispeech,
    "speech-commands": speech.speech_commands,
    "speechocean": speech.speechocean,
}
SOUNDS: dict[str, Callable[[Path], Iterator[sounds.Sound]]] = {
    "0ad": sounds.zero_ad,
    "air": sounds.air,
    "esc-10": sounds.esc10,
    "ir-library": sounds.ir_library,
    "moodist": sounds.moodist,
    "music": sounds.music,
    "speech-commands-noise": sounds.speech_commands_noise,
}

# The benchmarks measure how well these are heard by a model that has no recordings of them alone.
ONLY_TYPED_WORDS = {"on", "off", "computer"}


def prepare(corpus: str, downloads: Sequence[Path], out: Path) -> dict[str, int]:
    """Write `corpus` under `out`, and return how many recordings each manifest or folder got."""
    for download in downloads:
        if not download.is_dir():
            raise InputError(f"{download}: is not a folder. Unpack the download, and give its folder.")
    if corpus in SPEECH:
        marked = [pair for download in downloads for pair in SPEECH[corpus](download.absolute())]
        counts = _write_speech(marked, out / corpus) if marked else {}
    else:
        counts = _write_sounds((one for folder in downloads for one in SOUNDS[corpus](folder)), corpus, out)
    if not counts:
        raise InputError(
            f"{downloads[0]}: holds no recordings of {corpus}. docs/data.md says which folder to give."
        )
    return counts


def _write_speech(marked: list[tuple[Utterance, bool]], folder: Path) -> dict[str, int]:
    training = [one for one, held_out in marked if not held_out]
    parts = {
        "train": by_speaker(
            one for one in training if one.text and one.text.lower().strip(".!?") not in ONLY_TYPED_WORDS
        ),
        "validation": shortened(one for one, held_out in marked if one.text and held_out),
        "unlabelled": by_speaker(one for one in training if not one.text),
    }
    for part, utterances in parts.items():
        columns = ["audio", "speaker"] if part == "unlabelled" else ["audio", "speaker", "text"]
        table = io.StringIO()
        writer = csv.writer(table, "excel-tab", lineterminator="\n")
        writer.writerows([columns, *([getattr(one, column) for column in columns] for one in utterances)])
        if utterances:
            write_atomically(folder / f"{part}.tsv", table.getvalue())
        else:
            (folder / f"{part}.tsv").unlink(missing_ok=True)
    return {f"{folder.name}/{part}.tsv": len(utterances) for part, utterances in parts.items() if utterances}


def _write_sounds(collection: Iterable[sounds.Sound], corpus: str, out: Path) -> dict[str, int]:
    counts: Counter[str] = Counter()
    for sound in collection:
        if not sound.samples.any():
            continue
        suffix, subtype = ("wav", "FLOAT") if sound.kind == "rooms" else ("flac", "PCM_16")
        content = io.BytesIO()
        samples = sound.samples * (0.9 / np.abs(sound.samples).max())
        soundfile.write(content, samples, sounds.RATE, subtype, format=suffix)
        folder = f"{sound.kind}/{'validation' if sound.held_out else 'train'}"
        name = "-".join(re.findall(r"[^\W_]+", f"{corpus} {sound.name}".lower()))
        write_atomically(out / folder / f"{name}.{suffix}", content.getvalue())
        counts[folder] += 1
    return dict(counts)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("corpus", choices=sorted(SPEECH | SOUNDS))
    parser.add_argument("downloads", type=Path, nargs="+", help="the unpacked download, or several releases")
    parser.add_argument("out", type=Path, help="the folder of all prepared corpora")
    options = parser.parse_args()
    counts = prepare(options.corpus, options.downloads, options.out)
    for place, count in counts.items():
        print(f"{options.out / place}: {count} recordings")


if __name__ == "__main__":
    run(main)
