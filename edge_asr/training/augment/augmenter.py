"""Made-up drives: one speaker's phrases in one car, with gaps, through the running front end."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from edge_asr.arrays import Floats, Indices
from edge_asr.config import require
from edge_asr.features.front_end import FrontEnd
from edge_asr.features.mel import log_power
from edge_asr.graph.graph import SILENCE
from edge_asr.lexicon import Lexicon
from edge_asr.model.model import Model
from edge_asr.training.augment.cabin import Cabin
from edge_asr.training.augment.isolated_words import PAUSE_STEPS, LoneWords, drawl
from edge_asr.training.augment.mixing import Mixer, power_of
from edge_asr.training.augment.splicing import Splicer
from edge_asr.training.data.aligned import Aligned
from edge_asr.training.recipe import DriveOptions

BABBLE_FRAMES = 1 << 16
NOTHING_SAID_SHARE = 0.04
# Of drives. A network that meets silence only at the ends of an utterance hears speech in any long noise.
LONG_PAUSE_SHARE = 0.2
MOST_MUTED_FRAMES = 100
LONE_WORD_CHOICE = 12  # recordings among which a lone word is picked


@dataclass(frozen=True)
class Example:
    """One utterance as the projection meets it on the device."""

    features: Floats
    states: Indices
    words: tuple[str, ...]


@dataclass(frozen=True)
class _Style:
    """How one drive's phrases are spoken and cut."""

    speed: float
    longest_margin: int  # steps
    trim_below: float  # a phrase loses its ends up to this share of its loudest power, as to a late button
    single_word_share: float


