"""Model-labelled text for recordings that have none."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np
from scipy import ndimage

from edge_asr.arrays import Pcm
from edge_asr.corpus import Utterance
from edge_asr.corpus.noise import FRAME_SECONDS, band_power_by_frame

if TYPE_CHECKING:
    from edge_asr.training.data.pretrained import Pretrained

RATE = 16000
LEAST_CONFIDENCE = 0.6
OVER_THE_FLOOR_DB = 6.0  # a frame is active this far above the quietest one around it,
UNDER_THE_PEAK_DB = 35.0  # unless it is this far under the loudest
SURROUNDINGS_SECONDS, SMOOTHING_SECONDS = 10.0, 0.1
MARGIN_SECONDS = 0.3  # kept on either side of speech
PAUSE_SECONDS = 1.2  # of inactivity part two segments
LONGEST_SECONDS = 20.0
BATCH, SORTED_TOGETHER = 24, 960  # segments; a batch of like lengths wastes least on padding
_DESCRIPTION = re.compile(r"[\[\](){}*♪]")  # as in "[music]": the recognizer heard no words there


@dataclass(frozen=True)
class Label:
    utterance: Utterance  # one segment of a recording, with the recognizer's text
    confidence: float

    def is_trusted(self, least_confidence: float = LEAST_CONFIDENCE) -> bool:
        text = self.utterance.text
        return (
            self.confidence >= least_confidence
            and any(map(str.isalnum, text))
            and not _DESCRIPTION.search(text)
        )


def label(recordings: Iterator[tuple[Utterance, Pcm]], recognizer: "Pretrained") -> Iterator[Label]:
    """Cut each recording, given at `RATE`, at its pauses, and transcribe the segments. They come in order."""
    segments = (
        (
            replace(whole, start=whole.start + begin / RATE, end=whole.start + end / RATE),
            pcm[begin:end].copy(),
        )
        for whole, pcm in recordings
        for begin, end in speech_segments(pcm)
    )
    while group := list(islice(segments, SORTED_TOGETHER)):
        yield from _transcribed(group, recognizer)


def _transcribed(segments: Sequence[tuple[Utterance, Pcm]], recognizer: "Pretrained") -> list[Label]:
    order = sorted(range(len(segments)), key=lambda n: len(segments[n][1]))
    labels = {}
    for at in range(0, len(order), BATCH):
        batch = order[at : at + BATCH]
        for n, transcript in zip(batch, recognizer.transcribe([segments[n][1] for n in batch]), strict=True):
            labels[n] = Label(replace(segments[n][0], text=transcript.text), transcript.confidence)
    return [labels[n] for n in range(len(segments))]


def speech_segments(pcm: Pcm) -> list[tuple[int, int]]:
    """The first sample and the end of each stretch that stands out from the steady noise."""

    def frames(seconds: float) -> int:
        return round(seconds / FRAME_SECONDS)

    power = band_power_by_frame(pcm.astype(np.float64), RATE)
    decibels = 10 * np.log10(np.maximum(ndimage.uniform_filter1d(power, frames(SMOOTHING_SECONDS)), 1))
    floor = ndimage.minimum_filter1d(decibels, frames(SURROUNDINGS_SECONDS))
    peak = ndimage.maximum_filter1d(decibels, frames(SURROUNDINGS_SECONDS))
    active = np.flatnonzero(decibels > np.maximum(floor + OVER_THE_FLOOR_DB, peak - UNDER_THE_PEAK_DB))
    runs = np.split(active, np.flatnonzero(np.diff(active) > frames(PAUSE_SECONDS)) + 1)
    margin, segments = frames(MARGIN_SECONDS), []
    for run in (run for run in runs if len(run) > frames(SMOOTHING_SECONDS)):
        begin, end = max(run[0] - margin, 0), min(run[-1] + 1 + margin, len(power))
        while end - begin > (longest := frames(LONGEST_SECONDS)):
            window = decibels[begin + longest // 2 : min(begin + longest, end - longest // 4)]
            cut = begin + longest // 2 + window.argmin()
            segments.append((begin, cut))
            begin = cut
        segments.append((begin, end))
    hop = round(FRAME_SECONDS * RATE)
    return [(int(begin) * hop, int(end) * hop) for begin, end in segments]
