"""Cutting a few words out of a recording, at another speed, between margins of its own background."""

from dataclasses import dataclass

import numpy as np

from edge_asr.arrays import Floats, Indices
from edge_asr.graph.graph import SILENCE
from edge_asr.training.augment.mixing import Mixer, gain, interpolate, power_of
from edge_asr.training.data.aligned import Aligned

EMPTY_MARGIN_STEPS = 15  # more on either side, where nothing is said
LOUDNESS_SPREAD_DB = 2.0  # from one phrase to the next
FEWEST_SILENT_STEPS = 5
BACKGROUND_CANDIDATES, BACKGROUND_FRAMES = 24, 10  # the quietest of so many frames stand in for a pause


@dataclass(frozen=True)
class Phrase:
    power: Floats  # of each frame
    states: Indices  # of each step
    words: tuple[str, ...]
    teacher_costs: np.ndarray  # of each state at each step, as `Aligned` has them; no columns with no teacher

    @property
    def stride(self) -> int:
        return len(self.power) // len(self.states)


@dataclass(frozen=True)
class Delivery:
    """How one session's phrases are spoken and cut."""

    speed: float
    longest_margin: int  # steps
    trim_below: float  # a phrase loses its ends up to this share of its loudest power, as to a late button


def audible(loudness: Floats, least_share: float) -> tuple[int, int]:
    """The first and the last frame that have at least this share of the loudest one's power."""
    first, last = np.flatnonzero(loudness >= least_share * loudness.max())[[0, -1]]
    return int(first), int(last)


def cut_phrase(
    recording: Aligned, words: range, delivery: Delivery, stride: int, mixer: Mixer, rng: np.random.Generator
) -> Phrase:
    spans, all_levels, all_states = recording.spans, recording.levels, recording.states
    margins = rng.integers(delivery.longest_margin + 1, size=2)
    if words:
        begin, end = spans[words.start, 0], spans[words.stop - 1, 1]
        low = spans[words.start - 1, 1] if words.start else 0
        high = spans[words.stop, 0] if words.stop < len(spans) else len(all_states)
    else:
        begin = end = low = high = 0
        margins += EMPTY_MARGIN_STEPS
    said = np.concatenate([[SILENCE], all_states[begin:end], [SILENCE]])
    origin = begin - 1  # the step of the recording that `said` starts at
    if delivery.trim_below and words:
        loudness = mixer.loudness(power_of(all_levels[begin * stride : end * stride : stride]))
        first, last = audible(loudness, delivery.trim_below)
        low, high = begin, end = begin + first, begin + last + 1
    # Time runs in source steps. Outside low:high lie other words, or nothing: background stands in.
    fewest = max(int(np.count_nonzero(np.diff(said))) - 1, 1)
    count = max(round((end - begin + margins.sum()) / delivery.speed), fewest)
    times = begin - margins[0] + (np.arange(count * stride) + 0.5) * delivery.speed / stride
    levels = interpolate(all_levels, times * stride - 0.5)
    foreign = np.flatnonzero((times < low) | (times >= high))
    if len(foreign):
        levels[foreign] = _background(recording, stride, len(foreign), rng)
    centres = np.floor(times.reshape(count, -1).mean(1)).astype(np.int64)
    states = _retime(
        said, np.where(centres < begin, 0, np.where(centres >= end, len(said), centres - origin))
    )
    teacher_costs = recording.teacher_costs_at(np.where((centres < begin) | (centres >= end), -1, centres))
    power = power_of(levels) * gain(rng.normal(0, LOUDNESS_SPREAD_DB))
    return Phrase(power, states, recording.words[words.start : words.stop], teacher_costs)


def _background(recording: Aligned, stride: int, frames: int, rng: np.random.Generator) -> np.ndarray:
    """Frames of the recording's silence, or its quietest frames if it has none."""
    quiet = np.flatnonzero(recording.states == SILENCE)
    if len(quiet) < FEWEST_SILENT_STEPS:
        quiet = np.arange(len(recording.states))
    steps = quiet[rng.integers(len(quiet), size=BACKGROUND_CANDIDATES)]
    candidates = recording.levels[steps * stride].astype(np.float32)
    return candidates[np.argsort(candidates.sum(1))[rng.integers(BACKGROUND_FRAMES, size=frames)]]


def _retime(states: np.ndarray, steps: np.ndarray) -> Indices:
    """`states` at `steps`, but moved just enough that none is skipped, the silence at either end apart."""
    changes = np.append(True, states[1:] != states[:-1])
    runs = (np.cumsum(changes) - 1)[np.minimum(np.maximum(steps, 0), len(states) - 1)]
    time = np.arange(len(runs))
    lead = np.minimum.accumulate(np.minimum(runs - time, 1))
    runs = np.maximum(lead, changes.sum() - 1 - len(runs)) + time
    return states[changes][runs].astype(np.int32)
