"""The corpus on disk as log mel power, in shards that a worker loads one at a time."""

import hashlib
import logging
import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby, pairwise
from pathlib import Path

import numpy as np
import safetensors.numpy

from edge_asr.arrays import Floats
from edge_asr.corpus import Utterance, read_corpus
from edge_asr.errors import InputError
from edge_asr.features.mel import MelOptions, log_power, mel_power
from edge_asr.grammar.spoken import spoken_words
from edge_asr.io.atomic import write_atomically
from edge_asr.io.audio import audio_seconds
from edge_asr.lexicon.languages import ENGLISH
from edge_asr.logs import collected
from edge_asr.training.jobs.checkpoints import load_arrays
from edge_asr.training.jobs.workers import Workers

log = logging.getLogger(__name__)

WARNINGS_SHOWN = 5
SHARD_WORDS = 800  # about five minutes of read speech, or a quarter of an hour of single words
# Of one utterance: aligning it takes memory in proportion to its length times its words.
LONGEST_SECONDS, MOST_WORDS = 180, 800


@dataclass(frozen=True, slots=True)
class Clip:
    """An utterance to train on, with its transcript as spoken."""

    utterance: Utterance
    words: tuple[str, ...]
    corpus: str = ""

    @property
    def speaker(self) -> tuple[str, str]:
        return self.corpus, self.utterance.speaker

    @property
    def place(self) -> str:
        """For a message."""
        utterance = self.utterance
        return f"{utterance.audio} at {utterance.start:g} s" if utterance.start else str(utterance.audio)


@dataclass(frozen=True)
class Shard:
    number: int
    path: Path
    clips: tuple[Clip, ...]
    scratch: Path  # the folder for what one run derives from it

    def derived(self, kind: str, key: str) -> Path:
        return self.scratch / f"{kind}-{self.number}-{key}.safetensors"

    def levels(self) -> list[Floats]:
        return [rows.astype(np.float32) for rows in load_ragged(self.path)]

    def stored_levels(self) -> list[tuple[Path, int, int]]:
        """The file, the first row and the end of each clip."""
        (ends,) = load_arrays(self.path, "ends")
        return [(self.path, first, end) for first, end in pairwise([0, *ends.tolist()])]

    def sessions(self) -> list[list[int]]:
        """The indices of each speaker's clips."""
        return [list(run) for _, run in groupby(range(len(self.clips)), lambda n: self.clips[n].speaker)]


def save_ragged(path: Path, arrays: Sequence[np.ndarray], dtype: type = np.float16) -> None:
    ends = np.cumsum([len(array) for array in arrays])
    write_atomically(
        path, safetensors.numpy.save({"rows": np.concatenate(arrays).astype(dtype), "ends": ends})
    )


def load_ragged(path: Path) -> list[np.ndarray]:
    stored = safetensors.numpy.load_file(path)
    return np.split(stored["rows"], stored["ends"][:-1])


def digest(*things: object) -> str:
    """A short name for a cache file that depends on `things`."""
    return hashlib.sha256(repr(things).encode()).hexdigest()[:16]


def read_clips(
    corpora: Sequence[str | Path],
    held_out: Sequence[str] = (),
    encoding: str | None = None,
    *,
    need_text: bool = True,
    language: str = ENGLISH,
) -> list[Clip]:
    """The training part of each corpus. A manifest's corpus is named by its folder too, as in "an4/train"."""
    clips = []
    for corpus in map(Path, corpora):
        whole = corpus.resolve()
        name = f"{whole.parent.name}/{whole.stem}" if whole.is_file() else whole.stem
        utterances = [u for u in read_corpus(corpus, "train", encoding=encoding) if u.speaker not in held_out]
        own = [_clip(utterance, name, language) for utterance in utterances]
        if not need_text:
            clips += own
            continue
        if not any(clip.words for clip in own):
            raise InputError(
                f"{corpus}: has no transcribed utterance to train on. Give each recording its text, "
                "or let `edge-asr label` find it."
            )
        if blank := sum(not clip.words for clip in own):
            log.warning(f"{corpus}: left out {blank} of {len(own)} utterances that have no text.")
        clips += [clip for clip in own if clip.words]
    return clips


