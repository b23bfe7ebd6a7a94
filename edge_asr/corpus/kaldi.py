"""Kaldi data directories: `wav.scp`, with `text`, `utt2spk` and `segments` where present."""

import re
from pathlib import Path

from edge_asr.corpus.fields import make_utterance
from edge_asr.corpus.locate import AudioLocator
from edge_asr.corpus.utterance import Parts
from edge_asr.errors import InputError
from edge_asr.io.text import read_text

Entries = dict[str, tuple[str, str]]  # by key: where the line stands, and the rest of it

# Commands that only decode a file are not run either: the file is read in their place.
_AUDIO = r""" (?P<audio>"[^"$`]+"|'[^']+'|[^\s|;&$`"'-][^\s|;&$`"']*)"""
_FLAC_FLAGS = r"(?: -[cdfs]+| --(?:decode|stdout|silent|totally-silent))*"
_SOX_FORMAT = r"(?: -t ?(?:wav|flac|mp3|sph|ogg)| -[bcr] ?[\d.]+k?| -e ?signed[\w-]*| -[GRq]| -V\d)*"
_FFMPEG_FLAGS = (
    r"(?: -(?:v|loglevel) \w+| -(?:nostdin|hide_banner|y|vn)| -a[bcr] \d+k?| -f wav"
    r"| -(?:acodec|c:a) pcm_s16le)*"
)
DECODING_ONLY = tuple(
    re.compile(rf"(?:\S*/)?{command} ?\|")
    for command in (
        rf"cat{_AUDIO}",
        rf"flac{_FLAC_FLAGS}{_AUDIO}{_FLAC_FLAGS}",
        rf"sph2pipe(?: -f (?:wav|rif)| -p| -c (?P<channel>[12]))*{_AUDIO}",
        rf"sox(?: -t \w+| -[GRq]| -V\d)*{_AUDIO}{_SOX_FORMAT} -(?: remix (?P<channel>\d+)| (?:rate|channels) \d+k?)*",
        rf"ffmpeg{_FFMPEG_FLAGS} -i{_AUDIO}{_FFMPEG_FLAGS} (?:-|pipe:1?)",
    )
)
# The last field of a segment. Kaldi counts channels from 0, and telephone corpora name their sides.
_CHANNELS = {"-1": None, "A": "1", "B": "2"} | {str(number): str(number + 1) for number in range(64)}


def read_kaldi(root: Path, encoding: str | None) -> Parts:
    if not (root / "wav.scp").is_file():
        return {}
    recordings, texts, speakers, segments = (
        _read_entries(root / name, encoding) for name in ("wav.scp", "text", "utt2spk", "segments")
    )
    speakers = speakers or {
        key: (where, speaker)
        for speaker, (where, keys) in _read_entries(root / "spk2utt", encoding).items()
        for key in keys.split()
    }
    listed, listing = (segments, "segments") if segments else (recordings, "wav.scp")
    for key, (where, _) in texts.items():
        if key not in listed:
            raise InputError(f"{where}: {key} is not in {listing}. Add it there, or remove this line.")
    # Recipes name audio from their own folder, two above data/train.
    locate = AudioLocator(root / "wav.scp", root, root.resolve().parent.parent, Path())
    utterances = []
    for key, (where, value) in listed.items():
        row = _segment(value, where, recordings) if segments else _audio(where, value)
        row |= {
            field: each[key][1] for field, each in (("text", texts), ("speaker", speakers)) if key in each
        }
        utterances.append(make_utterance(row, where, locate))
    return {"train": utterances}


def _read_entries(path: Path, encoding: str | None) -> Entries:
    entries: Entries = {}
    for number, line in enumerate(read_text(path, encoding).split("\n") if path.is_file() else (), 1):
        if line.strip():
            key, *rest = line.split(maxsplit=1)
            if key in entries:
                raise InputError(f"{path}, line {number}: {key} is listed twice. Remove one.")
            entries[key] = f"{path}, line {number}", "".join(rest).strip()
    return entries


def _segment(value: str, where: str, recordings: Entries) -> dict[str, str | None]:
    fields = value.split()
    if len(fields) not in (3, 4) or (len(fields) == 4 and fields[3] not in _CHANNELS):
        raise InputError(
            f"{where}: is not a segment. Write `utterance recording start end`, and perhaps a channel from 0."
        )
    recording, start, end, channel, *_ = *fields, "-1"
    if recording not in recordings:
        raise InputError(f"{where}: {recording} is not in wav.scp. Add it there, or remove this line.")
    audio = _audio(*recordings[recording])
    return audio | {
        "channel": audio.get("channel") or _CHANNELS[channel],  # a command that picks one leaves no choice
        "start": start,
        "end": None if re.fullmatch(r"-1(\.0*)?", end) else end,
    }


def _audio(where: str, value: str) -> dict[str, str | None]:
    for pattern in DECODING_ONLY:
        if match := pattern.fullmatch(" ".join(value.split())):
            return match.groupdict() | {"audio": match["audio"].strip("\"'")}
    if value.endswith("|"):
        raise InputError(f"{where}: is a command, and commands are never run. Give an audio file's path.")
    if re.search(r"\.ark:\d+$", value):
        raise InputError(f"{where}: points into a Kaldi archive. Extract it to WAV files with wav-copy.")
    return {"audio": value}
