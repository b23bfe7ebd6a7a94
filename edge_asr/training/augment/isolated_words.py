"""Words of running speech, picked and drawn out so that they stand in for words said alone.

A corpus of commands says few words alone. A network learns that whatever is slow and stands alone is one of them.
"""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from edge_asr.arrays import Doubles, Floats, Indices
from edge_asr.graph.graph import SILENCE
from edge_asr.lexicon import Lexicon
from edge_asr.lexicon.similarity import distance
from edge_asr.training.data.aligned import Aligned

PAUSE_STEPS = 3  # a gap between words of so many steps is a pause
BEFORE_A_PAUSE = 3.0  # such a word is drawn so much more often: it ends as a word said alone does
RIVAL_WEIGHT = 400.0  # of a word that sounds just like a command
RIVAL_REACH = 0.4  # the phonetic distance over which that falls by e
MOST_STRETCH = 2.2


class LoneWords:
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
            word: 0.0 if word in barred else count**-0.4 * _rivalry(word, commands, lexicon)
            for word, count in counts.items()
        }

    def pick(self, recordings: Sequence[Aligned], rng: np.random.Generator) -> tuple[Aligned, int] | None:
        """One of `recordings`, and the place of a word in it."""
        weights = [self._weigh(recording) for recording in recordings]
        totals = np.array([own.sum() for own in weights])
        if not totals.any():
            return None
        which = rng.choice(len(totals), p=totals / totals.sum())
        return recordings[which], int(rng.choice(len(weights[which]), p=weights[which] / totals[which]))

    def _weigh(self, recording: Aligned) -> Doubles:
        begins, ends = recording.spans.T
        paused = np.append(begins[1:] - ends[:-1] >= PAUSE_STEPS, True)
        lengths = np.minimum(ends - begins, 20).astype(float) ** 2
        return lengths * np.where(paused, BEFORE_A_PAUSE, 1) * [self._weights[w] for w in recording.words]


def _rivalry(word: str, commands: Sequence[str], lexicon: Lexicon) -> float:
    if word in commands:
        return 1.0
    pairs = ((a, b) for command in commands for a in lexicon.lookup(command) for b in lexicon.lookup(word))
    nearest = min((distance(a, b) for a, b in pairs if abs(len(a) - len(b)) < 3), default=np.inf)
    # Nothing tells "know" from "no", so it is no example of another word.
    return 1 + RIVAL_WEIGHT * float(np.exp(-nearest / RIVAL_REACH)) if nearest else 0.0


def drawl(
    power: Floats, states: Indices, step_seconds: float, rng: np.random.Generator
) -> tuple[Floats, Indices]:
    """The word made as long as one said alone, most of all in its loud part and at its end, and dying away."""
    speech = np.flatnonzero(states != SILENCE)
    if len(speech) < 2:
        return power, states
    begin, end, stride = speech[0], speech[-1] + 1, len(power) // len(states)
    steps, levels = end - begin, np.log(power + np.float32(1))
    wanted = (rng.uniform(0.15, 0.4) + 0.55 * steps * step_seconds) / step_seconds
    added = int(np.clip(wanted - steps, 0, (MOST_STRETCH - 1) * steps))
    loudness = levels.reshape(len(states), -1)[begin:end].mean(1)
    shares = np.linspace(0.4, 1.6, steps) * np.exp((loudness - loudness.max()) / 4)
    dwell = np.ones(len(states))
    dwell[begin:end] += added * shares / shares.sum()
    knots, count = np.append(0, np.cumsum(dwell)), len(states) + added
    source = np.interp((np.arange(count * stride) + 0.5) / stride, knots, np.arange(len(knots)))
    frames = np.clip(source * stride - 0.5, 0, len(power) - 1)
    before = frames.astype(np.int64)
    share = (frames - before).astype(np.float32)[:, None]
    drawn = levels[before] * (1 - share) + levels[np.minimum(before + 1, len(power) - 1)] * share

    first, last = begin * stride, (end + added) * stride
    word, floor = drawn[first:last], levels.min(0)
    word += rng.normal(0, 0.2, word.shape)  # interpolation is smoother than any voice
    time = np.arange(len(word))
    fall = rng.uniform(0, 3) * np.clip(time / len(word) / 0.4 - 1.5, 0, 1)
    for away in (time, time[::-1]):
        fall += rng.uniform(0, 4) * np.exp(-away / rng.uniform(0.7, 2.5))
    word[:] = np.maximum(word - fall[:, None], np.minimum(word, floor))
    places = np.searchsorted(knots, np.arange(count) + 0.5, "right") - 1
    return np.maximum(np.exp(drawn) - 1, 0), states[places]