def without_texts(clips: Sequence[Clip], texts: Sequence[str], language: str = ENGLISH) -> list[Clip]:
    barred = {tuple(spoken_words(text, language)) for text in texts}
    kept = [clip for clip in clips if clip.words not in barred]
    if not kept:
        raise InputError("Every utterance says one of the recipe's held_out_texts. Shorten that list.")
    return kept


def _clip(utterance: Utterance, corpus: str, language: str) -> Clip:
    if not utterance.audio.is_absolute():  # a cluster's workers have working directories of their own
        utterance = replace(utterance, audio=utterance.audio.absolute())
    clip = Clip(utterance, tuple(map(sys.intern, spoken_words(utterance.text, language))), corpus)
    if len(clip.words) > MOST_WORDS:
        raise _too_long(clip, f"has {len(clip.words)} words")
    return clip


def _too_long(clip: Clip, cause: str) -> InputError:
    return InputError(
        f"{clip.place}: {cause}, and training takes utterances of up to {LONGEST_SECONDS} s and {MOST_WORDS} "
        "words. Give each sentence a row of the manifest, with its start and end."
    )


def warn_of_unaligned(clips: Sequence[Clip]) -> None:
    if clips:
        names = "".join(f"\n  {clip.place} ({' '.join(clip.words)})" for clip in clips)
        log.warning(f"Left out {len(clips)} utterances that are too short for their words:{names}")


def make_shards(
    clips: Sequence[Clip], mel: MelOptions, folder: Path, workers: Workers, scratch: Path | None = None
) -> list[Shard]:
    """Extract whatever `folder` does not hold yet. A speaker's clips stay together, in a fixed shuffle."""
    ordered = sorted(
        clips, key=lambda c: (c.speaker, digest(c.utterance.audio.parts[-2:], c.utterance.start))
    )
    groups: list[list[Clip]] = []
    words = SHARD_WORDS
    for clip in ordered:
        if words >= SHARD_WORDS:
            groups.append([])
            words = 0
        groups[-1].append(clip)
        words += max(len(clip.words), 1)
    extracted = list(workers.map(partial(_extract, mel, folder), groups, "Reading audio"))
    warnings = [warning for _, own in extracted for warning in own]
    for warning in warnings[:WARNINGS_SHOWN]:
        log.warning(warning)
    if len(warnings) > WARNINGS_SHOWN:
        log.warning(
            f"There are {len(warnings) - WARNINGS_SHOWN} more warnings of that sort. All recordings are used."
        )
    return [Shard(n, path, tuple(groups[n]), scratch or folder) for n, (path, _) in enumerate(extracted)]


def _extract(mel: MelOptions, folder: Path, clips: list[Clip]) -> tuple[Path, list[str]]:
    path = folder / f"levels-{digest(mel, [_version(clip.utterance) for clip in clips])}.safetensors"
    with collected() as warnings:
        if not path.exists():
            save_ragged(path, [_levels(mel, clip) for clip in clips])
    return path, warnings


def _levels(mel: MelOptions, clip: Clip) -> Floats:
    utterance = clip.utterance
    seconds = (audio_seconds(utterance.audio) if utterance.end is None else utterance.end) - utterance.start
    if seconds > LONGEST_SECONDS:
        raise _too_long(clip, f"lasts {seconds:.0f} s")
    return log_power(mel_power(utterance.read(mel.rate), mel))


def _version(utterance: Utterance) -> tuple[object, ...]:
    if not utterance.audio.is_file():
        return ()  # reading it says what is wrong
    status = utterance.audio.stat()
    return utterance.audio.resolve(), utterance.start, utterance.end, status.st_size, status.st_mtime_ns