class Drives:
    def __init__(
        self,
        model: Model,
        recordings: Sequence[Aligned],
        mixer: Mixer,
        options: DriveOptions,
        lexicon: Lexicon,
    ) -> None:
        self.model, self.recordings, self.mixer, self.options = model, recordings, mixer, options
        self._stride = model.projection.stride
        self._by_speaker: dict[tuple[str, str], list[Aligned]] = {}
        for recording in recordings:
            self._by_speaker.setdefault(recording.speaker, []).append(recording)
        favour = _weights(options.favoured)
        shares = np.array([r.steps * favour.get(r.speaker[0], 1.0) for r in recordings])
        self._cumulative_shares = np.cumsum(shares) / shares.sum()
        # A tied state depends on its neighbours, which a splice changes.
        splices = options.spliced_share and not model.tree
        self._splicer = Splicer(model.units, model.gaussians.states, lexicon) if splices else None
        commands = () if model.spelled else model.words
        self._lone_words = LoneWords(recordings, commands, lexicon, options.typed_only)
        self._babble = self._make_babble(np.random.default_rng(0))

    def examples(self, rng: np.random.Generator) -> Iterator[Example]:
        """The utterances of one drive after another, without end."""
        while True:
            yield from self._drive(rng)

    def _draw(self, rng: np.random.Generator) -> Aligned:
        return self.recordings[
            min(int(np.searchsorted(self._cumulative_shares, rng.random())), len(self.recordings) - 1)
        ]

    def _make_babble(self, rng: np.random.Generator) -> Floats:
        """One talker after another; the cabin overlays several stretches of it."""
        talk, frames = [], 0
        while frames < BABBLE_FRAMES:
            power = power_of(self._draw(rng).levels)
            talk.append(power / self.mixer.active_loudness(power))
            frames += len(power)
        return np.concatenate(talk)

    def _drive(self, rng: np.random.Generator) -> Iterator[Example]:
        own = self._by_speaker[self._draw(rng).speaker]
        cabin = Cabin(self.mixer, self._babble, self.options, rng)
        trimmed = rng.random() < self.options.trimmed_share
        margins = [0, 0, 0, 0.4, 0.6] if trimmed else [0.04, 0.2, 0.4, 0.6]
        if not trimmed and rng.random() < LONG_PAUSE_SHARE:
            margins = [1.5, 3.0]
        style = _Style(
            speed=rng.uniform(*self.options.speed),
            longest_margin=int(rng.choice(margins) / self.model.step_seconds),
            trim_below=10 ** -rng.uniform(1.8, 3.5) if trimmed else 0.0,
            single_word_share=0.9 if trimmed else self.options.single_word_share,
        )
        pieces, utterances, at = [], [], 0
        for _ in range(rng.integers(2, 9 if style.longest_margin else 24)):
            power, states, words = self._phrase(own, style, rng)
            if len(words) == 1 and self._splicer and rng.random() < self.options.spliced_share:
                other = self._phrase(own, style, rng)
                if made_up := self._splicer.splice((power, states), other[:2], rng):
                    (power, states), words = made_up, ()
            # The front end hears the gap, and the network does not: it would learn little from it.
            gap = int(rng.exponential(300)) if style.longest_margin and rng.random() < 0.15 else 0
            pieces += [np.tile(power.min(0), (gap, 1)), power]
            utterances.append((at + gap, at + gap + len(power), states, words))
            at += gap + len(power)
        levels = log_power(cabin.hear(np.concatenate(pieces)))
        if self.options.cold_share and rng.random() < self.options.cold_share:
            for begin, end, states, words in utterances:
                yield Example(self._after_reset(levels[begin:end], rng), states, words)
        else:
            features = FrontEnd(self.model.front_end).feed_levels(levels)
            for begin, end, states, words in utterances:
                yield Example(features[begin:end], states, words)

    def _after_reset(self, levels: Floats, rng: np.random.Generator) -> Floats:
        """As after a long silence, the normalizer then knows only the noise, and speech looks huge."""
        share = self.options.muted_share
        muted = int(rng.integers(MOST_MUTED_FRAMES)) if share and rng.random() < share else 0
        zeros = log_power(np.zeros((muted, levels.shape[1]), np.float32))
        return FrontEnd(self.model.front_end).feed_levels(np.concatenate([zeros, levels]))[muted:]

    def _phrase(
        self, own: Sequence[Aligned], style: _Style, rng: np.random.Generator
    ) -> tuple[Floats, Indices, tuple[str, ...]]:
        """Some words of one of a speaker's recordings, between margins of its own background."""
        recording, first, last = self._choose_words(own, style.single_word_share, rng)
        spans, steps = recording.spans, len(recording.states)
        margins = rng.integers(style.longest_margin + 1, size=2)
        if first == last:
            begin = end = low = high = 0
            margins += 15
        else:
            begin, end = spans[first, 0], spans[last - 1, 1]
            low, high = spans[first - 1, 1] if first else 0, spans[last, 0] if last < len(spans) else steps
        said = np.concatenate([[SILENCE], recording.states[begin:end], [SILENCE]])
        origin = begin - 1  # the step of the recording that `said` starts at
        if style.trim_below and end > begin:
            loudness = self.mixer.loudness(
                power_of(recording.levels[begin * self._stride : end * self._stride : self._stride])
            )
            audible = begin + np.flatnonzero(loudness >= loudness.max() * style.trim_below)
            low, high = begin, end = audible[0], audible[-1] + 1
        # Time runs in source steps. Outside low:high lie other words, or nothing: background stands in.
        fewest = max(int(np.count_nonzero(np.diff(said))) - 1, 1)
        count = max(round((end - begin + margins.sum()) / style.speed), fewest)
        times = begin - margins[0] + (np.arange(count * self._stride) + 0.5) * style.speed / self._stride
        levels = _interpolate(recording.levels, times * self._stride - 0.5)
        foreign = np.flatnonzero((times < low) | (times >= high))
        if len(foreign):
            levels[foreign] = self._background(recording, len(foreign), rng)
        centres = np.floor(times.reshape(count, -1).mean(1)).astype(np.int64)
        states = _retime(
            said, np.where(centres < begin, 0, np.where(centres >= end, len(said), centres - origin))
        )
        power = power_of(levels) * np.float32(10 ** rng.normal(0, 0.2))
        if last - first == 1 < len(spans) and rng.random() < self.options.drawled_share:
            power, states = drawl(power, states, self.model.step_seconds, rng)
        return power, states, recording.words[first:last]

    def _choose_words(
        self, own: Sequence[Aligned], single_word_share: float, rng: np.random.Generator
    ) -> tuple[Aligned, int, int]:
        recording = own[int(rng.integers(len(own)))]
        count = len(recording.words)
        if not count or rng.random() < NOTHING_SAID_SHARE:
            return recording, 0, 0
        fewest, most = self.options.phrase_words
        if count <= most // 2:
            return recording, 0, 0 if count == 1 and recording.words[0] in self.options.typed_only else count
        if rng.random() < single_word_share:
            others = (own[n] for n in rng.integers(len(own), size=LONE_WORD_CHOICE).tolist())
            sentences = [recording, *(other for other in others if len(other.words) > most // 2)]
            if picked := self._lone_words.pick(sentences, rng):
                return picked[0], picked[1], picked[1] + 1
        gaps = recording.spans[1:, 0] - recording.spans[:-1, 1]
        pauses = np.concatenate([[0], np.flatnonzero(gaps >= PAUSE_STEPS) + 1, [count]])
        first = int(rng.choice(pauses[:-1]) if rng.random() < 0.6 else rng.integers(count - 1))
        last = min(first + int(rng.integers(max(fewest, 2), most + 1)), count)
        ends = pauses[(pauses > first + 1) & (pauses <= last)]
        if last - first == 1 and recording.words[first] in self.options.typed_only:
            first -= 1
        return recording, first, int(ends[-1]) if len(ends) and rng.random() < 0.7 else last

    def _background(self, recording: Aligned, frames: int, rng: np.random.Generator) -> np.ndarray:
        """Frames of the recording's silence, or its quietest frames if it has none."""
        quiet = np.flatnonzero(recording.states == SILENCE)
        if len(quiet) < 5:
            quiet = np.arange(len(recording.states))
        candidates = recording.levels[rng.choice(quiet, 24) * self._stride].astype(np.float32)
        return candidates[np.argsort(candidates.sum(1))[rng.integers(10, size=frames)]]


def _weights(entries: Sequence[str]) -> dict[str, float]:
    weights = {}
    for entry in entries:
        name, _, weight = entry.rpartition("=")
        require(
            weight.replace(".", "", 1).isdecimal(), f"drives.favoured holds {entry!r}. Write it as 'an4=2.5'."
        )
        weights[name] = float(weight)
    return weights


def _interpolate(levels: np.ndarray, frames: np.ndarray) -> Floats:
    frames = np.clip(frames, 0, len(levels) - 1)
    before = frames.astype(np.int64)
    share = (frames - before).astype(np.float32)[:, None]
    stretch = levels[before[0] : before[-1] + 2].astype(np.float32)
    before -= before[0]
    return stretch[before] * (1 - share) + stretch[np.minimum(before + 1, len(stretch) - 1)] * share


def _retime(states: np.ndarray, steps: np.ndarray) -> Indices:
    """`states` at `steps`, but moved just enough that none is skipped, the silence at either end apart."""
    changes = np.diff(states, prepend=-1) != 0
    runs = (np.cumsum(changes) - 1)[np.clip(steps, 0, len(states) - 1)]
    time = np.arange(len(runs))
    lead = np.minimum.accumulate(np.minimum(runs - time, 1))
    runs = np.maximum(lead, changes.sum() - 1 - len(runs)) + time
    return states[changes][runs].astype(np.int32)
