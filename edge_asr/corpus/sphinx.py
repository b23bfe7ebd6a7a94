"""CMU Sphinx's layout, that of AN4: `etc/NAME_train.fileids`, `etc/NAME_train.transcription` and `wav/`."""

import re
from pathlib import Path, PurePosixPath

from edge_asr.corpus.utterance import Part, Parts, Utterance
from edge_asr.errors import InputError
from edge_asr.io.text import read_text

TRANSCRIPT = re.compile(r"(?P<text>.*)\((?P<key>[^()]+)\)")


def read_sphinx(root: Path, encoding: str | None) -> Parts:
    parts: Parts = {}
    for listing in sorted(root.glob("etc/[!.]*.fileids")):
        part: Part = "test" if listing.stem.endswith("test") else "train"
        transcription = listing.with_suffix(".transcription")
        texts = _read_transcription(transcription, encoding)
        for number, line in enumerate(read_text(listing, encoding).split("\n"), 1):
            if not line.strip():
                continue
            stem = PurePosixPath(line.strip().replace("\\", "/"))
            if stem.name not in texts:
                raise InputError(
                    f"{listing}, line {number}: {stem.name} is not in {transcription.name}. "
                    "Add its transcript, or remove the line."
                )
            names = [f"wav/{stem}{suffix}" for suffix in (".sph", ".wav", ".flac", ".raw")]
            name = next((name for name in names if (root / name).exists()), names[0])
            parts.setdefault(part, []).append(
                Utterance(root / name, stem.parent.name, texts[stem.name], name=name)
            )
    return parts


def _read_transcription(path: Path, encoding: str | None) -> dict[str, str]:
    texts = {}
    for number, line in enumerate(read_text(path, encoding).split("\n"), 1):
        if match := TRANSCRIPT.fullmatch(line.strip()):
            texts[PurePosixPath(match["key"]).name] = " ".join(match["text"].split())
        elif line.strip():
            raise InputError(f"{path}, line {number}: no utterance name. Write `WORDS (name)`.")
    return texts
