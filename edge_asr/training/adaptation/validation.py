"""Judging an adapted model on speakers that it was not adapted to, and setting its confidence right."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, groupby
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit, logit

from edge_asr.arrays import Floats
from edge_asr.corpus.noise import SteadyNoise
from edge_asr.features.front_end import FrontEnd
from edge_asr.grammar import grammar_from_commands
from edge_asr.graph.graph import Graph
from edge_asr.graph.prepare import graph_for
from edge_asr.graph.spelling import Speller
from edge_asr.lexicon import Lexicon
from edge_asr.logs import collected
from edge_asr.model.model import OTHER, Model
from edge_asr.scoring.trials import Trial
from edge_asr.search.decoder import Decoder
from edge_asr.training.data.shards import Clip, digest

MOST_UTTERANCES, MOST_WORDS = 1000, 4000  # that are tested
TEST_SNR_DB = 10.0  # the middle of the range that the noisy copies are made at
PRIOR_TRIALS = 2.0  # at the threshold with both models, so that a few trials cannot move the confidence far
MOST_BIAS = 20.0  # in log odds

Folds = Mapping[tuple[str, ...], int]
"""The fold of each speaker, or of each sentence."""


@dataclass(frozen=True)
class Task:
    """The clips to test, and their graphs."""

    clips: list[Clip]
    graph: Graph
    folds: list[int]  # of each clip's sentence
    lacking: dict[int, Graph]  # for each of those folds, a list of the other folds' sentences
    noises: Sequence[SteadyNoise] = ()  # with any, each speaker is also tested in one of them

    @classmethod
    def of(
        cls, model: Model, clips: Sequence[Clip], folds: Folds, graph: Graph | None, lexicon: Lexicon
    ) -> "Task | None":
        """A sample of the clips that the model could get right. With no `graph`, their sentences are the grammar."""
        speller = Speller(model.units, lexicon)
        if not model.spelled:
            clips = [
                c for c in clips if all(w in model.units and w != OTHER for w, _ in speller.spell(c.words))
            ]
        clips = sorted(clips, key=lambda clip: digest(clip.utterance.audio.parts[-2:], clip.utterance.start))
        count = sum(words <= MOST_WORDS for words in accumulate(len(clip.words) for clip in clips))
        clips = sorted(clips[: min(count, MOST_UTTERANCES)], key=lambda clip: clip.speaker)
        if not clips:
            return None

        def listing(without: int | None) -> Graph:
            sentences = {" ".join(clip.words) for clip in clips if folds[clip.words] != without}
            return graph_for(
                model, grammar_from_commands(sorted(sentences), language=model.language), lexicon=lexicon
            )

        own = [folds[clip.words] for clip in clips]
        lacking = {fold: listing(fold) for fold in set(own) if len(set(own)) > 1}
        return cls(clips, graph or (listing(None) if model.spelled else graph_for(model)), own, lacking)


class Fold(NamedTuple):
    """Some speakers' clips, and models that were adapted to the other speakers."""

    rows: list[int]  # among the task's clips
    adapted: Model
    lacking: dict[int, Model]  # for each fold of the sentences, adapted without those sentences too


def run_trials(model: Model, task: Task, fold: Fold) -> tuple[list[Trial], list[Trial]]:
    """The trials of `model` and of the adapted one, with nothing rejected.

    Each clip is tried as a command. It also stands in for other speech, with a grammar and an adapted model
    that both lack its sentence: a model that had learnt the sentence would find it too easy to reject.
    """
    commands, others = Decoder(task.graph), {number: Decoder(own) for number, own in task.lacking.items()}
    before: list[Trial] = []
    after: list[Trial] = []
    for row, position, observations in _observe(model, task, fold.rows):
        clip, number = task.clips[row], task.folds[row]
        as_other = [((), others[number], fold.lacking[number])] if others else []
        for said, decoder, adapted in [(clip.words, commands, fold.adapted), *as_other]:
            for own, trials in ((model, before), (adapted, after)):
                found, speaker = decoder.decode(own, observations), "/".join(clip.speaker)
                guess = tuple(found.meaning.text.split()) if found else ()
                confidence = found.confidence if found else 0.0
                trials.append(Trial(row, speaker, position, said, None, guess, {}, bool(found), confidence))
    return before, after


def _observe(model: Model, task: Task, rows: list[int]) -> Iterator[tuple[int, int, Floats]]:
    """Each row, its position in its speaker's session, and its observations: as recorded, and then in noise."""
    rng = np.random.default_rng(rows[0])
    for _, own in groupby(rows, lambda row: task.clips[row].speaker):
        session = list(own)
        for noise in [None, task.noises[int(rng.integers(len(task.noises)))]] if task.noises else [None]:
            front_end = FrontEnd(model.front_end)
            for position, row in enumerate(session, 1):
                with collected():  # any warning of this recording has been given
                    pcm = task.clips[row].utterance.read(model.rate)
                features = front_end.feed(noise.mix(pcm, TEST_SNR_DB, rng) if noise else pcm)
                front_end.end_utterance()
                yield row, position, model.projection(features)


def bias_correction(model: Model, before: Sequence[Trial], after: Sequence[Trial]) -> float:
    """What to add to the adapted model's log odds, so that it accepts no more other speech than `model` did.

    Adapted means fit all speech better, the wrong words too. It is never positive: the only other speech
    at hand is the corpus's own, which says too little to make a model bolder.
    """
    if not model.confidence.weights:
        return 0.0

    def accepts(trials: Sequence[Trial], bias: float) -> float:
        """A soft count, to which the trials near the threshold contribute too."""
        odds = _log_odds([t.confidence for t in trials if t.accepted and not t.is_command])
        return expit(odds + bias - _log_odds(model.confidence.threshold)).sum() + PRIOR_TRIALS * expit(bias)

    wanted = accepts(before, 0)
    if accepts(after, 0) <= wanted:
        return 0.0
    return float(brentq(lambda bias: accepts(after, bias) - wanted, -3 * MOST_BIAS, 0))


def at_threshold(trials: Sequence[Trial], threshold: float, bias: float = 0.0) -> list[Trial]:
    """As they would have ended with rejection on, and with `bias` added to the log odds."""
    confidences = expit(_log_odds([trial.confidence for trial in trials]) + bias)
    return [
        replace(trial, accepted=trial.accepted and bool(confidence >= threshold))
        for trial, confidence in zip(trials, confidences, strict=True)
    ]


def _log_odds(chances: Sequence[float] | float) -> np.ndarray:
    return np.clip(logit(chances), -MOST_BIAS, MOST_BIAS)
