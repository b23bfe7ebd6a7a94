"""The order of the trainer's stages. A recipe turns each on or off."""

import logging
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from edge_asr.arrays import Doubles, Indices
from edge_asr.config import require
from edge_asr.graph.spelling import Speller
from edge_asr.model.bands import without_bands
from edge_asr.model.gaussians import Gaussians
from edge_asr.model.projection import spliced_projection
from edge_asr.search.occupancy import MergedGraph
from edge_asr.training.adaptation.normalized import normalize_speakers
from edge_asr.training.gmm import genders
from edge_asr.training.gmm.bic import choose_mixtures, gaussians_that_fit
from edge_asr.training.gmm.durations import fit_durations, stay_moments
from edge_asr.training.gmm.lda_mllt import Scatter, lda, mllt
from edge_asr.training.gmm.mmi import MmiStatistics, competitors, extended_baum_welch, gather_mmi
from edge_asr.training.gmm.passes import Part, accumulate
from edge_asr.training.gmm.statistics import Statistics, reestimate
from edge_asr.training.gmm.trainer import Trainer
from edge_asr.training.gmm.tree import gather_contexts, grow_tree, tied
from edge_asr.training.recipe import MmiOptions, MultibandOptions, Recipe, TreeOptions

log = logging.getLogger(__name__)

ALIGNER_MIXTURES = 4  # of the model whose alignment the trees and the projections are learnt from
BIC_SIZES = (2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96)


def stages(trainer: Trainer, recipe: Recipe) -> Iterator[str]:
    """Train, pausing with a name whenever `trainer.model` is one that could be used."""
    options, clips = trainer.options, [clip for shard in trainer.shards for clip in shard.clips]
    if recipe.mmi.passes:
        competitors(trainer.model, trainer.speller, clips)  # refuses too many words before any work is done
    if options.female_speakers:
        genders.check_genders(clips, options.female_speakers)
    trainer.start_flat()
    trainer.warn_of_gaps()
    if options.lda or options.mllt or recipe.multiband or recipe.units.kind == "triphone":
        trainer.grow(min(ALIGNER_MIXTURES, options.mixtures))
        yield "aligner"
        if options.lda:
            _discriminate(trainer)
        if recipe.units.kind == "triphone" and recipe.multiband:
            _tie(trainer, recipe.tree)  # first, so that the bands learn the tied states
        if recipe.multiband and not _split_bands(trainer, recipe.multiband):
            yield "hybrid"
            return
        if options.mllt:
            _decorrelate(trainer)
        if recipe.units.kind == "triphone" and not recipe.multiband:
            _tie(trainer, recipe.tree)
        trainer.restart(trainer.model.gaussians.states)
    normalize_speakers(trainer)
    if options.bic or options.flash_kib:
        _grow_by_bic(trainer)
    else:
        trainer.grow(options.mixtures)
    yield "maximum likelihood"
    if options.female_speakers:
        _part_genders(trainer)
        yield "genders"
    if options.gamma_durations:
        moments = trainer.total(partial(_stays, trainer.model.gaussians.states), "Fitting durations")
        trainer.model = replace(trainer.model, durations=fit_durations(moments))
        yield "durations"
    if recipe.mmi.passes:
        _maximize_information(trainer, recipe.mmi)
        yield "mmi"
    if recipe.multiband and recipe.multiband.left_out:
        trainer.model = without_bands(trainer.model, recipe.multiband.left_out)


def _stays(states: int, part: Part) -> Doubles:
    return stay_moments(part.alignment().states, states)


def _scatter(states: int, each: bool, part: Part) -> Scatter:
    return Scatter.of(*part.labelled(), states, each=each)


def _discriminate(trainer: Trainer) -> None:
    options, front_end = trainer.options, trainer.model.front_end
    from_bands = not front_end.normalization.cepstra
    trainer.project(
        spliced_projection(
            front_end.channels, options.cepstra, options.stride, options.splice, from_bands=from_bands
        )
    )
    scatter = trainer.total(partial(_scatter, trainer.model.gaussians.states, False), "LDA")
    trainer.transform(lda(scatter, options.lda))


def _decorrelate(trainer: Trainer) -> None:
    matrix, objectives = mllt(trainer.total(partial(_scatter, trainer.model.gaussians.states, True), "MLLT"))
    log.debug(f"MLLT gains {objectives[-1] - objectives[0]:.3f} nats a step")
    trainer.transform(matrix)


