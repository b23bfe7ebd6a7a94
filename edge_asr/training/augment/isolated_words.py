"""Words of running speech, picked and drawn out so that they stand in for words said alone.

A corpus of commands says few words alone. A network learns that whatever is slow and stands alone is one of them.
"""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from edge_asr.arrays import Doubles
from edge_asr.graph.graph import SILENCE
from edge_asr.lexicon import Lexicon
from edge_asr.lexicon.similarity import distance
from edge_asr.training.augment.mixing import interpolate
from edge_asr.training.augment.phrases import Phrase
from edge_asr.training.data.aligned import Aligned

PAUSE_STEPS = 3  # a gap between words of so many steps is a pause
BEFORE_A_PAUSE = 3.0  # such a word is drawn so much more often: it ends as a word said alone does
RIVAL_WEIGHT = 400.0  # of a word that sounds just like a command
RIVAL_REACH = 0.4  # the phonetic distance over which that falls by e
RARITY = 0.4  # a word's weight falls with its count to this power
LONG_ENOUGH_STEPS = 20
MOST_LENGTHENING = 2.2
ADDED_SECONDS, KEPT_SHARE = (0.15, 0.4), 0.55  # said alone, a word lasts the one plus the other of its length
LENGTHENING_FROM_FIRST_TO_LAST, VOWEL_NATS = (0.4, 1.6), 4  # a step this much quieter gets 1 / e as much
DECLINING_SHARE = 0.4  # of a word, at its end
ROUGHNESS = 0.2  # nats of power: interpolation is smoother than any voice
DECLINATION, EDGE_FALL, EDGE_FRAMES = (0.0, 3.0), (0.0, 4.0), (0.7, 2.5)  # the first two in nats of power


class IsolatedWords:
    """Picks words that are slow, rare, before a pause, or easily taken for one of the `commands`."""

    def __init__(
        self,
        recordings: Sequence[Aligned],
        commands: Sequence[str],
        lexicon: Lexicon,
        barred: Collection[str],
    ) -> None:
        counts = Counter(word for recording in recordings for word in recording.words)
        self._weights: Mapping[str, float] = {
            word: 0.0 if word in barred else count**-RARITY * _rivalry(word, commands, lexicon)
            for word, count in counts.items()
        }
        self._running_totals: dict[int, Doubles] = {}

    def pick(self, recordings: Sequence[Aligned], rng: np.random.Generator) -> tuple[Aligned, int] | None:
        """One of `recordings`, and the place of a word in it."""
        totals = [self._running_total(recording) for recording in recordings]
        ends = np.cumsum([own[-1] for own in totals])
        if not ends[-1]:
            return None
        which = int(np.searchsorted(ends, rng.random() * ends[-1], "right"))
        return recordings[which], int(
            np.searchsorted(totals[which], rng.random() * totals[which][-1], "right")
        )

    def _running_total(self, recording: Aligned) -> Doubles:
        if id(recording) not in self._running_totals:
            begins, ends = recording.spans.T
            paused = np.append(begins[1:] - ends[:-1] >= PAUSE_STEPS, True)
            weights = np.minimum(ends - begins, LONG_ENOUGH_STEPS) ** 2 * np.where(paused, BEFORE_A_PAUSE, 1)
            self._running_totals[id(recording)] = np.cumsum(
                weights * [self._weights[w] for w in recording.words]
            )
        return self._running_totals[id(recording)]


def _rivalry(word: str, commands: Sequence[str], lexicon: Lexicon) -> float:
    if word in commands:
        return 1.0
    pairs = ((a, b) for command in commands for a in lexicon.lookup(command) for b in lexicon.lookup(word))
    nearest = min((distance(a, b) for a, b in pairs if abs(len(a) - len(b)) < 3), default=np.inf)
    # Nothing tells "know" from "no", so it is no example of another word.
    return 1 + RIVAL_WEIGHT * float(np.exp(-nearest / RIVAL_REACH)) if nearest else 0.0


def lengthened(phrase: Phrase, step_seconds: float, rng: np.random.Generator) -> Phrase:
    """The word made as long as one said alone, most of all in its loud part and at its end, and dying away."""
    states, stride = phrase.states, phrase.stride
    speech = np.flatnonzero(states != SILENCE)
    if len(speech) < 2:
        return phrase
    begin, end = speech[0], speech[-1] + 1
    steps, levels = end - begin, np.log(phrase.power + np.float32(1))
    wanted = rng.uniform(*ADDED_SECONDS) / step_seconds + KEPT_SHARE * steps
    added = int(min(max(wanted - steps, 0), (MOST_LENGTHENING - 1) * steps))
    loudness = levels.reshape(len(states), -1)[begin:end].mean(1)
    shares = np.linspace(*LENGTHENING_FROM_FIRST_TO_LAST, steps) * np.exp(
        (loudness - loudness.max()) / VOWEL_NATS
    )
    dwell = np.ones(len(states))
    dwell[begin:end] += added * shares / shares.sum()
    knots, count = np.append(0, np.cumsum(dwell)), len(states) + added
    source = np.interp((np.arange(count * stride) + 0.5) / stride, knots, np.arange(len(knots)))
    drawn = interpolate(levels, source * stride - 0.5)

    word, floor = drawn[begin * stride : (end + added) * stride], levels.min(0)
    word += rng.standard_normal(word.shape, np.float32) * np.float32(ROUGHNESS)
    time = np.arange(len(word))
    fall = rng.uniform(*DECLINATION) * np.maximum((time / len(word) - 1) / DECLINING_SHARE + 1, 0)
    for away in (time, time[::-1]):
        fall += rng.uniform(*EDGE_FALL) * np.exp(-away / rng.uniform(*EDGE_FRAMES))
    word[:] = np.maximum(word - fall[:, None], np.minimum(word, floor))
    places = np.searchsorted(knots, np.arange(count) + 0.5, "right") - 1
    return Phrase(
        np.maximum(np.exp(drawn) - 1, 0), states[places], phrase.words, phrase.teacher_costs[places]
    )
