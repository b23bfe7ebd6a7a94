"""Endless training examples: one speaker's phrases in one cabin, with gaps, through the running front end."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from edge_asr.arrays import Doubles, Floats, Indices
from edge_asr.features.front_end import FrontEnd
from edge_asr.features.mel import log_power
from edge_asr.lexicon import Lexicon
from edge_asr.model.model import Model
from edge_asr.training.augment.cabin import Cabin
from edge_asr.training.augment.channel import masked
from edge_asr.training.augment.isolated_words import PAUSE_STEPS, IsolatedWords, lengthened
from edge_asr.training.augment.mixing import Mixer, power_of
from edge_asr.training.augment.options import AugmentOptions
from edge_asr.training.augment.phrases import Delivery, Phrase, cut_phrase
from edge_asr.training.augment.splicing import Splicer
from edge_asr.training.data.aligned import Aligned

NOTHING_SAID_SHARE = 0.04
MARGIN_SECONDS, TRIMMED_MARGIN_SECONDS, LONG_MARGIN_SECONDS = (
    (0.04, 0.2, 0.4, 0.6),
    (0, 0, 0, 0.4, 0.6),
    (1.5, 3),
)
TRIM_DB = (18.0, 35.0)
TRIMMED_SINGLE_WORD_SHARE = 0.9
PHRASES, TRIMMED_PHRASES = (2, 9), (2, 24)  # of a session
GAP_SHARE, MEAN_GAP_FRAMES = 0.15, 300
MOST_MUTED_FRAMES = 100
ISOLATED_WORD_CHOICE = 12  # recordings among which an isolated word is picked
SHORTEST_SENTENCE = 4  # words; a shorter recording is always taken whole
MOST_LENGTHENED_WORDS = 2
BEGIN_AT_PAUSE_SHARE, END_AT_PAUSE_SHARE = 0.6, 0.7


@dataclass(frozen=True)
class Example:
    """One utterance as the projection meets it on the device."""

    features: Floats
    states: Indices
    words: tuple[str, ...]
    teacher_costs: np.ndarray


class _Lottery:
    """Draws recordings in proportion to their weights."""

    def __init__(self, recordings: Sequence[Aligned], weights: Sequence[float] | Doubles) -> None:
        self._recordings, self._ends = recordings, np.cumsum(weights)

    def draw(self, rng: np.random.Generator) -> Aligned:
        return self._recordings[int(self._ends.searchsorted(rng.random() * self._ends[-1]))]


class Augmenter:
    def __init__(
        self,
        model: Model,
        recordings: Sequence[Aligned],
        mixer: Mixer,
        options: AugmentOptions,
        lexicon: Lexicon,
    ) -> None:
        self.model, self.recordings, self.mixer, self.options = model, recordings, mixer, options
        favour, takes = options.corpus_weights(), Counter(recording.words for recording in recordings)
        weights = np.array([min((options.most_takes or np.inf) / takes[r.words], 1) for r in recordings])
        steps = np.array([recording.steps for recording in recordings])
        favoured = [next((favour[n] for n in r.speaker[0].split("/") if n in favour), 1) for r in recordings]
        self._anyone = _Lottery(recordings, weights * steps * favoured)
        self._passengers = _Lottery(recordings, steps.astype(float) ** 2)
        numbers: dict[tuple[str, str], list[int]] = {}
        for number, recording in enumerate(recordings):
            numbers.setdefault(recording.speaker, []).append(number)
        self._by_speaker = {
            speaker: _Lottery([recordings[n] for n in own], weights[own]) for speaker, own in numbers.items()
        }
        # A tied state depends on its neighbours, which a splice changes.
        splices = options.spliced_share and not model.tree
        self._splicer = Splicer(model.units, model.gaussians.states, lexicon) if splices else None
        commands = () if model.spelled else model.words
        self._isolated_words = IsolatedWords(recordings, commands, lexicon, options.typed_only)

    def examples(self, rng: np.random.Generator) -> Iterator[Example]:
        """The utterances of one session after another, without end."""
        while True:
            yield from self._session(rng)

    def _talk(self, frames: int, rng: np.random.Generator) -> Floats:
        pieces: list[Floats] = []
        count = 0
        while count < frames:
            levels = self._passengers.draw(rng).levels
            power = power_of(levels.astype(np.float32))
            pieces.append(
                (power / self.mixer.active_loudness(power))[0 if pieces else rng.integers(len(power)) :]
            )
            count += len(pieces[-1])
        return np.concatenate(pieces)[:frames]

    def _session(self, rng: np.random.Generator) -> Iterator[Example]:
        options, own = self.options, self._by_speaker[self._anyone.draw(rng).speaker]
        trimmed = rng.random() < options.trimmed_share
        margins: Sequence[float] = TRIMMED_MARGIN_SECONDS if trimmed else MARGIN_SECONDS
        if not trimmed and rng.random() < options.long_pause_share:
            margins = LONG_MARGIN_SECONDS
        delivery = Delivery(
            speed=rng.uniform(*options.speed),
            longest_margin=int(rng.choice(margins) / self.model.step_seconds),
            trim_below=10 ** (-rng.uniform(*TRIM_DB) / 10) if trimmed else 0.0,
        )
        single_word_share = TRIMMED_SINGLE_WORD_SHARE if trimmed else options.single_word_share
        pieces, placed, at = [], [], 0
        for _ in range(rng.integers(*(PHRASES if delivery.longest_margin else TRIMMED_PHRASES))):
            phrase = self._phrase(own, delivery, single_word_share, rng)
            if len(phrase.words) == 1 and self._splicer and rng.random() < options.spliced_share:
                phrase = self._splicer.splice(phrase, self._phrase(own, delivery, 1.0, rng), rng) or phrase
            # The front end hears the gap, and the network does not: it would learn little from it.
            if delivery.longest_margin and rng.random() < GAP_SHARE:
                pieces.append(np.tile(phrase.power.min(0), (int(rng.exponential(MEAN_GAP_FRAMES)), 1)))
                at += len(pieces[-1])
            pieces.append(phrase.power)
            placed.append((slice(at, at := at + len(phrase.power)), phrase))
        levels = log_power(Cabin(self.mixer, self._talk, options, rng).record(np.concatenate(pieces)))
        cold = rng.random() < options.cold_share
        running = levels if cold else FrontEnd(self.model.front_end).feed_levels(levels)
        for frames, phrase in placed:
            features = self._after_reset(levels[frames], rng) if cold else running[frames]
            if rng.random() < options.masked_share:
                features = masked(self.mixer, features, rng)
            yield Example(features, phrase.states, phrase.words, phrase.teacher_costs)

    def _after_reset(self, levels: Floats, rng: np.random.Generator) -> Floats:
        """As after a long silence, the normalizer then knows only the noise, and speech looks huge."""
        muted = int(rng.integers(MOST_MUTED_FRAMES)) if rng.random() < self.options.muted_share else 0
        zeros = log_power(np.zeros((muted, levels.shape[1]), np.float32))
        return FrontEnd(self.model.front_end).feed_levels(np.concatenate([zeros, levels]))[muted:]

    def _phrase(
        self, own: _Lottery, delivery: Delivery, single_word_share: float, rng: np.random.Generator
    ) -> Phrase:
        recording, words = self._choose_words(own, single_word_share, rng)
        phrase = cut_phrase(recording, words, delivery, self.model.projection.stride, self.mixer, rng)
        was_cut_out = 0 < len(words) <= min(MOST_LENGTHENED_WORDS, len(recording.words) - 1)
        if was_cut_out and rng.random() < self.options.lengthened_share:
            return lengthened(phrase, self.model.step_seconds, rng)
        return phrase

    def _choose_words(
        self, own: _Lottery, single_word_share: float, rng: np.random.Generator
    ) -> tuple[Aligned, range]:
        options, recording = self.options, own.draw(rng)
        count, (fewest, most) = len(recording.words), options.phrase_words
        if not count or rng.random() < NOTHING_SAID_SHARE:
            return recording, range(0)
        if count >= SHORTEST_SENTENCE and rng.random() < single_word_share:
            others = (own.draw(rng) for _ in range(ISOLATED_WORD_CHOICE))
            sentences = [recording, *(other for other in others if len(other.words) >= SHORTEST_SENTENCE)]
            if picked := self._isolated_words.pick(sentences, rng):
                return picked[0], range(picked[1], picked[1] + 1)
        if count <= max(most // 2, 1):
            return recording, range(0 if count == 1 and recording.words[0] in options.typed_only else count)
        gaps = recording.spans[1:, 0] - recording.spans[:-1, 1]
        pauses = np.concatenate([[0], np.flatnonzero(gaps >= PAUSE_STEPS) + 1, [count]])
        at_pause = rng.random() < BEGIN_AT_PAUSE_SHARE
        first = int(pauses[rng.integers(len(pauses) - 1)] if at_pause else rng.integers(count - 1))
        last = min(first + int(rng.integers(min(max(fewest, 2), most), most + 1)), count)
        ends = pauses[(pauses > first + 1) & (pauses <= last)]
        if last - first == 1 and recording.words[first] in options.typed_only:
            first, last = (first - 1, last) if first else (first, last + 1)
        return recording, range(
            first, int(ends[-1]) if len(ends) and rng.random() < END_AT_PAUSE_SHARE else last
        )
