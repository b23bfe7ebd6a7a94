"""Database adaptation (Fischer & Stahl): supervised MLLR and MAP over a corpus, which gives a new model."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial, reduce
from operator import add
from pathlib import Path

import numpy as np

from edge_asr.adaptation.corpus_shifts import corpus_shifts, general_shifts
from edge_asr.adaptation.frames import is_density
from edge_asr.adaptation.linear_regression import shifted
from edge_asr.adaptation.mllr_map import Evidence
from edge_asr.arrays import Floats
from edge_asr.config import require
from edge_asr.corpus.noise import SteadyNoise, read_noises
from edge_asr.graph.prepare import GrammarSource, graph_for
from edge_asr.graph.spelling import Speller
from edge_asr.lexicon import Lexicon
from edge_asr.lexicon.languages import language_tag
from edge_asr.model.gaussians import Gaussians
from edge_asr.model.model import Model
from edge_asr.scoring.errors import ErrorRate
from edge_asr.scoring.intervals import Rate
from edge_asr.scoring.trials import COMMAND_ERRORS, FALSE_ACCEPTS, WORD_ERRORS, Trial
from edge_asr.training.adaptation.validation import (
    Fold,
    Folds,
    Task,
    at_threshold,
    bias_correction,
    run_trials,
)
from edge_asr.training.augment.mixing import Mixer
from edge_asr.training.data.inventory import sayable
from edge_asr.training.data.shards import Shard, digest, make_shards, read_clips, warn_of_unaligned
from edge_asr.training.gmm.observations import observe_all
from edge_asr.training.gmm.passes import Part, realign_all
from edge_asr.training.gmm.statistics import Statistics
from edge_asr.training.jobs.folders import work_folders
from edge_asr.training.jobs.workers import Progress, Workers, no_progress
from edge_asr.training.recipe import Recipe

log = logging.getLogger(__name__)

FEWEST_SPEAKERS = 20  # with fewer, the paper's models learnt the speakers and not the car
FOLDS = 5  # of the speakers, and of the sentences


@dataclass(frozen=True)
class Comparison:
    before: Rate
    after: Rate
    change: Rate  # in points; less than 0 is better


@dataclass(frozen=True)
class Adapted:
    """The figures come from cross-validation, and are missing if there is only one speaker."""

    model: Model
    speakers: int  # adapted to
    held_out_speakers: int  # each tested with a model that was adapted to others
    before: ErrorRate | None  # with rejection off
    after: ErrorRate | None
    # "wer" with rejection off, and "command_errors" and "false_accepts" at the default sensitivity
    comparisons: dict[str, Comparison] = field(default_factory=dict)

    @property
    def harmed(self) -> bool:
        """Whether any rate rose by more than chance explains."""
        return any(own.change.low > 0 for own in self.comparisons.values())

    @property
    def gained(self) -> bool:
        """Whether the word errors or the missed commands fell by more than chance explains, with no harm."""
        keys = self.comparisons.keys() - {FALSE_ACCEPTS.key}
        return any(self.comparisons[key].change.high < 0 for key in keys) and not self.harmed


def adapt(
    model: Model,
    corpora: str | Path | Sequence[str | Path],
    *,
    alpha: float = 0.2,
    grammar: GrammarSource | None = None,
    noise: str | Path | None = None,
    lexicon: Lexicon | None = None,
    language: str | None = None,
    encoding: str | None = None,
    work: str | Path | None = None,
    scheduler: str | None = None,
    progress: Progress = no_progress,
) -> Adapted:
    """Move `model`'s means toward a corpus from the car that it will work in.

    The corpus may say the task's commands or, for a phone model, anything at all. `alpha` is the paper's
    α_DA. The gain is measured by cross-validation over the speakers, under `grammar` or else a list of their
    sentences. Phones move only as far as suits other words too, unless they are a GMM's and the corpus
    says every word of `grammar`.
    `work` and `scheduler` are as for `train`. With a `language`, the corpus is in that one, and so is the new model.

    Example:
        >>> adapted = adapt(load_model("phones-en-v2"), "drive.csv")
        >>> adapted.speakers, sorted(adapted.comparisons)
        (3, ['command_errors', 'false_accepts', 'wer'])
    """
    require(0 <= alpha <= 4, f"alpha is {alpha}. Use 0 to 4.")
    workers = Workers(progress=progress, scheduler=scheduler)
    model = replace(model, language=language_tag(language or model.language))
    lexicon = (lexicon or Lexicon()).for_model(model.units, model.language)
    speller = Speller(model.units, lexicon)
    clips = sayable(
        read_clips(
            [corpora] if isinstance(corpora, str | Path) else corpora, (), encoding, language=model.language
        ),
        speller,
    )
    speakers, sentences = _folds({clip.speaker for clip in clips}), _folds({clip.words for clip in clips})
    if len(speakers) < FEWEST_SPEAKERS:
        log.warning(
            f"Adapting to only {len(speakers)} speakers. With under {FEWEST_SPEAKERS}, the model may learn their "
            "voices and not the car, and get worse for others. Record more speakers."
        )
    graph = graph_for(model, grammar, lexicon=lexicon) if grammar else None
    said = {word for clip in clips for word in clip.words}
    covered = graph is not None and all(word in said for label in graph.labels for word in label.word.split())
    task = Task.of(model, clips, sentences, graph, lexicon) if len(speakers) > 1 else None

    mel = model.front_end.mel
    noises = read_noises(Path(noise), mel.rate) if noise else []
    mixer = Mixer(mel, noises)
    with work_folders(work, workers, model, alpha, clips[0], len(clips), mixer.noises) as (folder, scratch):
        shards = make_shards(clips, mel, folder, workers, scratch)
        evidence = _gather(model, shards, speller, mixer, alpha, speakers, sentences, workers)

    def adapted_without(speaker_fold: int | None = None, sentence_fold: int | None = None) -> Model:
        kept, own = np.arange(FOLDS) != speaker_fold, model.gaussians
        groups = [
            Evidence(evidence.counts[kept, fold].sum(0), evidence.sums[kept, fold].sum(0))
            for fold in range(FOLDS)
            if fold != sentence_fold
        ]
        # A network's phones were placed to tell sounds apart, and lose that if they move all the way.
        if model.spelled and not (covered and is_density(own)):
            shifts = general_shifts(own, groups, alpha)
        else:
            shifts = corpus_shifts(own.centres, sum(groups, Evidence.none(own.centres)), alpha)
        return replace(model, gaussians=shifted(own, shifts))

    adapted = adapted_without()
    if task is None:
        return Adapted(adapted, len(speakers), 0, None, None)
    task = replace(task, noises=[SteadyNoise(own, mel.rate) for own in noises])
    folds = [
        Fold(rows, adapted_without(fold), {own: adapted_without(fold, own) for own in task.lacking})
        for fold in range(FOLDS)
        if (rows := [row for row, clip in enumerate(task.clips) if speakers[clip.speaker] == fold])
    ]
    before, after = zip(
        *workers.map(partial(run_trials, model, task), folds, "Cross-validating"), strict=True
    )
    return _judged(adapted, len(speakers), before, after)


def _folds(keys: set[tuple[str, ...]] | set[tuple[str, str]]) -> Folds:
    return {key: number % FOLDS for number, key in enumerate(sorted(keys, key=digest))}


def _gather(
    model: Model,
    shards: Sequence[Shard],
    speller: Speller,
    mixer: Mixer,
    alpha: float,
    speakers: Folds,
    sentences: Folds,
    workers: Workers,
) -> Evidence:
    """With two more axes in front: the fold of the speaker, and that of the sentence.

    The corpus is aligned twice, the second time with the means that the first alignment gives.
    """
    recipe, centres = Recipe(), model.gaussians.centres
    observed = observe_all(model, mixer, recipe.gmm, recipe.seed, shards, workers)
    first = realign_all(model, speller, observed, workers, "Pass 1 of 2")[0].evidence(centres)
    guide = replace(model, gaussians=shifted(model.gaussians, corpus_shifts(centres, first, alpha)))
    _, parts = realign_all(guide, speller, observed, workers, "Pass 2 of 2")
    warn_of_unaligned([clip for part in parts for clip in part.unaligned()])
    jobs = [
        (part, [(speakers[c.speaker], sentences[c.words]) for c in part.observed.shard.clips])
        for part in parts
    ]
    found = workers.map(partial(_gather_part, guide.gaussians, centres), jobs, "Gathering statistics")
    return reduce(add, found)


def _gather_part(guide: Gaussians, centres: Floats, job: tuple[Part, list[tuple[int, int]]]) -> Evidence:
    part, folds = job
    rows, states = part.labelled()
    row_folds = np.repeat(np.array(folds)[part.observed.clips], np.diff(part.observed.first), axis=0)
    evidence = Evidence(np.zeros((FOLDS, FOLDS, len(centres))), np.zeros((FOLDS, FOLDS, *centres.shape)))
    for cell in set(folds):
        statistics, own = Statistics.empty(guide), (row_folds == cell).all(1)
        statistics.add(guide, rows[own], states[own])
        found = statistics.evidence(centres)
        evidence.counts[cell], evidence.sums[cell] = found.counts, found.sums
    return evidence


def _judged(
    model: Model, speakers: int, before: Sequence[list[Trial]], after: Sequence[list[Trial]]
) -> Adapted:
    """From each fold's trials. A fold is judged with the confidence that the other folds would set."""

    def joined(folds: Sequence[list[Trial]], without: int | None = None) -> list[Trial]:
        return [trial for fold, own in enumerate(folds) if fold != without for trial in own]

    def correction(without: int | None) -> float:
        return bias_correction(model, joined(before, without), joined(after, without))

    threshold, old, new = model.confidence.threshold, joined(before), joined(after)
    old_judged = at_threshold(old, threshold)
    new_judged = joined([at_threshold(own, threshold, correction(fold)) for fold, own in enumerate(after)])
    comparisons = {}
    for measure in (WORD_ERRORS, COMMAND_ERRORS, FALSE_ACCEPTS):
        pair = (old, new) if measure is WORD_ERRORS else (old_judged, new_judged)
        if all(rates := (*map(measure.of, pair), measure.change(*pair))):
            comparisons[measure.key] = Comparison(*filter(None, rates))
    words = comparisons[WORD_ERRORS.key]
    return Adapted(
        replace(model, confidence=replace(model.confidence, bias=model.confidence.bias + correction(None))),
        speakers,
        len({trial.speaker for trial in old}),
        ErrorRate.of(words.before),
        ErrorRate.of(words.after),
        comparisons,
    )
