"""A recipe for each speech corpus: its utterances, each marked as held out or not.

An utterance whose text the download lacks has an empty text. Speakers who test a model are left out.
"""

import csv
import hashlib
import json
import re
from collections.abc import Iterator
from pathlib import Path

from edge_asr.corpus import Utterance, read_corpus
from edge_asr.io.text import read_text

from ..synthetic.voices import HELD_OUT_VOICES
from .split import held_out

Marked = Iterator[tuple[Utterance, bool]]

LIBRISPEECH_VALIDATION_READERS = {"84", "174", "777", "1673", "2277", "3752", "6313", "8297"}
SPEECHOCEAN_LEAST_ACCURACY = 5  # of 10; the corpus calls anything lower "serious pronunciation mistakes"
PLAIN_WORDS = re.compile(r"(?:[A-Za-z][a-z']*[ ,.!?-]+)*[A-Za-z][a-z']*[ .!?]*")


def librispeech(root: Path) -> Marked:
    """Every subset in the folder but test-clean, whose readers are the benchmarks' background talk."""
    table = [line.split("|") for line in _lines(root / "SPEAKERS.TXT") if not line.startswith(";")]
    testers = {row[0].strip() for row in table if row[2].strip() == "test-clean"}
    texts = {key: text for path in root.glob("*/*/*/*.trans.txt") for key, text in _pairs(path).items()}
    for audio in root.glob("*/*/*/*.flac"):
        reader = audio.name.split("-")[0]
        if reader not in testers:
            yield (
                Utterance(audio, reader, texts.get(audio.stem, "")),
                reader in LIBRISPEECH_VALIDATION_READERS,
            )


def speechocean(root: Path) -> Marked:
    """Both halves, less the sentences that the corpus's experts found badly mispronounced."""
    scores = json.loads(read_text(root / "resource" / "scores.json", None))
    for half in (root / "train", root / "test"):
        texts, speakers = _pairs(half / "text"), _pairs(half / "utt2spk")
        for key, audio in _pairs(half / "wav.scp").items():
            if scores[key]["accuracy"] >= SPEECHOCEAN_LEAST_ACCURACY:
                yield Utterance(root / audio, speakers[key], texts[key]), held_out(speakers[key], 0.12)


def common_voice(root: Path) -> Marked:
    """The validated clips of one language's folder. A clip that no table lists is unlabelled."""
    tables = {
        table.stem: {row["path"]: row for row in csv.DictReader(_lines(table), dialect=_CommonVoiceTable)}
        for table in (root / f"{name}.tsv" for name in ("validated", "other", "invalidated"))
        if table.stem == "validated" or table.exists()
    }
    for audio in (root / "clips").glob("*.mp3"):
        if row := tables["validated"].get(audio.name):
            speaker, text = row["client_id"][:16], row["sentence"]
        elif audio.name in tables.get("invalidated", {}):
            continue
        else:  # nobody has checked that the speaker read the sentence
            row = tables.get("other", {}).get(audio.name)
            speaker, text = row["client_id"][:16] if row else audio.stem, ""
        yield Utterance(audio, speaker, text), row is not None and held_out(speaker, 0.2)


def common_voice_1(root: Path) -> Marked:
    """The first release's validated clips. It names no speakers, so none can be held out."""
    for table in root.glob("cv-valid-*.csv"):
        for row in csv.DictReader(_lines(table)):
            if (audio := root / row["filename"]).exists():
                yield Utterance(audio, f"{table.stem}-{audio.stem}", row["text"]), False


def speech_commands(root: Path) -> Marked:
    """Version 1 or 2, split by the publisher's lists and by the rule that made them."""
    listed = {
        part: {Path(name).name.partition("_nohash_")[0] for name in _lines(root / f"{part}_list.txt")}
        for part in ("validation", "testing")
    }
    for audio in root.glob("[!_]*/*_nohash_*.wav"):
        word, speaker = audio.parent.name, audio.name.partition("_nohash_")[0]
        parts = {speech_commands_part(speaker), *(part for part in listed if speaker in listed[part])}
        if "testing" not in parts:
            yield Utterance(audio, speaker, word), "validation" in parts


def speech_commands_part(speaker: str) -> str:
    """The split of P. Warden, "Speech Commands": a tenth each for validation and testing, by a hash."""
    most = 2**27 - 1
    percent = int(hashlib.sha1(speaker.encode()).hexdigest(), 16) % (most + 1) * 100 / most
    return "validation" if percent < 10 else "testing" if percent < 20 else "training"


def an4(root: Path) -> Marked:
    """The training list alone."""
    for utterance in read_corpus(root, "train"):
        yield utterance, held_out(utterance.speaker, 0.1)


def arctic(root: Path) -> Marked:
    """One speaker's folder of CMU ARCTIC, unless a synthetic test voice was built from that speaker."""
    if f"flite:{root.name.removeprefix('cmu_us_').removesuffix('_arctic')}" in HELD_OUT_VOICES:
        return
    for line in _lines(root / "etc" / "txt.done.data"):
        if (audio := root / "wav" / f"{line.split()[1]}.wav").exists():
            yield Utterance(audio, root.name, line.split('"')[1]), False


def art4apps(root: Path) -> Marked:
    """Single words, each in a file of its name, as GCompris ships them."""
    for audio in root.glob("*.ogg"):
        if re.fullmatch("[a-z]+", audio.stem):  # the other names describe a picture
            yield Utterance(audio, "art4apps", audio.stem), False


def asterisk(root: Path) -> Marked:
    """The telephone prompts whose script is plain words, with no figures, symbols or sound effects."""
    for line in _lines(root / "core-sounds-en.txt"):
        name, _, text = line.partition(": ")
        if PLAIN_WORDS.fullmatch(text.strip()) and (audio := root / f"{name}.wav").exists():
            yield Utterance(audio, "allison", text.strip()), False


class _CommonVoiceTable(csv.excel_tab):
    quoting = csv.QUOTE_NONE  # sentences hold unpaired quotation marks


def _lines(path: Path) -> list[str]:
    return [line.rstrip("\r") for line in read_text(path, None).split("\n") if line.strip()]


def _pairs(path: Path) -> dict[str, str]:
    """A table in Kaldi's style: a key, then its value."""
    return {key: " ".join(value) for key, *value in map(str.split, _lines(path))}