def _tie(trainer: Trainer, options: TreeOptions) -> None:
    size = len(next(iter(trainer.model.units.values())))
    phones = tuple(trainer.model.phones)
    statistics = trainer.total(
        partial(gather_contexts, size, options.reach, len(phones)), "Gathering contexts"
    )
    tree = grow_tree(statistics, size, options, phones, trainer.model.language)
    trainer.relabel(partial(tied, tree), "Tying states")
    trainer.speller = Speller(tree.units(), trainer.speller.lexicon)
    trainer.model = replace(trainer.model, tree=tree, units=tree.units())
    trainer.restart(int(tree.table.max()) + 1)


def _split_bands(trainer: Trainer, options: MultibandOptions) -> bool:
    """Whether Gaussians are still to be trained: a hybrid needs none."""
    from edge_asr.training.multiband.trainer import train_multiband  # imports PyTorch

    projection, hybrid = train_multiband(trainer, options)
    if hybrid is None:
        trainer.project(projection)
        return True
    trainer.model = replace(trainer.model, projection=projection, gaussians=hybrid)
    if options.left_out:
        trainer.model = without_bands(trainer.model, options.left_out)
    return False


def _log_likelihoods(candidates: list[Gaussians], part: Part) -> Doubles:
    rows, states = part.labelled()
    return np.array([_log_likelihood(gaussians, rows, states) for gaussians in candidates])


def _log_likelihood(gaussians: Gaussians, rows: np.ndarray, states: Indices) -> Doubles:
    statistics = Statistics.empty(gaussians)
    statistics.add(gaussians, rows, states)
    return statistics.log_likelihoods


def _grow_by_bic(trainer: Trainer) -> None:
    options, most = trainer.options, np.inf
    if options.flash_kib:
        voices, states = 2 if options.female_speakers else 1, trainer.model.gaussians.states
        most = gaussians_that_fit(trainer.model, 1024 * options.flash_kib, voices * states) // voices
        require(
            most >= states,
            f"gmm.flash_kib = {options.flash_kib:g} holds {max(most, 0)} Gaussians, and there are {states} "
            "states. Raise it, or use fewer states or dimensions.",
        )
    candidates = [trainer.model.gaussians]
    for size in (*(size for size in BIC_SIZES if size < options.mixtures), options.mixtures):
        trainer.split(size, realign=size in (4, 16))
        candidates.append(trainer.model.gaussians)
    log_likelihoods = trainer.total(partial(_log_likelihoods, candidates), "Choosing mixtures")
    steps = np.add.reduceat(trainer.statistics.counts, candidates[-1].first[:-1])
    chosen = choose_mixtures(candidates, log_likelihoods, steps, options.bic, most)
    trainer.model = replace(trainer.model, gaussians=chosen)
    for _ in range(options.passes_per_split):
        trainer.realign(f"{len(chosen.means)} Gaussians")


def _part_genders(trainer: Trainer) -> None:
    model = genders.with_twins(trainer.model)
    patterns = trainer.options.female_speakers
    trainer.relabel(partial(genders.by_gender, model.second_voice, patterns), "Sorting the speakers")
    statistics = trainer.total(partial(accumulate, model.gaussians), "Parting the genders")
    gaussians = reestimate(model.gaussians, genders.shared(statistics, model.gaussians))
    trainer.model = replace(model, gaussians=gaussians)


def _maximize_information(trainer: Trainer, options: MmiOptions) -> None:
    clips = [clip for shard in trainer.shards for clip in shard.clips]
    everything = MergedGraph.of(competitors(trainer.model, trainer.speller, clips))
    for number in range(1, options.passes + 1):
        work = partial(gather_mmi, trainer.model, trainer.speller, everything)
        empty, description = (
            Statistics.empty(trainer.model.gaussians),
            f"MMI pass {number} of {options.passes}",
        )
        inputs = (trainer.model, trainer.speller.lexicon.own)
        statistics = trainer.kept_total(work, description, MmiStatistics(empty, empty, 0.0), *inputs)
        log.debug(f"MMI pass {number}: the transcripts' log posterior is {statistics.log_posterior:.1f}")
        gaussians = extended_baum_welch(trainer.model.gaussians, statistics, options)
        trainer.model = replace(trainer.model, gaussians=gaussians)
